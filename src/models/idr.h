// Conformal isotonic distributional regression.
#ifndef RDPS_MODELS_IDR_H
#define RDPS_MODELS_IDR_H

#include "core/parallel.h"
#include "core/types.h"

#include <vector>

namespace rdps {

// Covariate values and outcomes are given by their ranks among the distinct ones, from 0.
struct IdrProblem {
  std::vector<Index> covariate;
  std::vector<Index> outcome;  // in increasing order
  Index covariates;
  Index outcomes;
};

// Position 2 j lies just below covariate value j, and 2 j + 1 ties with it. For each
// position, out[i] receives the upper CDF and then the lower, each at outcomes + 2
// points: minus infinity, the distinct outcomes and plus infinity.
void conformal_idr(const IdrProblem& problem, const std::vector<Index>& positions,
                   const std::vector<double*>& out, Monitor& monitor);

}  // namespace rdps

#endif
