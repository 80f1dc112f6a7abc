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

K(kLocalDecay, 0.6);
K(kEndWeight, 0.5);
K(kLocalPrior, 0.3);
K(kLocalPriorRows, 10);
K(kSeasonBoost, 1.1);
K(kHeat, 0.25);
K(kViewHeat, 0.25);
K(kRatioBonus, 0.5);
K(kMemory, 60);
K(kFixedShare, 0.5);
K(kPriorDrift, 0);
K(kPriorDamped, 0);
K(kPriorTrend, 0);
K(kPriorRevert, -1);
K(kFixLevel, 0.3);
K(kFixDrift, 0.3);
K(kFixDamped, 0.3);
K(kFixTrend, 0.1);
K(kFixRevert, 0.0);
K(kDriftMemory, 100);
K(kScaleMemory, 24);
K(kClip, 100);
K(kLevelPower, 0.5);
K(kOwnGrowth, 0.3);
K(kLeaf, 25);
K(kTries, 0.33);
K(kTrees, 30);
K(kShare, 0.5);
K(kBlendCap, 1);
K(kRounds, 0);
K(kDepth, 4);
K(kRate, 0.1);
K(kShiftTrust, 1);
K(kRandomCuts, 1);
K(kDrop, -1);
K(kOwnFold, 0);

}  // namespace rdps::series

#endif
