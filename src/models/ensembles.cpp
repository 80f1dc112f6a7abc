#include "models/ensembles.h"

#include "models/censored_normal.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace rdps {

namespace {

// The folds are boosted this many rounds at a time, and then compared.
constexpr Index kStride = 20;
// A residual pulls a tree no harder than this many times the mean size of all of them.
constexpr double kStrongest = 4;
// With censoring, the errors' spread takes this many EM steps after each stride, on the
// rows that were held out.
constexpr int kSpreadSteps = 5;

// Adds `factor` times each row's value in one tree.
void add_values(Stream tree, bool exact, const Binned& x, double factor, Router& router,
                Array& sums) {
  router.route(tree, exact, x, [&](const Leaf& leaf, const int* rows, int count) {
    const double value = factor * leaf.value;
    for (int i = 0; i < count; ++i) sums[rows[i]] += value;
  });
}

// Where targets may be censored: how far each may lie below and above the one that is
// given, and the spread of the errors.
struct Limits {
  Array lower;
  Array upper;
  double spread;

  CensoredError error(Index row, double residual) const {
    return censored_error({residual + lower[row], residual + upper[row]}, spread);
  }
};

class Booster {
 public:
  // `limits` is null if every target was seen.
  Booster(const Binned& x, Array targets, const Limits* limits, const Boosting& settings,
          Index fold)
      : x_(x),
        limits_(limits),
        settings_(settings),
        fold_(fold),
        residuals_(std::move(targets)) {
    for (int row = 0; row < x.rows; ++row) {
      (row % settings.folds == fold ? own_ : others_).push_back(row);
    }
  }

  // Returns the loss in its own fold: the squared error, or minus the log likelihood.
  double add_tree(Grower& grower, Router& router) {
    pulls_ = residuals_;
    double size = 0;
    for (const int row : others_) {
      if (limits_ != nullptr) pulls_[row] = limits_->error(row, residuals_[row]).mean;
      size += std::abs(pulls_[row]);
    }
    size *= kStrongest / static_cast<double>(others_.size());
    pulls_ = pulls_.max(-size).min(size);
    const Index round = size_of(ends_) - 1;
    grower.grow(others_, pulls_.data(),
                Random(settings_.seed, round * settings_.folds + fold_), nodes_);
    ends_.push_back(size_of(nodes_));
    router.take_rows(0, x_.rows);
    add(round, -1, router, residuals_);
    double error = 0;
    for (const int row : own_) {
      const double residual = residuals_[row];
      error +=
          limits_ != nullptr ? limits_->error(row, residual).loss : residual * residual;
    }
    return error;
  }

  void put_own_residuals(Array& all) const {
    for (const int row : own_) all[row] = residuals_[row];
  }

  void finish(Boosted& out, Bytes& nodes) const {
    Router router;
    for (Index round = 0; round < out.rounds; ++round) {
      router.rows = own_;
      add(round, 1, router, out.held_out);
    }
    nodes.insert(nodes.end(), nodes_.begin(), nodes_.begin() + ends_[out.rounds]);
  }

 private:
  void add(Index round, double sign, Router& router, Array& sums) const {
    Stream tree(nodes_.data() + ends_[round], nodes_.data() + ends_[round + 1]);
    const double factor = sign * settings_.rate * settings_.growth.unit();
    add_values(tree.part(), settings_.growth.exact(), x_, factor, router, sums);
  }

  const Binned& x_;
  const Limits* limits_;
  Boosting settings_;
  Index fold_;
  std::vector<int> own_;
  std::vector<int> others_;
  Array residuals_;
  Array pulls_;
  Bytes nodes_;
  Indices ends_{0};
};

}  // namespace

void Bags::unseen(Index tree, Index begin, Index end, std::vector<int>& rows) const {
  const Random random(seed, tree);
  rows.resize(end - begin);
  Index count = 0;
  for (Index row = begin; row < end; ++row) {
    rows[count] = static_cast<int>(row);
    count += static_cast<Index>(random.at(row) >= share);
  }
  rows.resize(count);
}

Bytes write_trees(Index count, Monitor& monitor, const std::function<TreeJob()>& make) {
  std::vector<Bytes> each(count);
  parallel_for(count, 1, monitor, [&]() -> Worker {
    return [&, write = make()](Index tree, Index /*end*/) { write(tree, each[tree]); };
  });
  Bytes out;
  out.reserve(
      std::accumulate(each.begin(), each.end(), Index{0},
                      [](Index sum, const Bytes& x) { return sum + size_of(x); }));
  for (Bytes& tree : each) {
    out.insert(out.end(), tree.begin(), tree.end());
    tree = Bytes();
  }
  return out;
}

