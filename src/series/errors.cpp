#include "series/errors.h"

#include "core/knots.h"
#include "core/statistics.h"
#include "models/leaves.h"
#include "series/settings.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

namespace rdps::series {

namespace {

// Quantiles are estimated at normal scores this far apart, and this many to each side of
// 0. The knots go on from there to kKnotReach. Both are part of the saved format.
constexpr double kGridStep = 0.5;
constexpr Index kHalfGrid = 4;
constexpr Index kGrid = 2 * kHalfGrid + 1;

Array grid_probs() {
  return (kGridStep * Array::LinSpaced(kGrid, -kHalfGrid, kHalfGrid))
      .unaryExpr(&normal_probability);
}

Binned binned_rows(const Record& bins, const Matrix& features) {
  return to_bins(bins, {features, features.leftCols(0)});
}

template <typename Flags>
Indices rows_where(const Flags& flags) {
  Indices out;
  for (Index i = 0; i < flags.size(); ++i) {
    if (flags[i]) out.push_back(i);
  }
  return out;
}

// Errors may grow faster with the step than their scale does, by this power of it. It is
// the slope of their sizes on the log of the step, shrunk a little.
double excess_growth(const Array& steps, const Array& errors) {
  const Array logs = steps.log1p() - steps.log1p().mean();
  const double typical = middle_of(errors.abs());
  if (!(typical > 0)) return 0;
  const Array sizes = (errors.abs() / typical).min(5);
  return std::clamp((logs * sizes).sum() / sizes.mean() / (logs.square().sum() + 50),
                    -0.3, 0.5);
}

Array stretches(const Record& model, const Array& steps) {
  return (steps + 1).pow(model["power"].number());
}

// A jump in a calm series can be a million of its scales, which would be absurd in
// another's. So what a row borrows is limited by what its own series has done.
Matrix within_reach(const Matrix& quantiles, MatrixView features) {
  const Array reach = kReachOfScale + kReachOfChange * features.col(1).array();
  const auto limits = reach.replicate(1, quantiles.cols());
  return quantiles.array().min(limits).max(-limits);
}

Record forest_of(const Binned& x, const Array& errors, const std::vector<int>& codes,
                 Index fold, Monitor& monitor) {
  const Array places = ranks_of(errors) / static_cast<double>(errors.size()) - 0.5;
  // Each tree splits by one feature of the distribution.
  Matrix targets(errors.size(), 4);
  targets << places, (places > 0.3).cast<double>(), (places < -0.3).cast<double>(),
      places.abs();
  const Record trees =
      grow_forest(x, targets, kErrorGrowth, kTreesOfFold, fold + 1, monitor);
  return fill_leaves(trees, x, codes, monitor);
}

// The forests' quantiles, for rows as error_knots() takes them.
Matrix forest_quantiles(const Record& model, MatrixView features, ArrayView folds,
                        Monitor& monitor) {
  const std::vector<Record>& forests = model["forests"].items();
  const auto quantiles = [&](const Record& forest, const Binned& x) {
    return neighbour_quantiles(forest, model["values"].vector(), grid_probs(), x, nullptr,
                               monitor);
  };
  Matrix out = Matrix::Zero(features.rows(), kGrid);
  if (folds.size() == 0) {
    const Binned x = binned_rows(model["bins"], features);
    for (const Record& forest : forests) out += quantiles(forest, x);
    return within_reach(out / static_cast<double>(forests.size()), features);
  }
  for (Index fold = 0; fold < size_of(forests); ++fold) {
    const Indices rows = rows_where((folds == static_cast<double>(fold)).eval());
    const Matrix own =
        quantiles(forests[fold], binned_rows(model["bins"], rows_at(features, rows)));
    for (Index i = 0; i < own.rows(); ++i) out.row(rows[i]) = own.row(i);
  }
  return within_reach(out, features);
}

// The forests' share of the average that has the least quantile loss.
double best_share(const Matrix& learned, const Array& pooled, const Array& errors) {
  const Array probs = grid_probs();
  double best = 0;
  double least = kInfinity;
  for (int tenths = 0; tenths <= 10; ++tenths) {
    const double share = tenths / 10.0;
    double loss = 0;
    for (Index k = 1; k < kGrid - 1; ++k) {
      const Array misses =
          share * learned.col(k).array() + (1 - share) * pooled[k] - errors;
      loss += (misses * ((misses > 0).cast<double>() - probs[k])).sum();
    }
    if (loss < least) {
      least = loss;
      best = share;
    }
  }
  return best;
}

}  // namespace

Record learn_errors(MatrixView features, ArrayView given, MatrixView folds, double trust,
                    Monitor& monitor) {
  const Index size = given.size();
  require_shape(size > 0 && features.rows() == size && features.cols() > 1 &&
                folds.rows() == size && folds.cols() == 2 && given.allFinite());
  Record out;
  out.add("power", trust * excess_growth(features.col(0), given));
  const Array errors =
      (given / stretches(out, features.col(0))).unaryExpr(&without_last_bits);
  const std::vector<double> sorted = sorted_known(errors);
  const Array pooled = grid_probs().unaryExpr([&](double p) {
    return trust * quantile_of(sorted, p) +
           (1 - trust) * kUsualSpread * normal_quantile(p);
  });
  out.add("pooled", Record::of_vector(pooled));
  const auto count = static_cast<Index>(folds.maxCoeff()) + 1;
  if (count < 2) return out.add("share", 0);

  Record full = out;
  const RankClasses classes(errors, kErrorClasses);
  const Record bins = learn_bins({features, features.leftCols(0)});
  Record forests;
  for (Index fold = 0; fold < count; ++fold) {
    const Indices rows =
        rows_where((folds.array() != static_cast<double>(fold)).rowwise().all().eval());
    require_shape(!rows.empty());
    std::vector<int> codes;
    for (const Index row : rows) codes.push_back(classes.codes[row]);
    forests.add("", forest_of(binned_rows(bins, rows_at(features, rows)),
                              values_at(errors, rows), codes, fold, monitor));
  }
  full.add("bins", bins)
      .add("values", Record::of_vector(classes.values))
      .add("forests", forests);
  const Indices held = rows_where((folds.col(0).array() == folds.col(1).array()).eval());
  const Matrix held_features = rows_at(features, held);
  const Array held_folds = values_at(folds.col(0).array(), held);
  const double share = best_share(
      forest_quantiles(full, view_of(held_features), view_of(held_folds), monitor),
      pooled, values_at(errors, held));
  return (share > 0 ? full : out).add("share", share);
}

Matrix error_knots(const Record& model, MatrixView features, ArrayView folds,
                   Monitor& monitor) {
  const ArrayView pooled = model["pooled"].vector();
  require_shape(pooled.size() == kGrid && features.cols() > 1 &&
                (folds.size() == 0 || folds.size() == features.rows()));
  const double share = model["share"].number();
  Matrix grid = (1 - share) *
                within_reach(pooled.transpose().replicate(features.rows(), 1), features);
  if (share > 0) grid += share * forest_quantiles(model, features, folds, monitor);
  grid.array().colwise() *= stretches(model, features.col(0));

  // The tails go on at the slope of the outer half of the grid, and are never flat.
  const Index extra = static_cast<Index>(kKnotReach / kGridStep) - kHalfGrid;
  const Array least = 0.05 * (grid.col(kGrid - 1) - grid.col(0)).array() + 1e-3;
  const auto slope = [&](Index from) -> Array {
    return ((grid.col(from + 2) - grid.col(from)).array() / (2 * kGridStep)).max(least);
  };
  const Array below = slope(0);
  const Array above = slope(kGrid - 3);
  Matrix out(grid.rows(), kGrid + 2 * extra + 2);
  out.middleCols(extra, kGrid) = grid;
  for (Index k = 1; k <= extra; ++k) {
    out.col(extra - k) = out.col(extra - k + 1).array() - kGridStep * below;
    out.col(extra + kGrid + k - 1) =
        out.col(extra + kGrid + k - 2).array() + kGridStep * above;
  }
  out.col(out.cols() - 2) = below;
  out.col(out.cols() - 1) = above;
  return out;
}

}  // namespace rdps::series
