#include "models/process.h"

#include <algorithm>
#include <cmath>

namespace rdps {

namespace {
Coordinates rows_from(Coordinates x, Index first) {
  return {x.data + first, x.rows - first, x.cols, x.stride};
}
}  // namespace

void ProcessKernel::distances(bool is_rough, Coordinates x, Coordinates points, Index row,
                              double* out) const {
  const auto part = is_rough ? &ProcessKernel::rough_part : &ProcessKernel::smooth_part;
  const bool squared = !(is_rough && separable);
  fill_gaps((this->*part)(x), (this->*part)(points), row, squared, out);
  add_matches(level_part(x), level_part(points), row, levels.col(is_rough ? 1 : 0).data(),
              false, out);
  Eigen::Map<Array> squares(out, x.rows);
  if (squared) squares = squares.sqrt();
}

void ProcessKernel::products(Coordinates x, Coordinates points, Index row,
                             double* out) const {
  fill_products(linear_part(x), linear_part(points), row, out);
  add_matches(level_part(x), level_part(points), row, levels.col(2).data(), true, out);
}

void ProcessKernel::evaluate(Coordinates x, Coordinates points, Index row, double* out,
                             double* scratch) const {
  products(x, points, row, out);
  add_curves(x, points, row, out, scratch);
}

void ProcessKernel::add_curves(Coordinates x, Coordinates points, Index row, double* out,
                               double* scratch) const {
  if (smooth > 0) {
    distances(false, x, points, row, scratch);
    add_matern(shape, smooth, scratch, x.rows, out);
  }
  if (rough > 0) {
    distances(true, x, points, row, scratch);
    add_matern(kExponential, rough, scratch, x.rows, out);
  }
}

double ProcessKernel::at_self(Coordinates points, Index row) const {
  const Coordinates linear = linear_part(points);
  double total = smooth + rough + levels.col(2).sum();
  for (Index j = 0; j < linear.cols; ++j) {
    total += std::pow(linear.data[row + j * linear.stride], 2);
  }
  return total;
}

bool Process::factor(const ProcessKernel& kernel, Coordinates x, Dense& dense) {
  const Index size = x.rows;
  root_.resize(size, size);
  dense.each_column(size, [&](Index j, double* scratch) {
    kernel.evaluate(rows_from(x, j), x, j, &root_(j, j), scratch);
    root_(j, j) += 1;
  });
  log_determinant_ = dense.invert_root(root_);
  direction_.setZero(size);
  for (Index j = 0; j < size; ++j)
    direction_.tail(size - j) += root_.col(j).tail(size - j);
  mass_ = direction_.squaredNorm();
  mean_weights_.resize(size);
  for (Index j = 0; j < size; ++j) {
    mean_weights_[j] = root_.col(j).tail(size - j).dot(direction_.tail(size - j)) / mass_;
  }
  direction_ /= std::sqrt(mass_);
  log_determinant_ += std::log(mass_);
  return std::isfinite(log_determinant_);
}

Array Process::diagonal() const {
  const Index size = root_.rows();
  Array out = -mass_ * mean_weights_.array().square();
  for (Index j = 0; j < size; ++j) out[j] += root_.col(j).tail(size - j).squaredNorm();
  return out.max(0);
}

void Process::column(Index row, Eigen::Ref<Vector> out) const {
  const Index size = root_.rows();
  for (Index j = 0; j < size; ++j) {
    const Index count = size - std::max(j, row);
    out[j] = root_.col(j).tail(count).dot(root_.col(row).tail(count)) -
             mass_ * mean_weights_[j] * mean_weights_[row];
  }
}

void Process::precision(Dense& dense, Matrix& out) const {
  const Operand root(root_, Part::kLower);
  dense.multiply(root.transposed(), root, out, Part::kLower);
  const Index size = root_.rows();
  for (Index j = 0; j < size; ++j) {
    out.col(j).tail(size - j) -= mass_ * mean_weights_[j] * mean_weights_.tail(size - j);
  }
}

void Process::whiten(const Eigen::Ref<const Matrix>& values, Dense& dense,
                     Matrix& out) const {
  dense.multiply({root_, Part::kLower}, values, out);
  for (Index j = 0; j < out.cols(); ++j) {
    out.col(j) -= direction_.dot(out.col(j)) * direction_;
  }
}

void Process::unwhiten(const Matrix& white, Dense& dense, Matrix& out) const {
  dense.multiply(Operand(root_, Part::kLower).transposed(), Operand(white), out);
}

void Process::extend(Matrix& links, Array& variances, Dense& dense,
                     Matrix& scratch) const {
  dense.multiply({root_, Part::kLower}, Operand(links), scratch);
  const double root_mass = std::sqrt(mass_);
  Vector white;
  for (Index j = 0; j < links.cols(); ++j) {
    // A copy has the same alignment, and so the same sums, wherever the column is.
    white = scratch.col(j);
    const double unexplained = 1 / root_mass - direction_.dot(white);
    variances[j] =
        1 + std::max(variances[j] - white.squaredNorm(), 0.0) + unexplained * unexplained;
    scratch.col(j) = white + unexplained * direction_;
  }
  unwhiten(scratch, dense, links);
}

// With a = P z and Q = z'a, the derivative along dK is half the sum of the entries of
// (P - (n - 1) a a' / Q) times those of dK.
Likelihood process_likelihood(const ProcessKernel& kernel, MatrixView x,
                              MatrixView outcomes, ArrayView bonuses, Monitor& monitor) {
  const Index size = x.rows();
  require_shape(size > 1 && outcomes.rows() == size && outcomes.cols() > 0 &&
                bonuses.size() == outcomes.cols());
  Dense dense(monitor, true);
  Process process;
  const Coordinates all = Coordinates::of(x);
  const Index coded = kernel.levels.rows();
  const Index numbers = x.cols() - coded;
  Likelihood out{kInfinity, 0, Array::Zero(numbers + 2 + kernel.levels.size())};
  if (!process.factor(kernel, all, dense)) return out;

  Matrix white;
  process.whiten(outcomes, dense, white);
  const auto freedom = static_cast<double>(size - 1);
  const Array squares = white.colwise().squaredNorm().transpose().array() + 1e-12;
  out.value = (freedom / 2 * squares.log() - bonuses).minCoeff(&out.best) +
              process.log_determinant() / 2;
  Matrix solved;
  process.unwhiten(white.col(out.best), dense, solved);
  solved *= std::sqrt(freedom / squares[out.best]);
  Matrix weights;
  process.precision(dense, weights);

  Matrix sums = Matrix::Zero(out.gradient.size(), size);
  dense.each_column(size, [&](Index j, double* scratch) {
    const Index count = size - j;
    const Coordinates rest = rows_from(all, j);
    auto w = weights.col(j).tail(count).array();
    w -= solved(j, 0) * solved.col(0).tail(count).array();
    w[0] /= 2;
    Eigen::Map<Array> distances(scratch, count);
    Array values = Array::Zero(count);
    Array factors(count);
    double* const gradient = &sums(0, j);
    const auto add_levels = [&](Index part) {
      for (Index c = 0; c < coded; ++c) {
        const double* const codes = x.data() + j + (numbers + c) * size;
        double same = 0;
        for (Index i = 0; i < count; ++i) same += codes[i] == codes[0] ? factors[i] : 0;
        gradient[numbers + 2 + part * coded + c] =
            kernel.levels(c, part) * (part == 2 ? same : factors.sum() - same);
      }
    };

    kernel.distances(false, rest, all, j, scratch);
    add_matern(kMatern52, kernel.smooth, scratch, count, values.data(), factors.data());
    gradient[numbers] = (w * values).sum();
    factors *= -5.0 / 3 * kernel.smooth * w * (1 + kMatern52.rate * distances);
    add_gaps(kernel.smooth_part(rest), kernel.smooth_part(all), j, true, factors.data(),
             gradient);
    add_levels(0);

    values.setZero();
    kernel.distances(true, rest, all, j, scratch);
    add_matern(kExponential, kernel.rough, scratch, count, values.data());
    gradient[numbers + 1] = (w * values).sum();
    factors = -w * values;
    if (!kernel.separable) factors *= distances / distances.square().max(1e-100);
    add_gaps(kernel.rough_part(rest), kernel.rough_part(all), j, !kernel.separable,
             factors.data(), gradient + kernel.smooth_columns);
    if (kernel.separable) factors *= 2;
    add_levels(1);

    for (Index c = kernel.smooth_columns + kernel.rough_columns; c < numbers; ++c) {
      gradient[c] = 2 * x(j, c) * (w * x.col(c).tail(count).array()).sum();
    }
    factors = 2 * w;
    add_levels(2);
  });
  out.gradient = sums.rowwise().sum();
  return out;
}

}  // namespace rdps
