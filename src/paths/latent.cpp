#include "paths/latent.h"

#include "core/knots.h"
#include "core/statistics.h"
#include "paths/segments.h"

#include <memory>
#include <optional>
#include <utility>

namespace rdps {

namespace {

// What the paths of all the threads read.
struct LatentRows {
  Matrix outcomes;  // the scores, and those that the process sees
  Matrix residuals;
  Array diagonal;
  std::shared_ptr<const ScoredOutlook> outlook;
  double limit;
};

class LatentPath final : public Path, private PathSink {
 public:
  LatentPath(std::unique_ptr<Path> inner, std::shared_ptr<const LatentRows> rows)
      : inner_(std::move(inner)), rows_(std::move(rows)) {}

  void trace(Index row, PathSink& sink) override {
    row_ = row;
    sink_ = &sink;
    inner_->trace(row, *this);
  }

 private:
  void begin(double forecast, double tolerance) override {
    sink_->begin(rows_->outlook->shifted_forecast(row_, forecast), tolerance);
    sink_->map_back(knots_.emplace(view_of(rows_->outlook->knots), row_), forecast,
                    2 * rows_->limit);
  }
  void piece(Range range, const Residuals& residuals) override {
    sink_->piece(range, residuals);
  }
  void unbounded() override { sink_->unbounded(); }
  void loosen(double tolerance) override { sink_->loosen(tolerance); }

  std::unique_ptr<Path> inner_;
  std::shared_ptr<const LatentRows> rows_;
  std::optional<Knots> knots_;
  Index row_ = 0;
  PathSink* sink_ = nullptr;
};

}  // namespace

PathSource latent_path(const ScoreModel& model, MatrixView points, Monitor& monitor) {
  const double limit = model.limit();
  const auto rows = std::make_shared<LatentRows>();
  rows->outcomes = side_by_side(model.scores().matrix(), model.limited_scores().matrix());
  rows->outlook = std::make_shared<const ScoredOutlook>(model.look(points, monitor));
  const std::shared_ptr<const Smoother> smoother = model.smoother(rows->outlook);
  rows->residuals = smoother->residuals(rows->outcomes, monitor);
  rows->diagonal = model.diagonal();
  rows->limit = limit;

  constexpr Index kLimited = 1;
  const Segments segments{view_of(rows->outcomes),
                          {{{-kInfinity, -limit}, kLimited, -1, -limit, 0},
                           {{-limit, limit}, kLimited, -1, 0, 1},
                           {{limit, kInfinity}, kLimited, -1, limit, 0}},
                          kLimited};
  const PathSource inner = smoother_segments(segments, smoother, view_of(rows->residuals),
                                             view_of(rows->diagonal), {true, true});
  return {inner.training, inner.rows, [=](Monitor& own) {
            return std::make_unique<LatentPath>(inner.make(own), rows);
          }};
}

}  // namespace rdps
