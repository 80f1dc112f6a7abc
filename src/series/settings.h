// The tuned constants of series_rdps(), with where each came from. Those that choose the
// past origins are at the top of R/model-series.R, and those of the scores are in
// R/model-series-errors.R.
//
// "Sets" means that it was chosen by the errors on public sets: those of
// inst/bench/series.R without their test values, and the other M1, M3 and tourism sets.
// "Single" means by the interval scores on 16 series that come with R and with the
// forecast package. "Cost" means that more would be too slow, and "design" that it was
// never tuned.
//
// A saved fit's forests and scores hold only for the features and the forecasts that they
// were made with. So these are part of the saved format, apart from the forests' growth.
#ifndef RDPS_SERIES_SETTINGS_H
#define RDPS_SERIES_SETTINGS_H

#include "core/types.h"
#include "models/grower.h"

#include <array>

namespace rdps::series {

// A forecast reads this many values, or this many of the longest cycle if that is more.
// Cost.
constexpr Index kLeastWindow = 240;
constexpr Index kWindowCycles = 5;

// In the mean of the near cycles, each one further away counts this much less. The share
// of that mean in the pattern leans to the second number, as that many values would.
// Sets.
constexpr double kLocalDecay = 0.7;
constexpr double kLocalPrior = 0.3;
constexpr double kLocalPriorRows = 40;

// A level alone; one with a constant drift; one with a trend that soon dies away, or that
// lasts; and one that returns to the mean.
enum Family : Index { kLevel, kDrift, kDamped, kTrend, kReverting, kFamilyCount };

struct SmootherKind {
  Family family;
  double trend_rate;  // as a share of the level's
  double damping;     // the share of the trend that each step keeps
  double staying;     // the share of the distance from the mean that each step keeps
};

// The bank has each kind of smoother at each rate of the level. Design.
constexpr std::array<double, 8> kRates{0.03, 0.08, 0.16, 0.28, 0.42, 0.6, 0.8, 1};
constexpr std::array<SmootherKind, 8> kKinds{{{kLevel, 0, 0, 1},
                                              {kDrift, 0, 1, 1},
                                              {kDamped, 0.1, 0.9, 1},
                                              {kDamped, 0.4, 0.8, 1},
                                              {kTrend, 0.04, 0.98, 1},
                                              {kTrend, 0.2, 0.98, 1},
                                              {kReverting, 0, 0, 0.9},
                                              {kReverting, 0, 0, 0.6}}};

// A smoother's weight is this power of its likelihood, times its family's prior, whose
// logs follow. Errors fade from that likelihood over this many steps. Sets.
constexpr double kHeat = 0.5;
constexpr std::array<double, kFamilyCount> kLogPriors{0, 0.3, -1.2, -1.2, -0.7};
constexpr double kMemory = 120;
// The families keep these shares of the forecast, however they have done. Sets.
constexpr std::array<double, kFamilyCount> kFixedShares{0.06, 0.15, 0.06, 0.03, 0};
// An error moves a smoother as if it were at most this many typical ones. Sets.
constexpr double kLargestError = 2.2;

// The log odds that a positive series' season multiplies it, and the power of the
// likelihood that corrects them. Sets.
constexpr double kRatioOdds = 1.2;
constexpr double kRatioHeat = 0.15;

// The scale follows the errors of about this many steps. It grows with this power of a
// positive level. This share of its growth over the steps is read from the series' own
// past, and the rest from the smoothers. Sets and single.
constexpr double kScaleMemory = 24;
constexpr double kLevelPower = 0.7;
constexpr double kOwnGrowth = 0.35;
// The standard deviation of a scaled error, where few past errors tell otherwise. Single.
constexpr double kUsualSpread = 1.2;
// A learned quantile of the error is at most this many scales, plus this many times the
// largest change of the series from one value to the next. The knots then grow with the
// step, and their tails go further. Design.
constexpr double kReachOfScale = 6;
constexpr double kReachOfChange = 2;

// Each fold's forest, and the classes of the errors in its leaves for each unit of log
// odds. Sets and cost.
constexpr Growth kErrorGrowth{15, 1000, 0.5, true, 0.5, 0, LeafValue::kCount};
constexpr Index kTreesOfFold = 30;
constexpr double kErrorClasses = 12;

}  // namespace rdps::series

#endif
