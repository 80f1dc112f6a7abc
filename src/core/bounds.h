// Where the engine gathers the bounds of one new row, on the outcome's own scale.
#ifndef RDPS_CORE_BOUNDS_H
#define RDPS_CORE_BOUNDS_H

#include "core/engine.h"
#include "core/reduction.h"
#include "core/warp.h"

#include <algorithm>
#include <cmath>
#include <memory>

namespace rdps {

// Takes a reduction's values back to outcomes, and rounds them outward. The shift is
// added last: rounding is monotone, so that cannot pass an outcome.
struct Outward {
  Warp warp;
  double forecast;
  double shift;
  Slack slack;
  Range support;
  const Knots* knots;  // if they take the place of the warp

  double operator()(double value, double side) const {
    const double margin = slack.at(std::min(std::abs(value), 1e300));
    const double inner = value + side * margin + forecast;
    double outcome = knots != nullptr ? through_knots(inner, side) : warp.inverse(inner);
    // The inverse is flat in a jump, and swallows that margin. Its own rounding error
    // then needs another, far less than the jump's distance from its pile.
    if (warp.has_jump()) outcome += side * slack.at(0) / 1024;
    outcome += shift;
    return std::min(std::max(outcome, support.from), support.to);
  }

  // It stands apart so that the operator stays small enough to be inlined.
  [[gnu::noinline]] double through_knots(double score, double side) const {
    const double outcome = knots->outcome(score);
    if (shift == 0) return outcome;
    // A flat quantile function swallows the margin, and adding an offset rounds either
    // way.
    const double size = std::abs(shift) + std::min(std::abs(outcome), 1e300);
    return outcome + side * 4 * kEpsilon * size;
  }
};

// A row's path may change its warp. The reduction starts afresh each time, and the
// bounds are the widest of those.
class Bounds {
 public:
  virtual ~Bounds() = default;

  virtual void begin(Index row) = 0;
  virtual Reduction& reduction() = 0;
  virtual void absorb(const Outward& outward) = 0;
  // In place of that: the bounds span the support.
  virtual void span_support() = 0;
  // Writes the result. `slack` bounds the outward rounding.
  virtual Status finish(Slack slack) = 0;
};

std::unique_ptr<Bounds> make_bounds(const Options& options, const Output& output,
                                    Monitor& monitor);

}  // namespace rdps

#endif
