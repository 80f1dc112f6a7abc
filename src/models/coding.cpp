#include "models/coding.h"

#include <algorithm>
#include <cmath>
#include <cstddef>

namespace rdps {

namespace {

// A predictor counts as at most this many widths of its box away.
constexpr double kFarthest = 100;
// A gap is filled with the mean, rounded to this many steps of the box, so that one more
// row seldom moves it. The phase keeps the edges off round numbers.
constexpr double kFillSteps = 8;
constexpr double kPhase = 0.5001234;

// Halves keep a difference from overflowing.
double in_box(double value, const Coding::Column& column) {
  const double half = column.to / 2 - column.from / 2;
  const double share = half > 0 ? (value / 2 - column.from / 2) / half : 0;
  return std::clamp(share, -kFarthest, kFarthest);
}

std::vector<double> sorted_values(MatrixView x, const Eigen::Ref<const Matrix>& extra,
                                  Index column) {
  std::vector<double> values;
  values.reserve(x.rows() + extra.rows());
  for (Index i = 0; i < x.rows() + extra.rows(); ++i) {
    const double value = i < x.rows() ? x(i, column) : extra(i - x.rows(), column);
    if (!std::isnan(value)) values.push_back(value);
  }
  std::sort(values.begin(), values.end());
  return values;
}

void set_box(const std::vector<double>& sorted, bool has_gaps, Coding::Column& column) {
  const std::size_t last = sorted.size() - 1;
  const double low = sorted[std::min<std::size_t>(1, last)];
  const double high = sorted[last - std::min<std::size_t>(1, last)];
  const double half = high / 2 - low / 2;
  column.from = half > 0 ? std::max(sorted[0], low - half) : sorted[0];
  column.to = half > 0 ? std::min(sorted[last], high + half) : sorted[last];
  if (!has_gaps) return;
  double total = 0;
  for (const double value : sorted) total += std::clamp(in_box(value, column), 0.0, 1.0);
  const double mean = total / static_cast<double>(sorted.size());
  column.fill = std::floor(mean * kFillSteps + kPhase) / kFillSteps;
}

// Whether most rows have a level of their own.
bool identifies(const std::vector<double>& sorted) {
  std::size_t alone = 0;
  for (std::size_t i = 0; i < sorted.size(); ++i) {
    const bool shared = (i > 0 && sorted[i - 1] == sorted[i]) ||
                        (i + 1 < sorted.size() && sorted[i + 1] == sorted[i]);
    alone += shared ? 0 : 1;
  }
  return 2 * alone > sorted.size();
}

}  // namespace

bool Coding::Column::operator==(const Column& other) const {
  return source == other.source && draw == other.draw && from == other.from &&
         to == other.to && fill == other.fill && marks == other.marks;
}

Coding::Coding(const Table& table, const Eigen::Ref<const Matrix>& extra, bool prunes) {
  const Index columns = table.x.cols();
  require_shape(table.kinds.rows() == columns && table.kinds.cols() == 3 &&
                extra.cols() == columns);
  Array spans = Array::Zero(columns);
  for (Index j = 0; j < columns; ++j) {
    const std::vector<double> sorted = sorted_values(table.x, extra, j);
    const auto known = static_cast<Index>(sorted.size());
    if (known == 0) continue;
    spans[j] = sorted.back() - sorted.front();
    const auto clock = static_cast<Index>(table.kinds(j, 1));
    require_shape(clock >= 0 && clock <= j);
    if (clock > 0 && spans[clock - 1] < table.kinds(j, 2)) continue;

    const bool is_level = table.kinds(j, 0) != 0;
    const bool has_gaps = known < table.x.rows() + extra.rows();
    const bool varies = !prunes || (spans[j] > 0 && !(is_level && identifies(sorted)));
    const bool marked = has_gaps && known > 1 && clock == 0;
    Column column{j, draws_};
    if (varies && !is_level) set_box(sorted, has_gaps, column);
    if (varies) (is_level ? levels_ : numbers_).push_back(column);
    // Among levels, a gap is one more level.
    if (marked && !(varies && is_level)) levels_.push_back({j, draws_, 0, 0, 0, true});
    if (varies || marked) ++draws_;
  }
}

Coded Coding::apply(const Eigen::Ref<const Matrix>& x) const {
  Coded out;
  out.numbers.resize(x.rows(), static_cast<Index>(numbers_.size()));
  out.levels.resize(x.rows(), static_cast<Index>(levels_.size()));
  for (Index j = 0; j < out.numbers.cols(); ++j) {
    const Column& column = numbers_[j];
    out.numbers.col(j) = x.col(column.source).unaryExpr([&](double value) {
      return std::isnan(value) ? column.fill : in_box(value, column);
    });
  }
  for (Index j = 0; j < out.levels.cols(); ++j) {
    const Column& column = levels_[j];
    out.levels.col(j) = x.col(column.source).unaryExpr([&](double value) {
      return std::isnan(value) ? -1 : column.marks ? 0 : value;
    });
  }
  return out;
}

}  // namespace rdps
