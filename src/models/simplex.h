// Linear quantile regression, by the simplex method on its dual:
//
//   maximise y'a  subject to  X'a = 0  and  tau - 1 <= a_i <= tau.
//
// The fit passes through the basic rows. Each other row has its a_i at the bound that its
// residual's sign calls for.
//
// The zero in X'a = 0 is perturbed symbolically, by ever smaller amounts from the last
// column to the first. No step is then degenerate, so the method cannot cycle. It also
// picks, among the minimisers, the one with the smallest last coefficient, then the
// smallest before that, and so on: a choice that no row's position can affect.
#ifndef RDPS_MODELS_SIMPLEX_H
#define RDPS_MODELS_SIMPLEX_H

#include "core/parallel.h"
#include "core/types.h"

#include <vector>

namespace rdps {

struct QuantileProblem {
  MatrixView x;  // of full column rank
  ArrayView y;
  double tau;
};

struct QuantileSolution {
  std::vector<Index> basis;
  Array dual;  // zero at the basic rows
};

// Holds the training rows and room for one more, whose index is the number of those.
class Simplex {
 public:
  // Starts from `start`, or from a = 0 if it has no dual values.
  Simplex(const QuantileProblem& problem, const QuantileSolution& start);

  void set_extra_row(const Vector& x) { extra_ = x; }

  // Moves a_row, which must not be basic, towards its upper (side 1) or lower (side -1)
  // bound. If a basic value reaches a bound first, `row` takes its place in the basis.
  void push(Index row, double side);

  // Rebuilds what push() updates, to shed rounding error.
  void refresh();

  bool can_move(Index row, double side) const {
    return !basic_[row] && dual_[row] != bound(side);
  }
  bool is_basic(Index row) const { return basic_[row]; }

  // Whether the dual value of `row` is at that bound, as a basic one can be by a tie.
  bool is_at_bound(Index row, double side) const;

  // The fit, with `extra_outcome` in the extra row, and its derivative in that outcome.
  Vector coefficients(double extra_outcome) const;
  Vector sensitivity() const;

  QuantileSolution solution() const { return {basis_, dual_.head(problem_.x.rows())}; }

 private:
  double bound(double side) const { return side > 0 ? problem_.tau : problem_.tau - 1; }
  void load(Index row);
  void locate(Index row);
  void exchange(Index slot, Index row);
  void choose_basis(std::vector<Index> candidates);
  bool blocks_sooner(Index slot, Index other, double side) const;

  QuantileProblem problem_;
  Vector extra_;
  std::vector<Index> basis_;
  std::vector<bool> basic_;
  Array dual_;
  Matrix inverse_;  // of the basic rows of X
  Vector total_;    // the sum of a_i x_i over the other rows
  Vector row_;
  Vector position_;  // row_, as a combination of the basic rows
};

// `spread` is the size of the outcomes, which sets the rounding error.
QuantileSolution solve_quantile(const QuantileProblem& problem, double spread,
                                Monitor& monitor);
QuantileSolution solve_quantile(const QuantileProblem& problem, Monitor& monitor);

}  // namespace rdps

#endif
