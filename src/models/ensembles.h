// Forests and boosted trees. The forecast of either is the mean of its trees' values.
#ifndef RDPS_MODELS_ENSEMBLES_H
#define RDPS_MODELS_ENSEMBLES_H

#include "core/parallel.h"
#include "core/types.h"
#include "models/trees.h"

#include <cstdint>

namespace rdps {

// Tree t saw row i if Random(seed, t).at(i) is below the share.
struct Bags {
  std::uint64_t seed;
  double share;

  bool holds(Index tree, Index row) const { return Random(seed, tree).at(row) < share; }
};

// The trees take the columns of `targets` in turn.
Trees grow_forest(const Binned& x, MatrixView targets, const Growth& growth, Index count,
                  std::uint64_t seed, Monitor& monitor);

// With `bags`, `x` has the rows that the trees were grown on, and each is predicted by
// those that did not see it. A row that all of them saw gets 0.
Array predict_trees(const TreesView& trees, const Binned& x, const Bags* bags,
                    Monitor& monitor);

struct Boosting {
  Growth growth;
  double rate;
  Index rounds;  // at most
  Index folds;   // row i is in fold i % folds
  std::uint64_t seed;
};

struct Boosted {
  Trees trees;
  Array held_out;  // each row's forecast by the booster that did not see it
  Index rounds;
};

// Boosts once without each fold, all for the number of rounds that predicts the folds
// best, and averages the boosters. They start from 0, so `targets` should be centred.
Boosted boost(const Binned& x, ArrayView targets, const Boosting& settings,
              Monitor& monitor);

}  // namespace rdps

#endif
