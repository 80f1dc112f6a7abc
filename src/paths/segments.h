// The path of a fit that is linear in the outcomes, when those are clipped or rounded.
#ifndef RDPS_PATHS_SEGMENTS_H
#define RDPS_PATHS_SEGMENTS_H

#include "core/path.h"
#include "models/leaves.h"
#include "models/local.h"
#include "models/smoother.h"

#include <memory>
#include <vector>

namespace rdps {

// For t in `range`, the learner sees the training outcomes in column `base` plus t times
// those in column `rate` (none if negative), and for the new row own_base + own_rate * t.
struct Segment {
  Range range;
  Index base;
  Index rate;
  double own_base;
  double own_rate;
};

struct Segments {
  MatrixView outcomes;  // column 0 has the true ones
  std::vector<Segment> segments;
  Index forecast_column = 0;  // the outcomes that a smoother's point forecast is from
};

void check_segments(const Segments& segments, Index size);

// `residuals` is M times the outcomes, and `diagonal` that of M.
PathSource smoother_segments(const Segments& segments,
                             std::shared_ptr<const Smoother> smoother,
                             MatrixView residuals, ArrayView diagonal, ResidualType type);

struct LocalProblem {
  std::shared_ptr<const LocalRule> rule;
  MatrixView x;
  MatrixView summary;  // from summarise_local(), of the segments' outcomes
  MatrixView points;
  bool held_out;
};

PathSource local_segments(const Segments& segments, const LocalProblem& problem);

struct ForestProblem {
  Record forest;
  // From closeness_sums(), of the training rows and the segments' outcomes.
  MatrixView sums;
  std::shared_ptr<const Binned> points;
  bool held_out;
};

PathSource forest_segments(const Segments& segments, const ForestProblem& problem);

}  // namespace rdps

#endif
