// Gaussian processes with a flat intercept, and noise of variance 1.
#ifndef RDPS_MODELS_PROCESS_H
#define RDPS_MODELS_PROCESS_H

#include "core/parallel.h"
#include "core/types.h"
#include "models/dense.h"
#include "models/matern.h"

namespace rdps {

// A sum of three kernels, each on its own run of the columns: a smooth Matern kernel, an
// exponential one, and a linear one. The columns come scaled by their lengths. After them
// come any codes of levels, which all three kernels read: two rows share a level or do
// not.
struct ProcessKernel {
  Matern shape = kMatern52;
  Index smooth_columns = 0;
  Index rough_columns = 0;
  double smooth = 0;  // the heights
  double rough = 0;
  // A row for each column of codes: what another level adds to the squared smooth and
  // rough distances, and what the same level adds to the linear kernel.
  Matrix levels = Matrix(0, 3);
  // Whether the rough distance is a plain sum over the columns. That kernel is then a
  // product of one for each, which suits effects that add up, and sharp steps.
  bool separable = false;

  Coordinates level_part(Coordinates x) const {
    return x.columns(x.cols - levels.rows(), levels.rows());
  }
  Mixed smooth_part(Coordinates x) const {
    return {x.columns(0, smooth_columns), level_part(x)};
  }
  Mixed rough_part(Coordinates x) const {
    return {x.columns(smooth_columns, rough_columns), level_part(x)};
  }
  Mixed linear_part(Coordinates x) const {
    const Index used = smooth_columns + rough_columns;
    return {x.columns(used, x.cols - used - levels.rows()), level_part(x)};
  }

  // Each fills a value for every row of `x`, against row `row` of `points`.
  void distances(bool is_rough, Coordinates x, Coordinates points, Index row,
                 double* out) const;
  void products(Coordinates x, Coordinates points, Index row, double* out) const;

  // Between row `row` of `points` and each row of `x`. `scratch` is as long as `out`.
  void evaluate(Coordinates x, Coordinates points, Index row, double* out,
                double* scratch) const;
  // Adds the two kernels that are not linear.
  void add_curves(Coordinates x, Coordinates points, Index row, double* out,
                  double* scratch) const;
  double at_self(Coordinates points, Index row) const;
};

// With K the kernel matrix plus the noise, P is the inverse of K with the intercept
// projected out: P = V'(I - e e')V, where e is V 1 scaled to length 1.
class Process {
 public:
  // False if K is not positive definite in floating point.
  bool factor(const ProcessKernel& kernel, Coordinates x, Dense& dense);
  // The same for the kernel matrix whose lower triangle is that of `gram`.
  bool factor(Matrix gram, Dense& dense);
  // Takes up the root() of an earlier process. It then has no log determinant.
  void restore(MatrixView root);

  // The log of |K| 1'K^-1 1.
  double log_determinant() const { return log_determinant_; }
  Array diagonal() const;
  void column(Index row, Eigen::Ref<Vector> out) const;
  // Its lower triangle.
  void precision(Dense& dense, Matrix& out) const;
  // B with B'B = values' P values, and from that, P values.
  void whiten(const Eigen::Ref<const Matrix>& values, Dense& dense, Matrix& out) const;
  void unwhiten(const Matrix& white, Dense& dense, Matrix& out) const;

  // For new rows, whose kernel values with the training rows are the columns of `links`:
  // replaces those by the weights of their forecasts, and `variances`, which comes with
  // their own kernel values, by the variances of their errors.
  void extend(Matrix& links, Array& variances, Dense& dense, Matrix& scratch) const;
  // The same for four rows of a small process, or with `variances` null, P times four
  // vectors. It returns their squared lengths once whitened.
  Four apply(Fours& values, Four* variances, Fours& scratch) const;

  // V, which with the kernel gives the posterior covariances.
  const Matrix& root() const { return root_; }

  // P values is K^-1 (values - intercept) for this intercept.
  double intercept(const Vector& values) const { return mean_weights_.dot(values); }

 private:
  bool invert(Dense& dense);
  void find_intercept();
  Matrix root_;          // V
  Vector direction_;     // e
  Vector mean_weights_;  // K^-1 1 / mass
  double mass_ = 1;      // 1'K^-1 1
  double log_determinant_ = 0;
};

}  // namespace rdps

#endif
