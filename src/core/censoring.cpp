#include "core/censoring.h"

#include <algorithm>
#include <cmath>

namespace rdps {

namespace {

// The integral over time of one over a row's chance of being uncensored, between times
// that never go back.
class WeightedClock {
 public:
  WeightedClock(const CensoringCurve& curve, const Array& plain_weights, double risk)
      : curve_(curve), plain_weights_(plain_weights), risk_(risk) {}

  double between(double from, double to) {
    double total = 0;
    for (; next_ < curve_.times.size() && curve_.times[next_] < to; ++next_) {
      total += weight_ * std::max(curve_.times[next_] - from, 0.0);
      from = std::max(from, curve_.times[next_]);
      weight_ = risk_ == 1 ? plain_weights_[next_]
                           : std::exp(std::min(risk_ * curve_.hazards[next_], 30.0));
    }
    return total + weight_ * (to - from);
  }

 private:
  const CensoringCurve& curve_;
  const Array& plain_weights_;
  double risk_;
  Index next_ = 0;
  double weight_ = 1;
};

}  // namespace

Array censored_crps(const StepRows& steps, const FollowedRows& rows,
                    const CensoringCurve& curve) {
  const Index size = steps.counts.size();
  require_shape(rows.times.size() == size && rows.weights.size() == size &&
                rows.risks.size() == size && (steps.counts >= 1).all() &&
                steps.counts.sum() == static_cast<double>(steps.values.size()) &&
                steps.probs.size() == steps.values.size() &&
                curve.times.size() == curve.hazards.size());
  const Array plain_weights = curve.hazards.exp();
  Array out(size);
  Index first = 0;
  for (Index i = 0; i < size; ++i) {
    const Index end = first + static_cast<Index>(steps.counts[i]);
    const double time = rows.times[i];
    const auto value = [&](Index k) {
      return k < end ? std::min(steps.values[k], rows.horizon) : rows.horizon;
    };
    WeightedClock clock(curve, plain_weights, rows.risks[i]);
    double before = 0;
    double after = std::max(value(first) - time, 0.0);
    for (Index k = first; k < end; ++k) {
      const double from = value(k);
      const double to = value(k + 1);
      const double chance = steps.probs[k];
      if (chance > 0 && from < std::min(to, time)) {
        before += chance * chance * clock.between(from, std::min(to, time));
      }
      after += (1 - chance) * (1 - chance) * std::max(to - std::max(from, time), 0.0);
    }
    out[i] = before + rows.weights[i] * after;
    first = end;
  }
  return out;
}

}  // namespace rdps
