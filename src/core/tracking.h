// Corrects a sequence of quantile forecasts by their past misses.
//
// Each quantile has a count of its misses beyond those expected, and is moved by that
// times a step. The count cannot grow without limit on a bounded sequence, as the step is
// never below a share of its largest value, so the misses tend to their nominal share.
//
// Misses are rare, so counting them narrows an interval only slowly. A quantile that lies
// further from the forecast than the recent errors warrant is therefore pulled in first.
#ifndef RDPS_CORE_TRACKING_H
#define RDPS_CORE_TRACKING_H

#include "core/parallel.h"
#include "core/types.h"

namespace rdps {

struct TrackingProblem {
  MatrixView values;  // a row for each time, and a column for each of `probs`
  ArrayView probs;    // increasing
  ArrayView strict;   // not zero where an outcome equal to the value counts as above it
  bool paired;        // whether columns are the ends of nested intervals, moved together
  ArrayView forecasts;  // NaN for a row that is left as it is
  ArrayView outcomes;   // NaN where unknown
  Index delay;
  double scale;  // a typical absolute error, to start with
};

Matrix track_quantiles(const TrackingProblem& problem, Monitor& monitor);

// Many sequences, one after the other, such as those of each series at each step ahead.
struct TrackingRuns {
  MatrixView values;
  ArrayView probs;
  ArrayView forecasts;
  ArrayView outcomes;
  ArrayView runs;     // rows of one sequence have the same number
  ArrayView times;    // whole numbers, which increase within a sequence
  ArrayView steps;    // how many times later each outcome is known
  ArrayView scales;   // typical absolute errors
  double resolution;  // the step between possible outcomes, or 0
};

// The corrected values of each sequence's last row.
Matrix track_runs(const TrackingRuns& all, Monitor& monitor);

}  // namespace rdps

#endif
