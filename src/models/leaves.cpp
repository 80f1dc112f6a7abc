#include "models/leaves.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace rdps {

namespace {

// One thread's weights of the codes, for a run of points.
class Neighbours {
 public:
  Neighbours(const Trees& trees, const Binned& points, Index codes, const OwnRows* own)
      : trees_(trees), points_(points), codes_(codes), own_(own) {}

  void gather(Index begin, Index end) {
    begin_ = begin;
    weights_.setZero(codes_, end - begin);
    for (Index tree = 0; tree < trees_.size(); ++tree) {
      if (own_ == nullptr) {
        router_.take_rows(begin, end);
      } else {
        own_->bags.unseen(tree, begin, end, router_.rows);
      }
      router_.route(trees_[tree], trees_.exact(), points_,
                    [&](const Leaf& leaf, const int* rows, int count) {
                      add_leaf(leaf, rows, count);
                    });
    }
  }

  // The weights give the quantiles in one pass, since the codes are in order.
  void write_quantiles(Index point, const Values& values, const Values& probs,
                       Matrix& out) {
    double* const weights = weights_.col(point - begin_).data();
    double total = std::accumulate(weights, weights + codes_, 0.0);
    if (total == 0) {
      std::fill(weights, weights + codes_, 1);
      total = static_cast<double>(codes_);
    }
    Index at = 0;
    double reached = weights[0];
    for (Index k = 0; k < probs.size(); ++k) {
      while (reached < probs[k] * total && at + 1 < codes_) reached += weights[++at];
      out(point, k) = values[at];
    }
  }

 private:
  void add_leaf(const Leaf& leaf, const int* rows, int count) {
    tally_.clear();
    leaf.each_code(codes_, [&](Index code) {
      if (tally_.empty() || tally_.back().first != code) tally_.emplace_back(code, 0);
      ++tally_.back().second;
    });
    const double each = 1 / static_cast<double>(std::max<Index>(leaf.count, 1));
    for (int i = 0; i < count; ++i) {
      double* const weights = weights_.col(rows[i] - begin_).data();
      const Index own = own_ == nullptr ? -1 : own_->codes[rows[i]];
      for (const auto& [code, copies] : tally_) {
        weights[code] += each * (copies - static_cast<int>(code == own));
      }
    }
  }

  const Trees& trees_;
  const Binned& points_;
  Index codes_;
  const OwnRows* own_;
  Index begin_ = 0;
  Matrix weights_;
  Router router_;
  std::vector<std::pair<Index, int>> tally_;
};

}  // namespace

Record fill_leaves(const Record& record, const Binned& x, const std::vector<int>& codes,
                   Monitor& monitor) {
  require_shape(size_of(codes) == x.rows);
  const Trees trees(record);
  // Routing keeps the rows in order, so each leaf gets its codes sorted.
  std::vector<int> sorted(x.rows);
  std::iota(sorted.begin(), sorted.end(), 0);
  std::stable_sort(sorted.begin(), sorted.end(),
                   [&](int a, int b) { return codes[a] < codes[b]; });
  Bytes nodes = write_trees(trees.size(), monitor, [&]() -> TreeJob {
    return [&, router = Router(), writer = TreeWriter(), held = std::vector<int>()](
               Index tree, Bytes& out) mutable {
      router.rows = sorted;
      router.visit(
          trees[tree], trees.exact(), x,
          [&](const Rule& rule) { writer.add_split(rule); },
          [&](const Leaf& leaf, const int* rows, int count) {
            held.resize(count);
            for (int i = 0; i < count; ++i) held[i] = codes[rows[i]];
            writer.add_leaf(leaf.value, trees.exact(), held);
          });
      writer.finish(out);
    };
  });
  return trees_record(std::move(nodes), trees.unit(), trees.exact());
}

Record fill_leaves(const Record& record, const Binned& x, Monitor& monitor) {
  std::vector<int> numbers(x.rows);
  std::iota(numbers.begin(), numbers.end(), 0);
  return fill_leaves(record, x, numbers, monitor);
}

