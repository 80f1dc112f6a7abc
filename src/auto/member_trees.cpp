// The members that are forests and boosted trees.
#include "auto/member.h"
#include "models/ensembles.h"

#include <algorithm>
#include <cmath>
#include <optional>

namespace rdps {

namespace {

FittedMember forest_of(const MemberTask& task, const Array& targets, const Growth& growth,
                       Monitor& monitor) {
  const Binned& x = task.rows.binned;
  const Record trees =
      grow_forest(x, targets.matrix(), for_rows(growth, x.rows),
                  for_rows(tuning::kMemberTrees, x.rows), task.seed, monitor);
  const Bags bags{task.seed, growth.share};
  return {trees, predict_trees(trees, x, &bags, monitor), 0, 1, true};
}

FittedMember booster_of(const MemberTask& task, const Growth& growth, double rate,
                        Monitor& monitor) {
  const Binned& x = task.rows.binned;
  const double excess =
      std::max(static_cast<double>(x.rows) / tuning::kRowsOfSmallLeaves, 1.0);
  const Boosted found = boost(
      x, task.targets,
      {for_rows(growth, x.rows), rate * std::pow(excess, tuning::kRateGrowth),
       tuning::kRounds, std::min(for_rows(tuning::kFolds, x.rows), x.rows), task.seed},
      monitor);
  return {found.trees, found.held_out, 0, 1};
}

Array predict_by_trees(const Record& state, const MemberRows& rows,
                       const StackSettings& /*settings*/, Monitor& monitor) {
  return predict_trees(state, rows.binned, nullptr, monitor);
}

// Extremely randomised trees.
std::optional<FittedMember> fit_forest(const MemberTask& task, Monitor& monitor) {
  return forest_of(task, task.targets, tuning::kForestGrowth, monitor);
}

// The base process, plus a forest for its errors.
std::optional<FittedMember> fit_mended(const MemberTask& task, Monitor& monitor) {
  FittedMember out =
      forest_of(task, task.targets - task.rows.base, tuning::kMendedGrowth, monitor);
  out.held_out += task.rows.base;
  out.by_trees = 0.5;
  return out;
}

Array predict_mended(const Record& state, const MemberRows& rows,
                     const StackSettings& settings, Monitor& monitor) {
  return predict_by_trees(state, rows, settings, monitor) + rows.base;
}

std::optional<FittedMember> fit_deep(const MemberTask& task, Monitor& monitor) {
  return booster_of(task, tuning::kDeepGrowth, tuning::kDeepRate, monitor);
}

std::optional<FittedMember> fit_shallow(const MemberTask& task, Monitor& monitor) {
  return booster_of(task, tuning::kShallowGrowth, tuning::kShallowRate, monitor);
}

const Enrolled kForestMember({kLeafMember, 4, fit_forest, predict_by_trees});
const Enrolled kMendedMember({"mended", 5, fit_mended, predict_mended});
const Enrolled kDeepMember({"deep", 6, fit_deep, predict_by_trees});
const Enrolled kShallowMember({"shallow", 7, fit_shallow, predict_by_trees});

}  // namespace

}  // namespace rdps
