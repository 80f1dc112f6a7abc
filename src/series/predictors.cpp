#include "series/predictors.h"

#include "core/statistics.h"
#include "models/directions.h"

#include <algorithm>
#include <cmath>

namespace rdps::series {

namespace {

// Takes from each row the mean of those that have its place in the cycle.
void remove_cycle(Matrix& rows, const Indices& times, Index period) {
  Matrix sums = Matrix::Zero(period, rows.cols());
  Array counts = Array::Zero(period);
  for (Index i = 0; i < rows.rows(); ++i) {
    sums.row(times[i] % period) += rows.row(i);
    ++counts[times[i] % period];
  }
  for (Index i = 0; i < rows.rows(); ++i) {
    rows.row(i) -= sums.row(times[i] % period) / counts[times[i] % period];
  }
}

// The penalty is the one with the least generalised cross-validation error.
Array ridge_slopes(const Matrix& x, const Vector& y, double freedom) {
  const Directions found = main_directions(x.transpose().lazyProduct(x), x.cols());
  const Array values = found.values.max(0);
  const Array along =
      found.vectors.transpose().lazyProduct(x.transpose().lazyProduct(y).eval());
  Array best = Array::Zero(along.size());
  double least = y.squaredNorm() / (freedom * freedom);
  for (const double penalty : {3.0, 1.0, 0.3, 0.1, 0.03, 0.01, 1e-3, 1e-4, 1e-6}) {
    const Array slopes = along / (values + penalty);
    const double squares =
        y.squaredNorm() - (slopes * (2 * along - values * slopes)).sum();
    // Changes are correlated, so each slope counts for more than one.
    const double left = freedom - 1.5 * (values / (values + penalty)).sum();
    if (left > 1 && squares / (left * left) < least) {
      least = squares / (left * left);
      best = slopes;
    }
  }
  return combine_columns(found.vectors, best);
}

}  // namespace

Matrix centred_predictors(const Eigen::Ref<const Matrix>& x, Index size) {
  Matrix out(x.rows(), x.cols());
  for (Index j = 0; j < x.cols(); ++j) {
    const auto past = x.col(j).head(size).array();
    const auto count = static_cast<double>((!past.isNaN()).count());
    const Array own = x.col(j).array() - past.isNaN().select(0, past).sum() / count;
    out.col(j) = own.isNaN().select(0, own);
  }
  return out;
}

Array predictor_effects(const Array& values, const Matrix& centred, Index period) {
  Indices times;
  for (Index t = 1; t < values.size(); ++t) {
    if (!std::isnan(values[t] - values[t - 1])) times.push_back(t);
  }
  const Index count = centred.cols();
  if (count == 0 || size_of(times) < 4) return Array::Zero(centred.rows());
  Matrix changes(size_of(times), count + 1);
  for (Index i = 0; i < changes.rows(); ++i) {
    const Index t = times[i];
    changes.row(i) << centred.row(t) - centred.row(t - 1), values[t] - values[t - 1];
  }
  const Array before = changes.leftCols(count).colwise().norm().transpose();
  const Index cycle = changes.rows() >= 3 * period ? period : 1;
  remove_cycle(changes, times, cycle);
  // A predictor that only follows the cycle, or the time, has nothing left.
  const Array lengths = changes.leftCols(count).colwise().norm().transpose();
  const Array factors = (lengths > 1e-6 * before).select(lengths.inverse(), 0);
  const Array slopes =
      ridge_slopes(changes.leftCols(count) * factors.matrix().asDiagonal(),
                   changes.col(count), static_cast<double>(changes.rows() - cycle));
  return combine_columns(centred, slopes * factors);
}

}  // namespace rdps::series
