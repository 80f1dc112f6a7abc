#include "auto/spread.h"

#include "auto/member.h"
#include "auto/tails.h"
#include "core/knots.h"
#include "core/random.h"
#include "core/statistics.h"
#include "models/dense.h"
#include "models/leaves.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

namespace rdps {

namespace {

// The scale's regression reads the forecast, its square, the logs of the features that
// are sizes, and the last feature.
constexpr Index kSizes = kLogSpread - kDoubt;
constexpr Index kTerms = kSizes + 3;

Matrix scale_design(const Record& scale, const Matrix& features) {
  const MatrixView limits = scale["limits"].matrix();
  const ArrayView floors = scale["floors"].vector();
  require_shape(limits.rows() == 2 && limits.cols() == kFeatureCount &&
                floors.size() == kSizes);
  const auto held_in = [&](Index j) {
    return features.col(j).array().max(limits(0, j)).min(limits(1, j));
  };
  Matrix out(features.rows(), kTerms);
  out.col(0) = held_in(kForecast);
  out.col(1) = held_in(kForecast).square();
  for (Index k = 0; k < kSizes; ++k) {
    out.col(2 + k) =
        (held_in(kDoubt + k) + floors[k]).unaryExpr([](double x) { return std::log(x); });
  }
  out.col(kTerms - 1) = held_in(kLogSpread);
  return out;
}

Matrix standardized(const Record& scale, Matrix design) {
  const ArrayView centre = scale["centre"].vector();
  const ArrayView spread = scale["spread"].vector();
  require_shape(centre.size() == kTerms && spread.size() == kTerms);
  for (Index j = 0; j < kTerms; ++j) {
    design.col(j) = (design.col(j).array() - centre[j]) / spread[j];
  }
  return design;
}

Array base_scale(const Record& scale, const Matrix& features) {
  const Matrix design = standardized(scale, scale_design(scale, features));
  const double typical = scale["typical"].number();
  return combine_columns(design, scale["slopes"].vector()).unaryExpr([&](double log) {
    return typical * std::exp(log);
  });
}

// A gamma regression of the errors' sizes, with a log link and a ridge penalty.
Record learn_base_scale(const Matrix& features, const Array& sizes, Monitor& monitor) {
  Matrix limits(2, kFeatureCount);
  for (Index j = 0; j < kFeatureCount; ++j) {
    const std::vector<double> sorted = sorted_known(features.col(j).array());
    limits.col(j) << quantile_of(sorted, tuning::kOuterShare),
        quantile_of(sorted, 1 - tuning::kOuterShare);
  }
  const Array means = features.middleCols(kDoubt, kSizes).colwise().mean().transpose();
  Record out;
  out.add("limits", Record::of_matrix(limits))
      .add("floors", Record::of_vector(tuning::kFloorShare * means + 1e-6));
  const Matrix raw = scale_design(out, features);
  Array centre(kTerms);
  Array spread(kTerms);
  for (Index j = 0; j < kTerms; ++j) {
    centre[j] = middle_of(raw.col(j).array());
    spread[j] = standard_deviation(raw.col(j).array());
  }
  out.add("centre", Record::of_vector(centre))
      .add("spread", Record::of_vector((spread > 0).select(spread, 1)));

  const Matrix design =
      side_by_side(Matrix::Ones(sizes.size(), 1), standardized(out, raw));
  Array penalty = Array::Constant(design.cols(), tuning::kScalePenalty);
  penalty[0] = 1e-6;
  Matrix root = design.transpose().lazyProduct(design);
  root.diagonal().array() += penalty;
  Dense(monitor, false).invert_root(root);
  const double typical = sizes.mean() + 1e-6;
  Array slopes = Array::Zero(design.cols());
  for (int step = 0; step < 20; ++step) {
    monitor.poll();
    const Array ratios = (sizes / typical + 0.01) / combine_columns(design, slopes).exp();
    const Vector errors = ratios.min(tuning::kLargestSize) - 1;
    const Array pulls = design.transpose().lazyProduct(errors).array() - penalty * slopes;
    slopes += 0.7 * combine_columns(root.transpose(), combine_columns(root, pulls));
  }
  return out.add("typical", typical * std::exp(slopes[0]))
      .add("slopes", Record::of_vector(slopes.tail(kTerms)));
}

Array grid_scores(const StackSettings& settings) {
  const double half = std::round(settings.grid_reach / settings.grid_step);
  return settings.grid_step *
         Array::LinSpaced(static_cast<Index>(2 * half + 1), -half, half);
}

// The quantile functions: that of all the scaled errors; that of the errors of similar
// rows; and those of the outcomes of similar rows, with the features and without.
enum Source : Index { kOverall, kErrors, kInformed, kPlain, kSourceCount };
using Sources = std::array<Matrix, kSourceCount>;

struct SpreadRows {
  const Binned& plain;
  const Binned& informed;
  Array forecast;
  Array scale;
};

// `own` is for the tuning rows, with an entry for each source that has a forest.
Sources quantile_sources(const Record& spread, const SpreadRows& rows,
                         const std::array<const OwnRows*, kSourceCount>& own,
                         const OutcomeMap& map, const StackSettings& settings,
                         Monitor& monitor) {
  const Array probs = grid_scores(settings).unaryExpr(&normal_probability);
  const ArrayView overall = spread["overall"].vector();
  require_shape(overall.size() == probs.size());
  const Record& forests = spread["forests"];
  const ArrayView outcomes = spread["outcomes"].vector();
  Sources out{overall.transpose().replicate(rows.plain.rows, 1),
              neighbour_quantiles(forests["errors"], spread["errors"].vector(), probs,
                                  rows.informed, own[kErrors], monitor),
              neighbour_quantiles(forests["informed"], outcomes, probs, rows.informed,
                                  own[kInformed], monitor),
              neighbour_quantiles(forests["plain"], outcomes, probs, rows.plain,
                                  own[kPlain], monitor)};
  for (const Source source : {kOverall, kErrors}) {
    for (Index k = 0; k < probs.size(); ++k) {
      out[source].col(k) =
          (rows.forecast + rows.scale * out[source].col(k).array())
              .unaryExpr([&](double target) { return map.to_outcome(target); });
    }
  }
  return out;
}

// Moves the sources' weights toward the least pinball loss at some `levels` of the grid,
// by exponentiated gradient steps.
Array improved_weights(Array weights, const Indices& levels, double rows_per_step,
                       const Sources& sources, const SpreadTask& task) {
  const Array scores = grid_scores(task.settings);
  const Index size = sources[0].rows();
  Matrix misses(size * size_of(levels), kSourceCount);
  Array probs(misses.rows());
  Array heights(misses.rows());
  for (Index level = 0; level < size_of(levels); ++level) {
    const Index k = levels[level];
    probs.segment(level * size, size) = normal_probability(scores[k]);
    heights.segment(level * size, size) = std::exp(-scores[k] * scores[k] / 2);
    for (Index s = 0; s < kSourceCount; ++s) {
      misses.col(s).segment(level * size, size) =
          ((sources[s].col(k).array() - task.outcomes.head(size)) / task.map.spread)
              .unaryExpr(&without_last_bits);
    }
  }
  const auto steps =
      static_cast<int>(std::ceil(static_cast<double>(size) / rows_per_step));
  for (int step = 0; step < steps; ++step) {
    const Array miss = combine_columns(misses, weights);
    const Vector slopes = heights * ((miss > 0).cast<double>() - probs);
    const double loss = slopes.dot(miss.matrix());
    const Array pulls =
        (misses.transpose().lazyProduct(slopes).array() - loss) / std::max(loss, 1e-300);
    weights *= (-(tuning::kBlendRate * pulls).max(-1).min(1)).exp();
    weights /= weights.sum();
  }
  return weights;
}

// The weights have a row for each source, and a column for each score of the grid. The
// CRPS hardly sees a tail, so each tail has weights of its own. They start from the
// source that pools all the rows, and leave it only as far as that tail's loss calls for.
Matrix learn_blend(const Sources& sources, const SpreadTask& task) {
  using namespace tuning;
  const Array scores = grid_scores(task.settings);
  Indices all;
  std::array<Indices, 2> tails;
  for (Index k = 0; k < scores.size(); ++k) {
    if (k % 3 == 2) all.push_back(k);
    if (k % 2 == 0 && std::abs(scores[k]) >= kTailScore) {
      tails[scores[k] > 0 ? 1 : 0].push_back(k);
    }
  }
  const Array middle = improved_weights(Array::Constant(kSourceCount, 1.0 / kSourceCount),
                                        all, kRowsPerBlendStep, sources, task);
  Array start = (1 - kPooledShare) * middle;
  start[kOverall] += kPooledShare;
  Matrix out = middle.replicate(1, scores.size());
  for (const int side : {0, 1}) {
    const Array own =
        improved_weights(start, tails[side], kRowsPerTailStep, sources, task);
    for (Index k = 0; k < scores.size(); ++k) {
      const double reach = side == 1 ? scores[k] : -scores[k];
      const double share =
          std::clamp((reach - kTailFrom) / (kTailTo - kTailFrom), 0.0, 1.0);
      out.col(k).array() += share * (own - middle);
    }
  }
  return out;
}

Matrix blended(const Eigen::Ref<const Matrix>& blend, const Sources& sources) {
  require_shape(blend.rows() == kSourceCount && blend.cols() == sources[0].cols());
  Matrix out = Matrix::Zero(sources[0].rows(), blend.cols());
  for (Index k = 0; k < out.cols(); ++k) {
    for (Index s = 0; s < kSourceCount; ++s)
      out.col(k) += blend(s, k) * sources[s].col(k);
  }
  return out;
}

Array centred_shares(const Array& values) {
  const auto size = static_cast<double>(values.size());
  return ranks_of(values.unaryExpr(&without_last_bits)) / size - 0.5;
}

Binned with_features(const Record& spread, const Binned& plain, const Matrix& features) {
  return plain.after(to_bins(spread["feature_bins"], {features, features.leftCols(0)}));
}

// A held-out feature betrays its row's outcome: of rows that are alike, the one with the
// lowest held-out forecast has the highest outcome. Trees would learn that, and look
// better on the tuning rows than they are on new ones. Noise hides it.
Matrix blurred(Matrix features, const Array& scales, Index columns, std::uint64_t seed) {
  const double twins = std::min(tuning::kTwinColumns / static_cast<double>(columns), 1.0);
  const double blur = tuning::kBlur * (1 + twins);
  const auto noise = [&](Feature j) {
    const Random random(seed, j);
    return Array::NullaryExpr(features.rows(),
                              [random](Index i) { return 2 * random.at(i) - 1; });
  };
  for (const Feature j : {kForecast, kDoubt, kNearSize}) {
    features.col(j).array() += blur * scales * noise(j);
  }
  features.col(kAroundSize).array() += blur / 2 * scales * noise(kAroundSize);
  return features;
}

// The slope of the sizes on their held-out corrections, under a normal prior.
double trust_in(const Array& corrections, const Array& sizes) {
  const Array x = corrections - corrections.mean();
  const double prior = std::pow(standard_deviation(sizes) / tuning::kTrustSd, 2) + 1e-12;
  const double slope =
      ((x * sizes).sum() + prior * tuning::kTrust) / (x.square().sum() + prior);
  return std::clamp(slope, 0.0, tuning::kMostTrust);
}

// One row's quantiles, `factor` times as far from their median.
Array widened(const Array& quantiles, double factor, const StackSettings& settings) {
  const Index half = quantiles.size() / 2;
  const Array gaps = quantiles - quantiles[half];
  if (settings.widens_middle == 0) return quantiles[half] + gaps * factor;
  const auto inner =
      static_cast<Index>(std::round(settings.tail_stretch / settings.grid_step));
  const double slope =
      (gaps[half + inner] - gaps[half - inner]) / (2 * settings.tail_stretch);
  const Array normal = slope * grid_scores(settings).abs();
  return quantiles + (factor - 1) * gaps.min(normal).max(-normal);
}

// The knots go on from the grid at its last slope. The slopes beyond them are at least
// `unit`, so that a surprise in a row with little spread does not become a huge one in a
// row with much.
Matrix with_tails(const Matrix& quantiles, double unit, const StackSettings& settings) {
  const double step = settings.grid_step;
  const auto inner = static_cast<Index>(std::round(settings.tail_stretch / step));
  const auto extra =
      static_cast<Index>(std::round((kKnotReach - settings.grid_reach) / step));
  const Index last = quantiles.cols() - 1;
  require_shape(extra >= 0 && inner <= last);
  const auto slope = [&](Index from) -> Array {
    const Array rise = quantiles.col(from + inner) - quantiles.col(from);
    return (rise / settings.tail_stretch).max(settings.least_rise * unit);
  };
  const Array below = slope(0);
  const Array above = slope(last - inner);
  Matrix out(quantiles.rows(), quantiles.cols() + 2 * extra + 2);
  out.middleCols(extra, quantiles.cols()) = quantiles;
  for (Index k = 1; k <= extra; ++k) {
    const double further = static_cast<double>(k) * step;
    out.col(extra - k) = quantiles.col(0).array() - further * below;
    out.col(extra + last + k) = quantiles.col(last).array() + further * above;
  }
  out.col(out.cols() - 2) = below.max(unit);
  out.col(out.cols() - 1) = above.max(unit);
  return out;
}

}  // namespace

Record OutcomeMap::save() const {
  return Record()
      .add("centre", centre)
      .add("spread", spread)
      .add("bend", bend)
      .add("middle", middle);
}

OutcomeMap OutcomeMap::load(const Record& record) {
  return {record["centre"].number(), record["spread"].number(), record["bend"].number(),
          record["middle"].number()};
}

Record learn_spread(const SpreadTask& task, Monitor& monitor) {
  const Matrix& features = task.features;
  const Index size = features.rows();
  const Index count = for_rows(tuning::kSpreadTrees, size);
  Record out;
  out.add("feature_bins", learn_bins({features, features.leftCols(0)}));

  const Array forecast = features.col(kForecast);
  const Array misses = task.targets - forecast;
  Record scale = learn_base_scale(features, misses.abs(), monitor);
  Array scales = base_scale(scale, features);
  const Binned informed = with_features(
      out, task.binned, blurred(features, scales, task.binned.columns, task.seed + 4));
  const Bags bags{task.seed, tuning::kScaleGrowth.share};
  const Array sizes = (misses.abs() / scales).min(tuning::kLargestSize) - 1;
  scale.add("trees",
            grow_forest(informed, sizes.matrix(), for_rows(tuning::kScaleGrowth, size),
                        count, bags.seed, monitor));
  const Array corrections = predict_trees(scale["trees"], informed, &bags, monitor);
  scale.add("trust", trust_in(corrections, sizes));
  scales *= 1 + scale["trust"].number() * corrections;
  const Array errors = misses / scales;

  // A forest that is to find a whole distribution splits by a different feature of it in
  // each tree.
  const Array places = centred_shares(errors);
  Matrix by_errors(size, 4);
  by_errors << places, places.abs(), (places > 0.3).cast<double>(),
      (places < -0.3).cast<double>();
  const Matrix by_outcomes =
      side_by_side(task.targets.matrix(), centred_shares(task.targets).matrix());
  const RankClasses error_classes(errors, tuning::kClassesPerLogit);
  const RankClasses outcome_classes(task.outcomes, tuning::kClassesPerLogit);
  const OwnRows own_errors{{task.seed + 1, tuning::kErrorsGrowth.share},
                           error_classes.codes};
  const OwnRows own_informed{{task.seed + 2, tuning::kInformedGrowth.share},
                             outcome_classes.codes};
  const OwnRows own_plain{{task.seed + 3, tuning::kPlainGrowth.share},
                          outcome_classes.codes};
  const auto forest = [&](const Binned& x, const Matrix& targets, const Growth& growth,
                          const OwnRows& own) {
    const Record trees =
        grow_forest(x, targets, for_rows(growth, size), count, own.bags.seed, monitor);
    return fill_leaves(trees, x, own.codes, monitor);
  };
  Record forests;
  forests.add("errors", forest(informed, by_errors, tuning::kErrorsGrowth, own_errors))
      .add("informed",
           forest(informed, by_outcomes, tuning::kInformedGrowth, own_informed))
      .add("plain", forest(task.binned, by_outcomes, tuning::kPlainGrowth, own_plain));

  const std::vector<double> sorted = sorted_known(errors);
  const Array overall = grid_scores(task.settings).unaryExpr([&](double score) {
    return quantile_of(sorted, normal_probability(score));
  });
  const Array plain_misses = (task.outcomes - forecast.unaryExpr([&](double x) {
                               return task.map.to_outcome(x);
                             })).abs();
  out.add("scale", scale)
      .add("forests", forests)
      .add("errors", Record::of_vector(error_classes.values))
      .add("outcomes", Record::of_vector(outcome_classes.values))
      .add("overall", Record::of_vector(overall))
      .add("piles", Record::of_vector(Eigen::Array2d(task.piles.from, task.piles.to)))
      .add("unit", quantile_of(sorted_known(plain_misses), tuning::kLargeError) +
                       1e-6 * task.map.spread);

  const Index some = std::min(size, tuning::kBlendRows);
  const Sources sources =
      quantile_sources(out,
                       {task.binned.first_rows(some), informed.first_rows(some),
                        forecast.head(some), scales.head(some)},
                       {nullptr, &own_errors, &own_informed, &own_plain}, task.map,
                       task.settings, monitor);
  const Matrix blend = learn_blend(sources, task);
  return out.add("blend", Record::of_matrix(blend))
      .add("tails", learn_tails(blended(blend, sources), task.outcomes.head(some),
                                grid_scores(task.settings)));
}

Matrix predict_knots(const Record& spread, const Binned& binned, const Matrix& features,
                     const Array& widening, const OutcomeMap& map,
                     const StackSettings& settings, Monitor& monitor) {
  const Binned informed = with_features(spread, binned, features);
  const Record& scale = spread["scale"];
  const Array scales =
      base_scale(scale, features) *
      (1 + scale["trust"].number() *
               predict_trees(scale["trees"], informed, nullptr, monitor));
  const Sources sources =
      quantile_sources(spread, {binned, informed, features.col(kForecast), scales}, {},
                       map, settings, monitor);

  Matrix quantiles =
      with_steady_tails(spread["tails"], blended(spread["blend"].matrix(), sources));
  const ArrayView piles = spread["piles"].vector();
  const Index levels = quantiles.cols();
  require_shape(piles.size() == 2);
  Array own(levels);
  for (Index row = 0; row < binned.rows; ++row) {
    for (Index k = 0; k < levels; ++k) {
      double value = quantiles(row, k);
      // Averaging would smear a value that many outcomes share, such as 0. So where the
      // informed forest gives a pile, the average does too.
      const double informed_value = sources[kInformed](row, k);
      if (informed_value <= piles[0] || informed_value >= piles[1])
        value = informed_value;
      own[k] = std::min(std::max(value, piles[0]), piles[1]);
    }
    require_shape(!own.isNaN().any());
    std::sort(own.data(), own.data() + levels);
    if (widening[row] > 1) own = widened(own, widening[row], settings);
    quantiles.row(row) = own.transpose();
  }
  return with_tails(quantiles, spread["unit"].number(), settings);
}

}  // namespace rdps
