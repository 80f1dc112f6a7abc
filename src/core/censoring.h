// The CRPS of an outcome that may be censored on the right.
#ifndef RDPS_CORE_CENSORING_H
#define RDPS_CORE_CENSORING_H

#include "core/types.h"

namespace rdps {

// The cumulative hazard of being censored, which steps up to each of `hazards` at its
// time. A row stays uncensored beyond t with the chance exp(-risk * hazard(t)).
struct CensoringCurve {
  ArrayView times;
  ArrayView hazards;
};

// Step distributions, end to end. Each has `counts` sorted values, and the probability
// that it reaches at each. Values may be infinite.
struct StepRows {
  ArrayView values;
  ArrayView probs;
  ArrayView counts;
};

// For each row: when it was last seen, no later than the horizon; its weight if that was
// an event, and otherwise 0; and its risk of being censored.
struct FollowedRows {
  ArrayView times;
  ArrayView weights;
  ArrayView risks;
  double horizon;
};

// The integral of Graf's Brier score up to the horizon. While a row is followed, that is
// F(t)^2 over its chance of being uncensored so long. After an event, it is
// (1 - F(t))^2 times the event's weight.
Array censored_crps(const StepRows& steps, const FollowedRows& rows,
                    const CensoringCurve& curve);

}  // namespace rdps

#endif
