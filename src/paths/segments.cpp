#include "paths/segments.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace rdps {

namespace {

class SegmentPath : public Path {
 public:
  explicit SegmentPath(const Segments& segments)
      : outcomes_(segments.outcomes),
        n_(outcomes_.rows()),
        response_(n_ + 1),
        segments_(segments.segments),
        out_(n_) {}

  void trace(Index row, PathSink& sink) final {
    if (!load(row, sink)) return;
    for (const Segment& segment : segments_) {
      // A residual is what the learner did not see of the outcome, plus what it missed.
      column_residuals(segment.base, out_.offset);
      out_.offset += segment.own_base * response_;
      out_.offset.head(n_) += (outcomes_.col(0) - outcomes_.col(segment.base)).array();
      out_.offset[n_] -= segment.own_base;
      out_.slope.setZero();
      if (segment.rate >= 0) {
        column_residuals(segment.rate, out_.slope);
        out_.slope.head(n_) -= outcomes_.col(segment.rate).array();
      }
      out_.slope += segment.own_rate * response_;
      out_.slope[n_] += 1 - segment.own_rate;
      out_.offset += forecast_ * out_.slope;
      out_.still = segment.rate < 0 && segment.own_rate == 0;
      if (scale_.size() > 0) {
        out_.offset /= scale_;
        out_.slope /= scale_;
        out_.unit = scale_[n_];
      }
      sink.piece({segment.range.from - forecast_, segment.range.to - forecast_}, out_);
    }
  }

 protected:
  // Begins the sink and sets the members below. False if the row has no pieces.
  virtual bool load(Index row, PathSink& sink) = 0;
  // The N residuals for a column of training outcomes, and a new outcome of 0.
  virtual void column_residuals(Index column, Array& out) = 0;

  MatrixView outcomes_;
  Index n_;
  double forecast_ = 0;
  Array response_;  // the residuals for training outcomes of 0, and a new outcome of 1
  Array scale_;     // empty for none

 private:
  std::vector<Segment> segments_;
  Residuals out_;
};

class SmootherPath final : public SegmentPath {
 public:
  SmootherPath(const Segments& segments, const std::shared_ptr<const Smoother>& smoother,
               MatrixView residuals, ArrayView diagonal, ResidualType type,
               Monitor& monitor)
      : SegmentPath(segments),
        extender_(smoother, monitor),
        residuals_(residuals),
        diagonal_(diagonal),
        type_(type),
        floor_(smoother->floor()),
        forecast_column_(segments.forecast_column),
        weight_(n_ + 1) {
    if (type.studentized) scale_.resize(n_ + 1);
  }

 private:
  bool load(Index row, PathSink& sink) override {
    extender_.load(row);
    const ArrayView weights = extender_.weights();
    forecast_ = (weights * outcomes_.col(forecast_column_).array()).sum();
    sink.begin(forecast_, extender_.tolerance());
    if (extender_.unpredictable()) {
      sink.unbounded();
      return false;
    }
    double smallest = 1;
    for (Index i = 0; i <= n_; ++i) {
      const double direction = i < n_ ? -weights[i] : 1;
      const double diagonal =
          (i < n_ ? diagonal_[i] : 0) + extender_.own() * direction * direction;
      const bool live = diagonal > floor_;
      weight_[i] = live ? (type_.held_out ? 1 / diagonal : 1) : 0;
      response_[i] = weight_[i] * extender_.own() * direction;
      if (type_.studentized) scale_[i] = live ? type_.unit(diagonal) : 1;
      if (live) smallest = std::min(smallest, diagonal);
    }
    sink.loosen(diagonal_error(floor_) / smallest);
    return true;
  }

  void column_residuals(Index column, Array& out) override {
    out = -(extender_.weights() * outcomes_.col(column).array()).sum() * response_;
    out.head(n_) += weight_.head(n_) * residuals_.col(column).array();
  }

  Extender extender_;
  MatrixView residuals_;
  ArrayView diagonal_;
  ResidualType type_;
  double floor_;
  Index forecast_column_;
  Array weight_;
};

class LocalPath final : public SegmentPath {
 public:
  LocalPath(const Segments& segments, LocalProblem problem)
      : SegmentPath(segments),
        problem_(std::move(problem)),
        distances_(n_ + 1),
        outer_(n_),
        inner_(n_) {}

 private:
  bool load(Index row, PathSink& sink) override {
    squared_distances(problem_.x, problem_.points, row, distances_.head(n_));
    distances_[n_] = kInfinity;
    weigh_new_row();
    forecast_ = (weights_.head(n_) * outcomes_.col(0).array()).sum();
    if (!problem_.held_out) {
      distances_[n_] = 0;
      weigh_new_row();
    }
    response_[n_] = weights_.head(n_).sum();

    const MatrixView& summary = problem_.summary;
    for (Index i = 0; i < n_; ++i) {
      const Blend blend =
          problem_.rule->blend(summary(i, LocalColumns::kReach), distances_[i]);
      const double total = blend.outer * summary(i, LocalColumns::kOuterTotal) +
                           blend.inner * summary(i, LocalColumns::kInnerTotal) +
                           blend.own;
      outer_[i] = blend.outer / total;
      inner_[i] = blend.inner / total;
      response_[i] = -blend.own / total;
    }
    sink.begin(forecast_, kTolerance);
    return true;
  }

