#include "models/simplex.h"

#include "core/sort.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <stdexcept>
#include <utility>

namespace rdps {

namespace {
// Dual values and positions have no units, so this is absolute.
constexpr double kTie = 1e-9;
}  // namespace

Simplex::Simplex(const QuantileProblem& problem, const QuantileSolution& start)
    : problem_(problem),
      extra_(Vector::Zero(problem.x.cols())),
      basis_(start.basis),
      basic_(problem.x.rows() + 1),
      dual_(Array::Zero(problem.x.rows() + 1)),
      row_(problem.x.cols()),
      position_(problem.x.cols()) {
  const Index size = problem.x.rows();
  require_shape(problem.y.size() == size && problem.x.cols() <= size);
  if (start.dual.size() == 0) {
    basis_.resize(size);
    std::iota(basis_.begin(), basis_.end(), 0);
  } else {
    require_shape(start.dual.size() == size &&
                  static_cast<Index>(basis_.size()) == problem.x.cols());
    for (const Index row : basis_) require_shape(row >= 0 && row < size);
    dual_.head(size) = start.dual;
  }
  refresh();
  for (const Index row : basis_) basic_[row] = true;
}

void Simplex::load(Index row) {
  if (row == problem_.x.rows()) {
    row_ = extra_;
  } else {
    row_ = problem_.x.row(row).transpose();
  }
}

void Simplex::locate(Index row) {
  load(row);
  for (Index slot = 0; slot < row_.size(); ++slot) {
    position_[slot] = inverse_.col(slot).dot(row_);
  }
}

// Needs locate(row) first.
void Simplex::exchange(Index slot, Index row) {
  inverse_.col(slot) /= position_[slot];
  for (Index other = 0; other < row_.size(); ++other) {
    if (other != slot) inverse_.col(other) -= position_[other] * inverse_.col(slot);
  }
  basis_[slot] = row;
}

// Gauss-Jordan elimination, with the best pivot among the candidates for each slot.
void Simplex::choose_basis(std::vector<Index> candidates) {
  const Index width = row_.size();
  inverse_.setIdentity(width, width);
  basis_.resize(width);
  for (Index slot = 0; slot < width; ++slot) {
    Keyed best{0, -1};
    for (std::size_t i = 0; i < candidates.size(); ++i) {
      load(candidates[i]);
      const double pivot = std::abs(inverse_.col(slot).dot(row_));
      if (pivot > best.value) best = {pivot, static_cast<Index>(i)};
    }
    if (best.index < 0) throw std::domain_error("the quantile basis is singular");
    locate(candidates[best.index]);
    exchange(slot, candidates[best.index]);
    candidates.erase(candidates.begin() + best.index);
  }
}

void Simplex::refresh() {
  choose_basis(basis_);
  const Index size = problem_.x.rows();
  total_ = dual_[size] * extra_;
  for (Index j = 0; j < total_.size(); ++j) {
    total_[j] += (problem_.x.col(j).array() * dual_.head(size)).sum();
  }
}

// Breaks a tie in the ratio test by the perturbation. Slot -1 is the moving row's own
// bound, which the perturbation does not shift.
bool Simplex::blocks_sooner(Index slot, Index other, double side) const {
  const auto shift = [&](Index at, Index column) {
    return at < 0 ? 0 : side * inverse_(column, at) / position_[at];
  };
  double largest = 0;
  for (Index column = 0; column < row_.size(); ++column) {
    largest = std::max(
        {largest, std::abs(shift(slot, column)), std::abs(shift(other, column))});
  }
  for (Index column = row_.size() - 1; column >= 0; --column) {
    const double difference = shift(slot, column) - shift(other, column);
    if (std::abs(difference) > kTie * largest) return difference < 0;
  }
  return false;
}

void Simplex::push(Index row, double side) {
  locate(row);
  Index blocker = -1;
  double room = std::abs(bound(side) - dual_[row]);
  double pace = 1;
  for (Index slot = 0; slot < row_.size(); ++slot) {
    const double rate = -side * position_[slot];
    if (std::abs(rate) <= kTie) continue;
    const double value = -inverse_.col(slot).dot(total_);
    const double step = std::max((bound(rate) - value) / rate, 0.0);
    const bool tied = std::abs(step - room) * std::max(pace, std::abs(rate)) <= kTie;
    if (tied ? blocks_sooner(slot, blocker, side) : step < room) {
      blocker = slot;
      room = step;
      pace = std::abs(rate);
    }
  }

  const double next = blocker < 0 ? bound(side) : 0;
  total_ += (next - dual_[row]) * row_;
  dual_[row] = next;
  if (blocker < 0) return;

  const Index leaving = basis_[blocker];
  dual_[leaving] = bound(-side * position_[blocker]);
  exchange(blocker, row);
  basic_[row] = true;
  basic_[leaving] = false;
  load(leaving);
  total_ += dual_[leaving] * row_;
}

bool Simplex::is_at_bound(Index row, double side) const {
  if (!basic_[row]) return dual_[row] == bound(side);
  const auto slot = std::find(basis_.begin(), basis_.end(), row) - basis_.begin();
  return std::abs(inverse_.col(slot).dot(total_) + bound(side)) <= kTie;
}

Vector Simplex::coefficients(double extra_outcome) const {
  Vector out = Vector::Zero(row_.size());
  for (Index slot = 0; slot < row_.size(); ++slot) {
    const Index row = basis_[slot];
    out +=
        (row == problem_.x.rows() ? extra_outcome : problem_.y[row]) * inverse_.col(slot);
  }
  return out;
}

Vector Simplex::sensitivity() const {
  const auto slot = std::find(basis_.begin(), basis_.end(), problem_.x.rows());
  return inverse_.col(slot - basis_.begin());
}

QuantileSolution solve_quantile(const QuantileProblem& problem, Monitor& monitor) {
  const double spread = problem.y.size() == 0 ? 0 : problem.y.abs().maxCoeff();
  return solve_quantile(problem, spread, monitor);
}

// Each pass pushes the rows whose dual value disagrees with their residual, worst first.
QuantileSolution solve_quantile(const QuantileProblem& problem, double spread,
                                Monitor& monitor) {
  Simplex simplex(problem, {});
  const Index size = problem.x.rows();
  const double negligible = kTolerance * spread;
  Vector fit = simplex.coefficients(0);
  const auto residual = [&](Index row) {
    return problem.y[row] - problem.x.row(row).dot(fit);
  };
  // The side to push a row to, or 0. A row between its bounds must go to one of them.
  const auto side_for = [&](Index row) {
    const double value = residual(row);
    const double side = value < 0 ? -1 : 1;
    if (!simplex.can_move(row, side)) return 0.0;
    return std::abs(value) > negligible || simplex.can_move(row, -side) ? side : 0.0;
  };

  std::vector<Keyed> queue;
  for (Index pass = 0; pass < 1000 + 100 * size; ++pass) {
    queue.clear();
    for (Index row = 0; row < size; ++row) {
      if (side_for(row) != 0) queue.push_back({-std::abs(residual(row)), row});
    }
    if (queue.empty()) return simplex.solution();
    sort_nearly_sorted(queue);
    Index pushes = 0;
    for (const Keyed& item : queue) {
      const double side = side_for(item.index);
      if (side == 0) continue;
      if (++pushes % 256 == 0) monitor.poll();
      simplex.push(item.index, side);
      fit = simplex.coefficients(0);
    }
    monitor.poll();
    simplex.refresh();
    fit = simplex.coefficients(0);
  }
  throw std::domain_error("quantile regression did not converge");
}

}  // namespace rdps
