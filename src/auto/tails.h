// Steadies the far tails of the stack's quantile functions.
//
// A forest's quantile at 0.99 is little more than the largest of a row's neighbours, and
// so jumps from row to row. Beyond an inner quantile, a row's rise is therefore moved
// toward the rise that is usual for rows of its width, which all the tuning rows
// estimate.
#ifndef RDPS_AUTO_TAILS_H
#define RDPS_AUTO_TAILS_H

#include "core/record.h"
#include "core/statistics.h"
#include "core/types.h"

namespace rdps {

// `quantiles` are held out, with a row for each of `outcomes`, and a column for each of
// the normal `scores`, which are symmetric about 0.
Record learn_tails(const Matrix& quantiles, const Values& outcomes, const Array& scores);

// An empty record leaves them as they are.
Matrix with_steady_tails(const Record& tails, Matrix quantiles);

}  // namespace rdps

#endif
