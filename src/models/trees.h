// Regression trees on binned columns, and the one grower behind every forest and booster.
#ifndef RDPS_MODELS_TREES_H
#define RDPS_MODELS_TREES_H

#include "core/random.h"
#include "core/types.h"

#include <array>
#include <cstdint>
#include <vector>

namespace rdps {

// The bin of a gap, and of a level that is rare or new.
constexpr int kGapBin = 255;
constexpr int kBins = 256;

// A table with a byte for each value, column by column. The columns of numbers come
// first, and their bins are in order. The bins of the others are levels.
struct Binned {
  const std::uint8_t* data;
  Index rows;
  Index columns;
  Index numbers;

  int at(Index row, Index column) const { return data[row + column * rows]; }
};

// Saved fits hold these numbers, so their layout is part of the saved format.
//
// A node is three of them. A split has its column, its rule, and its left child, which
// the right one follows. For a number the rule is the last bin that goes left, plus kBins
// if a gap does too. For levels it is the place in `sets` of eight words, with a bit for
// each bin that goes left. A leaf has -1, its count of rows, and its place in `values`.
template <typename Integers, typename Numbers>
struct BasicTrees {
  Integers nodes;
  Integers roots;
  Integers sets;
  Numbers values;
};
using Trees = BasicTrees<std::vector<int>, std::vector<double>>;
using TreesView = BasicTrees<IntegersView, ArrayView>;

TreesView view_of(const Trees& trees);
// Adds the first `count` trees of `more`, whose table has that many columns of `numbers`.
void append(const Trees& more, Index count, Index numbers, Trees& trees);

inline bool number_goes_left(int bin, int rule) {
  return bin == kGapBin ? rule >= kBins : bin <= (rule & kGapBin);
}
inline bool has_bit(std::uint32_t word, int bin) {
  return ((word >> (bin % 32)) & 1) != 0;
}

// The place in `values` of the leaf that holds a row. Throws if the tree is damaged.
inline Index find_leaf(const TreesView& trees, Index tree, const Binned& x, Index row) {
  Index at = trees.roots[tree];
  while (true) {
    require_shape(at >= 0 && 3 * at + 2 < trees.nodes.size());
    const int* const node = trees.nodes.data() + 3 * at;
    if (node[0] < 0) {
      require_shape(node[2] >= 0 && node[2] < trees.values.size());
      return node[2];
    }
    require_shape(node[0] < x.columns && node[1] >= 0 && node[2] > at);
    const int bin = x.at(row, node[0]);
    bool left = number_goes_left(bin, node[1]);
    if (node[0] >= x.numbers) {
      require_shape(node[1] <= trees.sets.size() - 8);
      left = has_bit(static_cast<std::uint32_t>(trees.sets[node[1] + bin / 32]), bin);
    }
    at = Index{node[2]} + (left ? 0 : 1);
  }
}

struct Growth {
  int least_rows;    // in a leaf
  int depth;         // at most
  int tries;         // how many columns compete for each split
  bool random_cuts;  // whether each offers one cut at random, in place of its best
  double share;      // of the rows that a tree sees
  double penalty;    // shrinks a leaf's value as that many rows of 0 would
};

// One thread's means of growing trees, by least squares.
class Grower {
 public:
  Grower(const Binned& x, const Growth& growth);

  // Adds to `trees` a tree for `targets`, on those of `rows` that it draws: row i, if
  // random.at(i) is below the share. If it draws none, it takes them all.
  void grow(const std::vector<int>& rows, const double* targets, Random random,
            Trees& trees);

 private:
  struct Cell {
    int bin;
    int count;
    double sum;
  };
  struct Split {
    double gain = 0;
    int column = -1;
    int rule = 0;
    std::array<std::uint32_t, 8> set{};
  };
  // A node that is still to be split or made a leaf.
  struct Task {
    int node;
    int begin;
    int end;
    int depth;
    double sum = 0;
    double squares = 0;  // about the mean

    int count() const { return end - begin; }
  };

  Split best_split(Task& task, Random& random);
  void fill_cells(const Task& task, int column);
  Split split_numbers(const Task& task, Random& random) const;
  Split split_levels(const Task& task, Random& random);
  double gain(const Task& task, int count, double sum) const;
  int partition(const Task& task, const Split& split);

  Binned x_;
  Growth growth_;
  std::vector<int> rows_;
  std::vector<double> targets_;  // of those
  std::vector<int> columns_;
  std::array<Cell, kBins> histogram_{};
  std::array<Cell, kBins> cells_{};  // those of it that are not empty
  int cell_count_ = 0;
};

}  // namespace rdps

#endif