Record grow_forest(const Binned& x, const Eigen::Ref<const Matrix>& targets,
                   const Growth& growth, Index count, std::uint64_t seed,
                   Monitor& monitor) {
  require_shape(x.rows > 0 && targets.rows() == x.rows && targets.cols() > 0 &&
                count > 0 && targets.allFinite());
  std::vector<int> rows(x.rows);
  std::iota(rows.begin(), rows.end(), 0);
  Bytes nodes = write_trees(count, monitor, [&]() -> TreeJob {
    return [&, grower = Grower(x, growth)](Index tree, Bytes& out) mutable {
      grower.grow(rows, targets.col(tree % targets.cols()).data(), Random(seed, tree),
                  out);
    };
  });
  return trees_record(std::move(nodes), growth.unit(), growth.exact());
}

Array predict_trees(const Record& record, const Binned& x, const Bags* bags,
                    Monitor& monitor) {
  const Trees trees(record);
  Array sums = Array::Zero(x.rows);
  Array counts = Array::Constant(x.rows, static_cast<double>(trees.size()));
  if (bags != nullptr) counts.setZero();
  // The more rows go down a tree together, the less each node costs them.
  const Index chunk = std::clamp<Index>(x.rows / monitor.threads() + 1, 64, 65536);
  parallel_for(x.rows, chunk, monitor, [&]() -> Worker {
    return [&, router = Router()](Index begin, Index end) mutable {
      for (Index tree = 0; tree < trees.size(); ++tree) {
        if (tree % 16 == 0) monitor.poll();
        if (bags == nullptr) {
          router.take_rows(begin, end);
        } else {
          bags->unseen(tree, begin, end, router.rows);
          for (const int row : router.rows) ++counts[row];
        }
        add_values(trees[tree], trees.exact(), x, trees.unit(), router, sums);
      }
    };
  });
  return sums / counts.max(1);
}

namespace {

Boosted boost_folds(const Binned& x, const Eigen::Ref<const Array>& targets,
                    Limits* limits, const Boosting& settings, Monitor& monitor) {
  require_shape(targets.size() == x.rows && targets.allFinite() && settings.folds > 1 &&
                settings.folds <= x.rows && settings.rounds > 0);
  std::vector<Booster> boosters;
  boosters.reserve(settings.folds);
  for (Index fold = 0; fold < settings.folds; ++fold) {
    boosters.emplace_back(x, targets, limits, settings, fold);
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
      return [&, grower = Grower(x, settings.growth), router = Router()](
                 Index fold, Index /*end*/) mutable {
        for (Index k = 0; k < stride; ++k) {
          monitor.poll();
          errors(k, fold) = boosters[fold].add_tree(grower, router);
        }
      };
    });
    for (Index k = 0; k < stride; ++k) {
      double error = errors.row(k).sum();
      // This is in proportion to the squared error, if every target was seen.
      if (limits != nullptr) error = std::exp(2 * error / static_cast<double>(x.rows));
      if (error < least * (1 - 5e-4)) {
        least = error;
        out.rounds = done + k + 1;
      }
    }
    if (limits != nullptr) {
      Array residuals(x.rows);
      for (const Booster& booster : boosters) booster.put_own_residuals(residuals);
      limits->spread = fit_censored(residuals + limits->lower, residuals + limits->upper,
                                    {0, limits->spread}, false, kSpreadSteps)
                           .spread;
    }
  }
  Bytes nodes;
  for (const Booster& booster : boosters) booster.finish(out, nodes);
  const double factor = settings.rate * static_cast<double>(out.rounds);
  out.trees = trees_record(std::move(nodes), factor * settings.growth.unit(),
                           settings.growth.exact());
  return out;
}

}  // namespace

Boosted boost(const Binned& x, const Eigen::Ref<const Array>& targets,
              const Boosting& settings, Monitor& monitor) {
  return boost_folds(x, targets, nullptr, settings, monitor);
}

CensoredBoost boost_censored(const Binned& x, const Array& lower, const Array& upper,
                             const Boosting& settings, Monitor& monitor) {
  require_shape(lower.size() == x.rows && upper.size() == x.rows &&
                (lower <= upper).all());
  const CensoredFit start =
      fit_censored(lower, upper, {0, 0.25}, true, 10 * kSpreadSteps);
  Limits limits{lower, upper, start.spread};
  const Array targets = Array::Constant(x.rows, -start.mean);
  return {boost_folds(x, targets, &limits, settings, monitor), start.mean};
}

}  // namespace rdps
