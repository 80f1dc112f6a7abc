#include "models/kernel_ridge.h"

#include "models/triangular.h"

#include <algorithm>
#include <cmath>

namespace rdps {

namespace {

// The matrix Z, and covariances between contrasts.
class Contrasts {
 public:
  explicit Contrasts(const KernelProblem& problem)
      : problem_(problem),
        count_(static_cast<Index>(problem.anchors.size())),
        shares_(problem.x.rows(), count_),
        links_(problem.x.rows(), count_) {
    const Index size = problem.x.rows();
    require_shape(count_ < 2 || (count_ == 2 && problem.x.cols() == 1));
    for (const Index row : problem.anchors) require_shape(row >= 0 && row < size);
    for (Index a = 0; a < count_; ++a) {
      for (Index i = 0; i < size; ++i) shares_(i, a) = share(problem.x, i, a);
      problem.kernel.evaluate(problem.x, problem.x, anchor(a), links_.col(a).array());
      links_(anchor(a), a) += problem.lambda;
    }
  }

  Index count() const { return count_; }
  Index anchor(Index a) const { return problem_.anchors[a]; }
  bool is_anchor(Index row) const {
    return std::count(problem_.anchors.begin(), problem_.anchors.end(), row) > 0;
  }

  // The weight of anchor `a` in the interpolant at a point.
  double share(MatrixView points, Index row, Index a) const {
    if (count_ == 1) return 1;
    const double other = problem_.x(anchor(1 - a), 0);
    return (points(row, 0) - other) / (problem_.x(anchor(a), 0) - other);
  }

  // Replaces `values` by Z' values, which is zero at the anchors.
  void contrast(Eigen::Ref<Array> values) const {
    double at[2] = {0, 0};
    for (Index a = 0; a < count_; ++a) at[a] = values[anchor(a)];
    for (Index a = 0; a < count_; ++a) values -= at[a] * shares_.col(a).array();
  }

  // Replaces `values`, which must be zero at the anchors, by Z values.
  void expand(Eigen::Ref<Array> values) const {
    double at[2] = {0, 0};
    for (Index a = 0; a < count_; ++a) at[a] = (shares_.col(a).array() * values).sum();
    for (Index a = 0; a < count_; ++a) values[anchor(a)] = -at[a];
  }

  // Fills in the covariances of a fresh observation's contrast with those of the training
  // rows, and returns its variance.
  double covariances(MatrixView points, Index row, Eigen::Ref<Array> out) const {
    problem_.kernel.evaluate(problem_.x, points, row, out);
    double variance = problem_.kernel.at_self(points, row) + problem_.lambda;
    for (Index a = 0; a < count_; ++a) variance -= share(points, row, a) * out[anchor(a)];
    for (Index a = 0; a < count_; ++a)
      out -= share(points, row, a) * links_.col(a).array();
    for (Index a = 0; a < count_; ++a) variance -= share(points, row, a) * out[anchor(a)];
    contrast(out);
    return variance;
  }

 private:
  KernelProblem problem_;
  Index count_;
  Matrix shares_;
  Matrix links_;  // the anchors' columns of K + lambda I
};

class KernelSmoother final : public Smoother {
 public:
  KernelSmoother(const KernelProblem& problem, MatrixView root, double tolerance,
                 MatrixView points)
      : problem_(problem),
        contrasts_(problem),
        root_(root),
        tolerance_(tolerance),
        points_(points) {
    require_shape(root.rows() == problem.x.rows() && root.cols() == root.rows() &&
                  points.cols() == problem.x.cols());
  }

  Index size() const override { return root_.rows(); }
  Index new_rows() const override { return points_.rows(); }
  double floor() const override { return 0; }

  // The block is always full width, so that a row alone takes the same arithmetic.
  void extend(Index first, Index count, Extension& out, Monitor& monitor) const override {
    out.weights.setZero(size(), kBlock);
    out.inflation.resize(count);
    out.tolerance.resize(count);
    for (Index j = 0; j < count; ++j) {
      out.inflation[j] =
          contrasts_.covariances(points_, first + j, out.weights.col(j).array());
    }
    solve_forward(root_, out.weights, monitor);
    for (Index j = 0; j < count; ++j) {
      const double prior = out.inflation[j];
      const double variance =
          std::max(prior - out.weights.col(j).squaredNorm(), problem_.lambda);
      out.inflation[j] =
          has_free_slope(first + j) ? kInfinity : variance / problem_.lambda;
      out.tolerance[j] = std::max(tolerance_, 64 * kEpsilon * prior / variance);
    }
    solve_backward(root_, out.weights, monitor);
    for (Index j = 0; j < count; ++j) {
      contrasts_.expand(out.weights.col(j).array());
      for (Index a = 0; a < contrasts_.count(); ++a) {
        out.weights(contrasts_.anchor(a), j) += contrasts_.share(points_, first + j, a);
      }
    }
  }

