// The path of one new row under a learner that was refitted for each cell of a rounding.
#ifndef RDPS_PATHS_CELLS_H
#define RDPS_PATHS_CELLS_H

#include "core/path.h"

#include <memory>

namespace rdps {

// Column j has the atoms for trial outcomes between edges j and j + 1.
class CellPath final : public Path {
 public:
  CellPath(MatrixView atoms, ArrayView edges) : atoms_(atoms), edges_(edges) {
    require_shape(edges.size() == atoms.cols() + 1);
  }

  void trace(Index /*row*/, PathSink& sink) override {
    Residuals out(atoms_.rows());
    out.still = true;
    out.offset.setZero();
    sink.begin(0, kTolerance);
    for (Index j = 0; j < atoms_.cols(); ++j) {
      out.offset.head(atoms_.rows()) = atoms_.col(j);
      sink.piece({edges_[j], edges_[j + 1]}, out);
    }
  }

 private:
  MatrixView atoms_;
  ArrayView edges_;
};

inline PathSource cell_path(MatrixView atoms, ArrayView edges) {
  return {atoms.rows(), 1,
          [=](Monitor& /*monitor*/) { return std::make_unique<CellPath>(atoms, edges); }};
}

}  // namespace rdps

#endif
