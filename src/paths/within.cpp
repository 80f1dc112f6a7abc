// One more row moves a quantile fit only a little, so only the rows near the fit can
// change sides. The rest are pooled into two rows, one above and one below (Portnoy and
// Koenker, 1997). An answer is exact if the fit moved too little to reach any pooled row.
// If it moved further, the work is done again with more rows.
#include "paths/within.h"

#include "core/sort.h"
#include "core/statistics.h"
#include "models/dense.h"
#include "models/matern.h"
#include "models/simplex.h"
#include "paths/quantile.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <deque>
#include <map>
#include <memory>
#include <mutex>
#include <utility>
#include <vector>

namespace rdps {

namespace {

// The simplex method slows down faster than the rows grow. From this many on, it gets a
// good start.
constexpr Index kManyRows = 2000;

// A design, with what all its levels share.
struct Rows {
  explicit Rows(const ScoredDesign& design)
      : x(design.x), y(design.scores), norms(design.x.rowwise().norm()) {
    require_shape(x.rows() == y.size() && x.cols() > 0 && x.cols() <= x.rows());
    spread = y.abs().maxCoeff();
  }

  MatrixView x;
  ArrayView y;
  Array norms;
  double spread = 0;
  // How many rows these stand for, if some are pooled.
  double total = static_cast<double>(x.rows());
};

// The regression of the residuals from some fit, with the far rows pooled.
struct Pooled {
  Matrix x;
  Array y;
  // A smaller change of the coefficients reaches no pooled row.
  double radius = kInfinity;
  std::vector<Index> kept;  // the rows that are not pooled
  QuantileSolution solution;
  Vector change;  // of the coefficients, at the solution
  std::unique_ptr<QuantileWalk> walk;

  bool reaches_none(const Vector& moved) const { return moved.norm() < 0.999 * radius; }
};

// The quantile regression at one level, and the bounds that it gives.
class Level {
 public:
  // `guess` is the fit at a level nearby, or is empty.
  Level(const Rows& rows, double tau, const Vector& guess, Monitor& monitor)
      : rows_(rows), tau_(tau), monitor_(monitor) {
    centre_on(guess.size() > 0 ? guess : Vector::Zero(rows.x.cols()));
    if (rows.x.rows() >= kManyRows) {
      approach(guess.size() > 0 ? rows_on_fit() : spanning_rows());
    } else if (guess.size() == 0) {
      fewest_ = rows.x.rows();
    }
    std::size_t k = 0;
    while (!stage(k).reaches_none(stage(k).change)) ++k;
    fit_ = centre_ + stage(k).change;
    solved_ = k;
  }

  const Vector& fit() const { return fit_; }

  // Walks are shortest, and most often exact with few rows, around the fit itself.
  void prepare_walks() {
    if (solved_ == 0 && stage(0).change.norm() < 0.01 * stage(0).radius) return;
    centre_on(fit_);
    solved_ = 0;
  }

  double bound(const Vector& point, double side) {
    for (std::size_t k = solved_;; ++k) {
      Pooled& pooled = stage(k);
      const double forecast = pooled.walk->begin(point);
      double end = side * kInfinity;
      bool exact = pooled.radius == kInfinity;
      pooled.walk->walk(side, [&](const Simplex& simplex, Range piece) {
        const double outcome = forecast + side * piece.from;
        const bool near = pooled.reaches_none(simplex.coefficients(outcome));
        if (!simplex.is_at_bound(pooled.x.rows(), side)) return near;
        end = outcome;
        exact = near;
        return false;
      });
      if (exact) return point.dot(centre_) + end;
    }
  }

  // The rows that the fit passes through, and whose dual value seems held at the bound of
  // `side`. Pushing such a row leaves the solution optimal, and frees most rows that tie.
  std::vector<Index> marginal_rows(double side, double slack) {
    const Pooled& pooled = stage(solved_);
    Simplex simplex(problem_of(pooled), pooled.solution);
    std::vector<Index> found;
    for (Index i = 0; i < static_cast<Index>(pooled.kept.size()); ++i) {
      const Index row = pooled.kept[i];
      if (std::abs(rows_.y[row] - rows_.x.row(row).dot(fit_)) > slack) continue;
      if (!simplex.is_at_bound(i, side)) continue;
      if (simplex.can_move(i, -side)) simplex.push(i, -side);
      if (simplex.is_at_bound(i, side)) found.push_back(row);
    }
    return found;
  }

 private:
  // The rows that the fit passes through span the design, so they are never pooled.
  void centre_on(const Vector& centre) {
    stages_.clear();
    centre_ = centre;
    residuals_.resize(rows_.y.size());
    combine(Coordinates::of(rows_.x), centre_.data(), residuals_.data());
    residuals_ = rows_.y - residuals_;
    const double negligible = 1000 * kTolerance * rows_.spread;
    distances_ =
        (residuals_.abs() <= negligible).select(0, residuals_.abs() / rows_.norms);
    fewest_ = (distances_ == 0).count() + 16 * rows_.x.cols() + 32;
  }

