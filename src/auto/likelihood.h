// The kernel of a tuned process, and the search for it.
#ifndef RDPS_AUTO_LIKELIHOOD_H
#define RDPS_AUTO_LIKELIHOOD_H

#include "core/parallel.h"
#include "core/record.h"
#include "core/types.h"
#include "models/process.h"
#include "models/table.h"

namespace rdps {

// A kernel, with the multipliers that take standardised numbers to its columns.
struct ScaledKernel {
  ProcessKernel kernel;
  Matrix multipliers;  // a row for each number: smooth, rough and linear

  Matrix points(const Eigen::Ref<const Matrix>& numbers,
                const Eigen::Ref<const Matrix>& levels) const;
  Matrix points(const Columns& view) const { return points(view.numbers, view.levels); }

  Record save() const;
  static ScaledKernel load(const Record& record);
};

// Rows with standardised numbers and no gaps, and several warps of their outcomes. The
// likelihood takes whichever is best, after adding its bonus.
struct KernelTask {
  Columns view;
  Matrix outcomes;
  Array bonuses;
  bool separable;  // see ProcessKernel
};

// The parameters are logs: of each column's smooth multiplier; of its rough one over
// that; of one more factor on all the rough ones; of the linear multiplier; and of the
// two heights.
ScaledKernel kernel_of(const Vector& parameters, const KernelTask& task);

// Minus the log marginal likelihood at some parameters, with the noise profiled out. It
// is infinite where the kernel matrix is singular.
class Likelihood {
 public:
  Likelihood(const KernelTask& task, const Vector& parameters, Dense& dense);

  double value() const { return value_; }
  Index best() const { return best_; }  // of the outcomes' columns

  // The gradient, and the average information, which stands in for the Hessian (Gilmour,
  // Thompson and Cullis, 1995).
  void differentiate(Dense& dense, Monitor& monitor, Vector& gradient,
                     Matrix& information) const;

 private:
  ScaledKernel kernel_;
  Matrix points_;
  Process process_;
  Vector weights_;  // P times the best outcomes, over the noise's standard deviation
  double value_ = kInfinity;
  Index best_ = 0;
};

struct FoundKernel {
  ScaledKernel kernel;
  double bend;  // of the outcome's best warp
};

// Maximises the posterior on at most the first `rows`. With `warps`, the outcomes run
// from 0 to 1, and each of the warps on offer is tried.
FoundKernel search_kernel(const Columns& view, const Array& outcomes, bool warps,
                          bool separable, Index rows, Monitor& monitor);

}  // namespace rdps

#endif
