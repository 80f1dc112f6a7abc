// Dense products and factorisations, which are most of the cost of learner_auto().
//
// Eigen's would use only portable instructions and one thread, and an entry of its
// product can depend on where in the matrix it falls. Here it never does.
#ifndef RDPS_MODELS_DENSE_H
#define RDPS_MODELS_DENSE_H

#include "core/parallel.h"
#include "core/types.h"

#include <functional>
#include <vector>

namespace rdps {

// Which entries may be other than zero. The zeros must be there all the same.
enum class Part { kAll, kLower, kUpper };

// A matrix, or its transpose, in memory that the caller owns.
struct Operand {
  Operand(const Eigen::Ref<const Matrix>& x, Part nonzero = Part::kAll)
      : data(x.data()),
        rows(x.rows()),
        cols(x.cols()),
        across(x.outerStride()),
        part(nonzero) {}

  Operand transposed() const;

  const double* data;
  Index rows;
  Index cols;
  Index down = 1;
  Index across;
  Part part;
};

// Four vectors at once. They have a row each, so that their entries lie side by side.
using Fours = Eigen::Array<double, 4, Eigen::Dynamic>;
using Four = Eigen::Array<double, 4, 1>;

// `a` times each of the four in `b`. It copies nothing, which suits small matrices.
void multiply_fours(const Operand& a, const double* b, double* out);

// One thread's means of multiplying. If `shared`, it hands large jobs out to the
// monitor's threads, so a worker's own must not be.
class Dense {
 public:
  Dense(Monitor& monitor, bool shared) : monitor_(monitor), shared_(shared) {}

  void poll() { monitor_.poll(); }

  // out += sign * a * b. With Part::kLower, entries above the diagonal may be skipped.
  void add_product(const Operand& a, const Operand& b, double sign,
                   Eigen::Ref<Matrix> out, Part wanted = Part::kAll);
  void multiply(const Operand& a, const Operand& b, Matrix& out,
                Part wanted = Part::kAll);

  // Calls work(j, scratch) for each column of a square matrix, with room for a column.
  void each_column(Index size, const std::function<void(Index, double*)>& work);

  // Replaces a positive definite K, given by its lower triangle, by the lower triangular
  // V with V'V the inverse of K. Returns the log determinant of K, or NaN if it is not
  // positive definite in floating point.
  double invert_root(Eigen::Ref<Matrix> k);

 private:
  Monitor& monitor_;
  bool shared_;
  std::vector<double> left_;
  std::vector<double> right_;
};

}  // namespace rdps

#endif
