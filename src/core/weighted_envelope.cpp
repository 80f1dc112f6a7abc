// The envelope of weighted atoms. The least value that reaches a weight is found at the
// end of a piece, or where one atom climbs past another.
#include "core/atoms.h"
#include "core/crossings.h"
#include "core/front.h"
#include "core/sieve.h"
#include "core/sort.h"
#include "core/steep.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>
#include <vector>

namespace rdps {

namespace {

class WeightedEnvelope final : public WeightedReduction {
 public:
  WeightedEnvelope(Array weights, Monitor& monitor)
      : WeightedReduction(std::move(weights)),
        monitor_(monitor),
        atoms_(weights_.size()),
        lines_(atoms_ + 1),
        ordered_(atoms_ + 1),
        masses_(atoms_ + 1),
        under_(atoms_ + 1),
        values_(atoms_ + 1),
        tops_(lower_, atoms_),
        bottoms_(upper_, atoms_),
        steep_(make_weighted_diagonal(weights_)) {}

  void begin(Range trials) override {
    WeightedReduction::begin(trials);
    tops_.clear(total());
    bottoms_.clear(total());
    steep_.diagonal().set_own_weight(own_);
    steep_.begin(trials);
  }

  void finish() override {
    tops_.pour();
    bottoms_.pour();
    if (!steep_.finish()) return;
    const auto same = [](double value) { return value; };
    lower_.absorb(steep_.diagonal().lower(), same);
    upper_.absorb(steep_.diagonal().upper(), same);
  }

  void add(const Gaps& gaps, Slack slack) override {
    steep_.add(gaps, slack);
    const bool falling = fill_lines(gaps, lines_);
    // When no line falls no level does, and each end decides one bound.
    Range range = gaps.range;
    if (!falling || std::isinf(range.from)) add_instant(range.from, true, falling);
    if (!falling || std::isinf(range.to)) add_instant(range.to, falling, true);
    if (!falling) return;

    range = range_to_search(lines_, range);
    unit_ = slack.spread > 0 ? slack.spread : 1;
    resolution_ = slack.at(0) / 16;
    search(range);
  }

 private:
  double mass(Index atom) const { return atom < atoms_ ? weights_[atom] : own_; }

  void add_instant(double time, bool lower, bool upper) {
    const std::vector<Keyed>& sorted = sort_at(lines_, time, values_, instant_order_);
    const auto weight_of = [&](Index atom) { return mass(atom); };
    if (lower) add_sorted(sorted, 1, weight_of);
    if (upper) add_sorted(sorted, -1, weight_of);
  }

  template <typename Weight>
  void add_sorted(const std::vector<Keyed>& sorted, double side,
                  const Weight& weight_of) {
    Sieve& sieve = side > 0 ? tops_ : bottoms_;
    Step* const steps = sieve.room(atoms_ + 1);
    double weight = 0;
    for (Index k = 0; k <= atoms_; ++k) {
      const Keyed& atom = sorted[side > 0 ? k : atoms_ - k];
      weight += weight_of(atom.index);
      steps[k] = {side * atom.value, weight};
    }
    sieve.take(atoms_ + 1);
  }

  // An end of a swept range, from which time runs `inward`. A line that moves outward
  // from there does better inside the range.
  template <typename LineAt>
  void add_end(double side, double inward, const LineAt& line_at) {
    Sieve& sieve = side > 0 ? tops_ : bottoms_;
    Step* const steps = sieve.room(atoms_ + 2);
    const Sieve::Mesh mesh = sieve.mesh();
    double weight = 0;
    Index used = 0;
    for (Index k = 0; k <= atoms_; ++k) {
      const Keyed line = line_at(side > 0 ? k : atoms_ - k);
      weight += masses_[line.index];
      const Step step{side * line.value, weight};
      steps[used] = step;
      used += Index{side * inward * ordered_[line.index].slope >= 0} &
              Index{mesh.may_improve(step)};
    }
    sieve.take(used);
  }

