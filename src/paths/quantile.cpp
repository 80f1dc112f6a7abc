#include "paths/quantile.h"

#include <cmath>
#include <memory>
#include <stdexcept>

namespace rdps {

namespace {

// Bases can be worse conditioned than the design.
constexpr double kPathTolerance = 10 * kTolerance;

class QuantilePath final : public Path {
 public:
  QuantilePath(const QuantileProblem& problem, const QuantileSolution& solution,
               MatrixView points, ArrayView outside, Monitor& monitor)
      : points_(points),
        outside_(outside),
        walk_(problem, solution, problem.y.abs().maxCoeff(), monitor) {}

  void trace(Index row, PathSink& sink) override {
    sink.begin(walk_.begin(points_.row(row).transpose()), kPathTolerance);
    if (outside_[row] != 0) {
      sink.unbounded();
      return;
    }
    for (const double side : {1.0, -1.0}) {
      walk_.walk(side, [&](const Simplex&, Range piece) {
        sink.piece(side > 0 ? piece : Range{-piece.to, -piece.from}, walk_.residuals());
        return true;
      });
    }
  }

 private:
  MatrixView points_;
  ArrayView outside_;
  QuantileWalk walk_;
};

}  // namespace

QuantileWalk::QuantileWalk(const QuantileProblem& problem,
                           const QuantileSolution& solution, double spread,
                           Monitor& monitor)
    : problem_(problem),
      monitor_(monitor),
      start_(problem, solution),
      n_(problem.x.rows()),
      spread_(spread),
      out_(n_) {}

double QuantileWalk::begin(const Vector& point) {
  point_ = point;
  forecast_ = point_.dot(start_.coefficients(0));
  return forecast_;
}

void QuantileWalk::walk(double side, const Visitor& visit) {
  Simplex simplex = start_;
  simplex.set_extra_row(point_);
  double time = 0;  // the distance covered, so u is side * time
  for (Index step = 1; step < 1000 + 100 * n_; ++step) {
    if (step % 32 == 0) {
      monitor_.poll();
      simplex.refresh();
    }
    if (simplex.can_move(n_, side)) {
      simplex.push(n_, side);
      continue;
    }
    fill_residuals(simplex);
    const Keyed event = next_crossing(simplex, side, time);
    if (event.value > time && !visit(simplex, {time, event.value})) return;
    if (event.index < 0) return;
    time = event.value;
    simplex.push(event.index, out_.slope[event.index] > 0 ? side : -side);
  }
  throw std::domain_error("the quantile path did not end");
}

void QuantileWalk::fill_residuals(const Simplex& simplex) {
  const Vector fit = simplex.coefficients(forecast_);
  out_.offset.head(n_) = problem_.y;
  out_.offset.head(n_).matrix().noalias() -= problem_.x * fit;
  out_.still = !simplex.is_basic(n_);
  out_.offset[n_] = out_.still ? forecast_ - point_.dot(fit) : 0;
  if (out_.still) return;
  out_.slope.setZero();
  out_.slope.head(n_).matrix().noalias() -= problem_.x * simplex.sensitivity();
  for (Index i = 0; i < n_; ++i) {
    if (simplex.is_basic(i)) out_.offset[i] = 0;
    if (simplex.is_basic(i) || std::abs(out_.slope[i]) <= kPathTolerance)
      out_.slope[i] = 0;
  }
}

// When, and for which row, a residual next leaves the side that its dual value is on.
Keyed QuantileWalk::next_crossing(const Simplex& simplex, double side,
                                  double time) const {
  Keyed event{kInfinity, -1};
  if (out_.still) return event;
  const double negligible = kTolerance * (spread_ + std::abs(forecast_) + time);
  for (Index i = 0; i < n_; ++i) {
    const double rate = side * out_.slope[i];
    if (rate == 0 || !simplex.can_move(i, rate)) continue;
    const double root = -out_.offset[i] / rate;
    const double when = root - time <= negligible ? time : root;
    if (when < event.value) event = {when, i};
  }
  return event;
}

PathSource quantile_path(const QuantileProblem& problem, const QuantileSolution& solution,
                         MatrixView points, ArrayView outside) {
  require_shape(problem.x.rows() > 0 && points.cols() == problem.x.cols() &&
                outside.size() == points.rows());
  return {problem.x.rows(), points.rows(), [=](Monitor& monitor) {
            return std::make_unique<QuantilePath>(problem, solution, points, outside,
                                                  monitor);
          }};
}

}  // namespace rdps