  Matrix residuals(const Matrix& outcomes, Monitor& monitor) const override {
    require_shape(outcomes.rows() == size());
    Matrix out = problem_.lambda * outcomes;
    for (Index j = 0; j < out.cols(); ++j) contrasts_.contrast(out.col(j).array());
    solve_forward(root_, out, monitor);
    solve_backward(root_, out, monitor);
    for (Index j = 0; j < out.cols(); ++j) contrasts_.expand(out.col(j).array());
    return out;
  }

 private:
  // A spline on one distinct value has no slope with which to reach another.
  bool has_free_slope(Index row) const {
    return problem_.kernel.shape == Kernel::Shape::kCubic && contrasts_.count() == 1 &&
           points_(row, 0) != problem_.x(0, 0);
  }

  KernelProblem problem_;
  Contrasts contrasts_;
  MatrixView root_;
  double tolerance_;
  MatrixView points_;
};

// Cholesky's method for the columns from `at`, given those before them.
bool factor_panel(const KernelProblem& problem, const Contrasts& contrasts, Index at,
                  Index width, Eigen::Map<Matrix>& root, Monitor& monitor) {
  for (Index j = at; j < at + width; ++j) {
    const double variance = contrasts.covariances(problem.x, j, root.col(j).array());
    root.col(j).tail(root.rows() - j).setZero();
    if (contrasts.is_anchor(j)) root.col(j).setZero();
    root(j, j) = contrasts.is_anchor(j) ? 1 : variance;
  }
  solve_forward(root.topLeftCorner(at, at), root.block(0, at, at, width), monitor);
  for (Index j = at; j < at + width; ++j) {
    for (Index i = at; i < j; ++i) {
      root(i, j) =
          (root(i, j) - root.col(i).head(i).dot(root.col(j).head(i))) / root(i, i);
    }
    const double pivot = root(j, j) - root.col(j).head(j).squaredNorm();
    if (!(pivot > 0)) return false;
    root(j, j) = std::sqrt(pivot);
  }
  return true;
}

}  // namespace

// M is lambda times a sum of squares, with a term for each column of Z R^-1.
bool factor_kernel(const KernelProblem& problem, Index done, Eigen::Map<Matrix> root,
                   Eigen::Map<Array> diagonal, Monitor& monitor) {
  constexpr Index kWidth = 64;
  const Contrasts contrasts(problem);
  const Index size = problem.x.rows();
  Matrix inverse;
  for (Index at = done; at < size; at += kWidth) {
    const Index width = std::min(kWidth, size - at);
    if (!factor_panel(problem, contrasts, at, width, root, monitor)) return false;
    inverse.setZero(size, width);
    for (Index j = 0; j < width; ++j)
      inverse(at + j, j) = contrasts.is_anchor(at + j) ? 0 : 1;
    solve_backward(root.topLeftCorner(at + width, at + width),
                   inverse.topRows(at + width), monitor);
    for (Index j = 0; j < width; ++j) {
      contrasts.expand(inverse.col(j).array());
      diagonal += problem.lambda * inverse.col(j).array().square();
    }
  }
  return true;
}

// The largest diagonal entries of A and of its inverse estimate its condition number.
double kernel_tolerance(const KernelProblem& problem, MatrixView root,
                        ArrayView diagonal) {
  const Contrasts contrasts(problem);
  double largest = 0;
  for (Index j = 0; j < root.cols(); ++j) {
    if (!contrasts.is_anchor(j)) largest = std::max(largest, root.col(j).squaredNorm());
  }
  const double condition = largest * diagonal.maxCoeff() / problem.lambda;
  return std::max(kTolerance, 64 * kEpsilon * condition);
}

Array predict_kernel(const KernelProblem& problem, ArrayView outcomes,
                     ArrayView residuals, MatrixView points, Monitor& monitor) {
  const Index size = problem.x.rows();
  require_shape(outcomes.size() == size && residuals.size() == size &&
                points.cols() == problem.x.cols());
  const Contrasts contrasts(problem);
  Array out(points.rows());
  parallel_for(points.rows(), 64, monitor, [&]() -> Worker {
    return [&, links = Array(size)](Index begin, Index end) mutable {
      for (Index row = begin; row < end; ++row) {
        contrasts.covariances(points, row, links);
        out[row] = (links * residuals).sum() / problem.lambda;
        for (Index a = 0; a < contrasts.count(); ++a) {
          out[row] += contrasts.share(points, row, a) * outcomes[contrasts.anchor(a)];
        }
      }
    };
  });
  return out;
}

std::shared_ptr<const Smoother> make_kernel_smoother(const KernelProblem& problem,
                                                     MatrixView root, double tolerance,
                                                     MatrixView points) {
  return std::make_shared<KernelSmoother>(problem, root, tolerance, points);
}

}  // namespace rdps
