// The path of linear quantile regression, by parametric linear programming.
#ifndef RDPS_PATHS_QUANTILE_H
#define RDPS_PATHS_QUANTILE_H

#include "core/path.h"
#include "core/sort.h"
#include "models/simplex.h"

#include <functional>

namespace rdps {

// With the trial outcome on the training fit, that fit is still the minimiser and the new
// row's dual value is 0. From there the outcome moves up or down. The fit follows it
// while the new row is basic, and stands still once its dual value has reached a bound.
class QuantileWalk {
 public:
  // Told of each piece, as distances from the forecast. Returns whether to go on.
  using Visitor = std::function<bool(const Simplex&, Range)>;

  // `spread` is the size of the outcomes, which sets the rounding error.
  QuantileWalk(const QuantileProblem& problem, const QuantileSolution& solution,
               double spread, Monitor& monitor);

  // Takes up a new row, and returns its forecast.
  double begin(const Vector& point);

  // Moves its outcome up (side 1) or down (side -1).
  void walk(double side, const Visitor& visit);

  // On the piece that is being visited.
  const Residuals& residuals() const { return out_; }

 private:
  void fill_residuals(const Simplex& simplex);
  Keyed next_crossing(const Simplex& simplex, double side, double time) const;

  QuantileProblem problem_;
  Monitor& monitor_;
  Simplex start_;
  Index n_;
  double spread_;
  Vector point_;
  double forecast_ = 0;
  Residuals out_;
};

// `outside` is not zero for the new rows that lie outside the span of the training rows.
PathSource quantile_path(const QuantileProblem& problem, const QuantileSolution& solution,
                         MatrixView points, ArrayView outside);

}  // namespace rdps

#endif
