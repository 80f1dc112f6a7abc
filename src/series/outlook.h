// Turns series into a table. A row is a series, an origin and a step. It has a base
// forecast, a scale for that forecast's error, and features that a learner can compare
// across series. All of those read only the values up to the origin.
#ifndef RDPS_SERIES_OUTLOOK_H
#define RDPS_SERIES_OUTLOOK_H

#include "core/parallel.h"
#include "core/record.h"
#include "core/types.h"

namespace rdps::series {

// The series lie end to end, with a place for every time, and NaN at a gap.
struct Panel {
  ArrayView values;
  MatrixView x;     // the predictors, with a row for each place
  Indices periods;  // of the seasons, the shortest first
  Index horizon;
  double resolution;  // the step between possible values, or 0
  double unit;        // the scale of a series that shows none of its own
};

// Each origin's series starts at the place `first`, and has `horizon` places after
// `last`.
struct Origins {
  Indices first;
  Indices last;
  ArrayView clock;  // the count of steps to `last`, from a time that all series share
};

// The `forecast`, the `scale` and the `features`, with a row for each origin and then for
// each step. If `given` is not empty, it has the forecasts, less the predictors' effects.
Record look_ahead(const Panel& panel, const Origins& origins, ArrayView given,
                  Monitor& monitor);

// The series up to an origin, less the effects of the predictors.
Array adjusted_past(const Panel& panel, Index first, Index last);

}  // namespace rdps::series

#endif
