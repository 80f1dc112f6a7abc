// The span of some outcomes, on which the family of processes warps and rounds them. It
// is a symmetric function of them, and changes only so often as one of them moves.
#ifndef RDPS_AUTO_SPAN_H
#define RDPS_AUTO_SPAN_H

#include "auto/settings.h"
#include "core/record.h"
#include "core/types.h"

#include <vector>

namespace rdps {

// The range of the sorted values that are not wild: those within `widths` of the inner
// ones. If all but a few are equal, they say nothing of how far is far, and none is wild.
Range tame_range(const std::vector<double>& sorted, double widths);
// The same for values in any order, with the usual widths.
Range tame_range_of(const Eigen::Ref<const Array>& values);

struct Span {
  double from;
  double to;
  double below;  // the jump of the warp at each end, as a share of the width
  double above;

  bool operator==(const Span& other) const {
    return from == other.from && to == other.to && below == other.below &&
           above == other.above;
  }
};

// It runs from the second smallest outcome to the second largest, or as far as they are
// not wild, and is rounded outward to a coarse lattice.
Span span_of(const std::vector<double>& sorted, const FamilySettings& settings);

// The span of all N rows, for each trial outcome. It is spans[cells[k]] from edges[k] to
// edges[k + 1]. A trial outcome that ties with others can be a cell on its own.
struct SpanCells {
  std::vector<double> edges;
  Indices cells;
  std::vector<Span> spans;  // the first is that of the training rows alone
};

SpanCells span_cells(const std::vector<double>& sorted, const FamilySettings& settings);

}  // namespace rdps

#endif
