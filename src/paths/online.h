// Online quantile regression: one pass of subgradient steps, averaged over several
// orders.
#ifndef RDPS_PATHS_ONLINE_H
#define RDPS_PATHS_ONLINE_H

#include "core/path.h"

#include <vector>

namespace rdps {

// A run visits positions in the list of rows sorted by x and then y. The fit is therefore
// the same whatever order the rows came in, and whichever of them is new.
struct OnlineProblem {
  MatrixView x;
  ArrayView y;
  std::vector<Index> sorted;  // the training rows, by x and then y
  IndexView orders;           // a column of positions, from 1, for each run
  ArrayView steps;
  double tau;
  double tie;  // an outcome this little above the fit counts as on it
};

// Here `orders` and `steps` have a row for each training row.
Vector fit_online(const OnlineProblem& problem, Monitor& monitor);

// Here they have one more.
PathSource online_path(const OnlineProblem& problem, MatrixView points,
                       ArrayView forecasts);

}  // namespace rdps

#endif
