#include "models/linear.h"

#include "models/triangular.h"

#include <algorithm>
#include <cmath>

namespace rdps {

namespace {

class LinearSmoother final : public Smoother {
 public:
  LinearSmoother(MatrixView design, MatrixView root, MatrixView new_design,
                 ArrayView outside)
      : design_(design), root_(root), new_design_(new_design), outside_(outside) {
    require_shape(root.rows() == design.cols() && root.cols() == design.cols() &&
                  new_design.cols() == design.cols() &&
                  outside.size() == new_design.rows());
  }

  Index size() const override { return design_.rows(); }
  Index new_rows() const override { return new_design_.rows(); }
  double floor() const override { return kLeverageFloor; }

  void extend(Index first, Index count, Extension& out, Monitor& monitor) const override {
    out.weights.resize(size(), count);
    out.inflation.resize(count);
    out.tolerance.resize(count);
    out.scratch.resize(design_.cols(), 1);
    auto point = out.scratch.col(0);
    for (Index j = 0; j < count; ++j) {
      point = new_design_.row(first + j).transpose();
      const double inflation = 1 + solve(point, monitor);
      out.weights.col(j).noalias() = design_ * point;
      out.inflation[j] = inflation;
      if (outside_[first + j] != 0) out.inflation[j] = kInfinity;
      out.tolerance[j] = std::max(kTolerance, 256 * kEpsilon * std::sqrt(inflation));
    }
  }

  Matrix residuals(const Matrix& outcomes, Monitor& monitor) const override {
    require_shape(outcomes.rows() == size());
    Matrix out = outcomes;
    Vector coefficients(design_.cols());
    for (Index j = 0; j < out.cols(); ++j) {
      for (Index k = 0; k < design_.cols(); ++k) {
        coefficients[k] = design_.col(k).dot(outcomes.col(j));
      }
      solve(coefficients, monitor);
      out.col(j).noalias() -= design_ * coefficients;
    }
    return out;
  }

 private:
  // Replaces z by (R'R)^-1 z, and returns z'(R'R)^-1 z.
  double solve(Eigen::Ref<Vector> z, Monitor& monitor) const {
    solve_forward(root_, z, monitor);
    const double form = z.squaredNorm();
    solve_backward(root_, z, monitor);
    return form;
  }

  MatrixView design_;
  MatrixView root_;
  MatrixView new_design_;
  ArrayView outside_;
};

}  // namespace

Matrix solve_rows(MatrixView x, MatrixView root, Monitor& monitor) {
  require_shape(root.rows() == x.cols() && root.cols() == x.cols());
  Matrix out = x;
  for (Index j = 0; j < x.cols(); ++j) {
    monitor.poll();
    for (Index k = 0; k < j; ++k) out.col(j) -= root(k, j) * out.col(k);
    out.col(j) /= root(j, j);
  }
  return out;
}

std::shared_ptr<const Smoother> make_linear_smoother(MatrixView design, MatrixView root,
                                                     MatrixView new_design,
                                                     ArrayView outside) {
  return std::make_shared<LinearSmoother>(design, root, new_design, outside);
}

}  // namespace rdps
