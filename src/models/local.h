// Local averages: nearest neighbours and the Nadaraya-Watson estimator.
#ifndef RDPS_MODELS_LOCAL_H
#define RDPS_MODELS_LOCAL_H

#include "core/parallel.h"
#include "core/types.h"
#include "models/kernel.h"

#include <memory>

namespace rdps {

// How a training row's average takes in a new row: what its outer and inner weights are
// multiplied by, and the new row's weight.
struct Blend {
  double outer;
  double inner;
  double own;
};

class LocalRule {
 public:
  virtual ~LocalRule() = default;

  // From squared distances, infinite for a row left out, gives the weights (`outer`) and
  // those that remain if a nearer row arrives (`inner`). Returns the reach, for blend().
  virtual double weigh(const Array& distances, Array& outer, Array& inner) const = 0;
  virtual Blend blend(double reach, double distance) const = 0;
};

// Takes every row that ties at the k-th distance.
std::shared_ptr<const LocalRule> make_neighbour_rule(Index k);
std::shared_ptr<const LocalRule> make_kernel_rule(const Kernel& kernel);

// The layout of summarise_local(): a row for each training row, and these columns.
struct LocalColumns {
  static constexpr Index kReach = 0;
  static constexpr Index kOuterTotal = 1;
  static constexpr Index kInnerTotal = 2;
  // Weighted sums of the row's outcome less each other's. Summing differences keeps the
  // residual of an isolated row accurate, however small it is.
  static Index outer_sum(Index outcome) { return 3 + 2 * outcome; }
  static Index inner_sum(Index outcome) { return 4 + 2 * outcome; }
};

Matrix summarise_local(const LocalRule& rule, MatrixView x, MatrixView outcomes,
                       bool held_out, Monitor& monitor);

Array predict_local(const LocalRule& rule, MatrixView x, ArrayView outcomes,
                    MatrixView points, Monitor& monitor);

}  // namespace rdps

#endif
