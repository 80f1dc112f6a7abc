#include "models/process.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace rdps {

void ProcessKernel::distances(bool is_rough, Coordinates x, Coordinates points, Index row,
                              double* out) const {
  if (is_rough) {
    fill_sums(separable ? Term::kGap : Term::kSquaredGap, rough_part(x),
              rough_part(points), row, levels.col(1).data(), out);
  } else {
    fill_sums(Term::kSquaredGap, smooth_part(x), smooth_part(points), row,
              levels.col(0).data(), out);
  }
}

void ProcessKernel::products(Coordinates x, Coordinates points, Index row,
                             double* out) const {
  fill_sums(Term::kProduct, linear_part(x), linear_part(points), row,
            levels.col(2).data(), out);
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
  const Coordinates linear = linear_part(points).numbers;
  double total = smooth + rough + levels.col(2).sum();
  for (Index j = 0; j < linear.cols; ++j) total += linear.at(row, j) * linear.at(row, j);
  return total;
}

bool Process::factor(const ProcessKernel& kernel, Coordinates x, Dense& dense) {
  const Index size = x.rows;
  root_.resize(size, size);
  dense.each_column(size, [&](Index j, double* scratch) {
    kernel.evaluate(x.from_row(j), x, j, &root_(j, j), scratch);
  });
  return invert(dense);
}

bool Process::factor(Matrix gram, Dense& dense) {
  root_ = std::move(gram);
  return invert(dense);
}

void Process::restore(MatrixView root) {
  require_shape(root.rows() > 0 && root.rows() == root.cols());
  root_ = root;
  find_intercept();
}

bool Process::invert(Dense& dense) {
  root_.diagonal().array() += 1;
  log_determinant_ = dense.invert_root(root_);
  find_intercept();
  log_determinant_ += std::log(mass_);
  return std::isfinite(log_determinant_);
}

void Process::find_intercept() {
  const Index size = root_.rows();
  direction_.setZero(size);
  for (Index j = 0; j < size; ++j) {
    direction_.tail(size - j) += root_.col(j).tail(size - j);
  }
  mass_ = direction_.squaredNorm();
  mean_weights_.resize(size);
  project(Coordinates::of(root_), direction_.data(), mean_weights_.data());
  mean_weights_ /= mass_;
  direction_ /= std::sqrt(mass_);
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

Four Process::apply(Fours& values, Four* variances, Fours& scratch) const {
  const Operand root(root_, Part::kLower);
  const Index size = root_.rows();
  scratch.resize(Eigen::NoChange, size);
  multiply_fours(root, values.data(), scratch.data());
  Four along = Four::Zero();
  Four squares = Four::Zero();
  for (Index i = 0; i < size; ++i) along += direction_[i] * scratch.col(i);
  for (Index i = 0; i < size; ++i) {
    scratch.col(i) -= direction_[i] * along;
    squares += scratch.col(i).square();
  }
  if (variances != nullptr) {
    const double mean_weight = 1 / std::sqrt(mass_);
    *variances = 1 + (*variances - squares - along.square()).max(0) +
                 (mean_weight - along).square();
    for (Index i = 0; i < size; ++i) scratch.col(i) += mean_weight * direction_[i];
  }
  multiply_fours(root.transposed(), scratch.data(), values.data());
  return squares;
}

}  // namespace rdps
