// The atoms of one piece, as lines in the trial outcome. The last is the outcome itself.
#ifndef RDPS_CORE_ATOMS_H
#define RDPS_CORE_ATOMS_H

#include "core/reduction.h"
#include "core/sort.h"
#include "core/types.h"

#include <vector>

namespace rdps {

// `lines` has one more place than there are training atoms. Returns whether any falls.
inline bool fill_lines(const Gaps& gaps, std::vector<Line>& lines) {
  const Index atoms = gaps.offset.size();
  bool falling = false;
  for (Index i = 0; i < atoms; ++i) {
    lines[i] = {gaps.offset[i], gaps.still ? 0 : gaps.slope[i] + 1};
    falling |= lines[i].slope < 0;
  }
  lines[atoms] = {0, 1};
  return falling;
}

// The lines in order of height. The time may be infinite, which gives each one's limit.
inline const std::vector<Keyed>& sort_at(const std::vector<Line>& lines, double time,
                                         Array& heights, RememberedOrder& order) {
  for (Index i = 0; i < heights.size(); ++i) {
    heights[i] = lines[i].slope == 0 ? lines[i].offset : lines[i].at(time);
  }
  return order.sort(heights.data(), heights.size());
}

}  // namespace rdps

#endif
