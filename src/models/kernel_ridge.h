// Kernel ridge regression with an unpenalised intercept or line.
//
// One anchor row for each free coefficient takes it out of the problem: every row becomes
// its contrast with the anchors' interpolant. With Z those contrasts and
// A = Z'(K + lambda I)Z = R'R, M = lambda Z A^-1 Z'. An anchor's own contrast is zero, so
// it has a row of the identity in A. Adding rows only appends columns to R.
#ifndef RDPS_MODELS_KERNEL_RIDGE_H
#define RDPS_MODELS_KERNEL_RIDGE_H

#include "core/parallel.h"
#include "core/types.h"
#include "models/kernel.h"
#include "models/smoother.h"

#include <memory>
#include <vector>

namespace rdps {

struct KernelProblem {
  MatrixView x;
  Kernel kernel;
  double lambda;
  std::vector<Index> anchors;  // none; one for an intercept; two for a line in column 0
};

// Fills the columns of `root` from `done` on, and brings `diagonal`, that of M, up to
// date. Returns false if A is not positive definite in floating point.
bool factor_kernel(const KernelProblem& problem, Index done, Eigen::Map<Matrix> root,
                   Eigen::Map<Array> diagonal, Monitor& monitor);

// The relative rounding error of the fit.
double kernel_tolerance(const KernelProblem& problem, MatrixView root,
                        ArrayView diagonal);

// Predictions at `points`, from the training outcomes and their residuals.
Array predict_kernel(const KernelProblem& problem, ArrayView outcomes,
                     ArrayView residuals, MatrixView points, Monitor& monitor);

std::shared_ptr<const Smoother> make_kernel_smoother(const KernelProblem& problem,
                                                     MatrixView root, double tolerance,
                                                     MatrixView points);

}  // namespace rdps

#endif
