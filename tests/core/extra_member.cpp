// One more member of the stack. This file, once it is linked, is all that it takes.
#include "auto/member.h"
#include "auto/stack.h"
#include "testing.h"

#include <optional>

namespace rdps {

namespace {

// A line in the product of four numbers, which no other member can learn from few rows.
Array product_of(const MemberRows& rows) { return rows.columns.numbers.rowwise().prod(); }

std::optional<FittedMember> fit_product(const MemberTask& task, Monitor& /*monitor*/) {
  if (task.rows.columns.numbers.cols() != 4) return std::nullopt;
  const Array product = product_of(task.rows);
  const double centre = product.mean();
  const double slope = (product * task.targets).sum() / (product - centre).square().sum();
  return FittedMember{Record().add("centre", centre).add("slope", slope),
                      slope * (product - centre)};
}

Array predict_product(const Record& state, const MemberRows& rows,
                      const StackSettings& /*settings*/, Monitor& /*monitor*/) {
  return state["slope"].number() * (product_of(rows) - state["centre"].number());
}

const Enrolled kProductMember({"product", 100, fit_product, predict_product});

const Test kExtraMember("a member from a file of its own", [] {
  const Matrix x =
      normals(120, 4, 1).array().sign() * (1 + 0.1 * normals(120, 4, 2).array());
  const Matrix tuning = x.topRows(40);
  const Matrix fresh = x.bottomRows(80);
  const Array y = tuning.rowwise().prod();
  const Matrix kinds = Matrix::Zero(4, 3);
  const TunedStack tuned = tune_stack(
      {{view_of(tuning), view_of(kinds)}, view_of(y), {-kInfinity, kInfinity}, 40, 1},
      quiet_monitor());
  const ArrayView weights = tuned.record["weights"].vector();
  expect(tuned.record["members"].names().back() == "product" &&
             weights[weights.size() - 1] > 0.8,
         "gets most of the weight");
  Stack(tuned.record)
      .predict(view_of(fresh), view_of(tuned.root), quiet_monitor(),
               [&](Index /*first*/, const StackBatch& batch) {
                 const Array errors = batch.forecast - fresh.rowwise().prod().array();
                 expect(errors.abs().mean() < 0.25, "predicts new rows");
               });
});

}  // namespace

}  // namespace rdps
