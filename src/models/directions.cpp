#include "models/directions.h"

#include <Eigen/Eigenvalues>

#include <algorithm>
#include <stdexcept>

namespace rdps {

Directions main_directions(const Matrix& symmetric, Index count) {
  const Eigen::SelfAdjointEigenSolver<Matrix> solver(symmetric);
  if (solver.info() != Eigen::Success) {
    throw std::domain_error("the eigenvalues did not converge");
  }
  count = std::min(count, symmetric.rows());
  return {solver.eigenvalues().tail(count).reverse(),
          solver.eigenvectors().rightCols(count).rowwise().reverse()};
}

}  // namespace rdps
