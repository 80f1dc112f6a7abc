#include "auto/span.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <stdexcept>

namespace rdps {

namespace {

using Sorted = std::vector<double>;

// Fewer outcomes than this have no span, and none is wild.
constexpr Index kFewestForSpan = 6;
// Moves every boundary off the round numbers that data tend to have.
constexpr double kNudge = 1e-4;
// A pile has this many outcomes at least, and so many next to it show if it stands alone.
constexpr Index kPileRows = 4;

// The inner outcomes are all but one fewer than this at each end.
Index wild_depth(Index size) {
  return std::min(3 + size / 40, std::max<Index>(size / 4, 2));
}

// The steps on offer, from below `smallest` to above `largest`.
std::vector<double> lattice_steps(double smallest, double largest) {
  if (!(smallest > 1e-305 && largest < 1e305)) {
    throw std::domain_error("the outcomes are too close together or too far apart");
  }
  std::vector<double> steps;
  const int last = static_cast<int>(std::ceil(std::log10(largest))) + 1;
  for (int k = static_cast<int>(std::floor(std::log10(smallest))) - 1; k <= last; ++k) {
    const double power = std::pow(10.0, k);
    for (const double factor : {1.0, 2.0, 2.5, 5.0}) steps.push_back(factor * power);
  }
  return steps;
}

double lattice_step(double width, double levels) {
  const double least = width / (levels - 1) * (1 - kNudge);
  const std::vector<double> steps = lattice_steps(least, least);
  return *std::lower_bound(steps.begin(), steps.end(), least);
}

Sorted with_trial(Sorted sorted, double trial) {
  sorted.insert(std::upper_bound(sorted.begin(), sorted.end(), trial), trial);
  return sorted;
}

void make_distinct(std::vector<double>& values) {
  std::sort(values.begin(), values.end());
  values.erase(std::unique(values.begin(), values.end()), values.end());
}

Index count_below(const Sorted& sorted, double value) {
  return std::lower_bound(sorted.begin(), sorted.end(), value) - sorted.begin();
}

Index count_up_to(const Sorted& sorted, double value) {
  return std::upper_bound(sorted.begin(), sorted.end(), value) - sorted.begin();
}

Range inner_ends(const Sorted& sorted, const FamilySettings& settings) {
  const Range ends{sorted[1], sorted[sorted.size() - 2]};
  if (settings.adapts == 0) return ends;
  const Range tame = tame_range(sorted, settings.wild_widths);
  return {std::clamp(ends.from, tame.from, tame.to),
          std::clamp(ends.to, tame.from, tame.to)};
}

// Whether a tenth of the outcomes are at `end`, and those next to it on the inner `side`
// do not tie as counts do. Rounding serves counts better than a jump.
bool is_pile(const Sorted& sorted, double end, Index side) {
  const Index first = count_below(sorted, end);
  const Index past = count_up_to(sorted, end);
  const Index next = side > 0 ? past : first - 1;
  const Index last = next + side * (kPileRows - 1);
  return past - first >= kPileRows && 10 * (past - first) >= size_of(sorted) &&
         last >= 0 && last < size_of(sorted) && sorted[next] != sorted[last];
}

// The trial outcomes at which one of the rules above can change its mind: where it passes
// an outcome near an end or a pile, or makes some outcome wild.
std::vector<double> span_knots(const Sorted& sorted, const FamilySettings& settings) {
  const Index size = size_of(sorted);
  const Index depth = wild_depth(size + 1);
  std::vector<double> tails;
  for (Index k = 0; k < std::min(depth + 1, size); ++k) {
    tails.insert(tails.end(), {sorted[k], sorted[size - 1 - k]});
  }
  make_distinct(tails);
  if (settings.adapts == 0) return tails;

  std::vector<double> knots = tails;
  for (const double value : tails) {
    const Index first = count_below(sorted, value);
    const Index past = count_up_to(sorted, value);
    for (Index k = 0; k < kPileRows && past - first > 1; ++k) {
      knots.push_back(sorted[std::min(past + k, size - 1)]);
      knots.push_back(sorted[std::max<Index>(first - 1 - k, 0)]);
    }
  }
  // A fence is the outer of two inner values, plus some widths of their gap. The trial
  // outcome may be either of those, or the value at the fence.
  const std::array<double, 4> inner{sorted[depth - 2], sorted[depth - 1],
                                    sorted[size - depth], sorted[size - depth + 1]};
  const double widths = settings.wild_widths;
  const auto add_if_inner = [&](double trial) {
    if ((trial > inner[0] && trial < inner[1]) ||
        (trial > inner[2] && trial < inner[3])) {
      knots.push_back(trial);
    }
  };
  for (const double one : inner) {
    for (const double other : inner) knots.push_back(one + widths * (one - other));
    for (const double outcome : tails) {
      add_if_inner(one + (outcome - one) / (1 + widths));
      add_if_inner(one - (outcome - one) / widths);
    }
  }
  make_distinct(knots);
  return knots;
}

// Between two knots, the trial outcome may be an end of the span. This adds the places
// where its lattice then changes, or it passes a multiple of the step.
void add_moving_edges(Range between, const Sorted& sorted, const FamilySettings& settings,
                      std::vector<double>& edges) {
  const double trial = (between.from + between.to) / 2;
  const Range ends = inner_ends(with_trial(sorted, trial), settings);
  if ((ends.from == trial) == (ends.to == trial)) return;
  const double other = ends.from == trial ? ends.to : ends.from;
  if (other == between.from || other == between.to) return;
  const double side = trial > other ? 1 : -1;
  const double steps = settings.span_levels - 1;
  const double first = std::abs(between.from - other) / steps;
  const double second = std::abs(between.to - other) / steps;
  std::vector<double> knots{between.from, between.to};
  for (const double step :
       lattice_steps(std::min(first, second), std::max(first, second))) {
    const double change = other + side * step * steps / (1 - kNudge);
    if (change > between.from && change < between.to) knots.push_back(change);
  }
  std::sort(knots.begin(), knots.end());
  edges.insert(edges.end(), knots.begin(), knots.end());
  for (Index k = 0; k + 1 < size_of(knots); ++k) {
    const double from = knots[k];
    const double to = knots[k + 1];
    const double step =
        lattice_step(std::abs((from + to) / 2 - other), settings.span_levels);
    const auto count = static_cast<Index>(std::ceil((to - from) / step)) + 1;
    for (Index i = 0; i <= count; ++i) {
      const double multiple = std::floor(from / step) + static_cast<double>(i);
      const double edge = (multiple + side * kNudge) * step;
      if (edge > from && edge < to) edges.push_back(edge);
    }
  }
}

}  // namespace

Range tame_range(const Sorted& sorted, double widths) {
  require_shape(!sorted.empty());
  const Index size = size_of(sorted);
  const Index depth = wild_depth(size);
  if (size < kFewestForSpan || !(sorted[depth] < sorted[size - 1 - depth])) {
    return {sorted.front(), sorted.back()};
  }
  const double low = sorted[depth - 1];
  const double high = sorted[size - depth];
  return {sorted[count_below(sorted, low + widths * (low - high))],
          sorted[count_up_to(sorted, high + widths * (high - low)) - 1]};
}

// Only the two ends need be in order.
Range tame_range_of(const Eigen::Ref<const Array>& values) {
  require_shape(!values.isNaN().any());
  std::vector<double> some(values.data(), values.data() + values.size());
  const Index outer = std::min(wild_depth(values.size()) + 1, values.size() / 2);
  std::nth_element(some.begin(), some.begin() + outer, some.end());
  std::nth_element(some.begin() + outer, some.end() - outer, some.end());
  std::sort(some.begin(), some.begin() + outer);
  std::sort(some.end() - outer, some.end());
  return tame_range(some, kWildWidths);
}

Span span_of(const Sorted& sorted, const FamilySettings& settings) {
  const Index size = size_of(sorted);
  require_shape(size > 0);
  const double middle = sorted[(size - 1) / 2];
  if (size < kFewestForSpan || sorted[2] == sorted[size - 3])
    return {middle, middle, 0, 0};
  const Range ends = inner_ends(sorted, settings);
  const double jump = settings.adapts * settings.pile_jump;
  const double below = is_pile(sorted, ends.from, 1) ? jump : 0;
  const double above = is_pile(sorted, ends.to, -1) ? jump : 0;
  const double step = lattice_step(ends.to - ends.from, settings.span_levels);
  return {below > 0 ? ends.from : std::floor(ends.from / step + kNudge) * step,
          above > 0 ? ends.to : std::ceil(ends.to / step - kNudge) * step, below, above};
}

SpanCells span_cells(const Sorted& sorted, const FamilySettings& settings) {
  SpanCells out{{-kInfinity}, {}, {span_of(sorted, settings)}};
  if (size_of(sorted) < kFewestForSpan) return {{-kInfinity, kInfinity}, {0}, out.spans};

  // Each knot stands twice, so that it is a cell of its own.
  const std::vector<double> knots = span_knots(sorted, settings);
  std::vector<double> edges = knots;
  for (Index k = 0; k + 1 < size_of(knots); ++k) {
    add_moving_edges({knots[k], knots[k + 1]}, sorted, settings, edges);
  }
  make_distinct(edges);
  edges.insert(edges.end(), knots.begin(), knots.end());
  edges.insert(edges.end(), {-kInfinity, kInfinity});
  std::sort(edges.begin(), edges.end());

  const double reach =
      std::max({sorted.back() - sorted.front(), -sorted.front(), sorted.back(), 1e-300});
  const auto within_reach = [&](double edge) {
    return std::clamp(edge, sorted.front() - reach, sorted.back() + reach);
  };
  Indices cells;
  for (Index k = 0; k + 1 < size_of(edges); ++k) {
    const double trial = (within_reach(edges[k]) + within_reach(edges[k + 1])) / 2;
    const Span span = span_of(with_trial(sorted, trial), settings);
    cells.push_back(std::find(out.spans.begin(), out.spans.end(), span) -
                    out.spans.begin());
    if (cells.back() == size_of(out.spans)) out.spans.push_back(span);
  }
  // Where the span changes at an outcome, the path must know its span just there.
  std::vector<double> changes;
  for (Index k = 1; k < size_of(cells); ++k) {
    if (cells[k] != cells[k - 1]) changes.push_back(edges[k]);
  }
  const auto has = [](const Sorted& values, double value) {
    return std::binary_search(values.begin(), values.end(), value);
  };
  out.cells.push_back(cells[0]);
  for (Index k = 1; k < size_of(cells); ++k) {
    if (cells[k] != cells[k - 1] || (has(changes, edges[k]) && has(sorted, edges[k]))) {
      out.edges.push_back(edges[k]);
      out.cells.push_back(cells[k]);
    }
  }
  out.edges.push_back(kInfinity);
  return out;
}

}  // namespace rdps
