#include "core/engine.h"

#include "core/bounds.h"
#include "core/reduction.h"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstddef>
#include <memory>
#include <stdexcept>
#include <utility>
#include <vector>

namespace rdps {

namespace {

// Turns residuals into atoms, and feeds them to a reduction.
class Assembler final : public PathSink {
 public:
  Assembler(const Options& options, const Output& output, Index training,
            Monitor& monitor)
      : options_(options),
        output_(output),
        monitor_(monitor),
        training_(training),
        atoms_(static_cast<Index>(options.members.size())),
        bounds_(make_bounds(options, output, monitor)),
        reduction_(bounds_->reduction()) {
    gaps_.offset.resize(atoms_);
    gaps_.slope.resize(atoms_);
  }

  void run(Path& path, Index row) {
    row_ = row;
    unbounded_ = false;
    bounds_->begin(row);
    path.trace(row, *this);
    absorb();
    if (unbounded_) bounds_->span_support();
    // A quantile function may stretch a score, and its rounding error with it.
    constexpr double kStretch = 64;
    const Slack slack =
        knots_ != nullptr ? Slack{kStretch * slack_.tolerance, options_.spread} : slack_;
    const Status status = bounds_->finish(slack);
    output_.status[row] = static_cast<int>(unbounded_ ? Status::kUnbounded : status);
    output_.tolerance[row] = slack.tolerance;
  }

  void begin(double forecast, double tolerance) override {
    output_.forecast[row_] = options_.shift[row_] + forecast;
    slack_.tolerance = tolerance;
    warp({}, forecast);
  }

  void warp(const Warp& warp, double forecast) override {
    absorb();
    warp_ = warp;
    knots_ = nullptr;
    forecast_ = forecast;
    slack_.spread = options_.spread + std::abs(forecast);
    const double shift = options_.shift[row_];
    trials_ = {warp.forward(options_.trials.from - shift) - forecast,
               warp.forward(options_.trials.to - shift) - forecast};
    // An outcome at the edge of the support must not round its way out of a piece.
    trials_ = {trials_.from - slack_.at(trials_.from),
               trials_.to + slack_.at(trials_.to)};
  }

  void map_back(const Knots& knots, double forecast, double spread) override {
    absorb();
    warp_ = {};
    knots_ = &knots;
    forecast_ = forecast;
    slack_.spread = spread + std::abs(forecast);
    trials_ = {-kInfinity, kInfinity};
  }

  void unbounded() override { unbounded_ = true; }

  void loosen(double tolerance) override {
    slack_.tolerance = std::max(slack_.tolerance, tolerance);
  }

  void piece(Range range, const Residuals& residuals) override {
    gaps_.range = {std::max(range.from, trials_.from), std::min(range.to, trials_.to)};
    if (gaps_.range.from > gaps_.range.to) return;
    if ((work_ += atoms_) > 100000) {
      work_ = 0;
      monitor_.poll();
    }

    gather(residuals.offset, residuals.unit, gaps_.offset);
    gaps_.own = {residuals.unit * residuals.offset[training_],
                 residuals.still ? 1 : residuals.unit * residuals.slope[training_]};
    gaps_.offset -= gaps_.own.offset;
    gaps_.still = residuals.still;
    double total = gaps_.offset.sum();
    if (!gaps_.still) {
      gather(residuals.slope, residuals.unit, gaps_.slope);
      subtract_slope(gaps_.own.slope);
      total += gaps_.slope.sum();
    }
    if (!std::isfinite(total)) throw std::domain_error("a residual is not finite");
    if (!std::exchange(pending_, true)) reduction_.begin(trials_);
    reduction_.add(gaps_, slack_);
  }

 private:
  // The envelope is widened more than the diagonal, so that it still contains it.
  void absorb() {
    if (!std::exchange(pending_, false)) return;
    reduction_.finish();
    const double widening = options_.reduction == ReductionKind::kDiagonal ? 1 : 4;
    bounds_->absorb({warp_, forecast_, options_.shift[row_],
                     Slack{widening * slack_.tolerance, slack_.spread}, options_.support,
                     knots_});
  }

