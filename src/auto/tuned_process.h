// A Gaussian process on the tuning rows, as a fixed function of the predictors. Many rows
// are cut into patches, each fitted with the rows around it.
#ifndef RDPS_AUTO_TUNED_PROCESS_H
#define RDPS_AUTO_TUNED_PROCESS_H

#include "auto/likelihood.h"
#include "auto/settings.h"
#include "core/parallel.h"
#include "core/record.h"
#include "core/types.h"
#include "models/table.h"

#include <functional>

namespace rdps {

// A reading has the `inputs`, which columns of `levels` are read, which `coarse` numbers
// are read as levels too, and any `rotation` of the inputs. A view is rows as it gives
// them.
Columns view_by(const Record& reading, const Columns& columns,
                const StackSettings& settings);

// What a process knows of some rows.
struct Nearby {
  Array forecast;
  Array gap;          // how far the kernel falls short of a match with the nearest row
  Array near_size;    // the mean size of the held-out errors of the nearest rows
  Array around_size;  // and of more of them
  Array log_spread;   // the log of its standard deviation over the noise's, or 0
};

// The rows of a single patch, once the tuning rows are known. The covariance of two is
// their kernel, less the product of their `white`, plus that of their `intercepts`.
struct Posterior {
  Matrix white;  // V k, in a column for each
  Array intercepts;
  Array variances;
  Array scales;  // about one over their standard deviations
};

struct FittedProcess {
  Record record;
  Nearby held_out;
  double share;     // of a row's variance that is not noise, on average
  double optimism;  // the share by which `held_out` understates the squared error
  Matrix root;      // V, if it was asked for and there is one patch
};

struct PatchPlan {
  Index most_rows;
  bool is_base;  // whether more than the forecasts are wanted
  bool keeps_root;
};

FittedProcess fit_process(const Record& reading, const ScaledKernel& kernel,
                          const Columns& view, const Array& outcomes,
                          const PatchPlan& plan, const StackSettings& settings,
                          Monitor& monitor);

// A view of a fitted process's record, which must outlive it.
class TunedProcess {
 public:
  TunedProcess(const Record& record, const StackSettings& settings);

  const ScaledKernel& kernel() const { return kernel_; }
  Columns view(const Columns& columns) const;

  // These take the kernel's own points.
  Array forecasts(const Matrix& points, Monitor& monitor) const;
  Nearby look(const Matrix& points, Monitor& monitor) const;
  // The forecast's slope along each number of the view, over a short step.
  Matrix slopes(const Matrix& points, Monitor& monitor) const;
  // The distance from each point to the box that holds all the tuning rows.
  Array distances_outside(const Matrix& points) const;

  // The root is too large to save, and is found again from the one patch.
  Matrix find_root(Monitor& monitor) const;
  Posterior posterior(const Matrix& points, MatrixView root, Monitor& monitor) const;

 private:
  Matrix points_of(const Record& patch) const;
  // Calls visit(patch, its points, the rows of `points` in its region).
  void each_patch(const Matrix& points,
                  const std::function<void(const Record&, const Matrix&, const Indices&)>&
                      visit) const;
  Matrix predict(const Matrix& points, const Array& counts, Monitor& monitor) const;

  const Record& record_;
  StackSettings settings_;
  ScaledKernel kernel_;
};

}  // namespace rdps

#endif
