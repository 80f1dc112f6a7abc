#include "paths/lasso.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

namespace rdps {

namespace {

// Rounding error builds up along the path.
constexpr double kLassoTolerance = 100 * kTolerance;

class LassoPath final : public Path {
 public:
  LassoPath(const LassoProblem& problem, Segments segments, ArrayView start,
            ArrayView coefficients, MatrixView points, Monitor& monitor)
      : segments_(std::move(segments)),
        start_(start),
        points_(points),
        n_(problem.x.rows()),
        trained_(problem, monitor),
        out_(n_) {
    trained_.restore(start, coefficients);
  }

  // From the trial outcome that equals the forecast, up and then down.
  void trace(Index row, PathSink& sink) override {
    Homotopy homotopy = trained_;
    forecast_ = homotopy.add_row(points_.row(row).transpose());
    sink.begin(forecast_, kLassoTolerance);
    const auto& all = segments_.segments;
    Index first = 0;
    const auto count = static_cast<Index>(all.size());
    while (first + 1 < count && all[first].range.to < forecast_) ++first;
    Array change = seen(all[first], forecast_);
    change.head(n_) -= start_;
    change[n_] -= forecast_;
    if ((change != 0).any()) homotopy.move(change, 0, 1);

    Homotopy upward = homotopy;
    for (Index k = first; k < count; ++k) {
      follow(upward, all[k], std::max(all[k].range.from, forecast_), all[k].range.to,
             sink);
    }
    for (Index k = first; k >= 0; --k) {
      follow(homotopy, all[k], std::min(all[k].range.to, forecast_), all[k].range.from,
             sink);
    }
  }

 private:
  Array rate_of(const Segment& segment) const {
    Array rate = Array::Zero(n_ + 1);
    if (segment.rate >= 0) rate.head(n_) = segments_.outcomes.col(segment.rate);
    rate[n_] = segment.own_rate;
    return rate;
  }

  Array seen(const Segment& segment, double trial) const {
    Array outcomes = trial * rate_of(segment);
    outcomes.head(n_) += segments_.outcomes.col(segment.base).array();
    outcomes[n_] += segment.own_base;
    return outcomes;
  }

  // A residual is what the learner did not see of the outcome, plus what it missed.
  void follow(Homotopy& homotopy, const Segment& segment, double from, double to,
              PathSink& sink) {
    const double side = to >= from ? 1 : -1;
    const Array rate = rate_of(segment);
    Array unseen = -seen(segment, forecast_);
    unseen.head(n_) += segments_.outcomes.col(0).array();
    unseen[n_] += forecast_;
    const double origin = from - forecast_;
    homotopy.move(
        side * rate, 0, std::abs(to - from), [&](Range times, const Array& rates) {
          const Range ends{origin + side * times.from, origin + side * times.to};
          out_.offset = unseen + homotopy.residuals() - side * ends.from * rates;
          out_.slope = side * rates - rate;
          out_.slope[n_] += 1;
          sink.piece({std::min(ends.from, ends.to), std::max(ends.from, ends.to)}, out_);
        });
  }

  Segments segments_;
  ArrayView start_;
  MatrixView points_;
  Index n_;
  Homotopy trained_;
  double forecast_ = 0;
  Residuals out_;
};

}  // namespace

PathSource lasso_path(const LassoProblem& problem, const Segments& segments,
                      ArrayView start, ArrayView coefficients, MatrixView points) {
  check_segments(segments, problem.x.rows());
  require_shape(points.cols() == problem.x.cols() && !segments.segments.empty());
  return {problem.x.rows(), points.rows(), [=](Monitor& monitor) {
            return std::make_unique<LassoPath>(problem, segments, start, coefficients,
                                               points, monitor);
          }};
}

}  // namespace rdps
