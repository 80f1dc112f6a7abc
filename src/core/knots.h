// A row's quantile function on the latent scale, where a normal quantile stands for each
// probability. It is linear between its knots and beyond them, and may be flat.
#ifndef RDPS_CORE_KNOTS_H
#define RDPS_CORE_KNOTS_H

#include "core/types.h"

#include <algorithm>
#include <cmath>

namespace rdps {

// The knots run this far to either side. Saved systems hold knots, so it is part of the
// saved format.
constexpr double kKnotReach = 3;

class Knots {
 public:
  // The row has the outcomes at evenly spaced scores, and then the slopes below and above
  // those, which are positive.
  Knots(MatrixView table, Index row) : table_(table), row_(row), last_(table.cols() - 3) {
    require_shape(last_ > 0 && row >= 0 && row < table.rows());
  }

  double outcome(double score) const {
    if (!(score > -kKnotReach)) return knot(0) + (score + kKnotReach) * knot(last_ + 1);
    if (score >= kKnotReach) return knot(last_) + (score - kKnotReach) * knot(last_ + 2);
    const double place = (score + kKnotReach) / step();
    const Index k = std::min(static_cast<Index>(place), last_ - 1);
    const double rise = (place - static_cast<double>(k)) * (knot(k + 1) - knot(k));
    return std::min(knot(k) + rise, knot(k + 1));
  }

  // The least score that gives this outcome or, with `greatest`, the greatest.
  double score(double outcome, bool greatest) const {
    Index passed = 0;
    while (passed <= last_ &&
           (greatest ? knot(passed) <= outcome : knot(passed) < outcome)) {
      ++passed;
    }
    if (passed == 0) return (outcome - knot(0)) / knot(last_ + 1) - kKnotReach;
    if (passed > last_) return (outcome - knot(last_)) / knot(last_ + 2) + kKnotReach;
    const double share = (outcome - knot(passed - 1)) / (knot(passed) - knot(passed - 1));
    return (static_cast<double>(passed - 1) + share) * step() - kKnotReach;
  }

 private:
  double knot(Index k) const { return table_(row_, k); }
  double step() const { return 2 * kKnotReach / static_cast<double>(last_); }

  MatrixView table_;
  Index row_;
  Index last_;
};

}  // namespace rdps

#endif