  // The members' values, in the new row's scale.
  void gather(const Array& values, double unit, Array& out) const {
    const bool scaled = options_.scale.size() > 0;
    if (scaled) unit *= options_.new_scale[row_];
    if (atoms_ == training_ && !scaled) {
      out = unit * values.head(atoms_);
      return;
    }
    for (Index i = 0; i < atoms_; ++i) {
      const Index member = options_.members[i];
      out[i] = unit * values[member] / (scaled ? options_.scale[member] : 1);
    }
  }

  // Slopes that differ from 0 or -1 by rounding alone are made exact.
  void subtract_slope(double own) {
    const double tolerance = slack_.tolerance;
    const double near_zero = tolerance * std::abs(own);
    for (Index i = 0; i < atoms_; ++i) {
      double slope = gaps_.slope[i] - own;
      if (std::abs(slope) <= near_zero) slope = 0;
      if (std::abs(slope + 1) <= tolerance) slope = -1;
      gaps_.slope[i] = slope;
    }
  }

  const Options& options_;
  const Output& output_;
  Monitor& monitor_;
  Index training_;
  Index atoms_;
  std::unique_ptr<Bounds> bounds_;
  Reduction& reduction_;
  Warp warp_;
  const Knots* knots_ = nullptr;
  bool pending_ = false;  // the reduction has pieces that the bounds lack
  Gaps gaps_;
  Slack slack_{kTolerance, 0};
  Range trials_{-kInfinity, kInfinity};
  Index row_ = 0;
  Index work_ = 0;
  double forecast_ = 0;
  bool unbounded_ = false;
};

struct Tracer {
  std::unique_ptr<Path> path;
  std::unique_ptr<Assembler> assembler;
};

}  // namespace

void compute_bounds(const PathSource& source, const Options& options,
                    const Output& output, Monitor& monitor) {
  const auto atoms = static_cast<Index>(options.members.size());
  require_shape(options.shift.size() == source.rows);
  require_shape(options.scale.size() == 0 || (options.scale.size() == source.training &&
                                              options.new_scale.size() == source.rows));
  require_shape(options.new_weights.size() == 0 ||
                (options.weights.size() == source.training &&
                 options.new_weights.size() == source.rows));
  for (const Index row : options.members)
    require_shape(row >= 0 && row < source.training);
  for (const Index rank : options.ranks) require_shape(rank >= 0 && rank <= atoms);

  // One half of the steps is flushed while the other is filled.
  const bool buffered = output.steps != nullptr;
  const Index slab =
      buffered ? static_cast<Index>(output.steps->size()) / 2 : source.rows;
  Index flushed = 0;
  const auto flush = [&](Index end) {
    if (buffered) output.flush(std::exchange(flushed, end), end);
  };
  // Each thread's scratch space lasts from one slab to the next.
  const Index blocks = (slab + kBlock - 1) / kBlock;
  std::vector<Tracer> tracers(std::min<Index>(monitor.threads(), blocks));
  for (Index first = 0; first < source.rows; first += slab) {
    std::atomic<std::size_t> taken{0};
    const auto make_worker = [&]() -> Worker {
      Tracer& own = tracers[taken++];
      if (!own.path) {
        own = {source.make(monitor),
               std::make_unique<Assembler>(options, output, source.training, monitor)};
      }
      return [&own, first, &monitor](Index begin, Index end) {
        for (Index row = begin; row < end; ++row)
          own.assembler->run(*own.path, first + row);
        monitor.advance(end - begin);
      };
    };
    const Index count = std::min(slab, source.rows - first);
    parallel_for(count, kBlock, monitor, make_worker, [&] { flush(first); });
  }
  flush(source.rows);
}

}  // namespace rdps
