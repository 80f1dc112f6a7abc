// How the tuning rows fix the stack.
#include "auto/inputs.h"
#include "auto/span.h"
#include "auto/stack.h"
#include "core/statistics.h"
#include "models/ensembles.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <optional>
#include <string_view>
#include <utility>
#include <vector>

namespace rdps {

namespace {

// The places of the columns whose shuffling moves a booster's forecasts most.
Indices leading_columns(const Binned& x, Index components, const Array& targets,
                        std::uint64_t seed, Monitor& monitor) {
  using namespace tuning;
  Indices out(x.columns);
  std::iota(out.begin(), out.end(), 0);
  if (x.columns <= kProcessColumns) return out;
  const Binned some = x.first_rows(kPickingRows);
  const Array own = targets.head(some.rows);
  const Boosting settings{kPickingGrowth, kPickingRate, kPickingRounds,
                          std::min(kFolds.usual, some.rows), seed};
  const Record trees = boost(some, own - own.mean(), settings, monitor).trees;
  Binned few = x.first_rows(kShuffledRows);
  const Array before = predict_trees(trees, few, nullptr, monitor);
  Array moves(x.columns);
  for (Index j = 0; j < x.columns; ++j) {
    const auto column = few.data.begin() + j * few.rows;
    std::reverse(column, column + few.rows);
    moves[j] = (predict_trees(trees, few, nullptr, monitor) - before).square().sum();
    std::reverse(column, column + few.rows);
  }
  moves.segment(x.numbers - components, components) = kInfinity;
  out = order_of(-moves);
  out.resize(kProcessColumns);
  std::sort(out.begin(), out.end());
  return out;
}

bool is_coarse(const Values& column) {
  std::vector<double> seen;
  bool has_gap = false;
  for (Index i = 0; i < column.size() && size_of(seen) <= tuning::kMostCoarse; ++i) {
    if (std::isnan(column[i])) {
      has_gap = true;
    } else if (std::find(seen.begin(), seen.end(), column[i]) == seen.end()) {
      seen.push_back(column[i]);
    }
  }
  const Index count = size_of(seen) + (has_gap ? 1 : 0);
  return count >= tuning::kFewestCoarse && count <= tuning::kMostCoarse;
}

// The last `components` numbers are principal components, and the process reads them all.
Record learn_reading(const MemberRows& rows, Index components, const Array& targets,
                     std::uint64_t seed, Monitor& monitor) {
  Indices numbers;
  Indices coarse;
  Indices levels;
  for (const Index j : leading_columns(rows.binned, components, targets, seed, monitor)) {
    if (j >= rows.binned.numbers) {
      levels.push_back(j - rows.binned.numbers);
      continue;
    }
    numbers.push_back(j);
    if (is_coarse(rows.columns.numbers.col(j).array())) coarse.push_back(j);
  }
  return Record()
      .add("inputs", learn_inputs(rows.columns.numbers, numbers))
      .add("levels", Record::of_indices(levels))
      .add("coarse", Record::of_indices(coarse));
}

// Outcomes on a pile draw their scores at random, and those tell nothing of other rows.
double shared_variance(const StackTask& task, double process_share) {
  const auto piled = task.outcomes == task.piles.from || task.outcomes == task.piles.to;
  const double free = 1 - piled.cast<double>().mean();
  const double share = std::pow(std::max(process_share, 0.0), tuning::kSharePower);
  return std::clamp(tuning::kMostShare * share * free * free, tuning::kLeastShare,
                    tuning::kMostShare);
}

// The more that trees have to say, the more a row tells of those that share its leaves.
double leaf_height(double share, double by_trees) {
  return by_trees * (tuning::kLeafHeight + share / (1 - share));
}

struct Candidate {
  const char* name;
  FittedMember fit;
};

// The weights of `candidates`, by their held-out `forecasts`. None is tiny.
Array member_weights(const std::vector<Candidate>& candidates, const Matrix& forecasts,
                     const Array& targets) {
  const Array optimism = Array::NullaryExpr(
      forecasts.cols(), [&](Index j) { return candidates[j].fit.optimism; });
  Array weights = stacking_weights(forecasts.colwise() - targets.matrix(), optimism);
  weights = (weights < tuning::kLeastWeight).select(0, weights);
  return weights / weights.sum();
}

// What a member with this weight must keep in order to predict.
Record kept_state(const FittedMember& fit, double weight) {
  if (!fit.is_forest) return fit.state;
  const double share =
      std::clamp(weight / tuning::kWeightOfAllTrees, tuning::kLeastTreeShare, 1.0);
  const auto count = static_cast<double>(Trees(fit.state).size());
  return first_trees(fit.state, static_cast<Index>(std::ceil(share * count)));
}

}  // namespace

// A few large errors must not decide the weights. Each step moves weight between two
// members.
Array stacking_weights(Matrix errors, const Array& optimism) {
  const auto size = static_cast<double>(errors.rows());
  const Index count = errors.cols();
  const Array sizes = errors.array().square().rowwise().mean().sqrt();
  errors.array().colwise() /=
      (sizes / std::max(sizes.mean(), 1e-12)).max(1).sqrt().eval();
  errors.array().rowwise() *= (1 + optimism).sqrt().transpose().eval();
  Matrix gram = errors.transpose().lazyProduct(errors) / size;
  gram.diagonal() =
      gram.diagonal().array() * (1 + tuning::kEqualWeightRows / size) + 1e-30;
  Array weights = Array::Constant(count, 1 / static_cast<double>(count));
  for (int sweep = 0; sweep < 30; ++sweep) {
    for (Index a = 0; a < count; ++a) {
      for (Index b = a + 1; b < count; ++b) {
        const double slope = (gram.col(a) - gram.col(b)).dot(weights.matrix());
        const double step = -slope / (gram(a, a) + gram(b, b) - 2 * gram(a, b));
        const double moved = std::clamp(step, -weights[a], weights[b]);
        weights[a] += moved;
        weights[b] -= moved;
      }
    }
  }
  return weights;
}

TunedStack tune_stack(const StackTask& task, Monitor& monitor) {
  const Array outcomes = task.outcomes;
  require_shape(outcomes.size() > 1 && outcomes.size() == task.table.x.rows() &&
                outcomes.allFinite() && task.patch_rows >= 4);
  const StackSettings settings;
  const Range tame = tame_range_of(outcomes);
  OutcomeMap map{tame.from, tame.to > tame.from ? tame.to - tame.from : 1, 0, 0};
  const Array units = ((outcomes.max(tame.from).min(tame.to) - map.centre) / map.spread)
                          .unaryExpr(&without_last_bits);

  const Record places = learn_places(task.table);
  MemberRows rows{placed_columns(places, task.table.x), {}, {}};
  const Index own_numbers = rows.columns.numbers.cols();
  const Record components = learn_components(rows.columns.numbers);
  rows.columns.numbers = with_components(components, std::move(rows.columns.numbers));
  const Record reader =
      Record().add("places", places).add("bins", learn_bins(rows.columns));
  rows.binned = to_bins(reader["bins"], rows.columns);
  const Record reading = learn_reading(rows, rows.columns.numbers.cols() - own_numbers,
                                       units, task.seed, monitor);
  const Columns view = view_by(reading, rows.columns, settings);
  const FoundKernel found =
      search_kernel(view, units, true, true, tuning::kKernelRows, monitor);
  map.bend = found.bend;
  const auto to_target = [&](double unit) { return map.from_unit(unit); };
  map.middle = Array(units.unaryExpr(to_target)).mean();
  const Array targets = units.unaryExpr(to_target);

  const bool dense = task.rows <= task.dense_rows;
  const Index patch_rows = dense ? task.patch_rows : task.patch_rows / 2;
  FittedProcess process = fit_process(reading, found.kernel, view, targets,
                                      {patch_rows, true, dense}, settings, monitor);
  rows.base = process.held_out.forecast;
  monitor.advance(1);

  std::vector<Candidate> candidates;
  Matrix forecasts(targets.size(), size_of(all_members()));
  for (const Member& member : all_members()) {
    const MemberTask own{rows,     targets,    process.record,          process.optimism,
                         settings, patch_rows, task.seed + member.place};
    if (std::optional<FittedMember> fit = member.fit(own, monitor)) {
      forecasts.col(size_of(candidates)) = fit->held_out;
      candidates.push_back({member.name, std::move(*fit)});
    }
    monitor.advance(1);
  }
  forecasts = bounded(forecasts.leftCols(size_of(candidates)), map, settings);
  const Array weights = member_weights(candidates, forecasts, targets);
  Record members;
  Indices used;
  double tree_share = 0;
  for (Index j = 0; j < weights.size(); ++j) {
    const auto& [name, fit] = candidates[j];
    const bool is_used = weights[j] > 0 || std::string_view(name) == kLeafMember;
    members.add(name, is_used ? kept_state(fit, weights[j]) : Record());
    if (is_used) used.push_back(j);
    tree_share += weights[j] * fit.by_trees;
  }
  const Matrix features = stack_features(columns_at(forecasts, used),
                                         values_at(weights, used), process.held_out);
  // The members' seeds come before those of the spread.
  const std::uint64_t seed = task.seed + all_members().back().place + 1;
  const Record spread = learn_spread(
      {rows.binned, features, targets, outcomes, task.piles, map, settings, seed},
      monitor);
  monitor.advance(1);

  const double share = shared_variance(task, process.share);
  TunedStack out{{}, std::move(process.root), features.col(kForecast)};
  out.held_out =
      out.held_out.unaryExpr([&](double target) { return map.to_outcome(target); });
  out.record.add("settings", settings.save())
      .add("reader", reader)
      .add("components", components)
      .add("map", map.save())
      .add("process", process.record)
      .add("dense", out.root.size() > 0 ? 1 : 0)
      .add("share", share)
      .add("leaf_height", dense ? leaf_height(share, tree_share) : 0)
      .add("members", members)
      .add("used", Record::of_indices(used))
      .add("weights", Record::of_vector(weights))
      .add("spread", spread);
  return out;
}

}  // namespace rdps
