// Summaries of sorted bounds, and ranks along a sequence.
#ifndef RDPS_CORE_SUMMARIES_H
#define RDPS_CORE_SUMMARIES_H

#include "core/reduction.h"
#include "core/types.h"

#include <vector>

namespace rdps {

// The largest share of the ranges [L_k, U_k] that overlap by more than their slack, which
// is measured from `centre`.
double thickness(ArrayView lower, ArrayView upper, double centre, Slack slack);

// The mean and the CRPS of the crisp distribution. NaN if an atom is not finite.
double crisp_mean(ArrayView lower, ArrayView upper);
double crisp_crps(ArrayView lower, ArrayView upper, double outcome);

// For each rank (from 1, with ties), how many earlier ranks are smaller.
std::vector<int> count_earlier_smaller(const std::vector<int>& ranks);

}  // namespace rdps

#endif
