#include "models/leaves.h"

#include <algorithm>
#include <cstddef>
#include <limits>
#include <numeric>
#include <stdexcept>
#include <utility>

namespace rdps {

Leaves fill_leaves(const TreesView& trees, const Binned& x, Monitor& monitor) {
  const Index count = trees.roots.size();
  if (count * x.rows > std::numeric_limits<int>::max()) {
    throw std::domain_error("there are too many rows for so many trees");
  }
  std::vector<int> found(count * x.rows);
  parallel_for(count, 1, monitor, [&]() -> Worker {
    return [&](Index tree, Index /*end*/) {
      for (Index row = 0; row < x.rows; ++row) {
        found[tree * x.rows + row] = static_cast<int>(find_leaf(trees, tree, x, row));
      }
    };
  });
  Leaves out{std::vector<int>(trees.values.size() + 1), std::vector<int>(found.size())};
  for (const int leaf : found) ++out.starts[leaf + 1];
  std::partial_sum(out.starts.begin(), out.starts.end(), out.starts.begin());
  std::vector<int> next = out.starts;
  for (Index tree = 0; tree < count; ++tree) {
    for (int row = 0; row < x.rows; ++row)
      out.rows[next[found[tree * x.rows + row]]++] = row;
  }
  return out;
}

Matrix neighbour_quantiles(const Neighbourhoods& forest, ArrayView values,
                           ArrayView probs, const Binned& points, const Bags* bags,
                           Monitor& monitor) {
  require_shape(values.size() == forest.size && forest.size > 0 && !values.isNaN().any());
  Matrix out(points.rows, probs.size());
  parallel_for(points.rows, 32, monitor, [&]() -> Worker {
    return
        [&, weights = std::vector<double>(forest.size),
         near = std::vector<std::pair<double, Index>>()](Index begin, Index end) mutable {
          for (Index point = begin; point < end; ++point) {
            near.clear();
            double total = 0;
            const auto add = [&](Index row, Index count) {
              if (bags != nullptr && row == point) return;
              const double weight = 1 / static_cast<double>(count);
              if (weights[row] == 0) near.emplace_back(values[row], row);
              weights[row] += weight;
              total += weight;
            };
            for (Index tree = 0; tree < forest.trees.roots.size(); ++tree) {
              if (bags != nullptr && bags->holds(tree, point)) continue;
              forest.each_in(find_leaf(forest.trees, tree, points, point), add);
            }
            if (near.empty()) {
              for (Index row = 0; row < forest.size; ++row) add(row, 1);
            }
            require_shape(!near.empty());
            std::sort(near.begin(), near.end());
            std::size_t at = 0;
            double reached = weights[near[0].second];
            for (Index k = 0; k < probs.size(); ++k) {
              while (reached < probs[k] * total && at + 1 < near.size()) {
                reached += weights[near[++at].second];
              }
              out(point, k) = near[at].first;
            }
            for (const auto& neighbour : near) weights[neighbour.second] = 0;
          }
        };
  });
  return out;
}

Array leaf_weights(const TreesView& trees) {
  Array out = Array::Zero(trees.values.size());
  for (Index at = 0; at + 2 < trees.nodes.size(); at += 3) {
    if (trees.nodes[at] >= 0) continue;
    const Index leaf = trees.nodes[at + 2];
    require_shape(leaf >= 0 && leaf < out.size() && trees.nodes[at + 1] > 0);
    out[leaf] = 1.0 / trees.nodes[at + 1];
  }
  return out;
}

Matrix closeness_sums(const Neighbourhoods& forest, MatrixView outcomes,
                      const Binned& points, Monitor& monitor) {
  require_shape(outcomes.rows() == forest.size);
  const Array weights = leaf_weights(forest.trees);
  const double base = base_closeness(forest.trees);
  Matrix out(points.rows, 2 + outcomes.cols());
  out.col(0).setConstant(base);
  out.col(1).setConstant(base * static_cast<double>(forest.size));
  out.rightCols(outcomes.cols()).rowwise() = base * outcomes.colwise().sum();
  // Each leaf is summed once for all the points of a run that fall in it.
  const Index chunk = std::max<Index>(points.rows / monitor.threads() + 1, 64);
  parallel_for(points.rows, chunk, monitor, [&]() -> Worker {
    return [&, places = std::vector<std::pair<Index, Index>>()](Index begin,
                                                                Index end) mutable {
      Eigen::RowVectorXd sums(out.cols());
      for (Index tree = 0; tree < forest.trees.roots.size(); ++tree) {
        monitor.poll();
        places.clear();
        for (Index point = begin; point < end; ++point) {
          places.emplace_back(find_leaf(forest.trees, tree, points, point), point);
        }
        std::sort(places.begin(), places.end());
        Index summed = -1;
        for (const auto& [leaf, point] : places) {
          if (std::exchange(summed, leaf) != leaf) {
            sums.setZero();
            sums[0] = 1;
            forest.each_in(leaf, [&](Index row, Index /*count*/) {
              ++sums[1];
              sums.tail(outcomes.cols()) += outcomes.row(row);
            });
            sums *= weights[leaf];
          }
          out.row(point) += sums;
        }
      }
    };
  });
  return out;
}

}  // namespace rdps
