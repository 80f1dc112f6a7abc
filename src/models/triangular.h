// Triangular solves for several right-hand sides: the whole cost of a kernel fit.
//
// Eigen can use only the instructions that a portable build allows, so these choose wider
// ones at run time. With two or more columns, a column's result does not depend on the
// others.
#ifndef RDPS_MODELS_TRIANGULAR_H
#define RDPS_MODELS_TRIANGULAR_H

#include "core/parallel.h"
#include "core/types.h"

namespace rdps {

// Replaces `values` by R'^-1 values, for the upper triangle R in `root`.
void solve_forward(const Eigen::Ref<const Matrix>& root, Eigen::Ref<Matrix> values,
                   Monitor& monitor);

// Replaces `values` by R^-1 values.
void solve_backward(const Eigen::Ref<const Matrix>& root, Eigen::Ref<Matrix> values,
                    Monitor& monitor);

}  // namespace rdps

#endif
