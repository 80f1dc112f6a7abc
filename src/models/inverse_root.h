// Finds S with S S' the pseudo-inverse of a small positive semi-definite matrix. Beyond
// rounding, neither that nor its rank depends on the order of the rows.
#ifndef RDPS_MODELS_INVERSE_ROOT_H
#define RDPS_MODELS_INVERSE_ROOT_H

#include "core/types.h"

namespace rdps {

// What is left of a diagonal entry after cancelling to this share is rounding error.
constexpr double kCancelled = 0x1p-36;

class InverseRoot {
 public:
  // A direction counts if its size is above `floor`, and above what cancelling leaves of
  // the diagonal.
  void compute(const Matrix& block, double floor);

  // It has as many columns as the rank.
  const Matrix& root() const { return root_; }

 private:
  Array least_;  // for each row, the size that does not count
  Matrix lower_;
  Matrix root_;
};

}  // namespace rdps

#endif
