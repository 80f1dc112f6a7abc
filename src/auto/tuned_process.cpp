#include "auto/tuned_process.h"

#include "auto/inputs.h"
#include "core/statistics.h"
#include "models/patch.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <stdexcept>
#include <utility>
#include <vector>

namespace rdps {

namespace {

// Stands for a gap among levels.
constexpr double kGapCode = std::numeric_limits<double>::lowest();

// Some rows, and the least and the greatest smooth coordinates of their part of space.
struct Region {
  Indices rows;
  Matrix limits;
};

// Cuts at the median of the widest column, down to `core` rows.
void cut_regions(const Matrix& x, Region region, Index core, std::vector<Region>& out) {
  Index widest = 0;
  double spread = 0;
  for (Index j = 0; j < x.cols() && size_of(region.rows) > core; ++j) {
    const double own = standard_deviation(values_at(x.col(j).array(), region.rows));
    if (own > spread) {
      widest = j;
      spread = own;
    }
  }
  if (spread == 0) return out.push_back(std::move(region));
  const Array values = values_at(x.col(widest).array(), region.rows);
  const double top = values.maxCoeff();
  const double below =
      std::min(middle_of(values), (values < top).select(values, -kInfinity).maxCoeff());
  const double cut = (below + (values > below).select(values, top).minCoeff()) / 2;
  Region left{{}, region.limits};
  Region right{{}, region.limits};
  left.limits(1, widest) = right.limits(0, widest) = cut;
  for (Index i = 0; i < values.size(); ++i) {
    (values[i] <= below ? left : right).rows.push_back(region.rows[i]);
  }
  region = {};
  cut_regions(x, std::move(left), core, out);
  cut_regions(x, std::move(right), core, out);
}

// The squared distance from each row to a box.
Array box_distances(const Eigen::Ref<const Matrix>& x,
                    const Eigen::Ref<const Matrix>& limits) {
  require_shape(limits.rows() == 2 && limits.cols() <= x.cols());
  Array out = Array::Zero(x.rows());
  for (Index j = 0; j < limits.cols(); ++j) {
    if (limits(0, j) == -kInfinity && limits(1, j) == kInfinity) continue;
    const auto column = x.col(j).array();
    out += (limits(0, j) - column).max(column - limits(1, j)).max(0).square();
  }
  return out;
}

// The `count` rows of other regions that are nearest to one. Only those of the nearest
// regions are looked at, which keeps the cost in proportion to the rows.
Indices rows_around(const Matrix& x, const std::vector<Region>& regions, Index own,
                    Index count) {
  constexpr Index kMostRegions = 64;
  const Matrix& limits = regions[own].limits;
  Array gaps(size_of(regions));
  for (Index k = 0; k < gaps.size(); ++k) {
    const Matrix& other = regions[k].limits;
    const auto apart =
        (limits.row(0) - other.row(1)).cwiseMax(other.row(0) - limits.row(1));
    gaps[k] = k == own ? -1 : apart.cwiseMax(0).squaredNorm();
  }
  const Indices order = order_of(gaps);
  std::vector<std::pair<double, Index>> near;
  for (Index k = 1; k < std::min(size_of(order), kMostRegions); ++k) {
    const Indices& rows = regions[order[k]].rows;
    const Array distances = box_distances(rows_at(x, rows), limits);
    for (Index i = 0; i < distances.size(); ++i) near.emplace_back(distances[i], rows[i]);
  }
  count = std::min(count, size_of(near));
  std::partial_sort(near.begin(), near.begin() + count, near.end());
  Indices out(count);
  for (Index i = 0; i < count; ++i) out[i] = near[i].second;
  return out;
}

Array neighbour_counts(const StackSettings& settings) {
  return Eigen::Array2d(settings.near_rows, settings.around_rows);
}

// From the columns of predict_patch().
Nearby as_nearby(const Matrix& found) {
  const Array zeros = Array::Zero(found.rows());
  if (found.cols() == 2) return {found.col(0), zeros, zeros, zeros, zeros};
  return {found.col(0), found.col(1), found.col(2), found.col(3), zeros};
}

Matrix patch_features(const ProcessKernel& kernel, const Record& patch, const Matrix& x,
                      const Array& counts, const Matrix& points, bool own,
                      Monitor& monitor) {
  const ArrayView weights = patch["weights"].vector();
  const ArrayView sizes = counts.size() > 0 ? patch["sizes"].vector() : weights;
  Matrix out = predict_patch(kernel, view_of(x), weights, sizes, view_of(counts),
                             view_of(points), own, monitor);
  out.col(0).array() += patch["intercept"].number();
  return out;
}

void put_rows(const Matrix& from, const Indices& rows, Matrix& to) {
  for (Index i = 0; i < from.rows(); ++i) to.row(rows[i]) = from.row(i);
}

}  // namespace

Columns view_by(const Record& reading, const Columns& columns,
                const StackSettings& settings) {
  Columns out{
      apply_inputs(reading["inputs"], columns.numbers, settings),
      side_by_side(
          columns_at(columns.levels, reading["levels"].indices(columns.levels.cols())),
          columns_at(columns.numbers,
                     reading["coarse"].indices(columns.numbers.cols())))};
  out.levels = out.levels.array().isNaN().select(kGapCode, out.levels);
  if (reading.has("rotation")) {
    const MatrixView rotation = reading["rotation"].matrix();
    Matrix rotated(out.numbers.rows(), rotation.cols());
    for (Index j = 0; j < rotation.cols(); ++j) {
      rotated.col(j) = combine_columns(out.numbers, rotation.col(j).array());
    }
    out.numbers = std::move(rotated);
  }
  return out;
}

FittedProcess fit_process(const Record& reading, const ScaledKernel& kernel,
                          const Columns& view, const Array& outcomes,
                          const PatchPlan& plan, const StackSettings& settings,
                          Monitor& monitor) {
  const Index size = outcomes.size();
  const Matrix smooth = view.numbers * kernel.multipliers.col(0).asDiagonal();
  Region all{Indices(size), Matrix(2, smooth.cols())};
  std::iota(all.rows.begin(), all.rows.end(), 0);
  all.limits.row(0).setConstant(-kInfinity);
  all.limits.row(1).setConstant(kInfinity);
  std::vector<Region> regions;
  const bool is_whole = size <= plan.most_rows;
  cut_regions(smooth, std::move(all), is_whole ? size : plan.most_rows / 2, regions);

  const auto points_at = [&](const Indices& rows) {
    return kernel.points(rows_at(view.numbers, rows), rows_at(view.levels, rows));
  };
  const Array counts = plan.is_base ? neighbour_counts(settings) : Array();
  FittedProcess out{{}, {}, 0, 0, {}};
  Record patches;
  Matrix found = Matrix::Zero(size, 2 + counts.size());
  Array log_spread = Array::Zero(size);
  double fitted_rows = 0;
  for (Index k = 0; k < size_of(regions); ++k) {
    // Rows that no cut can part may be too many for their patch.
    const Indices& inside = regions[k].rows;
    const Index own = std::min(size_of(inside), plan.most_rows);
    Indices rows(inside.begin(), inside.begin() + own);
    const Indices around = rows_around(smooth, regions, k, plan.most_rows - own);
    rows.insert(rows.end(), around.begin(), around.end());
    const Matrix x = points_at(rows);
    PatchFit fit =
        fit_patch(kernel.kernel, view_of(x), view_of(values_at(outcomes, rows)),
                  plan.keeps_root && is_whole, monitor);
    const Array errors =
        fit.weights / fit.diagonal.max(std::numeric_limits<double>::min());
    Record patch;
    patch.add("limits", Record::of_matrix(regions[k].limits))
        .add("rows", Record::of_indices(rows))
        .add("intercept", fit.intercept)
        .add("weights", Record::of_vector(fit.weights));
    if (plan.is_base) {
      patch.add("sizes", Record::of_vector(errors.abs().cast<float>().cast<double>()));
      put_rows(
          patch_features(kernel.kernel, patch, x, counts, x.topRows(own), true, monitor),
          rows, found);
    }
    for (Index i = 0; i < own; ++i) found(rows[i], 0) = outcomes[rows[i]] - errors[i];
    const Indices rest(inside.begin() + own, inside.end());
    put_rows(
        patch_features(kernel.kernel, patch, x, counts, points_at(rest), false, monitor),
        rest, found);
    if (fit.root.size() > 0) log_spread = -fit.diagonal.max(1e-300).log() / 2;
    out.root = std::move(fit.root);
    out.share += (1 - fit.diagonal.head(own)).sum();
    fitted_rows += static_cast<double>(own);
    patches.add("", std::move(patch));
  }

  Matrix box(2, smooth.cols());
  for (Index j = 0; j < smooth.cols(); ++j) {
    box.col(j) << smooth.col(j).minCoeff(), smooth.col(j).maxCoeff();
  }
  out.record.add("reading", reading)
      .add("kernel", kernel.save())
      .add("numbers", Record::of_matrix(view.numbers))
      .add("levels", Record::of_matrix(view.levels))
      .add("box", Record::of_matrix(box))
      .add("patches", std::move(patches));
  out.held_out = as_nearby(found);
  out.held_out.log_spread = log_spread;
  out.share /= fitted_rows;
  // The rows that were held out still helped to choose the kernel.
  const auto parameters = static_cast<double>(view.numbers.cols() + view.levels.cols());
  out.optimism = 2 * parameters / static_cast<double>(size);
  return out;
}

TunedProcess::TunedProcess(const Record& record, const StackSettings& settings)
    : record_(record),
      settings_(settings),
      kernel_(ScaledKernel::load(record["kernel"])) {
  require_shape(!record["patches"].items().empty());
}

Columns TunedProcess::view(const Columns& columns) const {
  return view_by(record_["reading"], columns, settings_);
}

Matrix TunedProcess::points_of(const Record& patch) const {
  const MatrixView numbers = record_["numbers"].matrix();
  const MatrixView levels = record_["levels"].matrix();
  const Indices rows = patch["rows"].indices(std::min(numbers.rows(), levels.rows()));
  return kernel_.points(rows_at(numbers, rows), rows_at(levels, rows));
}

void TunedProcess::each_patch(const Matrix& points,
                              const std::function<void(const Record&, const Matrix&,
                                                       const Indices&)>& visit) const {
  Indices left(points.rows());
  std::iota(left.begin(), left.end(), 0);
  for (const Record& patch : record_["patches"].items()) {
    const MatrixView limits = patch["limits"].matrix();
    require_shape(limits.rows() == 2 && limits.cols() <= points.cols());
    const auto is_outside = [&](Index row) {
      for (Index j = 0; j < limits.cols(); ++j) {
        if (points(row, j) <= limits(0, j) || points(row, j) > limits(1, j)) return true;
      }
      return false;
    };
    const auto inside = std::partition(left.begin(), left.end(), is_outside);
    if (inside != left.end()) visit(patch, points_of(patch), Indices(inside, left.end()));
    left.erase(inside, left.end());
  }
  require_shape(left.empty());
}

Matrix TunedProcess::predict(const Matrix& points, const Array& counts,
                             Monitor& monitor) const {
  Matrix out(points.rows(), 2 + counts.size());
  each_patch(points, [&](const Record& patch, const Matrix& x, const Indices& rows) {
    put_rows(patch_features(kernel_.kernel, patch, x, counts, rows_at(points, rows),
                            false, monitor),
             rows, out);
  });
  return out;
}

Array TunedProcess::forecasts(const Matrix& points, Monitor& monitor) const {
  return predict(points, {}, monitor).col(0);
}

Nearby TunedProcess::look(const Matrix& points, Monitor& monitor) const {
  return as_nearby(predict(points, neighbour_counts(settings_), monitor));
}

// The rough kernel, which must be separable, has a corner at each row. The step rounds
// that off.
Matrix TunedProcess::slopes(const Matrix& points, Monitor& monitor) const {
  const ProcessKernel& kernel = kernel_.kernel;
  const Matrix& multipliers = kernel_.multipliers;
  const Index count = multipliers.rows();
  const Coordinates asked = Coordinates::of(points);
  Matrix out(points.rows(), count);
  each_patch(points, [&](const Record& patch, const Matrix& x, const Indices& rows) {
    const ArrayView weights = patch["weights"].vector();
    Array distances(x.rows());
    Array smooth(x.rows());
    Array rough(x.rows());
    Array linear(count);
    project(kernel.linear_part(Coordinates::of(x)).numbers, weights.data(),
            linear.data());
    for (const Index row : rows) {
      monitor.poll();
      kernel.distances(false, Coordinates::of(x), asked, row, distances.data());
      smooth = kMatern52.rate * distances;
      take_decays(smooth.data(), smooth.size());
      smooth *= 5.0 / 3 * kernel.smooth * weights * (1 + kMatern52.rate * distances);
      kernel.distances(true, Coordinates::of(x), asked, row, rough.data());
      take_decays(rough.data(), rough.size());
      rough *= kernel.rough * weights;
      for (Index j = 0; j < count; ++j) {
        const double step = tuning::kSlopeStep * multipliers(j, 1);
        const auto gaps = x.col(count + j).array() - points(row, count + j);
        out(row, j) =
            multipliers(j, 0) * (smooth * (x.col(j).array() - points(row, j))).sum() +
            (rough * gaps.max(-step).min(step)).sum() / tuning::kSlopeStep +
            multipliers(j, 2) * linear[j];
      }
    }
  });
  return out;
}

Array TunedProcess::distances_outside(const Matrix& points) const {
  return box_distances(points, record_["box"].matrix()).sqrt();
}

Matrix TunedProcess::find_root(Monitor& monitor) const {
  const Matrix x = points_of(record_["patches"].items()[0]);
  return fit_patch(kernel_.kernel, view_of(x), view_of(Array(Array::Zero(x.rows()))),
                   true, monitor)
      .root;
}

Posterior TunedProcess::posterior(const Matrix& points, MatrixView root,
                                  Monitor& monitor) const {
  const Matrix x = points_of(record_["patches"].items()[0]);
  require_shape(root.rows() == x.rows() && root.cols() == x.rows());
  const Index count = points.rows();
  Posterior out{{}, Array(count), Array(count), Array(count)};
  const Matrix links =
      kernel_matrix(kernel_.kernel, view_of(x), view_of(points), monitor);
  Dense(monitor, true).multiply(Operand(root, Part::kLower), Operand(links), out.white);
  Vector ones = Vector::Zero(x.rows());
  for (Index j = 0; j < x.rows(); ++j)
    ones.tail(x.rows() - j) += root.col(j).tail(x.rows() - j);
  const double length = ones.norm();
  for (Index row = 0; row < count; ++row) {
    // A copy has the same alignment, and so the same sums, wherever the column is.
    const Vector own = out.white.col(row);
    const double intercept = (1 - ones.dot(own)) / length;
    const double prior = kernel_.kernel.at_self(Coordinates::of(points), row);
    out.intercepts[row] = intercept;
    out.variances[row] = prior - own.squaredNorm() + intercept * intercept;
    // The least variance keeps rounding error from being magnified.
    out.scales[row] = 1 / std::sqrt(std::max(out.variances[row], 1e-3 + 1e-8 * prior));
  }
  return out;
}

}  // namespace rdps
