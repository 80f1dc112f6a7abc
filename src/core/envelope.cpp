#include "core/atoms.h"
#include "core/levels.h"
#include "core/reduction.h"
#include "core/sort.h"
#include "core/steep.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>
#include <vector>

namespace rdps {

namespace {

class Envelope final : public RankReduction {
 public:
  Envelope(Index atoms, std::vector<Index> ranks, Monitor& monitor)
      : RankReduction(atoms, std::move(ranks)),
        atoms_(atoms),
        lines_(atoms + 1),
        ordered_(atoms + 1),
        values_(atoms + 1),
        still_(atoms + 2),
        search_(lower_, upper_, monitor),
        steep_(make_diagonal(atoms, ranks_)) {}

  void begin(Range trials) override {
    RankReduction::begin(trials);
    steep_.begin(trials);
  }

  void add(const Gaps& gaps, Slack slack) override {
    steep_.add(gaps, slack);
    if (gaps.still) {
      add_still(gaps);
      return;
    }
    const bool falling = fill_lines(gaps, lines_);

    // When no line falls no level does, and the ends decide.
    Range range = gaps.range;
    if (!falling || std::isinf(range.from)) add_instant(range.from);
    if (!falling || std::isinf(range.to)) add_instant(range.to);
    if (!falling) return;

    range = range_to_search(lines_, range);
    search_.set_scale(slack.spread > 0 ? slack.spread : 1, slack.at(0) / 16);
    if (few_ranks()) {
      for (const Index rank : ranks_) search_.search_one(lines_, range, rank);
      return;
    }
    const std::vector<Keyed>& order = sort_at(lines_, range.from, values_, order_);
    for (Index k = 0; k <= atoms_; ++k) ordered_[k] = lines_[order[k].index];
    search_.search_all(ordered_, range);
  }

  void finish() override {
    if (steep_.finish()) {
      for (Index k = 0; k <= atoms_; ++k) {
        lower_[k] = std::min(lower_[k], steep_.diagonal().lower()[k]);
        upper_[k] = std::max(upper_[k], steep_.diagonal().upper()[k]);
      }
    }
    // Levels that meet in one point can leave it out of order in the last bit.
    widen_to_sorted();
  }

 private:
  // Level k is t, held between the training atoms k - 1 and k.
  void add_still(const Gaps& gaps) {
    const std::vector<Keyed>& sorted = still_order_.sort(gaps.offset.data(), atoms_);
    still_[0] = -kInfinity;
    for (Index k = 0; k < atoms_; ++k) still_[k + 1] = sorted[k].value;
    still_[atoms_ + 1] = kInfinity;
    const auto below = still_.head(atoms_ + 1);
    const auto above = still_.tail(atoms_ + 1);
    lower_ = lower_.min(below.max(gaps.range.from).min(above));
    upper_ = upper_.max(below.max(gaps.range.to).min(above));
  }

  void add_instant(double time) {
    const std::vector<Keyed>& sorted = sort_at(lines_, time, values_, order_);
    for (Index k = 0; k <= atoms_; ++k) {
      lower_[k] = std::min(lower_[k], sorted[k].value);
      upper_[k] = std::max(upper_[k], sorted[k].value);
    }
  }

  Index atoms_;
  std::vector<Line> lines_;
  std::vector<Line> ordered_;
  Array values_;
  Array still_;
  RememberedOrder order_;
  RememberedOrder still_order_;
  LevelSearch search_;
  SteepPieces<RankReduction> steep_;
};

}  // namespace

std::unique_ptr<RankReduction> make_envelope(Index atoms, std::vector<Index> ranks,
                                             Monitor& monitor) {
  return std::make_unique<Envelope>(atoms, std::move(ranks), monitor);
}

}  // namespace rdps
