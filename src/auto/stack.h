// What the tuning rows of learner_auto() fix: a quantile function for any row.
//
// Several members forecast the warped outcome, and their weighted mean is the forecast.
// auto/spread.h then puts a distribution around it.
#ifndef RDPS_AUTO_STACK_H
#define RDPS_AUTO_STACK_H

#include "auto/member.h"
#include "auto/settings.h"
#include "auto/spread.h"
#include "auto/tuned_process.h"
#include "core/parallel.h"
#include "core/record.h"
#include "core/types.h"
#include "models/table.h"

#include <cstdint>
#include <functional>

namespace rdps {

struct StackTask {
  Table table;  // the tuning rows, in a random order
  ArrayView outcomes;
  Range piles;  // see SpreadTask
  Index rows;   // how many there are in all, with those that calibrate
  std::uint64_t seed;
  Index dense_rows = tuning::kDenseRows;
  Index patch_rows = tuning::kPatchRows;
};

struct TunedStack {
  Record record;
  Matrix root;     // of the base process; empty unless the stack is dense
  Array held_out;  // each row's forecast
};

// Each step learns from forecasts that did not see the row in question. The monitor
// advances by one for each member, and by two more.
TunedStack tune_stack(const StackTask& task, Monitor& monitor);

// Weights of 0 or more that sum to 1, and give the columns of `errors` the least square.
Array stacking_weights(Matrix errors, const Array& optimism);

// A column for each member, held within its reach.
Matrix bounded(Matrix forecasts, const OutcomeMap& map, const StackSettings& settings);
Matrix stack_features(const Matrix& forecasts, const Array& weights,
                      const Nearby& nearby);

// What the stack makes of some rows.
struct StackBatch {
  Array forecast;
  Matrix knots;
  Columns view;         // the base process's
  Matrix points;        // its own
  Posterior posterior;  // if the stack is dense
  Matrix leaves;        // as Stack::leaves()
};

// A view of a stack's record, which must outlive it.
class Stack {
 public:
  explicit Stack(const Record& record);

  const StackSettings& settings() const { return settings_; }
  const TunedProcess& process() const { return process_; }
  // Whether one process holds all the tuning rows, and its posterior is in use.
  bool is_dense() const { return record_["dense"].number() != 0; }
  // Of the variance of a row's score, how much the other rows' scores could explain.
  double shared_variance() const { return record_["share"].number(); }

  // The height of the kernel that tells how often two rows share a leaf. It may be 0.
  double leaf_height() const { return record_["leaf_height"].number(); }
  // The names of the rows' leaves, with no column if that kernel is not in use.
  Matrix leaves(const Eigen::Ref<const Matrix>& x, Monitor& monitor) const;

  // The point forecasts alone, on the members' scale.
  Array targets(MatrixView x, Monitor& monitor) const;
  // Calls visit(first row, batch) for the rows of `x`, some at a time. A dense stack
  // needs the process's find_root().
  void predict(MatrixView x, MatrixView root, Monitor& monitor,
               const std::function<void(Index, const StackBatch&)>& visit) const;

 private:
  MemberRows read(const Eigen::Ref<const Matrix>& x) const;
  Matrix leaves(const Binned& binned, Monitor& monitor) const;
  Matrix forecasts(const MemberRows& rows, Monitor& monitor) const;

  const Record& record_;
  StackSettings settings_;
  OutcomeMap map_;
  TunedProcess process_;
  Indices used_;   // the members that were not left out
  Array weights_;  // theirs
};

}  // namespace rdps

#endif