  void search(Range range) {
    monitor_.poll();
    if (sweep(range)) return;
    const double middle = log_middle(range, unit_);
    double steepest = 0;
    for (const Line& line : lines_) steepest = std::max(steepest, std::abs(line.slope));
    if (range.from < middle && middle < range.to &&
        steepest * (range.to - range.from) > resolution_) {
      search({range.from, middle});
      search({middle, range.to});
      return;
    }
    // Lines that hardly move are bounded outward by their own ends.
    for (const double side : {1.0, -1.0}) {
      for (Index i = 0; i <= atoms_; ++i) {
        values_[i] = side * std::min(side * lines_[i].at(range.from),
                                     side * lines_[i].at(range.to));
      }
      add_sorted(order_.sort(values_.data(), atoms_ + 1), side,
                 [&](Index atom) { return mass(atom); });
    }
  }

  // Replays the crossings, keeping the weight under each line. A line that is on its way
  // down reaches the same weight lower later, and one on its way up higher.
  bool sweep(Range range) {
    const std::vector<Keyed>& sorted = sort_at(lines_, range.from, values_, order_);
    double weight = 0;
    for (Index k = 0; k <= atoms_; ++k) {
      ordered_[k] = lines_[sorted[k].index];
      masses_[k] = mass(sorted[k].index);
      under_[k] = weight;
      weight += masses_[k];
    }
    if (!crossings_.find(ordered_, range, resolution_)) return false;
    for (const double side : {1.0, -1.0}) {
      add_end(side, 1, [&](Index k) { return Keyed{sorted[k].value, k}; });
      add_end(side, -1, [&](Index k) { return crossings_.ends()[k]; });
    }

    const auto count = static_cast<Index>(crossings_.in_time().size());
    tops_.tighten();
    bottoms_.tighten();
    Step* const tops = tops_.room(count + 1);
    Step* const bottoms = bottoms_.room(count + 1);
    const Sieve::Mesh top_mesh = tops_.mesh();
    const Sieve::Mesh bottom_mesh = bottoms_.mesh();
    Index top_count = 0;
    Index bottom_count = 0;
    for (const Crossing crossing : crossings_.in_time()) {
      const Line sinking = ordered_[crossing.sinking];
      const Line climbing = ordered_[crossing.climbing];
      const double sunk = under_[crossing.sinking] - masses_[crossing.climbing];
      const double climbed = under_[crossing.climbing] + masses_[crossing.sinking];
      const double height = crossing_height(sinking, climbing, crossing.value);
      const Step top{height, climbed + masses_[crossing.climbing]};
      const Step bottom{-height, weight - sunk};
      under_[crossing.sinking] = sunk;
      under_[crossing.climbing] = climbed;
      tops[top_count] = top;
      bottoms[bottom_count] = bottom;
      top_count += Index{climbing.slope >= 0} & Index{top_mesh.may_improve(top)};
      bottom_count += Index{sinking.slope <= 0} & Index{bottom_mesh.may_improve(bottom)};
    }
    tops_.take(top_count);
    bottoms_.take(bottom_count);
    return true;
  }

  Monitor& monitor_;
  Index atoms_;
  std::vector<Line> lines_;
  std::vector<Line> ordered_;
  std::vector<double> masses_;
  std::vector<double> under_;
  Array values_;
  Sieve tops_;
  Sieve bottoms_;
  RememberedOrder order_;
  RememberedOrder instant_order_;
  SteepPieces<WeightedReduction> steep_;
  Crossings crossings_;
  double unit_ = 1;
  double resolution_ = 0;
};

}  // namespace

std::unique_ptr<WeightedReduction> make_weighted_envelope(Array weights,
                                                          Monitor& monitor) {
  return std::make_unique<WeightedEnvelope>(std::move(weights), monitor);
}

}  // namespace rdps
