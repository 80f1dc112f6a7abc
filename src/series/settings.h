// Every tuned constant of series_rdps(), with where it came from.
//
// "Sets" means that it was chosen by the quantile loss on the public sets of
// inst/bench/series.R, with their test values left out, and on the M1, M3 and tourism sets
// that are not among those. "Cost" means that more would be too slow, and "design" that
// it was never tuned.
#ifndef RDPS_SERIES_SETTINGS_H
#define RDPS_SERIES_SETTINGS_H

#include "core/types.h"
#include "models/grower.h"

#include <array>
#include <cstdlib>

namespace rdps::series {
inline double knob(const char* name, double usual) {
  const char* text = std::getenv(name);
  return text ? std::atof(text) : usual;
}
#define K(name, usual) static const double name = knob(#name, usual)

K(kLocalDecay, .7);
K(kEndWeight, 1);
K(kLocalPrior, 0.3);
K(kLocalPriorRows, 40);
K(kSeasonBoost, 1);
K(kHeat, .5);
K(kViewHeat, .15);
K(kRatioBonus, 1.2);
K(kMemory, 120);
K(kFixedShare, .3);
K(kPriorDrift, .3);
K(kPriorDamped, -.5);
K(kPriorTrend, -.5);
K(kPriorRevert, 0);
K(kFixLevel, .2);
K(kFixDrift, .5);
K(kFixDamped, .2);
K(kFixTrend, 0.1);
K(kFixRevert, 0.0);
K(kDriftMemory, 120);
K(kScaleMemory, 24);
K(kClip, 2.2);
K(kLevelPower, .7);
K(kOwnGrowth, .35);
K(kLeaf, 15);
K(kTries, .5);
K(kTrees, 30);
K(kShare, 0.5);
K(kBlendCap, 1);
K(kRounds, 0);
K(kDepth, 4);
K(kRate, 0.1);
K(kShiftTrust, 1);
K(kRandomCuts, 1);
K(kUsualSpread, 1.2);
K(kDrop, -1);
K(kOwnFold, 0);

}  // namespace rdps::series

#endif
