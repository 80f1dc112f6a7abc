// The seasonal pattern of a series, shrunk as far as it fails to repeat itself.
#ifndef RDPS_SERIES_SEASON_H
#define RDPS_SERIES_SEASON_H

#include "core/types.h"

namespace rdps::series {

struct Season {
  Array effects;    // at each time of the series, and then at each step ahead
  double strength;  // the share of the detrended variance that the pattern predicts
  double doubt;     // the variance of an effect, as a share of that of the noise
};

// `values` may have gaps, but not at either end. With fewer than two cycles, every effect
// is 0.
Season find_season(const Array& values, Index period, Index horizon);

// The value at a step's place in the cycle, in the last cycle if `back` is 1, in the one
// before if it is 2, and so on. It is NaN if the series had not begun.
double in_cycle(const Array& values, Index step, Index period, Index back);

// Three forecasts that repeat the last cycle, with a row for each step: as it was, grown
// as the mean of a cycle has, and grown as the last value has. Any may be NaN.
Matrix repeated_cycles(const Array& values, Index period, Index horizon);

}  // namespace rdps::series

#endif
