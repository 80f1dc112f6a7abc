// The path of linear quantile regression, by parametric linear programming.
#ifndef RDPS_PATHS_QUANTILE_H
#define RDPS_PATHS_QUANTILE_H

#include "core/path.h"
#include "models/simplex.h"

namespace rdps {

// `outside` is not zero for the new rows that lie outside the span of the training rows.
PathSource quantile_path(const QuantileProblem& problem, const QuantileSolution& solution,
                         MatrixView points, ArrayView outside);

}  // namespace rdps

#endif
