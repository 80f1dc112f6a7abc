#include "core/statistics.h"

#include <algorithm>
#include <cstddef>
#include <numeric>
#include <utility>

namespace rdps {

std::vector<double> sorted_known(const Values& values) {
  std::vector<double> out;
  out.reserve(values.size());
  for (Index i = 0; i < values.size(); ++i) {
    if (!std::isnan(values[i])) out.push_back(values[i]);
  }
  std::sort(out.begin(), out.end());
  return out;
}

Indices order_of(const Values& values) {
  require_shape(!values.isNaN().any());
  std::vector<std::pair<double, Index>> keyed(values.size());
  for (Index i = 0; i < values.size(); ++i) keyed[i] = {values[i], i};
  std::sort(keyed.begin(), keyed.end());
  Indices out(keyed.size());
  for (std::size_t i = 0; i < keyed.size(); ++i) out[i] = keyed[i].second;
  return out;
}

Array ranks_of(const Values& values) {
  const Indices order = order_of(values);
  Array out(values.size());
  for (Index from = 0, to = 0; from < values.size(); from = to) {
    while (to < values.size() && values[order[to]] == values[order[from]]) ++to;
    const double rank = static_cast<double>(from + to + 1) / 2;
    for (Index i = from; i < to; ++i) out[order[i]] = rank;
  }
  return out;
}

double middle_of(const Values& values) {
  require_shape(values.size() > 0);
  std::vector<double> copy(values.data(), values.data() + values.size());
  const auto middle = copy.begin() + (values.size() - 1) / 2;
  std::nth_element(copy.begin(), middle, copy.end());
  return *middle;
}

double standard_deviation(const Values& values) {
  if (values.size() < 2) return 0;
  // A copy has the same alignment, and so the same sums, wherever the values are.
  Array gaps = values - values[0];
  const double largest = gaps.abs().maxCoeff();
  if (!(largest > 0)) return 0;
  gaps /= largest;
  const auto freedom = static_cast<double>(values.size() - 1);
  return largest * std::sqrt((gaps - gaps.mean()).square().sum() / freedom);
}

double quantile_of(const std::vector<double>& sorted, double probability) {
  require_shape(!sorted.empty() && probability >= 0 && probability <= 1);
  const double place = probability * static_cast<double>(sorted.size() - 1);
  const auto below = static_cast<std::size_t>(place);
  const double share = place - static_cast<double>(below);
  if (share == 0 || sorted[below] == sorted[below + 1]) return sorted[below];
  return (1 - share) * sorted[below] + share * sorted[below + 1];
}

Indices evenly_spaced(Index size, Index most) {
  const Index count = std::min(size, most);
  Indices out(count);
  for (Index k = 0; k < count; ++k) out[k] = ((k + 1) * size - 1) / count;
  return out;
}

Matrix rows_at(const Eigen::Ref<const Matrix>& x, const Indices& rows) {
  Matrix out(size_of(rows), x.cols());
  for (Index j = 0; j < x.cols(); ++j) {
    for (Index i = 0; i < out.rows(); ++i) out(i, j) = x(rows[i], j);
  }
  return out;
}

Matrix columns_at(const Eigen::Ref<const Matrix>& x, const Indices& columns) {
  Matrix out(x.rows(), size_of(columns));
  for (Index j = 0; j < out.cols(); ++j) out.col(j) = x.col(columns[j]);
  return out;
}

Array values_at(const Values& values, const Indices& places) {
  Array out(size_of(places));
  for (Index i = 0; i < out.size(); ++i) out[i] = values[places[i]];
  return out;
}

Matrix side_by_side(const Eigen::Ref<const Matrix>& left,
                    const Eigen::Ref<const Matrix>& right) {
  require_shape(left.rows() == right.rows());
  Matrix out(left.rows(), left.cols() + right.cols());
  out.leftCols(left.cols()) = left;
  out.rightCols(right.cols()) = right;
  return out;
}

Array combine_columns(const Eigen::Ref<const Matrix>& x, const Values& weights) {
  require_shape(x.cols() == weights.size());
  Array out = Array::Zero(x.rows());
  for (Index j = 0; j < x.cols(); ++j) out += weights[j] * x.col(j).array();
  return out;
}

double normal_probability(double score) { return std::erfc(-score / std::sqrt(2.0)) / 2; }

// Newton's method on the log of the lower tail. That is concave, so it converges from any
// start below the root.
double normal_quantile(double probability) {
  if (probability > 0.5) return -normal_quantile(1 - probability);
  if (!(probability > 1e-300)) return -kInfinity;
  constexpr double kRootOfTwoPi = 2.5066282746310002;
  double score = -std::sqrt(-2 * std::log(2 * probability));
  for (int step = 0; step < 50; ++step) {
    const double tail = normal_probability(score);
    const double density = std::exp(-score * score / 2) / kRootOfTwoPi;
    const double change = std::log(probability / tail) * tail / density;
    score += change;
    if (std::abs(change) < 1e-9) break;
  }
  return score;
}

}  // namespace rdps