  std::vector<Index> rows_on_fit() const {
    std::vector<Index> found;
    for (Index row = 0; row < distances_.size(); ++row) {
      if (distances_[row] == 0) found.push_back(row);
    }
    return found;
  }

  std::vector<Index> spanning_rows() const {
    return Simplex({rows_.x, rows_.y, tau_}, {}).solution().basis;
  }

  double loss() const { return (tau_ * residuals_ - residuals_.min(0)).sum(); }

  // Newton's method, until so few rows are on the wrong side of the centre that the first
  // stage is likely to hold them. The rows `spanning` stay out of the pools.
  void approach(const std::vector<Index>& spanning) {
    const auto size = static_cast<double>(rows_.x.rows());
    Vector gradient(rows_.x.cols());
    bool has_moved = false;
    for (int step = 0; step < 16; ++step) {
      monitor_.poll();
      const Array pulls =
          residuals_.unaryExpr([&](double r) { return tau_ - static_cast<int>(r < 0); });
      project(Coordinates::of(rows_.x), pulls.data(), gradient.data());
      const double wrong = gradient.norm() * std::sqrt(rows_.total);
      if (4 * wrong < static_cast<double>(fewest_)) break;
      const Vector start = centre_;
      const Vector change =
          newton_step(gradient, static_cast<Index>(std::min(4 * wrong, size / 2)));
      const double before = loss();
      bool helps = false;
      for (int halvings = 0; halvings < 4 && !helps; ++halvings) {
        centre_on(start + std::ldexp(1, -halvings) * change);
        helps = loss() < before;
      }
      has_moved = has_moved || helps;
      if (helps) continue;
      centre_on(start);
      break;
    }
    for (const Index row : spanning) distances_[row] = 0;
    if (has_moved) fewest_ += size_of(spanning);
  }

  // The curvature comes from the density of about `count` nearest rows.
  Vector newton_step(const Vector& gradient, Index count) const {
    const Index size = rows_.x.rows();
    const Index stride = std::max<Index>(count / (50 * rows_.x.cols()), 1);
    std::vector<double> some;
    for (Index row = 0; row < size; row += stride) some.push_back(distances_[row]);
    std::vector<double> scratch;
    const double reach = select_rank(some, count / stride, scratch);
    Matrix root = Matrix::Zero(gradient.size(), gradient.size());
    for (Index row = 0; row < size; row += stride) {
      if (distances_[row] > reach) continue;
      const Vector own = rows_.x.row(row).transpose();
      root += own.lazyProduct(own.transpose()) / rows_.norms[row];
    }
    root.diagonal().array() += 1e-3 * root.diagonal().mean();
    if (!std::isfinite(Dense(monitor_, false).invert_root(root))) return 0 * gradient;
    const Vector white = root.lazyProduct(gradient);
    return 2 * reach / static_cast<double>(stride) * root.transpose().lazyProduct(white);
  }

  QuantileProblem problem_of(const Pooled& pooled) const {
    return {MatrixView(pooled.x.data(), pooled.x.rows(), pooled.x.cols()),
            ArrayView(pooled.y.data(), pooled.y.size()), tau_};
  }

  // Each stage keeps four times the rows of the one before, and the last keeps them all.
  Pooled& stage(std::size_t k) {
    while (stages_.size() <= k) {
      monitor_.poll();
      Pooled& pooled = stages_.emplace_back();
      pool(fewest_ << (2 * (stages_.size() - 1)), pooled);
      const QuantileProblem problem = problem_of(pooled);
      pooled.solution = solve_quantile(problem, rows_.spread, monitor_);
      pooled.change = Simplex(problem, pooled.solution).coefficients(0);
      pooled.walk = std::make_unique<QuantileWalk>(problem, pooled.solution, rows_.spread,
                                                   monitor_);
    }
    return stages_[k];
  }

