// Deleting the set D needs no refit. With C = M[, D] and P the inverse of M[D, D], the
// deleted rows' residuals are P r[D], the others' are r - C P r[D], and M becomes
// M - C P C'. If the remaining rows leave part of the fit undetermined, P is the
// pseudo-inverse: the limit of giving the deleted rows ever smaller weights.
#include "paths/delete.h"

#include "models/inverse_root.h"
#include "paths/largest.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <unordered_map>
#include <vector>

namespace rdps {

namespace {

// Numbers in each thread's store of columns of M.
constexpr std::size_t kColumnBudget = std::size_t{1} << 23U;
// Pieces that wait to be reported, in case a later one has the same residuals.
constexpr std::size_t kHeldPieces = 16;

class DeletePath final : public Path {
 public:
  DeletePath(const DeleteProblem& problem, Monitor& monitor)
      : problem_(problem),
        monitor_(monitor),
        extender_(problem.smoother, monitor),
        n_(problem.smoother->size()),
        floor_(problem.smoother->floor()),
        spread_(problem.outcomes.abs().maxCoeff()),
        offset_(n_ + 1),
        direction_(n_ + 1),
        diagonal_(n_ + 1),
        out_(n_) {
    offset_ << problem.residuals, 0;
    contest_.compare = [this](Index a, Index b) { return compare(a, b); };
  }

  void trace(Index row, PathSink& sink) override {
    row_ = row;
    extender_.load(row);
    sink.begin((extender_.weights() * problem_.outcomes).sum(), extender_.tolerance());
    if (extender_.unpredictable()) {
      sink.unbounded();
      return;
    }
    direction_.head(n_) = -extender_.weights();
    direction_[n_] = 1;
    slope_ = extender_.own() * direction_;
    diagonal_.head(n_) = problem_.diagonal;
    diagonal_[n_] = 0;
    diagonal_ += slope_ * direction_;
    steepest_ = slope_.abs().maxCoeff();

    if (problem_.k == 0) {
      find_residuals({}, sink);
      sink.piece({-kInfinity, kInfinity}, out_);
      return;
    }
    prepare_contest();
    largest_.follow(contest_, problem_.k,
                    [&](Range range, const std::vector<Index>& set) {
                      held_.push_back({range, set});
                      if (held_.size() == kHeldPieces) release(sink);
                    });
    release(sink);
  }

 private:
  struct Piece {
    Range range;
    std::vector<Index> set;
  };

  // Pieces on the two sides of the forecast often delete the same rows.
  void release(PathSink& sink) {
    for (auto first = held_.begin(); first != held_.end(); ++first) {
      const auto alike = [&](const Piece& piece) { return piece.set == first->set; };
      if (std::any_of(held_.begin(), first, alike)) continue;
      find_residuals(first->set, sink);
      for (const Piece& piece : held_) {
        if (alike(piece)) sink.piece(piece.range, out_);
      }
    }
    held_.clear();
  }

  int compare(Index a, Index b) const {
    for (Index j = 0; j < problem_.keys.cols(); ++j) {
      const double first = a == n_ ? problem_.new_keys(row_, j) : problem_.keys(a, j);
      const double second = b == n_ ? problem_.new_keys(row_, j) : problem_.keys(b, j);
      if (first != second) return first < second ? -1 : 1;
    }
    return 0;
  }

  void prepare_contest() {
    contest_.entrants.clear();
    for (Index i = 0; i <= n_; ++i) {
      if (diagonal_[i] > floor_) contest_.entrants.push_back(i);
    }
    contest_.tolerance = extender_.tolerance();
    if (problem_.by_studentized) {
      weight_ = diagonal_.sqrt().inverse();
      contest_.offset = offset_ * weight_;
      contest_.slope = slope_ * weight_;
      contest_.size = spread_ * std::sqrt(diagonal_.maxCoeff());
    } else {
      contest_.offset = offset_;
      contest_.slope = slope_;
      contest_.size = spread_ * diagonal_.maxCoeff();
    }
  }

