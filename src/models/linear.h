// Least squares and ridge regression, without an n by n matrix.
#ifndef RDPS_MODELS_LINEAR_H
#define RDPS_MODELS_LINEAR_H

#include "core/types.h"
#include "models/smoother.h"

#include <memory>

namespace rdps {

// x times the inverse of the upper triangle `root`. Equal rows give equal rows, to the
// last bit, whatever the other rows are: a BLAS does not promise that, and ties depend on
// it.
Matrix solve_rows(MatrixView x, MatrixView root, Monitor& monitor);

// H = Z (R'R)^-1 Z', for the design Z and the triangle R. `outside` is not zero for the
// new rows that lie outside the span of the training rows.
std::shared_ptr<const Smoother> make_linear_smoother(MatrixView design, MatrixView root,
                                                     MatrixView new_design,
                                                     ArrayView outside);

}  // namespace rdps

#endif
