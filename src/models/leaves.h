// A forest as a way to find a row's neighbours: the rows that share its leaves.
#ifndef RDPS_MODELS_LEAVES_H
#define RDPS_MODELS_LEAVES_H

#include "core/parallel.h"
#include "core/types.h"
#include "models/ensembles.h"
#include "models/trees.h"

#include <vector>

namespace rdps {

// The rows in leaf k are those of `rows` from starts[k] up to starts[k + 1].
struct Leaves {
  std::vector<int> starts;
  std::vector<int> rows;
};

Leaves fill_leaves(const TreesView& trees, const Binned& x, Monitor& monitor);

// Trees whose leaves hold `size` rows.
struct Neighbourhoods {
  TreesView trees;
  IntegersView starts;
  IntegersView rows;
  Index size;

  // Calls visit(row, count) for each of the `count` rows in a leaf.
  template <typename Visit>
  void each_in(Index leaf, const Visit& visit) const {
    require_shape(leaf + 1 < starts.size() && starts[leaf] >= 0 &&
                  starts[leaf + 1] <= rows.size());
    for (Index k = starts[leaf]; k < starts[leaf + 1]; ++k) {
      require_shape(rows[k] >= 0 && rows[k] < size);
      visit(Index{rows[k]}, starts[leaf + 1] - starts[leaf]);
    }
  }
};

// A row for each point, with the quantiles at `probs` of its neighbours' `values`. Each
// tree has the same weight. With `bags`, the points are the first rows in the leaves:
// each leaves itself out, and uses only the trees that did not see it.
Matrix neighbour_quantiles(const Neighbourhoods& forest, ArrayView values,
                           ArrayView probs, const Binned& points, const Bags* bags,
                           Monitor& monitor);

// For a forest as a linear smoother, two rows are as close as the sum of these over the
// leaves that they share: one over the count of rows that the leaf was grown from.
Array leaf_weights(const TreesView& trees);

// Any two rows are also this close, so that a row with no neighbour gets the mean.
inline double base_closeness(const TreesView& trees) {
  return 1e-6 * static_cast<double>(trees.roots.size());
}

// A row for each point: its closeness to itself; its total closeness to the rows in the
// leaves; and for each column of `outcomes`, their sum with those weights.
Matrix closeness_sums(const Neighbourhoods& forest, MatrixView outcomes,
                      const Binned& points, Monitor& monitor);

}  // namespace rdps

#endif