RankClasses::RankClasses(const Array& all, double per_logit) : codes(all.size()) {
  const Array shares = (ranks_of(all) - 0.5) / static_cast<double>(all.size());
  const Array keys = (per_logit * (shares / (1 - shares)).log()).round();
  const Indices order = order_of(all);
  std::vector<double> middles;
  for (Index from = 0, to = 0; from < all.size(); from = to) {
    for (; to < all.size() && keys[order[to]] == keys[order[from]]; ++to) {
      codes[order[to]] = static_cast<int>(middles.size());
    }
    middles.push_back(all[order[(from + to) / 2]]);
  }
  values = ArrayView(middles.data(), size_of(middles));
}

Matrix neighbour_quantiles(const Record& record, const Values& values,
                           const Values& probs, const Binned& points, const OwnRows* own,
                           Monitor& monitor) {
  require_shape(values.size() > 0 &&
                (own == nullptr || size_of(own->codes) >= points.rows));
  const Trees trees(record);
  Matrix out(points.rows, probs.size());
  // The weights of a run of points should stay in the cache.
  constexpr Index kMostWeights = Index{1} << 17;
  const Index most = std::max<Index>(kMostWeights / values.size(), 1);
  const Index chunk = std::min(points.rows / monitor.threads() + 16, most);
  parallel_for(points.rows, chunk, monitor, [&]() -> Worker {
    return [&, near = Neighbours(trees, points, values.size(), own)](Index begin,
                                                                     Index end) mutable {
      near.gather(begin, end);
      for (Index point = begin; point < end; ++point) {
        near.write_quantiles(point, values, probs, out);
      }
    };
  });
  return out;
}

Matrix leaf_names(const Record& record, const Binned& points, Monitor& monitor) {
  const Trees trees(record);
  Matrix out(points.rows, trees.size());
  Router router;
  for (Index tree = 0; tree < trees.size(); ++tree) {
    monitor.poll();
    router.take_rows(0, points.rows);
    router.route(trees[tree], trees.exact(), points,
                 [&](const Leaf& leaf, const int* rows, int count) {
                   const auto name =
                       static_cast<double>(leaf.codes.offset_from(trees[tree]));
                   for (int i = 0; i < count; ++i) out(rows[i], tree) = name;
                 });
  }
  return out;
}

Matrix closeness_sums(const Record& record, MatrixView outcomes, const Binned& points,
                      Monitor& monitor) {
  const Trees trees(record);
  const Index size = outcomes.rows();
  const Index width = outcomes.cols();
  const double base = base_closeness(trees);
  // Here each row is a column, so that its numbers lie together.
  const Matrix across = outcomes.transpose();
  Matrix out(2 + width, points.rows);
  out.row(0).setConstant(base);
  out.row(1).setConstant(base * static_cast<double>(size));
  out.bottomRows(width).colwise() = base * outcomes.colwise().sum().transpose();
  const Index chunk = std::max<Index>(points.rows / monitor.threads() + 1, 64);
  parallel_for(points.rows, chunk, monitor, [&]() -> Worker {
    return
        [&, router = Router(), sums = Vector(2 + width)](Index begin, Index end) mutable {
          const auto add_leaf = [&](const Leaf& leaf, const int* rows, int count) {
            sums.setZero();
            sums[0] = 1;
            sums[1] = static_cast<double>(leaf.count);
            leaf.each_code(size, [&](Index row) { sums.tail(width) += across.col(row); });
            sums *= leaf_closeness(leaf);
            for (int i = 0; i < count; ++i) out.col(rows[i]) += sums;
          };
          for (Index tree = 0; tree < trees.size(); ++tree) {
            monitor.poll();
            router.take_rows(begin, end);
            router.route(trees[tree], trees.exact(), points, add_leaf);
          }
        };
  });
  return out.transpose();
}

}  // namespace rdps
