// The contract between a learner and the engine.
#ifndef RDPS_CORE_PATH_H
#define RDPS_CORE_PATH_H

#include "core/knots.h"
#include "core/parallel.h"
#include "core/types.h"
#include "core/warp.h"

#include <functional>
#include <memory>
#include <stdexcept>

namespace rdps {

// The residuals of the n training rows and, last, the new row, as offset + slope * u.
// Here u is the trial outcome less the forecast given to PathSink::begin().
struct Residuals {
  explicit Residuals(Index training) : offset(training + 1), slope(training + 1) {}

  Array offset;
  Array slope;
  // A path that divides each residual by a scale of its own gives the new row's here.
  double unit = 1;
  // The fit does not move with u: only the new row has a slope, of 1 / unit, and `slope`
  // is not read.
  bool still = false;
};

class PathSink {
 public:
  virtual ~PathSink() = default;

  // Call once, first. `tolerance` bounds the path's relative rounding error.
  virtual void begin(double forecast, double tolerance) = 0;
  // The closed ranges must cover the real line, in any order. Where the fit at a shared
  // end is that of neither neighbour, it needs a piece of its own.
  virtual void piece(Range range, const Residuals& residuals) = 0;
  // From the next piece on, u is the warped trial outcome less `forecast`, and the
  // residuals are on that scale too.
  virtual void warp(const Warp& /*warp*/, double /*forecast*/) { refuse_scale(); }
  // The same for the trial outcome's score under `knots`, which must last until the next
  // row. `spread` is the size of the scores.
  virtual void map_back(const Knots& /*knots*/, double /*forecast*/, double /*spread*/) {
    refuse_scale();
  }
  // In place of pieces: the training rows say nothing about this new row.
  virtual void unbounded() = 0;
  // Raises the tolerance, from the next piece on.
  virtual void loosen(double tolerance) = 0;

 private:
  static void refuse_scale() {
    throw std::invalid_argument("a path cannot change its scale twice");
  }
};

// The engine asks for new rows in aligned runs of this length.
constexpr Index kBlock = 16;

// Each thread has its own Path, which may therefore keep scratch space.
class Path {
 public:
  virtual ~Path() = default;
  virtual void trace(Index row, PathSink& sink) = 0;
};

struct PathSource {
  Index training;
  Index rows;
  std::function<std::unique_ptr<Path>(Monitor&)> make;
};

}  // namespace rdps

#endif
