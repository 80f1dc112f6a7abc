// The members that are Gaussian processes.
#include "auto/member.h"
#include "auto/tuned_process.h"
#include "core/statistics.h"
#include "models/directions.h"

#include <algorithm>
#include <optional>

namespace rdps {

namespace {

std::optional<FittedMember> fit_base(const MemberTask& task, Monitor& /*monitor*/) {
  return FittedMember{{}, task.rows.base, task.optimism};
}

Array predict_base(const Record& /*state*/, const MemberRows& rows,
                   const StackSettings& /*settings*/, Monitor& /*monitor*/) {
  return rows.base;
}

// The same process along the directions in which its forecasts change most: the
// eigenvectors of the mean outer product of its slopes.
std::optional<FittedMember> fit_rotated(const MemberTask& task, Monitor& monitor) {
  const TunedProcess base(task.process, task.settings);
  if (base.kernel().multipliers.rows() < 2) return std::nullopt;
  const Columns& columns = task.rows.columns;
  const Index some = std::min(task.targets.size(), tuning::kSlopeRows);
  const Columns first =
      base.view({columns.numbers.topRows(some), columns.levels.topRows(some)});
  const Matrix slopes = base.slopes(base.kernel().points(first), monitor);
  const Directions directions =
      main_directions(slopes.transpose().lazyProduct(slopes), tuning::kDirections);

  Record reading = task.process["reading"];
  reading.add("rotation",
              Record::of_matrix(directions.vectors.unaryExpr(&without_last_bits)));
  const Columns view = view_by(reading, columns, task.settings);
  const FoundKernel found = search_kernel(view, task.targets, false, false,
                                          tuning::kRotatedKernelRows, monitor);
  const FittedProcess fit =
      fit_process(reading, found.kernel, view, task.targets,
                  {task.patch_rows, false, false}, task.settings, monitor);
  // The rows chose the directions too.
  return FittedMember{fit.record, fit.held_out.forecast, 2 * fit.optimism};
}

Array predict_rotated(const Record& state, const MemberRows& rows,
                      const StackSettings& settings, Monitor& monitor) {
  const TunedProcess process(state, settings);
  return process.forecasts(process.kernel().points(process.view(rows.columns)), monitor);
}

const Enrolled kBaseMember({"process", 1, fit_base, predict_base});
const Enrolled kRotatedMember({"rotated", 2, fit_rotated, predict_rotated});

}  // namespace

}  // namespace rdps
