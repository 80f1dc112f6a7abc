// A Gaussian process on one patch of the rows, kept as a weight for each.
#ifndef RDPS_MODELS_PATCH_H
#define RDPS_MODELS_PATCH_H

#include "core/parallel.h"
#include "core/types.h"
#include "models/process.h"

namespace rdps {

struct PatchFit {
  double intercept;
  Array weights;   // of the kernels, in a forecast
  Array diagonal;  // of P, so that a held-out residual is its weight over this
  Matrix root;     // V, if it was asked for
};

PatchFit fit_patch(const ProcessKernel& kernel, MatrixView x, ArrayView outcomes,
                   bool keeps_root, Monitor& monitor);

// The kernel between each row of `x` and each of `points`, a column for each of those.
Matrix kernel_matrix(const ProcessKernel& kernel, MatrixView x, MatrixView points,
                     Monitor& monitor);

// A row for each point: the forecast less the intercept; how far the kernel falls short
// of a perfect match with the nearest row; and for each of `counts`, the mean of `sizes`
// over that many nearest rows. Those counts increase. With `own`, the points are the
// first rows of `x`, and each leaves itself out of the last two.
Matrix predict_patch(const ProcessKernel& kernel, MatrixView x, ArrayView weights,
                     ArrayView sizes, ArrayView counts, MatrixView points, bool own,
                     Monitor& monitor);

}  // namespace rdps

#endif