  // A column of the training M. The same few rows are deleted for most new rows.
  const Vector& training_column(Index row) {
    const auto found = columns_.find(row);
    if (found != columns_.end()) return found->second;
    if (columns_.size() * static_cast<std::size_t>(n_) > kColumnBudget) columns_.clear();
    return columns_[row] = problem_.smoother->residuals(Vector::Unit(n_, row), monitor_);
  }

  void find_residuals(const std::vector<Index>& set, PathSink& sink) {
    out_.offset = offset_;
    out_.slope = slope_;
    out_.unit = 1;
    out_.still = false;
    remaining_ = diagonal_;
    condition_ = 1;
    if (!set.empty()) remove(set);
    for (const Index row : set) remaining_[row] = 1;
    rescale(sink);

    // A deleted row is already held out, and the variance of its residual is its P_jj.
    for (std::size_t j = 0; j < set.size(); ++j) {
      const auto slot = static_cast<Index>(j);
      const double scale =
          problem_.type.studentized ? inverse_.root().row(slot).norm() : 1;
      out_.offset[set[j]] = deleted_(slot, 0) / scale;
      out_.slope[set[j]] = deleted_(slot, 1) / scale;
      if (set[j] == n_) out_.unit = scale;
    }
  }

  void remove(const std::vector<Index>& set) {
    const auto size = static_cast<Index>(set.size());
    border_.resize(n_ + 1, size);
    block_.resize(size, size);
    for (Index j = 0; j < size; ++j) {
      border_.col(j) = (direction_[set[j]] * slope_).matrix();
      if (set[j] != n_) border_.col(j).head(n_) += training_column(set[j]);
      for (Index i = 0; i < size; ++i) block_(i, j) = border_(set[i], j);
    }
    inverse_.compute(block_, floor_);
    const Matrix& root = inverse_.root();
    const Index rank = root.cols();
    condition_ = root.squaredNorm() * terms(block_.trace());
    out_.still = set.back() == n_ && rank == size;

    deleted_.setZero(size, 2);
    for (Index l = 0; l < rank; ++l) {
      double offset = 0;
      double slope = 0;
      for (Index j = 0; j < size; ++j) {
        offset += root(j, l) * offset_[set[j]];
        slope += root(j, l) * slope_[set[j]];
      }
      for (Index j = 0; j < size; ++j) {
        deleted_(j, 0) += root(j, l) * offset;
        deleted_(j, 1) += root(j, l) * slope;
      }
    }
    for (Index j = 0; j < size; ++j) {
      // A deleted row that the new row does not help to predict stands exactly still.
      const double noise = extender_.tolerance() * steepest_ * root.row(j).squaredNorm();
      if (set[j] != n_ && std::abs(deleted_(j, 1)) <= noise / 100) deleted_(j, 1) = 0;
      out_.offset -= deleted_(j, 0) * border_.col(j).array();
      if (!out_.still) out_.slope -= deleted_(j, 1) * border_.col(j).array();
    }

    // Fitted residuals need the new leverages only to know if the new row's is 1.
    const bool all = problem_.type.held_out || problem_.type.studentized;
    const Index first = all ? 0 : n_;
    for (Index l = 0; l < rank; ++l) {
      if (all) {
        weight_ = root(0, l) * border_.col(0).array();
        for (Index j = 1; j < size; ++j) weight_ += root(j, l) * border_.col(j).array();
        remaining_ -= weight_.square();
      } else {
        remaining_[first] -= std::pow(border_.row(first).dot(root.col(l)), 2);
      }
    }
  }

  // The size of the terms that an entry of M was found from, which sets its error.
  double terms(double entry) const {
    return std::max(entry, diagonal_error(floor_) / (16 * kEpsilon));
  }

