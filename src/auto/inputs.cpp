#include "auto/inputs.h"

#include "auto/components.h"
#include "core/statistics.h"
#include "core/warp.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <stdexcept>
#include <utility>
#include <vector>

namespace rdps {

namespace {

// The skewness is judged on this many rows.
constexpr Index kRowsForSkewness = 5000;

// The mean, rounded to a sixteenth of the range.
double fill_of(const Values& column) {
  const auto gaps = column.isNaN();
  const Index known = column.size() - gaps.count();
  if (known == 0) return 0;
  const double least = gaps.select(kInfinity, column).minCoeff();
  const double width = gaps.select(-kInfinity, column).maxCoeff() - least;
  if (!(width > 0)) return least;
  const Array shares = gaps.select(0, (column - least) / width);
  const double mean = shares.sum() / static_cast<double>(known);
  return least + width * std::floor(16 * mean + 0.5001234) / 16;
}

// The chosen columns, and then a mark for the gaps of some of them.
Matrix filled(const Record& inputs, const Matrix& numbers) {
  const Indices chosen = inputs["chosen"].indices(numbers.cols());
  const Indices marked = inputs["marked"].indices(size_of(chosen));
  const ArrayView fills = inputs["fills"].vector();
  require_shape(fills.size() == size_of(chosen));
  Matrix out(numbers.rows(), size_of(chosen) + size_of(marked));
  for (Index j = 0; j < fills.size(); ++j) {
    const auto column = numbers.col(chosen[j]).array();
    out.col(j) = column.isNaN().select(fills[j], column);
  }
  for (Index k = 0; k < size_of(marked); ++k) {
    out.col(fills.size() + k) =
        numbers.col(chosen[marked[k]]).array().isNaN().cast<double>();
  }
  return out;
}

Array warped(const Warp& warp, const Values& values) {
  return values.unaryExpr([&](double value) { return warp.forward(value); });
}

double skewness(const Array& values) {
  const double spread = standard_deviation(values);
  return spread > 0 ? std::abs(((values - values.mean()) / spread).cube().mean()) : 0;
}

Warp evening_warp(const Values& column) {
  Warp out{column.minCoeff(), column.maxCoeff() - column.minCoeff(), 0};
  if (!(out.width > 0)) return out;
  const Array shares =
      ((column.head(std::min(column.size(), kRowsForSkewness)) - out.from) / out.width)
          .unaryExpr(&without_last_bits);
  double least = skewness(shares) - tuning::kSkewnessGain;
  for (const double bend : tuning::kInputBends) {
    if (!(least > 0)) break;
    const double found = skewness(warped({0, 1, bend}, shares));
    if (found < least * (1 - 1e-6)) {
      least = found;
      out.bend = bend;
    }
  }
  return out;
}

}  // namespace

Record learn_inputs(const Matrix& numbers, const Indices& chosen) {
  Array fills(size_of(chosen));
  Indices marked;
  for (Index j = 0; j < fills.size(); ++j) {
    const auto column = numbers.col(chosen[j]).array();
    fills[j] = fill_of(column);
    if (column.isNaN().count() >= tuning::kLeastMarked) marked.push_back(j);
  }
  Record out;
  out.add("chosen", Record::of_indices(chosen))
      .add("fills", Record::of_vector(fills))
      .add("marked", Record::of_indices(marked));

  const Matrix x = filled(out, numbers);
  Indices sources(x.cols());
  std::iota(sources.begin(), sources.end(), 0);
  std::vector<Warp> warps(x.cols());
  for (Index j = 0; j < x.cols(); ++j) {
    const Warp warp = evening_warp(x.col(j).array());
    if (warp.bend == 0) continue;
    sources.push_back(j);
    warps.push_back(warp);
  }
  Matrix maps(size_of(sources), 5);
  for (Index k = 0; k < maps.rows(); ++k) {
    const Warp& warp = warps[k];
    const Array values = warped(warp, x.col(sources[k]).array());
    const double spread = standard_deviation(values);
    maps.row(k) << warp.from, warp.width, warp.bend, middle_of(values),
        spread > 0 ? spread : 1;
  }
  return out.add("sources", Record::of_indices(sources))
      .add("maps", Record::of_matrix(maps));
}

// A map has the start, the width and the bend of a warp, and then a centre and a spread.
Matrix apply_inputs(const Record& inputs, const Matrix& numbers,
                    const StackSettings& settings) {
  const Matrix x = filled(inputs, numbers);
  const Indices sources = inputs["sources"].indices(x.cols());
  const MatrixView maps = inputs["maps"].matrix();
  require_shape(maps.rows() == size_of(sources) && maps.cols() == 5);
  const double limit = settings.farthest_input;
  Matrix out(x.rows(), maps.rows());
  for (Index k = 0; k < maps.rows(); ++k) {
    const Warp warp{maps(k, 0), maps(k, 1), maps(k, 2)};
    out.col(k) = x.col(sources[k]).unaryExpr([&](double value) {
      const double score = (warp.forward(value) - maps(k, 3)) / maps(k, 4);
      return without_last_bits(std::clamp(score, -limit, limit));
    });
  }
  if (out.hasNaN()) throw std::domain_error("the predictors are too large");
  return out;
}

Record learn_components(const Matrix& numbers) {
  Indices whole;
  for (Index i = 0; i < std::min(numbers.rows(), tuning::kComponentRows); ++i) {
    if (!numbers.row(i).hasNaN()) whole.push_back(i);
  }
  if (2 * size_of(whole) < std::min(numbers.rows(), tuning::kComponentRows)) return {};
  const Matrix some = rows_at(numbers, whole);
  Array centres(some.cols());
  for (Index j = 0; j < some.cols(); ++j) centres[j] = fill_of(some.col(j).array());
  Matrix loadings = find_components(some, tuning::kComponents);
  if (loadings.size() == 0) return {};
  return Record()
      .add("centres", Record::of_vector(std::move(centres)))
      .add("loadings", Record::of_matrix(std::move(loadings)));
}

// Components magnify small differences, so a row with a gap has none.
Matrix with_components(const Record& components, Matrix numbers) {
  if (components.items().empty()) return numbers;
  const ArrayView centres = components["centres"].vector();
  require_shape(centres.size() == numbers.cols());
  Matrix found = apply_components(components["loadings"].matrix(),
                                  numbers.rowwise() - centres.matrix().transpose());
  found = found.unaryExpr(&without_last_bits);
  return side_by_side(numbers, found.array().isFinite().select(
                                   found, std::numeric_limits<double>::quiet_NaN()));
}

}  // namespace rdps
