#include "models/patch.h"

#include "core/sort.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <vector>

namespace rdps {

PatchFit fit_patch(const ProcessKernel& kernel, MatrixView x, ArrayView outcomes,
                   bool keeps_root, Monitor& monitor) {
  require_shape(x.rows() > 0 && outcomes.size() == x.rows());
  Dense dense(monitor, true);
  Process process;
  if (!process.factor(kernel, Coordinates::of(x), dense)) {
    throw std::domain_error("the kernel matrix is singular");
  }
  const Vector values = outcomes;
  Matrix white;
  Matrix solved;
  process.whiten(values, dense, white);
  process.unwhiten(white, dense, solved);
  return {process.intercept(values), solved.col(0), process.diagonal(),
          keeps_root ? process.root() : Matrix()};
}

// With w = V k, the posterior covariance of two rows is their kernel, less the product of
// their w, plus that of what each leaves of the intercept.
Matrix posterior_points(const ProcessKernel& kernel, MatrixView x, MatrixView root,
                        MatrixView points, Monitor& monitor) {
  const Index size = x.rows();
  require_shape(root.rows() == size && root.cols() == size);
  const Matrix links = kernel_matrix(kernel, x, points, monitor);
  Matrix white;
  Dense(monitor, true).multiply(Operand(root, Part::kLower), Operand(links), white);
  const Vector ones = root.rowwise().sum();
  Matrix out(points.rows(), size + 2 + points.cols());
  out.leftCols(size) = white.transpose();
  out.rightCols(points.cols()) = points;
  for (Index row = 0; row < points.rows(); ++row) {
    // A copy has the same alignment, and so the same sums, wherever the column is.
    const Vector own = white.col(row);
    const double intercept = (1 - ones.dot(own)) / ones.norm();
    const double prior = kernel.at_self(Coordinates::of(points), row);
    const double variance = prior - own.squaredNorm() + intercept * intercept;
    out(row, size) = intercept;
    // The least variance keeps rounding error from being magnified.
    out(row, size + 1) = 1 / std::sqrt(std::max(variance, 1e-3 + 1e-8 * prior));
  }
  return out;
}

Matrix kernel_matrix(const ProcessKernel& kernel, MatrixView x, MatrixView points,
                     Monitor& monitor) {
  require_shape(points.cols() == x.cols());
  Matrix out(x.rows(), points.rows());
  parallel_for(points.rows(), 256, monitor, [&]() -> Worker {
    return [&, scratch = Array(x.rows())](Index begin, Index end) mutable {
      for (Index row = begin; row < end; ++row) {
        kernel.evaluate(Coordinates::of(x), Coordinates::of(points), row,
                        out.col(row).data(), scratch.data());
      }
    };
  });
  return out;
}

Matrix predict_patch(const ProcessKernel& kernel, MatrixView x, ArrayView weights,
                     ArrayView sizes, ArrayView counts, MatrixView points, bool own,
                     Monitor& monitor) {
  const Index size = x.rows();
  require_shape(size > 1 && weights.size() == size && sizes.size() == size &&
                points.cols() == x.cols() && (!own || points.rows() <= size));
  const Coordinates known = Coordinates::of(x);
  const Coordinates asked = Coordinates::of(points);
  Matrix out(points.rows(), 2 + counts.size());
  parallel_for(points.rows(), 64, monitor, [&]() -> Worker {
    return [&, links = Array(size), gaps = Array(size), values = std::vector<double>(),
            scratch = std::vector<double>()](Index begin, Index end) mutable {
      for (Index row = begin; row < end; ++row) {
        gaps.setZero();
        kernel.add_curves(known, asked, row, gaps.data(), links.data());
        kernel.products(known, asked, row, links.data());
        out(row, 0) = ((links + gaps) * weights).sum();
        gaps = (kernel.smooth + kernel.rough - gaps).max(0);
        if (own) gaps[row] = kInfinity;
        out(row, 1) = gaps.minCoeff();
        for (Index c = 0; c < counts.size(); ++c) {
          const auto count =
              std::clamp<Index>(static_cast<Index>(counts[c]), 1, size - 1);
          values.assign(gaps.data(), gaps.data() + size);
          // Rows at the same distance come in together, whatever rounding says.
          const double reach = select_rank(values, count - 1, scratch) * (1 + 1e-6);
          double total = 0;
          double near = 0;
          for (Index i = 0; i < size; ++i) {
            total += gaps[i] <= reach ? sizes[i] : 0;
            near += gaps[i] <= reach ? 1 : 0;
          }
          out(row, 2 + c) = total / near;
        }
      }
    };
  });
  return out;
}

}  // namespace rdps
