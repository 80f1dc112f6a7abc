// Kernels, and the distances behind them.
#ifndef RDPS_MODELS_KERNEL_H
#define RDPS_MODELS_KERNEL_H

#include "core/types.h"
#include "models/process.h"

#include <cmath>

namespace rdps {

// From row `row` of `points` to each of the first out.size() rows of `x`.
inline void squared_distances(MatrixView x, MatrixView points, Index row,
                              Eigen::Ref<Array> out) {
  out.setZero();
  for (Index j = 0; j < x.cols(); ++j) {
    out += (x.col(j).head(out.size()).array() - points(row, j)).square();
  }
}

struct Kernel {
  // The cubic kernel, d^3 / 12 with a free line, gives the smoothing spline. The linear
  // one gives ridge regression, for more columns than rows.
  enum class Shape { kLaplacian, kGaussian, kCubic, kLinear, kProcess };

  Shape shape;
  double bandwidth;
  ProcessKernel process;  // for the last shape

  // Minus the log of a Laplacian or Gaussian kernel.
  double decay(double squared_distance) const {
    return shape == Shape::kLaplacian ? std::sqrt(squared_distance) / bandwidth
                                      : squared_distance / (2 * bandwidth * bandwidth);
  }

  // Between row `row` of `points` and each of the first out.size() rows of `x`.
  void evaluate(MatrixView x, MatrixView points, Index row, Eigen::Ref<Array> out) const {
    if (shape == Shape::kProcess) {
      Array scratch(out.size());
      process.evaluate(Coordinates::of(x.topRows(out.size())), Coordinates::of(points),
                       row, out.data(), scratch.data());
      return;
    }
    if (shape == Shape::kLinear) {
      out.setZero();
      for (Index j = 0; j < x.cols(); ++j) {
        out += x.col(j).head(out.size()).array() * points(row, j);
      }
      return;
    }
    squared_distances(x, points, row, out);
    for (Index i = 0; i < out.size(); ++i) {
      out[i] = shape == Shape::kCubic ? out[i] * std::sqrt(out[i]) / 12
                                      : std::exp(-decay(out[i]));
    }
  }

  double at_self(MatrixView points, Index row) const {
    if (shape == Shape::kProcess) return process.at_self(Coordinates::of(points), row);
    if (shape == Shape::kLinear) return points.row(row).squaredNorm();
    return shape == Shape::kCubic ? 0 : 1;
  }
};

}  // namespace rdps

#endif
