#include "core/bounds.h"

#include "core/front.h"
#include "core/summaries.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <vector>

namespace rdps {

namespace {

// A system is vacuous if it is this thick, or its 50% interval is infinite.
constexpr double kVacuousThickness = 0.75;

// Whether a lower bound lies below an upper one by more than rounding.
bool overlap(double lower, double upper, Slack slack) {
  const double size = std::min(std::abs(lower), std::abs(upper));
  return upper - lower > 32 * slack.at(0) + 4 * kEpsilon * std::min(size, 1e300);
}

class RankBounds final : public Bounds {
 public:
  RankBounds(const Options& options, const Output& output, Monitor& monitor)
      : options_(options),
        output_(output),
        atoms_(static_cast<Index>(options.members.size())),
        size_(options.ranks.empty() ? atoms_ + 1
                                    : static_cast<Index>(options.ranks.size())),
        reduction_(options.reduction == ReductionKind::kDiagonal
                       ? make_diagonal(atoms_, options.ranks)
                       : make_envelope(atoms_, options.ranks, monitor)) {}

  void begin(Index row) override {
    lower_ = output_.bounds[row];
    upper_ = lower_ + size_;
    empty_ = true;
  }

  Reduction& reduction() override { return *reduction_; }

  void absorb(const Outward& outward) override {
    const bool is_plain = outward.warp.is_identity() && outward.knots == nullptr;
    if (empty_ && is_plain && options_.ranks.empty()) {
      write_all(reduction_->lower(), outward, -1, lower_);
      write_all(reduction_->upper(), outward, 1, upper_);
    } else {
      // A short stretch of trial outcomes gives most ranks the same bound, or none.
      Range inner{NAN, NAN};
      double low = 0;
      double high = 0;
      for (Index k = 0; k < size_; ++k) {
        const Index rank = options_.ranks.empty() ? k : options_.ranks[k];
        const Range own{reduction_->lower()[rank], reduction_->upper()[rank]};
        if (own.from != inner.from) low = outward(own.from, -1);
        if (own.to != inner.to) high = outward(own.to, 1);
        inner = own;
        lower_[k] = empty_ ? low : std::min(lower_[k], low);
        upper_[k] = empty_ ? high : std::max(upper_[k], high);
      }
    }
    empty_ = false;
  }

  void span_support() override {
    std::fill(lower_, lower_ + size_, options_.support.from);
    std::fill(upper_, upper_ + size_, options_.support.to);
  }

  Status finish(Slack slack) override {
    const auto width =
        static_cast<Index>(std::ceil(kVacuousThickness * static_cast<double>(size_)));
    if (!options_.ranks.empty() || width < 2) return Status::kFine;
    const Index quarter = size_ / 4;
    if (quarter > 1 &&
        (lower_[quarter] == -kInfinity || upper_[atoms_ - quarter] == kInfinity)) {
      return Status::kVacuous;
    }
    for (Index k = 0; k + width <= size_; ++k) {
      if (overlap(lower_[k + width - 1], upper_[k], slack)) return Status::kVacuous;
    }
    return Status::kFine;
  }

 private:
  // Outward's own arithmetic, for a whole array and no warp.
  void write_all(const Array& values, const Outward& outward, double side,
                 double* out) const {
    const Slack slack = outward.slack;
    const auto margin = slack.tolerance * (slack.spread + values.abs().min(1e300));
    Eigen::Map<Array>(out, size_) =
        (values + side * margin + outward.forecast + outward.shift)
            .max(outward.support.from)
            .min(outward.support.to);
  }

  const Options& options_;
  const Output& output_;
  Index atoms_;
  Index size_;
  std::unique_ptr<RankReduction> reduction_;
  double* lower_ = nullptr;
  double* upper_ = nullptr;
  bool empty_ = true;
};

class WeightedBounds final : public Bounds {
 public:
  WeightedBounds(const Options& options, const Output& output, Monitor& monitor)
      : options_(options), output_(output) {
    Array weights = Array::Ones(static_cast<Index>(options.members.size()));
    for (Index i = 0; i < weights.size() && is_weighted(); ++i) {
      weights[i] = options.weights[options.members[i]];
    }
    if (options.reduction == ReductionKind::kSymmetric) {
      reduction_ = make_symmetric(weights);
    } else if (options.reduction == ReductionKind::kDiagonal) {
      reduction_ = make_weighted_diagonal(weights);
    } else {
      reduction_ = make_weighted_envelope(weights, monitor);
    }
  }

