// A forest as a way to find a row's neighbours: the rows that share its leaves.
#ifndef RDPS_MODELS_LEAVES_H
#define RDPS_MODELS_LEAVES_H

#include "core/parallel.h"
#include "core/record.h"
#include "core/statistics.h"
#include "core/types.h"
#include "models/ensembles.h"
#include "models/trees.h"

#include <vector>

namespace rdps {

// Values as classes of their ranks, which are narrower toward either end. There are
// `per_logit` classes for each unit of log odds.
struct RankClasses {
  RankClasses(const Array& all, double per_logit);

  std::vector<int> codes;
  Array values;  // one from the middle of each class
};

// The same trees, whose leaves hold the code of each row of `x` that reaches them, in
// place of any that they held.
Record fill_leaves(const Record& record, const Binned& x, const std::vector<int>& codes,
                   Monitor& monitor);
// Each row's code is its own number.
Record fill_leaves(const Record& record, const Binned& x, Monitor& monitor);

// The rows whose codes fill the leaves, if they are to be predicted. Each leaves itself
// out, and uses only the trees that did not see it.
struct OwnRows {
  Bags bags;
  const std::vector<int>& codes;
};

// A row for each point, with the quantiles at `probs` of its neighbours' values. Code k
// stands for values[k], and those are sorted. Each tree has the same weight.
Matrix neighbour_quantiles(const Record& record, const Values& values,
                           const Values& probs, const Binned& points, const OwnRows* own,
                           Monitor& monitor);

// A row for each point and a column for each tree, with a number that names its leaf.
Matrix leaf_names(const Record& record, const Binned& points, Monitor& monitor);

// For a forest as a linear smoother, the leaves hold the rows' own numbers, and a leaf's
// value is the count of rows that it was grown from. Two rows are as close as the sum of
// this over the leaves that they share.
inline double leaf_closeness(const Leaf& leaf) {
  require_shape(leaf.value > 0);
  return 1 / leaf.value;
}

// Any two rows are also this close, so that a row with no neighbour gets the mean.
inline double base_closeness(const Trees& trees) {
  return 1e-6 * static_cast<double>(trees.size());
}

// A row for each point: its closeness to itself; its total closeness to the rows in the
// leaves; and for each column of `outcomes`, their sum with those weights.
Matrix closeness_sums(const Record& record, MatrixView outcomes, const Binned& points,
                      Monitor& monitor);

}  // namespace rdps

#endif
