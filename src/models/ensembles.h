// Forests and boosted trees. The forecast of either is the mean of its trees' values.
#ifndef RDPS_MODELS_ENSEMBLES_H
#define RDPS_MODELS_ENSEMBLES_H

#include "core/parallel.h"
#include "core/record.h"
#include "core/types.h"
#include "models/grower.h"
#include "models/trees.h"

#include <cstdint>
#include <functional>
#include <vector>

namespace rdps {

// Tree t saw row i if Random(seed, t).at(i) is below the share.
struct Bags {
  std::uint64_t seed;
  double share;

  // Those of the rows from `begin` to `end` that a tree did not see.
  void unseen(Index tree, Index begin, Index end, std::vector<int>& rows) const;
};

// The trees that write(tree, out) appends, in order. Each thread makes its own writer.
using TreeJob = std::function<void(Index tree, Bytes& out)>;
Bytes write_trees(Index count, Monitor& monitor, const std::function<TreeJob()>& make);

// The trees take the columns of `targets` in turn.
Record grow_forest(const Binned& x, const Eigen::Ref<const Matrix>& targets,
                   const Growth& growth, Index count, std::uint64_t seed,
                   Monitor& monitor);

// With `bags`, `x` has the first of the rows that the trees were grown on, and each is
// predicted by those that did not see it. A row that all of them saw gets 0.
Array predict_trees(const Record& record, const Binned& x, const Bags* bags,
                    Monitor& monitor);

struct Boosting {
  Growth growth;
  double rate;
  Index rounds;  // at most
  Index folds;   // row i is in fold i % folds
  std::uint64_t seed;
};

struct Boosted {
  Record trees;
  Array held_out;  // each row's forecast by the booster that did not see it
  Index rounds;
};

// Boosts once without each fold, all for the number of rounds that predicts the folds
// best, and averages the boosters. They start from 0, so `targets` should be centred.
Boosted boost(const Binned& x, const Eigen::Ref<const Array>& targets,
              const Boosting& settings, Monitor& monitor);

// The same for targets that are known only to lie between their limits, and whose errors
// are taken to be normal. The forecasts are to be added to `start`.
struct CensoredBoost {
  Boosted boosted;
  double start;
};
CensoredBoost boost_censored(const Binned& x, const Array& lower, const Array& upper,
                             const Boosting& settings, Monitor& monitor);

}  // namespace rdps

#endif