  void begin(Index row) override {
    row_ = row;
    own_ = is_weighted() ? options_.new_weights[row] : 1;
    reduction_->set_own_weight(own_);
    total_ = reduction_->total();
    lower_.clear(total_);
    upper_.clear(total_);
  }

  Reduction& reduction() override { return *reduction_; }

  void absorb(const Outward& outward) override {
    lower_.absorb(reduction_->lower(), [&](double value) { return outward(value, -1); });
    upper_.absorb(reduction_->upper(), [&](double value) { return -outward(-value, 1); });
  }

  void span_support() override {
    lower_.offer({options_.support.from, total_});
    upper_.offer({-options_.support.to, total_});
    lower_.settle();
    upper_.settle();
  }

  Status finish(Slack slack) override {
    lower_.coalesce(slack.at(0) / 16);
    upper_.coalesce(slack.at(0) / 16);
    if (output_.steps == nullptr) {
      write_levels(output_.bounds[row_]);
      return Status::kFine;
    }
    std::vector<double>& steps = (*output_.steps)[row_ % output_.steps->size()];
    write_steps(steps);
    const WeightedSystem system({steps.data(), static_cast<Index>(steps.size())});
    const bool roomy = own_ < total_ / 8;
    const bool open = roomy && (lower_at(0.25 + kWeightTolerance) == -kInfinity ||
                                upper_at(0.25 + kWeightTolerance) == kInfinity);
    const bool thick =
        lower_at(kVacuousThickness - kWeightTolerance) <
            upper_at(kVacuousThickness - kWeightTolerance) &&
        thickness(system, options_.shift[row_], slack) >= kVacuousThickness;
    return open || thick ? Status::kVacuous : Status::kFine;
  }

 private:
  bool is_weighted() const { return options_.new_weights.size() > 0; }

  double weight_of(double share) const {
    return std::min(share, 1 - 2 * kWeightTolerance) * total_;
  }
  double lower_at(double share) const {
    return std::min(lower_.value_at(weight_of(share)), options_.support.to);
  }
  double upper_at(double share) const {
    return std::max(-upper_.value_at(weight_of(share)), options_.support.from);
  }

  void write_levels(double* out) const {
    const Levels& levels = options_.levels;
    const double skipped = levels.crisp ? own_ / total_ : 0;
    const auto placed = [&](double share) { return skipped + share * (1 - skipped); };
    for (Index k = 0; k < levels.lower.size(); ++k) {
      *out++ = lower_at(placed(levels.lower[k]));
    }
    for (Index k = 0; k < levels.upper.size(); ++k) {
      *out++ = upper_at(placed(levels.upper[k]));
    }
  }

  // As WeightedSystem reads them. The weight that a front never reaches lies at the far
  // end of the support.
  void write_steps(std::vector<double>& out) {
    if (lower_.value_at(weight_of(1)) == kInfinity)
      lower_.offer({options_.support.to, total_});
    if (upper_.value_at(weight_of(1)) == kInfinity)
      upper_.offer({-options_.support.from, total_});
    lower_.settle();
    upper_.settle();
    const std::vector<Step>& lower = lower_.steps();
    const std::vector<Step>& upper = upper_.steps();
    const std::size_t size = std::max(lower.size(), upper.size());
    out.resize(4 * size);
    for (std::size_t k = 0; k < size; ++k) {
      const std::size_t low = std::min(k, lower.size() - 1);
      const std::size_t high = upper.size() - 1 - std::min(k, upper.size() - 1);
      out[k] = lower[low].value;
      out[size + k] = low + 1 < lower.size() ? lower[low].weight / total_ : 1;
      out[2 * size + k] = -upper[high].value;
      out[3 * size + k] = high > 0 ? (total_ - upper[high - 1].weight) / total_ : 1;
    }
  }

  const Options& options_;
  const Output& output_;
  std::unique_ptr<WeightedReduction> reduction_;
  Front lower_;
  Front upper_;
  Index row_ = 0;
  double own_ = 1;
  double total_ = 1;
};

}  // namespace

std::unique_ptr<Bounds> make_bounds(const Options& options, const Output& output,
                                    Monitor& monitor) {
  if (options.by_weight())
    return std::make_unique<WeightedBounds>(options, output, monitor);
  return std::make_unique<RankBounds>(options, output, monitor);
}

}  // namespace rdps