  void weigh_new_row() {
    problem_.rule->weigh(distances_, weights_, unused_);
    weights_ /= weights_.sum();
  }

  void column_residuals(Index column, Array& out) override {
    const auto outcomes = outcomes_.col(column).array();
    out.head(n_) =
        outer_ * problem_.summary.col(LocalColumns::outer_sum(column)).array() +
        inner_ * problem_.summary.col(LocalColumns::inner_sum(column)).array() -
        response_.head(n_) * outcomes;
    out[n_] = -(weights_.head(n_) * outcomes).sum();
  }

  LocalProblem problem_;
  Array distances_;
  Array weights_;  // of the N rows, in the new row's average
  Array unused_;
  Array outer_;
  Array inner_;
};

// A row's residual is the weighted mean of its outcome less each of the others.
class ForestPath final : public SegmentPath {
 public:
  ForestPath(const Segments& segments, const ForestProblem& problem)
      : SegmentPath(segments),
        problem_(problem),
        trees_(problem_.forest),
        totals_(n_ + 1) {}

 private:
  bool load(Index row, PathSink& sink) override {
    double own = base_closeness(trees_);
    closeness_.setConstant(n_, own);
    const auto add_leaf = [&](const Leaf& leaf, const int* /*rows*/, int /*count*/) {
      const double weight = leaf_closeness(leaf);
      own += weight;
      leaf.each_code(n_, [&](Index i) { closeness_[i] += weight; });
    };
    router_.take_rows(row, row + 1);
    for (Index tree = 0; tree < trees_.size(); ++tree) {
      router_.route(trees_[tree], trees_.exact(), *problem_.points, add_leaf);
    }
    const double total = closeness_.sum();
    totals_ << problem_.sums.col(1).array() + closeness_, total + own;
    if (problem_.held_out) {
      totals_.head(n_) -= problem_.sums.col(0).array();
      totals_[n_] = total;
    }
    response_ << -closeness_, total;
    response_ /= totals_;
    forecast_ = (closeness_ * outcomes_.col(0).array()).sum() / total;
    // Taking a row's own weight from its sums cancels digits, if it has few neighbours.
    const double cancelled = (problem_.sums.col(0).array() / totals_.head(n_)).maxCoeff();
    sink.begin(forecast_, std::max(kTolerance, 256 * kEpsilon * cancelled));
    return true;
  }

  void column_residuals(Index column, Array& out) override {
    const auto outcomes = outcomes_.col(column).array();
    out << (problem_.sums.col(1).array() + closeness_) * outcomes -
               problem_.sums.col(2 + column).array(),
        -(closeness_ * outcomes).sum();
    out /= totals_;
  }

  ForestProblem problem_;
  Trees trees_;
  Router router_;
  Array closeness_;  // of each training row to the new one
  Array totals_;     // of the weights in each row's mean
};

}  // namespace

void check_segments(const Segments& segments, Index size) {
  const Index columns = segments.outcomes.cols();
  require_shape(size > 0 && segments.outcomes.rows() == size && columns > 0);
  for (const Segment& segment : segments.segments) {
    require_shape(segment.base >= 0 && segment.base < columns && segment.rate < columns);
  }
}

PathSource smoother_segments(const Segments& segments,
                             std::shared_ptr<const Smoother> smoother,
                             MatrixView residuals, ArrayView diagonal,
                             ResidualType type) {
  const Index size = smoother->size();
  const Index rows = smoother->new_rows();
  check_segments(segments, size);
  require_shape(residuals.rows() == size &&
                residuals.cols() == segments.outcomes.cols() && diagonal.size() == size);
  return {size, rows, [=, smoother = std::move(smoother)](Monitor& monitor) {
            return std::make_unique<SmootherPath>(segments, smoother, residuals, diagonal,
                                                  type, monitor);
          }};
}

PathSource forest_segments(const Segments& segments, const ForestProblem& problem) {
  const Index size = problem.sums.rows();
  check_segments(segments, size);
  require_shape(problem.sums.cols() == 2 + segments.outcomes.cols());
  return {size, problem.points->rows, [=](Monitor& /*monitor*/) {
            return std::make_unique<ForestPath>(segments, problem);
          }};
}

PathSource local_segments(const Segments& segments, const LocalProblem& problem) {
  const Index size = problem.x.rows();
  check_segments(segments, size);
  require_shape(
      problem.summary.rows() == size && problem.points.cols() == problem.x.cols() &&
      problem.summary.cols() == LocalColumns::outer_sum(segments.outcomes.cols()));
  return {size, problem.points.rows(), [=](Monitor& /*monitor*/) {
            return std::make_unique<LocalPath>(segments, problem);
          }};
}

}  // namespace rdps
