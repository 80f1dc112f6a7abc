// Bounds that hold within groups (Gibbs, Cherian and Candes, 2023). The scores of all N
// rows are regressed on a design by the pinball loss, with the new row's at a trial
// value. The upper bound is the least value at which the new row's dual value reaches
// tau, and the lower bound the greatest at which it reaches tau - 1.
#ifndef RDPS_PATHS_WITHIN_H
#define RDPS_PATHS_WITHIN_H

#include "core/parallel.h"
#include "core/types.h"

namespace rdps {

struct ScoredDesign {
  MatrixView x;  // of full column rank, nearly orthonormal, with a constant in its span
  ArrayView scores;
};

// The coefficients of the quantile regression at each of the increasing `taus`, in
// columns.
Matrix quantile_process(const ScoredDesign& design, ArrayView taus, Monitor& monitor);

struct WithinLevels {
  ArrayView taus;
  ArrayView sides;  // -1 for the lower bound, 1 for the upper, and 0 for both
  MatrixView near;  // for each, a column of quantile_process() at a tau close to it
};

// Each has a row for each level, and a column for each new row. A bound that was not
// asked for is infinite.
struct WithinBounds {
  Matrix lower;
  Matrix upper;
};

WithinBounds within_bounds(const ScoredDesign& design, const WithinLevels& levels,
                           MatrixView points, Monitor& monitor);

// For each row, left out in turn: how many of the first levels have an upper bound below
// its score, and how many of the last have a lower bound above it. `slack` widens the
// bounds.
Matrix within_misses(const ScoredDesign& design, const WithinLevels& levels, double slack,
                     Monitor& monitor);

}  // namespace rdps

#endif
