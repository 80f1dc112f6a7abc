// Turnbull's estimate: the distribution under which outcomes that are known only to lie
// in some intervals are most likely.
#ifndef RDPS_MODELS_TURNBULL_H
#define RDPS_MODELS_TURNBULL_H

#include "core/parallel.h"
#include "core/types.h"

#include <vector>

namespace rdps {

// Outcome i lies in one of the cells from `first[i]` to `last[i]`, of `cells` in all.
// Returns the probability up to and including each cell. Memory is linear in the
// outcomes.
Array turnbull(const std::vector<Index>& first, const std::vector<Index>& last,
               Index cells, Monitor& monitor);

}  // namespace rdps

#endif