  void pool(Index count, Pooled& pooled) const {
    const Index size = rows_.x.rows();
    if (2 * count < size) {
      std::vector<double> values(distances_.data(), distances_.data() + size);
      std::vector<double> scratch;
      pooled.radius = select_rank(values, count, scratch);
    }
    for (Index row = 0; row < size; ++row) {
      if (distances_[row] < pooled.radius) pooled.kept.push_back(row);
    }
    const auto kept = static_cast<Index>(pooled.kept.size());
    const Index total = kept < size ? kept + 2 : kept;
    pooled.x.resize(total, rows_.x.cols());
    pooled.y.resize(total);
    for (Index i = 0; i < kept; ++i) {
      pooled.x.row(i) = rows_.x.row(pooled.kept[i]);
      pooled.y[i] = residuals_[pooled.kept[i]];
    }
    for (Index i = kept; i < total; ++i) {
      const double side = i == kept ? 1 : -1;
      Vector chosen(size);
      for (Index row = 0; row < size; ++row) {
        chosen[row] = static_cast<int>(distances_[row] >= pooled.radius) *
                      static_cast<int>(side * residuals_[row] > 0);
      }
      Vector sums(rows_.x.cols());
      project(Coordinates::of(rows_.x), chosen.data(), sums.data());
      pooled.x.row(i) = sums.transpose();
      pooled.y[i] = residuals_.matrix().dot(chosen);
    }
  }

  const Rows& rows_;
  double tau_;
  Monitor& monitor_;
  Vector centre_;
  Array residuals_;
  Array distances_;  // the least change of the coefficients that reaches each row
  Index fewest_ = 0;
  std::deque<Pooled> stages_;
  std::size_t solved_ = 0;  // the first stage whose solution is exact
  Vector fit_;
};

// Solves levels by halves. The fits on one side of the middle level hardly cross it, so
// for them the rows well to its other side are pooled. That is checked afterwards.
class ProcessSolver {
 public:
  ProcessSolver(ArrayView taus, Matrix& fits, Monitor& monitor)
      : taus_(taus), fits_(fits), monitor_(monitor) {}

  // For the levels from `from` up to `to`, which are all on that `side` of `fit`.
  void solve_beside(const Rows& rows, const Vector& fit, double side, Index from,
                    Index to) {
    if (from >= to) return;
    if (rows.x.rows() < 4 * kManyRows) {
      Vector guess = fit;
      for (Index i = from; i < to; ++i) {
        const Index k = side > 0 ? i : from + to - 1 - i;
        fits_.col(k) = guess = Level(rows, taus_[k], guess, monitor_).fit();
      }
      return;
    }
    const Array gaps =
        side * (rows.y - combine_columns(rows.x, fit.array())) / rows.norms;
    std::vector<double> sizes(gaps.size());
    for (Index i = 0; i < gaps.size(); ++i) sizes[i] = std::abs(gaps[i]);
    std::vector<double> scratch;
    const Index near = std::min(gaps.size() / 8, 200 * rows.x.cols());
    const double margin = select_rank(sizes, near, scratch) +
                          1e6 * kTolerance * rows.spread / rows.norms.minCoeff();
    Indices kept;
    Indices pooled;
    for (Index i = 0; i < gaps.size(); ++i)
      (gaps[i] < -margin ? pooled : kept).push_back(i);
    const Matrix far_x = rows_at(rows.x, pooled);
    const Array far_y = values_at(rows.y, pooled);
    if (!pooled.empty()) kept.push_back(0);
    Matrix x = rows_at(rows.x, kept);
    Array y = values_at(rows.y, kept);
    if (!pooled.empty()) {
      x.bottomRows(1) = far_x.colwise().sum();
      y.tail(1) = far_y.sum();
    }
    Rows fewer({view_of(x), view_of(y)});
    fewer.spread = rows.spread;
    fewer.total = rows.total;

    const Index middle = (from + to) / 2;
    const Vector own = Level(fewer, taus_[middle], fit, monitor_).fit();
    fits_.col(middle) = own;
    solve_beside(fewer, own, -1, from, middle);
    solve_beside(fewer, own, 1, middle + 1, to);
    const Array reached = furthest_reach(far_x, far_y, side, from, to);
    for (Index k = from; k < to; ++k) {
      if (reached[k - from] >= 0)
        fits_.col(k) = Level(rows, taus_[k], fit, monitor_).fit();
    }
  }

 private:
  // For each of those fits, the greatest residual toward that side.
  Array furthest_reach(const Matrix& x, const Array& y, double side, Index from,
                       Index to) {
    constexpr Index kBatch = 256;
    Array out = Array::Constant(to - from, -kInfinity);
    Array fitted(kBatch);
    for (Index first = 0; first < x.rows(); first += kBatch) {
      monitor_.poll();
      const Index count = std::min(kBatch, x.rows() - first);
      for (Index k = from; k < to; ++k) {
        combine(Coordinates::of(x.middleRows(first, count)), &fits_(0, k), fitted.data());
        const double most =
            (side * (y.segment(first, count) - fitted.head(count))).maxCoeff();
        out[k - from] = std::max(out[k - from], most);
      }
    }
    return out;
  }

