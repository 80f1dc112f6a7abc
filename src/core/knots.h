// A row's quantile function on the latent scale, where a normal quantile stands for each
// probability. It is linear between its knots and beyond them, and may be flat.
#ifndef RDPS_CORE_KNOTS_H
#define RDPS_CORE_KNOTS_H

#include "core/types.h"

#include <algorithm>
#include <cmath>

namespace rdps {

class Knots {
 public:
  // The row has the outcomes at evenly spaced scores from -reach to reach, and then the
  // slopes below and above those, which are positive.
  Knots(MatrixView table, Index row, double reach)
      : table_(table), row_(row), last_(table.cols() - 3), reach_(reach) {
    require_shape(last_ > 0 && row >= 0 && row < table.rows() && reach > 0);
  }

  double outcome(double score) const {
    if (!(score > -reach_)) return knot(0) + (score + reach_) * knot(last_ + 1);
    if (score >= reach_) return knot(last_) + (score - reach_) * knot(last_ + 2);
    const double place = (score + reach_) / step();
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
    if (passed == 0) return (outcome - knot(0)) / knot(last_ + 1) - reach_;
    if (passed > last_) return (outcome - knot(last_)) / knot(last_ + 2) + reach_;
    const double share = (outcome - knot(passed - 1)) / (knot(passed) - knot(passed - 1));
    return (static_cast<double>(passed - 1) + share) * step() - reach_;
  }

 private:
  double knot(Index k) const { return table_(row_, k); }
  double step() const { return 2 * reach_ / static_cast<double>(last_); }

  MatrixView table_;
  Index row_;
  Index last_;
  double reach_;
};

}  // namespace rdps

#endif