  // The relative error that P leaves in the residuals, if they are then magnified.
  double deletion_error(double magnification) const {
    return std::min(64 * kEpsilon * magnification * condition_, 1e-6);
  }

  // Deleting rows that nearly determine each other magnifies the error in what remains.
  bool has_leverage_one(Index row) const {
    const double left = remaining_[row];
    if (left <= std::max(floor_, kCancelled * diagonal_[row])) return true;
    if (left > 16 * kEpsilon * condition_ * diagonal_[row]) return false;
    const Matrix& root = inverse_.root();
    const Vector reduced = root.transpose().lazyProduct(border_.row(row).transpose());
    double error = 0;
    for (Index j = 0; j < root.rows(); ++j) {
      error += std::sqrt(terms(block_(j, j))) * std::abs(root.row(j).dot(reduced));
    }
    return left <= 16 * kEpsilon * error * error;
  }

  // A new row of leverage 1 has residual 0. If its leverage only rounds to 1, the other
  // rows still move with it, by the square root of what it lacks.
  void pin_new_row() {
    const double error = std::max(extender_.tolerance(), deletion_error(1));
    for (Index i = 0; i < n_; ++i) {
      const double size = std::sqrt(terms(diagonal_[i]) * terms(diagonal_[n_]));
      if (std::abs(out_.slope[i]) <= error * std::min(size, steepest_)) out_.slope[i] = 0;
    }
    out_.slope[n_] = 0;
    out_.offset[n_] = 0;
  }

  // Turns fitted residuals into the type asked for. A row of leverage 1 has residual 0.
  void rescale(PathSink& sink) {
    const ResidualType type = problem_.type;
    if (has_leverage_one(n_)) {
      pin_new_row();
    } else {
      out_.unit = type.unit(remaining_[n_]);
    }
    sink.loosen(deletion_error(1));
    if (!type.held_out && !type.studentized) return;

    weight_ = remaining_.inverse();
    double magnification = 0;
    for (Index i = 0; i <= n_; ++i) {
      if (has_leverage_one(i)) weight_[i] = 0;
      magnification = std::max(magnification, weight_[i] * terms(diagonal_[i]));
    }
    sink.loosen(std::max(16 * kEpsilon * magnification, deletion_error(magnification)));
    if (type.studentized) weight_ = weight_.sqrt();
    out_.offset *= weight_;
    if (!out_.still) out_.slope *= weight_;
  }

  DeleteProblem problem_;
  Monitor& monitor_;
  Extender extender_;
  Index n_;
  double floor_;
  double spread_;
  double steepest_ = 0;
  Index row_ = 0;

  // The fit to all N rows: r = offset + slope * u, the vector v, and the diagonal of M.
  Array offset_;
  Array slope_;
  Array direction_;
  Array diagonal_;

  Contest contest_;
  LargestLines largest_;
  std::vector<Piece> held_;
  std::unordered_map<Index, Vector> columns_;
  Matrix border_;   // C
  Matrix block_;    // M[D, D]
  Matrix deleted_;  // the deleted rows' offsets and slopes
  InverseRoot inverse_;
  double condition_ = 1;  // how much P magnifies rounding error
  Array remaining_;       // the diagonal of M after the deletion
  Array weight_;
  Residuals out_;
};

}  // namespace

PathSource delete_path(const DeleteProblem& problem) {
  const Index size = problem.smoother->size();
  const Index rows = problem.smoother->new_rows();
  require_shape(size > 0 && problem.k >= 0 && problem.outcomes.size() == size &&
                problem.residuals.size() == size && problem.diagonal.size() == size &&
                problem.keys.rows() == size && problem.new_keys.rows() == rows &&
                problem.keys.cols() == problem.new_keys.cols());
  return {size, rows, [problem](Monitor& monitor) {
            return std::make_unique<DeletePath>(problem, monitor);
          }};
}

}  // namespace rdps
