// The distribution around the stack's forecast. A regression and a forest predict the
// size of its error, and four quantile functions are then averaged.
#ifndef RDPS_AUTO_SPREAD_H
#define RDPS_AUTO_SPREAD_H

#include "auto/settings.h"
#include "core/parallel.h"
#include "core/record.h"
#include "core/types.h"
#include "core/warp.h"
#include "models/table.h"

#include <cstdint>

namespace rdps {

// Between the outcome and the scale that the members work on.
struct OutcomeMap {
  double centre;  // from the outcome to a unit scale
  double spread;
  double bend;    // of the warp on that scale
  double middle;  // the warped value that the members call zero

  double from_unit(double unit) const { return Warp{0, 1, bend}.forward(unit) - middle; }
  double to_outcome(double target) const {
    return centre + spread * Warp{0, 1, bend}.inverse(target + middle);
  }

  Record save() const;
  static OutcomeMap load(const Record& record);
};

// What the members tell of a row, each in a column of a matrix of features. Saved trees
// read them in this order. See Nearby for the last four.
enum Feature : Index {
  kForecast,
  kDoubt,  // how much the members disagree
  kGap,
  kNearSize,
  kAroundSize,
  kLogSpread,
  kFeatureCount
};

// The tuning rows, with held-out features.
struct SpreadTask {
  const Binned& binned;
  const Matrix& features;
  const Array& targets;
  const Array& outcomes;
  Range piles;  // the outcomes at either end that many rows share, or infinite
  OutcomeMap map;
  StackSettings settings;
  std::uint64_t seed;
};

Record learn_spread(const SpreadTask& task, Monitor& monitor);

// A row of Knots for each row. Its quantiles move away from their median by `widening`.
Matrix predict_knots(const Record& spread, const Binned& binned, const Matrix& features,
                     const Array& widening, const OutcomeMap& map,
                     const StackSettings& settings, Monitor& monitor);

}  // namespace rdps

#endif
