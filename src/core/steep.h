// The diagonal lies inside the envelope. But it allows for rounding in the trial outcome,
// and the envelope for rounding in the atoms, which is less where an atom moves fast. So
// an envelope takes in the diagonal of such pieces.
#ifndef RDPS_CORE_STEEP_H
#define RDPS_CORE_STEEP_H

#include "core/reduction.h"
#include "core/types.h"

#include <memory>
#include <utility>

namespace rdps {

template <typename Diagonal>
class SteepPieces {
 public:
  explicit SteepPieces(std::unique_ptr<Diagonal> diagonal)
      : diagonal_(std::move(diagonal)) {}

  Diagonal& diagonal() { return *diagonal_; }

  void begin(Range trials) {
    trials_ = trials;
    found_ = false;
  }

  void add(const Gaps& gaps, Slack slack) {
    if (gaps.still || gaps.slope.size() == 0) return;
    if (gaps.slope.abs().maxCoeff() <= kGentle) return;
    if (!std::exchange(found_, true)) diagonal_->begin(trials_);
    diagonal_->add(gaps, slack);
  }

  // Whether any piece was steep, so that the diagonal has bounds.
  bool finish() {
    if (found_) diagonal_->finish();
    return found_;
  }

 private:
  // Up to this slope, the envelope's wider margin is enough.
  static constexpr double kGentle = 2;

  std::unique_ptr<Diagonal> diagonal_;
  Range trials_{0, 0};
  bool found_ = false;
};

}  // namespace rdps

#endif
