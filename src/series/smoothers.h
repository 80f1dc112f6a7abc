// A bank of exponential smoothers with fixed rates, for a series that has no season.
// Nothing is searched for: each smoother is weighted by how well it has forecast so far.
#ifndef RDPS_SERIES_SMOOTHERS_H
#define RDPS_SERIES_SMOOTHERS_H

#include "core/types.h"
#include "series/settings.h"

namespace rdps::series {

struct Smoothed {
  Matrix families;  // each one's forecasts, with a row for each step
  Array forecast;   // their weighted mean
  Array hedge;      // how far the families' fixed shares have moved that mean
  Array growth;     // the size of the error at each step, over that at the first
  Array errors;     // one step ahead, at each time; NaN at the first and at gaps
  Array levels;     // the forecasts that made those errors
  Array weights;    // of the families, by their errors alone
  double rate;      // the weighted mean of the levels' smoothing rates
};

// `values` may have gaps, but not at either end.
Smoothed smooth(const Array& values, Index horizon);

// The weights of `size` times, which fall by a factor of e for each `memory` of age.
Array recency(Index size, double memory);

}  // namespace rdps::series

#endif
