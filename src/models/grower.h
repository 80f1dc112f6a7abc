// The one grower behind every forest and booster. It splits by least squares.
#ifndef RDPS_MODELS_GROWER_H
#define RDPS_MODELS_GROWER_H

#include "core/random.h"
#include "core/types.h"
#include "models/trees.h"

#include <array>
#include <cstdint>
#include <vector>

namespace rdps {

// What a leaf's value is. A rounded mean takes two bytes, and an exact one eight.
enum class LeafValue { kRoundedMean, kExactMean, kCount };

// A rounded mean is a multiple of this, which suits targets that span about 1.
constexpr double kMeanUnit = 0x1p-13;

struct Growth {
  int least_rows;    // in a leaf
  int depth;         // at most
  double tries;      // the share of the columns that compete for each split
  bool random_cuts;  // whether each offers one cut at random, in place of its best
  double share;      // of the rows that a tree sees
  double penalty;    // shrinks a leaf's mean as that many rows of 0 would
  LeafValue value = LeafValue::kRoundedMean;

  double unit() const { return value == LeafValue::kRoundedMean ? kMeanUnit : 1; }
  bool exact() const { return value == LeafValue::kExactMean; }
};

struct Sample {
  int row;
  double target;
};

inline int row_of(const Sample& sample) { return sample.row; }

// One thread's means of growing trees.
class Grower {
 public:
  Grower(const Binned& x, const Growth& growth);

  // Appends to `out` a tree for `targets`, on those of `rows` that it draws: row i, if
  // random.at(i) is below the share. If it draws none, it takes them all.
  void grow(const std::vector<int>& rows, const double* targets, Random random,
            Bytes& out);

 private:
  struct Cell {
    int bin;
    int count;
    double sum;
  };
  // A node that is still to be split or made a leaf.
  struct Task {
    Sample* samples;
    int count;
    int depth;
    double sum = 0;
    double squares = 0;  // about the mean
  };

  bool find_split(Task& task, Random& random, Rule& best);
  void fill_cells(const Task& task, Index column);
  // Each sets the rule, and returns its gain.
  double cut_at_random(const Task& task, Random& random, Rule& rule);
  double cut_at_best(const Task& task, Rule& rule);
  double split_levels(const Task& task, Random& random, Rule& rule);
  double gain(const Task& task, int count, double sum) const;

  const Binned& x_;
  Growth growth_;
  int tries_;
  std::vector<Sample> samples_;
  std::vector<Sample> spare_;
  std::vector<Task> tasks_;
  std::vector<int> columns_;
  Bytes bins_;  // of one node's rows, in one column
  std::array<Cell, kBins> histogram_{};
  std::array<Cell, kBins> cells_{};  // those of it that are not empty
  int cell_count_ = 0;
  TreeWriter writer_;
};

}  // namespace rdps

#endif
