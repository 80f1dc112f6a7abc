#include "auto/components.h"

#include "auto/settings.h"
#include "core/statistics.h"
#include "models/directions.h"
#include "models/matern.h"

#include <algorithm>
#include <cmath>

namespace rdps {

namespace {

// An orthonormal basis for up to `count` of the columns, each of which adds the most to
// those before it. They are taken out of `x`.
Matrix take_pivots(Matrix& x, Index count) {
  Matrix basis(x.rows(), count);
  Vector along(x.cols());
  Array squares = x.colwise().squaredNorm().transpose();
  for (Index k = 0; k < count; ++k) {
    // Standardised columns all tie at first, and rounding must not choose among them.
    const double most = squares.maxCoeff();
    if (!(most > 1e-14)) return basis.leftCols(k);
    Index pivot = 0;
    while (squares[pivot] < most * (1 - 1e-6)) ++pivot;
    basis.col(k) = x.col(pivot).normalized();
    project(Coordinates::of(x), basis.col(k).data(), along.data());
    for (Index j = 0; j < x.cols(); ++j) {
      x.col(j) -= along[j] * basis.col(k);
      squares[j] = x.col(j).squaredNorm();
    }
  }
  return basis;
}

Matrix transposed_product(const Matrix& a, const Matrix& b) {
  Matrix out(a.cols(), b.cols());
  for (Index j = 0; j < b.cols(); ++j) {
    project(Coordinates::of(a), b.col(j).data(), out.col(j).data());
  }
  return out;
}

// How many of these variances, from the greatest down, come before a cliff that has only
// a level floor of noise below it. All of them, if there is no such cliff.
Index above_noise(const Array& variances) {
  const Index size = variances.size();
  for (Index k = size - kCopies.least_floor; k > 0; --k) {
    if (variances[k] > kCopies.cliff * variances[size - 1]) break;
    if (variances[k - 1] > kCopies.cliff * variances[k]) return k;
  }
  return size;
}

}  // namespace

// The pivots span the components roughly. A step of the power method averages out their
// noise, and the components within that span then need only a small eigenproblem.
Matrix find_components(const Matrix& x, Index count) {
  const Index columns = x.cols();
  if (columns < kCopies.least_columns || count == 0) return {};
  Matrix standard = x.rowwise() - x.colwise().mean();
  const Array lengths = standard.colwise().norm().transpose();
  const Array factors = (lengths > 1e-9).select(lengths.inverse(), 0);
  standard = standard * factors.matrix().asDiagonal();
  const double total = standard.squaredNorm();
  if (!(total > static_cast<double>(kCopies.least_columns) - 0.5)) return {};

  Matrix rest = standard;
  const Index few = std::min({kCopies.most_pivots, columns / 4, x.rows() / 4});
  const Matrix first = take_pivots(rest, few);
  if (rest.squaredNorm() > kCopies.share_left * total) return {};

  count = std::min({count, columns, x.rows() / 3});
  const Index spare = std::max<Index>(std::min(count + 5, columns) - few, 0);
  Matrix basis = side_by_side(first, take_pivots(rest, spare));
  Matrix across = transposed_product(standard, basis);
  Matrix moved = apply_components(take_pivots(across, across.cols()), standard);
  basis = take_pivots(moved, moved.cols());
  across = transposed_product(standard, basis);
  const Directions found = main_directions(transposed_product(across, across), count);
  const Index kept =
      above_noise(found.values.head((found.values > 1e-12 * total).count()));
  Matrix loadings = apply_components(found.vectors.leftCols(kept), across);
  for (Index k = 0; k < kept; ++k) {
    // Each component has variance 1, and its longer tail upward.
    const Array scores = combine_columns(standard, loadings.col(k).array());
    const double sign = scores.cube().sum() < 0 ? -1 : 1;
    loadings.col(k).array() *= sign * factors / standard_deviation(scores);
  }
  return loadings;
}

Matrix apply_components(const Eigen::Ref<const Matrix>& loadings, const Matrix& x) {
  require_shape(loadings.rows() == x.cols());
  Matrix out(x.rows(), loadings.cols());
  for (Index k = 0; k < out.cols(); ++k) {
    combine(Coordinates::of(x), loadings.col(k).data(), out.col(k).data());
  }
  return out;
}

}  // namespace rdps
