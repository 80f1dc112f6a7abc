// One more row moves a quantile fit only a little, so only the rows near the fit can
// change sides. The rest are pooled into two rows, one above and one below (Portnoy and
// Koenker, 1997). An answer is exact if the fit moved too little to reach any pooled row.
// If it moved further, the work is done again with more rows.
#include "paths/within.h"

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
    if (guess.size() == 0) fewest_ = rows.x.rows();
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
    residuals_ = rows_.y - (rows_.x * centre_).array();
    const double negligible = 1000 * kTolerance * rows_.spread;
    distances_ =
        (residuals_.abs() <= negligible).select(0, residuals_.abs() / rows_.norms);
    fewest_ = (distances_ == 0).count() + 16 * rows_.x.cols() + 32;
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
      Array sorted = distances_;
      std::nth_element(sorted.data(), sorted.data() + count, sorted.data() + size);
      pooled.radius = sorted[count];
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
      const Vector chosen =
          (distances_ >= pooled.radius && side * residuals_ > 0).cast<double>().matrix();
      for (Index j = 0; j < rows_.x.cols(); ++j)
        pooled.x(i, j) = rows_.x.col(j).dot(chosen);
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
      for (Index half = begin; half < end; ++half) {
        const Index step = half == 0 ? -1 : 1;
        for (Index k = middle + step; k >= 0 && k < taus.size(); k += step) {
          fits.col(k) = Level(rows, taus[k], fits.col(k - step), monitor).fit();
        }
      }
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
