#include "auto/coding.h"

#include "auto/components.h"
#include "core/statistics.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <utility>

namespace rdps {

namespace {

// These fix how often a new row changes the coding, and are part of the saved format.
//
// A predictor counts as at most this many widths of its box away.
constexpr double kFarthest = 100;
// Beyond its reach, it counts as this many widths for each unit of log distance.
constexpr double kLogWidths = 0.3;
// A gap is filled with the mean, rounded to this many steps of the box.
constexpr double kExactFills = 8;
constexpr double kRoundedFills = 4;
// Keeps the edges of every rounding off round numbers.
constexpr double kOffRound = 0.0001234;

// Halves keep a difference from overflowing.
double in_box(double value, const Coding::Column& column) {
  const double half = column.to / 2 - column.from / 2;
  const double share = half > 0 ? (value / 2 - column.from / 2) / half : 0;
  const double near = std::clamp(share, -kFarthest, kFarthest);
  const double linear = std::clamp(near, -column.reach, 1 + column.reach);
  if (linear == near) return near;
  const double further = kLogWidths * std::log1p(std::abs(near - linear) / kLogWidths);
  return linear + std::copysign(further, near);
}

double nearest_whole(double value) { return std::floor(value + (0.5 + kOffRound)); }

void set_fill(const std::vector<double>& sorted, double steps, Coding::Column& column) {
  double total = 0;
  for (const double value : sorted) total += std::clamp(in_box(value, column), 0.0, 1.0);
  column.fill = nearest_whole(total / static_cast<double>(sorted.size()) * steps) / steps;
}

void set_box(const std::vector<double>& sorted, Coding::Column& column) {
  const std::size_t last = sorted.size() - 1;
  const double low = sorted[std::min<std::size_t>(1, last)];
  const double high = sorted[last - std::min<std::size_t>(1, last)];
  const double half = high / 2 - low / 2;
  column.from = half > 0 ? std::max(sorted[0], low - half) : sorted[0];
  column.to = half > 0 ? std::min(sorted[last], high + half) : sorted[last];
}

// The width is the anchors' distance times a power of two. It is near the range, but
// comes from inner values, which one more row moves less. Only a warp of the column
// depends on the start. That must be close where values crowd at the low end, and can be
// coarse elsewhere. A column that the lattice does not suit keeps its exact box.
void round_box(const std::vector<double>& sorted, Range anchors, Coding::Column& column) {
  const Index size = size_of(sorted);
  const Index depth = std::min<Index>(size / 9, 2);
  const double inner = sorted[size - 1 - depth] - sorted[depth];
  // A new row seldom moves an end that several rows share.
  if (sorted[0] == sorted[depth] && sorted[size - 1] == sorted[size - 1 - depth]) return;
  const double unit = std::abs(anchors.to - anchors.from);
  const double width = unit * std::exp2(nearest_whole(std::log2(1.25 * inner / unit)));
  if (!(width > 0 && width < 1e300 && std::abs(anchors.from - sorted[0]) < 1e6 * width &&
        std::abs(anchors.from - sorted[depth]) < 1e6 * width)) {
    return;
  }
  const bool crowded = sorted[size / 10] - sorted[0] < width / (16 + kOffRound);
  const double step = width / (crowded ? 16 : 2);
  const double steps =
      crowded ? std::floor((sorted[depth] - anchors.from) / step + kOffRound)
              : nearest_whole((sorted[depth] - inner / 8 - anchors.from) / step);
  column.from = anchors.from + steps * step;
  column.to = column.from + width;
}

Matrix in_boxes(const std::vector<Coding::Column>& columns,
                const Eigen::Ref<const Matrix>& x) {
  Matrix out(x.rows(), size_of(columns));
  for (Index j = 0; j < out.cols(); ++j) {
    const Coding::Column& column = columns[j];
    out.col(j) = x.col(column.source).unaryExpr([&](double value) {
      return std::isnan(value) ? column.fill : in_box(value, column);
    });
  }
  return out;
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

// By the first column in which they differ. A gap comes last.
template <typename Row, typename Other>
bool comes_before(const Row& a, const Other& b) {
  for (Index j = 0; j < a.size(); ++j) {
    if (std::isnan(a[j]) != std::isnan(b[j])) return std::isnan(b[j]);
    if (a[j] < b[j] || b[j] < a[j]) return a[j] < b[j];
  }
  return false;
}

}  // namespace

bool Coding::Column::operator==(const Column& other) const {
  return source == other.source && draw == other.draw && from == other.from &&
         to == other.to && fill == other.fill && marks == other.marks;
}

Columns Coding::apply(const Eigen::Ref<const Matrix>& x) const {
  Columns out{sources.empty()
                  ? in_boxes(numbers, x)
                  : in_boxes(numbers, apply_components(loadings, in_boxes(sources, x))),
              Matrix(x.rows(), size_of(levels))};
  for (Index j = 0; j < out.levels.cols(); ++j) {
    const Column& column = levels[j];
    out.levels.col(j) = x.col(column.source).unaryExpr([&](double value) {
      return std::isnan(value) ? -1 : column.marks ? 0 : value;
    });
  }
  return out;
}

Coder::Coder(const Table& table, const FamilySettings& settings)
    : table_(table),
      prunes_(settings.adapts != 0),
      rounds_(settings.rounds_boxes != 0),
      reach_(settings.linear_reach),
      components_(static_cast<Index>(settings.components)),
      order_(table.x.rows()) {
  require_shape(table.kinds.rows() == table.x.cols() && table.kinds.cols() == 3);
  for (Index j = 0; j < table.x.cols(); ++j) {
    sorted_.push_back(sorted_known(table.x.col(j).array()));
  }
  std::iota(order_.begin(), order_.end(), 0);
  std::sort(order_.begin(), order_.end(), [&](Index a, Index b) {
    return comes_before(table.x.row(a), table.x.row(b));
  });
}

Codings Coder::code(const Eigen::Ref<const Matrix>& extra) const {
  const MatrixView& x = table_.x;
  require_shape(extra.cols() == x.cols() && extra.rows() <= 1);
  Indices order = order_;
  if (extra.rows() > 0) {
    const auto is_earlier = [&](Index row) {
      return !comes_before(extra.row(0), x.row(row));
    };
    order.insert(std::partition_point(order.begin(), order.end(), is_earlier), x.rows());
  }
  Codings out;
  const auto anchors_of = [&](Index j) {
    const auto first_other = [&](auto row, auto end, double unlike) {
      for (; row != end; ++row) {
        const double value = *row < x.rows() ? x(*row, j) : extra(0, j);
        if (std::isnan(value) || value == unlike) continue;
        if (!std::binary_search(sorted_[j].begin(), sorted_[j].end(), value))
          out.is_own = true;
        return value;
      }
      return unlike;
    };
    const double first = first_other(order.begin(), order.end(), NAN);
    return Range{first, first_other(order.rbegin(), order.rend(), first)};
  };

  Array spans = Array::Zero(x.cols());
  std::vector<double> sorted;
  for (Index j = 0; j < x.cols(); ++j) {
    sorted = sorted_[j];
    if (extra.rows() > 0 && !std::isnan(extra(0, j))) {
      sorted.insert(std::upper_bound(sorted.begin(), sorted.end(), extra(0, j)),
                    extra(0, j));
    }
    if (sorted.empty()) continue;
    spans[j] = sorted.back() - sorted.front();
    const auto clock = static_cast<Index>(table_.kinds(j, 1));
    require_shape(clock >= 0 && clock <= j);
    if (clock > 0 && spans[clock - 1] < table_.kinds(j, 2)) continue;

    const bool is_level = table_.kinds(j, 0) != 0;
    const bool has_gaps = sorted.size() < order.size();
    const bool varies = !prunes_ || (spans[j] > 0 && !(is_level && identifies(sorted)));
    const bool marked = has_gaps && sorted.size() > 1 && clock == 0;
    Coding::Column column{j, out.exact.draws, reach_};
    if (varies && is_level) out.exact.levels.push_back(column);
    if (varies && !is_level) {
      set_box(sorted, column);
      if (has_gaps) set_fill(sorted, kExactFills, column);
      out.exact.numbers.push_back(column);
      if (rounds_) round_box(sorted, anchors_of(j), column);
      if (rounds_ && has_gaps) set_fill(sorted, kRoundedFills, column);
      out.rounded.numbers.push_back(column);
    }
    // Among levels, a gap is one more level.
    if (marked && !(varies && is_level)) {
      out.exact.levels.push_back({j, column.draw, 0, 0, 0, 0, true});
    }
    if (varies || marked) ++out.exact.draws;
  }
  out.rounded.levels = out.exact.levels;
  out.rounded.draws = out.exact.draws;
  if (!rounds_) out.is_own = true;
  if (components_ > 0 && size_of(out.exact.numbers) >= kCopies.least_columns) {
    use_components(extra, order, out);
  }
  return out;
}

// The rows are taken in their sorted order, so that even rounding treats them alike.
void Coder::use_components(const Eigen::Ref<const Matrix>& extra, const Indices& order,
                           Codings& codings) const {
  Coding coding = codings.exact;
  Matrix all(size_of(order), size_of(coding.numbers));
  all.topRows(table_.x.rows()) = in_boxes(coding.numbers, table_.x);
  all.bottomRows(extra.rows()) = in_boxes(coding.numbers, extra);
  all = rows_at(all, order);
  coding.loadings = find_components(all, components_);
  if (coding.loadings.size() == 0) return;

  const Matrix scores = apply_components(coding.loadings, all);
  coding.sources = std::exchange(coding.numbers, {});
  coding.draws = 0;
  for (Index k = 0; k < scores.cols(); ++k) {
    coding.numbers.push_back({k, coding.draws++, reach_});
    set_box(sorted_known(scores.col(k).array()), coding.numbers.back());
  }
  // A gap in a spectrum is filled, and not marked.
  const auto is_mark = [](const Coding::Column& column) { return column.marks; };
  coding.levels.erase(std::remove_if(coding.levels.begin(), coding.levels.end(), is_mark),
                      coding.levels.end());
  for (Coding::Column& column : coding.levels) column.draw = coding.draws++;
  codings = {coding, coding, true};
}

}  // namespace rdps
