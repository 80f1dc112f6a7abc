// A normal error that may be known only to lie between two limits.
#ifndef RDPS_MODELS_CENSORED_NORMAL_H
#define RDPS_MODELS_CENSORED_NORMAL_H

#include "core/types.h"

namespace rdps {

// Given its limits: the error's mean, the mean of its square, and minus its log
// likelihood.
struct CensoredError {
  double mean;
  double square;
  double loss;
};

// The error has the standard deviation `spread`. If its limits are equal, it was seen.
CensoredError censored_error(Range limits, double spread);

struct CensoredFit {
  double mean;
  double spread;
};

// The mean and the spread of values with these limits, by the EM algorithm from `start`.
// The mean moves only with `centres`.
CensoredFit fit_censored(const Array& lower, const Array& upper, CensoredFit start,
                         bool centres, int steps);

}  // namespace rdps

#endif
