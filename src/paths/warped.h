// Any path, for a model of the warped outcome less a base that is known for each row.
#ifndef RDPS_PATHS_WARPED_H
#define RDPS_PATHS_WARPED_H

#include "core/path.h"
#include "core/warp.h"

#include <memory>
#include <utility>

namespace rdps {

class WarpedPath final : public Path, private PathSink {
 public:
  WarpedPath(std::unique_ptr<Path> inner, Warp warp, ArrayView bases)
      : inner_(std::move(inner)), warp_(warp), bases_(bases) {}

  void trace(Index row, PathSink& sink) override {
    base_ = bases_[row];
    sink_ = &sink;
    inner_->trace(row, *this);
  }

 private:
  // The warp may stretch a residual, and its rounding error with it.
  static constexpr double kStretch = 16;

  void begin(double forecast, double tolerance) override {
    sink_->begin(warp_.inverse(base_ + forecast), kStretch * tolerance);
    sink_->warp(warp_, base_ + forecast);
  }
  void piece(Range range, const Residuals& residuals) override {
    sink_->piece(range, residuals);
  }
  void unbounded() override { sink_->unbounded(); }
  void loosen(double tolerance) override { sink_->loosen(kStretch * tolerance); }

  std::unique_ptr<Path> inner_;
  Warp warp_;
  ArrayView bases_;
  double base_ = 0;
  PathSink* sink_ = nullptr;
};

inline PathSource warped_path(const PathSource& source, Warp warp, ArrayView bases) {
  require_shape(bases.size() == source.rows);
  return {source.training, source.rows, [=](Monitor& monitor) {
            return std::make_unique<WarpedPath>(source.make(monitor), warp, bases);
          }};
}

}  // namespace rdps

#endif
