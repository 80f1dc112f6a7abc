#include "models/inverse_root.h"

#include <Eigen/Eigenvalues>

#include <cmath>
#include <limits>

namespace rdps {

namespace {

// Cholesky's method. Returns false at a pivot that is not positive.
bool factor(const Matrix& block, Matrix& lower) {
  const Index size = block.rows();
  lower.setZero(size, size);
  for (Index j = 0; j < size; ++j) {
    for (Index i = j; i < size; ++i) {
      double value = block(i, j);
      for (Index l = 0; l < j; ++l) value -= lower(i, l) * lower(j, l);
      lower(i, j) = value;
    }
    if (!(lower(j, j) > 0)) return false;
    lower.col(j) *= 1 / std::sqrt(lower(j, j));
  }
  return true;
}

// The transposed inverse of a lower triangle.
void invert(const Matrix& lower, Matrix& out) {
  const Index size = lower.rows();
  out.setZero(size, size);
  for (Index j = 0; j < size; ++j) {
    const double reciprocal = 1 / lower(j, j);
    out(j, j) = reciprocal;
    for (Index i = 0; i < j; ++i) {
      double value = 0;
      for (Index l = i; l < j; ++l) value -= out(i, l) * lower(j, l);
      out(i, j) = value * reciprocal;
    }
  }
}

// F with F F' the block, less its directions that are no larger than `least`.
Matrix principal_part(const Matrix& block, const Array& least) {
  const Vector unit = least.sqrt();
  const Eigen::SelfAdjointEigenSolver<Matrix> solver(
      block.cwiseQuotient(unit.lazyProduct(unit.transpose())));
  const Index rank = (solver.eigenvalues().array() > 1).count();
  return unit.asDiagonal() * solver.eigenvectors().rightCols(rank) *
         solver.eigenvalues().tail(rank).cwiseSqrt().asDiagonal();
}

}  // namespace

// Skipping Cholesky's small pivots would be quicker than eigenvalues, but what it drops
// depends on the order of the rows.
void InverseRoot::compute(const Matrix& block, double floor) {
  const Index size = block.rows();
  least_ = (kCancelled * block.diagonal().array())
               .max(floor)
               .max(std::numeric_limits<double>::min());
  const bool positive = factor(block, lower_);
  if (positive) {
    invert(lower_, root_);
    // This is the sum of the reciprocals of the eigenvalues, in those units.
    if ((root_.array().square().colwise() * least_).sum() < 1) return;
  }
  const Matrix tall = principal_part(block, least_);
  if (positive && tall.cols() == size) return;

  // With F of full column rank, S = F (F'F)^-1.
  Matrix half;
  factor(tall.transpose().lazyProduct(tall), lower_);
  invert(lower_, half);
  const Matrix inverse = half.lazyProduct(half.transpose());
  root_ = tall.lazyProduct(inverse);
}

}  // namespace rdps
