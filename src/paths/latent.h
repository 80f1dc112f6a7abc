// The path of learner_auto() for many rows. It runs on the scores, and the engine maps
// each row's bounds back through that row's quantile function.
#ifndef RDPS_PATHS_LATENT_H
#define RDPS_PATHS_LATENT_H

#include "auto/scores.h"
#include "core/path.h"

namespace rdps {

// The engine's `shift` must be each row's offset.
PathSource latent_path(const ScoreModel& model, MatrixView points, Monitor& monitor);

}  // namespace rdps

#endif