  ArrayView taus_;
  Matrix& fits_;
  Monitor& monitor_;
};

void check_levels(const Rows& rows, const WithinLevels& levels) {
  require_shape(levels.sides.size() == levels.taus.size() &&
                levels.near.cols() == levels.taus.size() &&
                levels.near.rows() == rows.x.cols());
}

// Calls `work(k, level)` for each level, on all the threads.
template <typename Work>
void for_levels(const Rows& rows, const WithinLevels& levels, Monitor& monitor,
                Work work) {
  check_levels(rows, levels);
  parallel_for(levels.taus.size(), 1, monitor, [&]() -> Worker {
    return [&](Index begin, Index end) {
      for (Index k = begin; k < end; ++k) {
        Level level(rows, levels.taus[k], levels.near.col(k), monitor);
        level.prepare_walks();
        work(k, level);
      }
    };
  });
}

// Whether `row` is beyond the bound that the other rows give it. The columns of the
// design are orthonormal, so a row of length 1 is one that the others say nothing about.
bool is_outside(const Rows& rows, const Level& level, double tau, Index row, double side,
                double slack, Monitor& monitor) {
  if (rows.norms[row] > 1 - 1000 * kTolerance) return false;
  const Index last = rows.x.rows() - 1;
  Matrix x = rows.x.topRows(last);
  Array scores = rows.y.head(last);
  if (row < last) {
    x.row(row) = rows.x.row(last);
    scores[row] = rows.y[last];
  }
  Rows others({MatrixView(x.data(), last, x.cols()), ArrayView(scores.data(), last)});
  others.spread = rows.spread;  // which the fit's rounding error follows
  Level without(others, tau, level.fit(), monitor);
  without.prepare_walks();
  return side * (rows.y[row] - without.bound(rows.x.row(row).transpose(), side)) > slack;
}

}  // namespace

Matrix quantile_process(const ScoredDesign& design, ArrayView taus, Monitor& monitor) {
  const Rows rows(design);
  Matrix fits(rows.x.cols(), taus.size());
  if (taus.size() == 0) return fits;
  const Index middle = taus.size() / 2;
  fits.col(middle) = Level(rows, taus[middle], Vector(), monitor).fit();
  parallel_for(2, 1, monitor, [&]() -> Worker {
    return [&](Index begin, Index end) {
      ProcessSolver solver(taus, fits, monitor);
      if (begin == 0) solver.solve_beside(rows, fits.col(middle), -1, 0, middle);
      if (end == 2)
        solver.solve_beside(rows, fits.col(middle), 1, middle + 1, taus.size());
    };
  });
  return fits;
}

WithinBounds within_bounds(const ScoredDesign& design, const WithinLevels& levels,
                           MatrixView points, Monitor& monitor) {
  const Rows rows(design);
  require_shape(points.cols() == rows.x.cols());
  WithinBounds out{Matrix::Constant(levels.taus.size(), points.rows(), -kInfinity),
                   Matrix::Constant(levels.taus.size(), points.rows(), kInfinity)};
  for_levels(rows, levels, monitor, [&](Index k, Level& level) {
    for (Index i = 0; i < points.rows(); ++i) {
      monitor.poll();
      const Vector point = points.row(i).transpose();
      if (levels.sides[k] <= 0) out.lower(k, i) = level.bound(point, -1);
      if (levels.sides[k] >= 0) out.upper(k, i) = level.bound(point, 1);
    }
  });
  return out;
}

// A row that lies off the fit to all the rows is outside the bound that the others give
// it on that side, and inside the other. One that lies on the fit needs a closer look.
Matrix within_misses(const ScoredDesign& design, const WithinLevels& levels, double slack,
                     Monitor& monitor) {
  const Rows rows(design);
  const Index count = levels.taus.size();
  Matrix misses = Matrix::Constant(rows.x.rows(), 2, static_cast<double>(count));
  std::mutex writing;
  for_levels(rows, levels, monitor, [&](Index k, Level& level) {
    const Array residuals = rows.y - (rows.x * level.fit()).array();
    for (const double side : {1.0, -1.0}) {
      Eigen::Array<bool, Eigen::Dynamic, 1> missed = side * residuals > slack;
      std::map<std::vector<double>, bool> copies;
      for (const Index row : level.marginal_rows(side, slack)) {
        std::vector<double> key(static_cast<std::size_t>(rows.x.cols()));
        Eigen::Map<Vector>(key.data(), rows.x.cols()) = rows.x.row(row).transpose();
        const auto [at, is_new] = copies.try_emplace(std::move(key), false);
        if (is_new) {
          at->second = is_outside(rows, level, levels.taus[k], row, side, slack, monitor);
        }
        missed[row] = at->second;
      }
      const auto before = static_cast<double>(side > 0 ? k : count - 1 - k);
      const std::lock_guard<std::mutex> lock(writing);
      auto column = misses.col(side > 0 ? 0 : 1).array();
      column = missed.select(column, column.min(before));
    }
  });
  return misses;
}

}  // namespace rdps
