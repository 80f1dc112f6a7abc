#include "paths/largest.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <stdexcept>

namespace rdps {

void LargestLines::follow(const Contest& contest, Index k, const Visit& visit) {
  const auto size = static_cast<Index>(contest.entrants.size());
  if (size <= k) {
    visit({-kInfinity, kInfinity}, contest.entrants);
    return;
  }
  contest_ = &contest;
  visit_ = &visit;
  k_ = k;
  offset_.resize(size);
  slope_.resize(size);
  for (Index i = 0; i < size; ++i) {
    offset_[i] = contest.offset[contest.entrants[i]];
    slope_[i] = contest.slope[contest.entrants[i]];
  }
  steepest_ = slope_.abs().maxCoeff();
  if (!std::isfinite(offset_.sum() + slope_.sum())) {
    throw std::domain_error("a residual is not finite");
  }
  sweep(1);
  slope_ = -slope_;
  sweep(-1);
}

// Walks along the k-th largest line from u = 0, stopping wherever another line meets it.
void LargestLines::sweep(double side) {
  const auto report = [&](double from, double to) {
    (*visit_)(side > 0 ? Range{from, to} : Range{-to, -from}, current_);
  };
  double start = 0;
  double time = 0;
  value_ = offset_;
  double level = kth_size();
  current_.clear();
  while (true) {
    classify(time, level);
    if (static_cast<Index>(above_.size()) >= k_ ||
        static_cast<Index>(above_.size() + tied_.size()) < k_) {
      level = kth_size();
      classify(time, level);
    }
    const Tied pivot = choose(next_);
    const double blur = tie_duration(pivot);
    // Where just two lines cross, the set at the crossing is that of one side or the
    // other.
    if (tied_.size() > 2 || (tied_.size() == 2 && level <= margin_))
      visit_instant({side * time - blur, side * time + blur});
    if (next_ != current_) {
      if (!current_.empty()) report(start, time + blur);
      current_.swap(next_);
      start = time - blur;
    }
    const double delay = wait(level, pivot.growth);
    if (!(time + delay < kInfinity)) break;
    time = std::max(time + delay, std::nextafter(time, kInfinity));
    value_ = offset_ + time * slope_;
    level =
        std::abs(contest_->offset[pivot.row] + side * time * contest_->slope[pivot.row]);
  }
  report(start, kInfinity);
}

double LargestLines::kth_size() {
  sizes_ = value_.abs();
  double* const first = sizes_.data();
  std::partial_sort(first, first + k_, first + sizes_.size(), std::greater<>());
  return first[k_ - 1];
}

void LargestLines::classify(double time, double level) {
  margin_ = contest_->tolerance * (contest_->size + steepest_ * time);
  above_.clear();
  tied_.clear();
  for (Index i = 0; i < value_.size(); ++i) {
    const double size = std::abs(value_[i]);
    if (size < level - margin_) continue;
    if (size > level + margin_) {
      above_.push_back(contest_->entrants[i]);
    } else {
      const double sign = std::copysign(1.0, size > margin_ ? value_[i] : slope_[i]);
      tied_.push_back({contest_->entrants[i], sign, sign * slope_[i]});
    }
  }
}

bool LargestLines::precedes(const Tied& a, const Tied& b, bool new_row_first) const {
  const int order = contest_->compare(a.row, b.row);
  if (order != 0) return order < 0;
  if (a.sign != b.sign) return a.sign > b.sign;
  return new_row_first ? a.row > b.row : a.row < b.row;
}

void LargestLines::take_tied(std::vector<Index>& chosen) const {
  chosen = above_;
  for (std::size_t i = 0; static_cast<Index>(chosen.size()) < k_; ++i) {
    chosen.push_back(tied_[i].row);
  }
  std::sort(chosen.begin(), chosen.end());
}

// The set just after this time, and its smallest line: the fastest growing lines win, and
// lines that stay tied go by value.
LargestLines::Tied LargestLines::choose(std::vector<Index>& chosen) {
  std::sort(tied_.begin(), tied_.end(),
            [](const Tied& a, const Tied& b) { return a.growth > b.growth; });
  const auto last = tied_.begin() + (k_ - static_cast<Index>(above_.size()) - 1);
  const double growth = last->growth;
  const auto parallel = [&](const Tied& line) {
    return std::abs(line.growth - growth) <= contest_->tolerance * steepest_;
  };
  const auto first = std::find_if(tied_.begin(), last, parallel);
  std::sort(first, std::find_if_not(last, tied_.end(), parallel),
            [&](const Tied& a, const Tied& b) { return precedes(a, b, false); });
  take_tied(chosen);
  return *last;
}

// How long the lines that cross the pivot now stay tied with it. The shallower the
// crossing, the less rounding lets us know where it is.
double LargestLines::tie_duration(const Tied& pivot) const {
  double slowest = kInfinity;
  for (const Tied& line : tied_) {
    const double closing = std::abs(line.growth - pivot.growth);
    if (closing > contest_->tolerance * steepest_) slowest = std::min(slowest, closing);
  }
  return margin_ / slowest;
}

void LargestLines::visit_instant(Range range) {
  for (const bool new_row_first : {false, true}) {
    const std::vector<Index> before = new_row_first ? instant_ : next_;
    std::sort(tied_.begin(), tied_.end(), [&](const Tied& a, const Tied& b) {
      return precedes(a, b, new_row_first);
    });
    take_tied(instant_);
    if (instant_ != before && instant_ != next_ && instant_ != current_) {
      (*visit_)(range, instant_);
    }
  }
}

// The time until a line, or its mirror image, meets the line at `level`.
double LargestLines::wait(double level, double growth) const {
  const double parallel = contest_->tolerance * steepest_;
  double soonest = 0;  // as a rate, to spare the divisions
  const auto consider = [&](double gap, double closing) {
    if (closing > soonest * gap && gap > margin_ && closing > parallel) {
      soonest = closing / gap;
    }
  };
  for (Index i = 0; i < value_.size(); ++i) {
    const double size = std::abs(value_[i]);
    // Most lines are too far off to come first, whichever way they move.
    if (std::abs(slope_[i]) + std::abs(growth) < soonest * std::abs(level - size))
      continue;
    const double slope = std::copysign(1.0, value_[i]) * slope_[i];
    if (size > level + margin_) {
      consider(size - level, growth - slope);
    } else {
      consider(level - size, slope - growth);
      consider(level + size, -slope - growth);
    }
  }
  return 1 / soonest;
}

}  // namespace rdps
