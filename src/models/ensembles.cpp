#include "models/ensembles.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

namespace rdps {

namespace {

// The folds are boosted this many rounds at a time, and then compared.
constexpr Index kStride = 20;
// A residual pulls a tree no harder than this many times the mean size of all of them.
constexpr double kStrongest = 4;

class Booster {
 public:
  Booster(const Binned& x, ArrayView targets, const Boosting& settings, Index fold)
      : x_(x), settings_(settings), fold_(fold), residuals_(targets) {
    for (int row = 0; row < x.rows; ++row) {
      if (row % settings.folds != fold) rows_.push_back(row);
    }
  }

  // Returns the squared error in its own fold.
  double add_tree(Grower& grower) {
    double size = 0;
    for (const int row : rows_) size += std::abs(residuals_[row]);
    size *= kStrongest / static_cast<double>(rows_.size());
    pulls_ = residuals_.max(-size).min(size);
    const auto round = static_cast<Index>(trees_.roots.size());
    const Random random(settings_.seed, round * settings_.folds + fold_);
    grower.grow(rows_, pulls_.data(), random, trees_);
    const TreesView view = view_of(trees_);
    for (Index row = 0; row < x_.rows; ++row) {
      residuals_[row] -= settings_.rate * view.values[find_leaf(view, round, x_, row)];
    }
    double error = 0;
    for (Index row = fold_; row < x_.rows; row += settings_.folds) {
      error += residuals_[row] * residuals_[row];
    }
    return error;
  }

  void finish(Boosted& out) const {
    const TreesView view = view_of(trees_);
    for (Index round = 0; round < out.rounds; ++round) {
      for (Index row = fold_; row < x_.rows; row += settings_.folds) {
        out.held_out[row] +=
            settings_.rate * view.values[find_leaf(view, round, x_, row)];
      }
    }
    append(trees_, out.rounds, x_.numbers, out.trees);
  }

 private:
  Binned x_;
  Boosting settings_;
  Index fold_;
  std::vector<int> rows_;
  Array residuals_;
  Array pulls_;
  Trees trees_;
};

}  // namespace

Trees grow_forest(const Binned& x, MatrixView targets, const Growth& growth, Index count,
                  std::uint64_t seed, Monitor& monitor) {
  require_shape(x.rows > 0 && targets.rows() == x.rows && targets.cols() > 0 &&
                count > 0);
  std::vector<int> rows(x.rows);
  std::iota(rows.begin(), rows.end(), 0);
  std::vector<Trees> each(count);
  parallel_for(count, 1, monitor, [&]() -> Worker {
    return [&, grower = Grower(x, growth)](Index begin, Index end) mutable {
      for (Index tree = begin; tree < end; ++tree) {
        const double* const own = targets.col(tree % targets.cols()).data();
        grower.grow(rows, own, Random(seed, tree), each[tree]);
      }
    };
  });
  Trees out;
  for (Trees& tree : each) {
    append(tree, 1, x.numbers, out);
    tree = {};
  }
  return out;
}

Array predict_trees(const TreesView& trees, const Binned& x, const Bags* bags,
                    Monitor& monitor) {
  Array sums = Array::Zero(x.rows);
  Array counts = Array::Zero(x.rows);
  // Long runs of rows keep a tree in the cache.
  const Index chunk = std::clamp<Index>(x.rows / 4, 32, 8192);
  parallel_for(x.rows, chunk, monitor, [&]() -> Worker {
    return [&](Index begin, Index end) {
      for (Index tree = 0; tree < trees.roots.size(); ++tree) {
        if (tree % 64 == 0) monitor.poll();
        for (Index row = begin; row < end; ++row) {
          if (bags != nullptr && bags->holds(tree, row)) continue;
          sums[row] += trees.values[find_leaf(trees, tree, x, row)];
          ++counts[row];
        }
      }
    };
  });
  return sums / counts.max(1);
}

Boosted boost(const Binned& x, ArrayView targets, const Boosting& settings,
              Monitor& monitor) {
  require_shape(targets.size() == x.rows && settings.folds > 1 &&
                settings.folds <= x.rows && settings.rounds > 0);
  std::vector<Booster> boosters;
  boosters.reserve(settings.folds);
  for (Index fold = 0; fold < settings.folds; ++fold) {
    boosters.emplace_back(x, targets, settings, fold);
  }
  Boosted out{{}, Array::Zero(x.rows), 1};
  double least = kInfinity;
  Matrix errors(kStride, settings.folds);
  // It stops once a tenth more rounds, and two strides, have gained next to nothing.
  for (Index done = 0;
       done < std::min(settings.rounds, out.rounds * 11 / 10 + 2 * kStride);
       done += kStride) {
    const Index stride = std::min(kStride, settings.rounds - done);
    parallel_for(settings.folds, 1, monitor, [&]() -> Worker {
      return [&, grower = Grower(x, settings.growth)](Index fold, Index /*end*/) mutable {
        for (Index k = 0; k < stride; ++k) {
          monitor.poll();
          errors(k, fold) = boosters[fold].add_tree(grower);
        }
      };
    });
    for (Index k = 0; k < stride; ++k) {
      if (errors.row(k).sum() < least * (1 - 5e-4)) {
        least = errors.row(k).sum();
        out.rounds = done + k + 1;
      }
    }
  }
  for (const Booster& booster : boosters) booster.finish(out);
  for (double& value : out.trees.values) {
    value *= settings.rate * static_cast<double>(out.rounds);
  }
  return out;
}

}  // namespace rdps
