// Each path of a learner must treat the N rows alike. Those of least squares are held
// against a direct solve too.
#include "models/dense.h"
#include "models/linear.h"
#include "paths/delete.h"
#include "paths/lasso.h"
#include "paths/online.h"
#include "paths/quantile.h"
#include "paths/segments.h"
#include "paths/sequence.h"
#include "paths/within.h"
#include "testing.h"

#include <Eigen/Cholesky>

#include <algorithm>
#include <memory>
#include <numeric>

namespace rdps {

namespace {

constexpr Index kRows = 16;

Matrix design(Index rows = kRows) {
  return side_by_side(Matrix::Ones(rows, 1), normals(rows, 2, 1));
}
Array outcomes(Index rows = kRows) { return design(rows).col(1) + normals(rows, 1, 2); }

Array least_squares_residuals(const Matrix& x, const Array& y) {
  return y.matrix() - x * (x.transpose() * x).llt().solve(x.transpose() * y.matrix());
}

// The training rows and the new one, with outcomes that are clipped at -1 and 1.
struct Parted {
  Parted(const Matrix& all_x, const Array& all_y)
      : x(all_x.topRows(all_x.rows() - 1)),
        point(all_x.bottomRows(1)),
        y(all_y.head(x.rows())),
        trial(all_y[x.rows()]),
        both(side_by_side(y.matrix(), y.max(-1).min(1).matrix())),
        root((x.transpose() * x).llt().matrixU()),
        diagonal(1 - solve_rows(view_of(x), view_of(root), quiet_monitor())
                         .rowwise()
                         .squaredNorm()
                         .array()) {}

  Segments clipped() const {
    return {view_of(both),
            {{{-kInfinity, -1}, 1, -1, -1, 0},
             {{-1, 1}, 1, -1, 0, 1},
             {{1, kInfinity}, 1, -1, 1, 0}}};
  }
  std::shared_ptr<const Smoother> smoother() const {
    return make_linear_smoother(view_of(x), view_of(root), view_of(point), view_of(zero));
  }

  Matrix x;
  Matrix point;
  Array y;
  double trial;
  Matrix both;
  Matrix root;
  Array diagonal;
  Array zero = Array::Zero(1);
};

Scorer deleting(Index k) {
  return [k](const Matrix& x, const Array& y) {
    const Parted rows(x, y);
    const Array residuals = least_squares_residuals(rows.x, rows.y);
    return residuals_at(delete_path({rows.smoother(),
                                     view_of(rows.y),
                                     view_of(residuals),
                                     view_of(rows.diagonal),
                                     view_of(rows.x),
                                     view_of(rows.point),
                                     k,
                                     false,
                                     {false, false}}),
                        rows.trial);
  };
}

const Test kDelete("least squares, with rows deleted", [] {
  expect(are_close(deleting(0)(design(), outcomes()),
                   least_squares_residuals(design(), outcomes())),
         "with none deleted, it is the plain fit");
  expect_symmetric(deleting(2), design(), outcomes());
});

const Test kSegments("least squares of clipped outcomes", [] {
  const Scorer scorer = [](const Matrix& x, const Array& y) {
    const Parted rows(x, y);
    const Matrix residuals = rows.smoother()->residuals(rows.both, quiet_monitor());
    return residuals_at(
        smoother_segments(rows.clipped(), rows.smoother(), view_of(residuals),
                          view_of(rows.diagonal), {false, false}),
        rows.trial);
  };
  const Array clipped = outcomes().max(-1).min(1);
  expect(are_close(scorer(design(), outcomes()),
                   outcomes() - clipped + least_squares_residuals(design(), clipped)),
         "it is the fit to those");
  expect_symmetric(scorer, design(), outcomes());
});

const Test kLocal("nearest neighbours", [] {
  const Scorer scorer = [](const Matrix& x, const Array& y) {
    const Parted rows(x, y);
    const auto rule = make_neighbour_rule(3);
    const Matrix summary = summarise_local(*rule, view_of(rows.x), view_of(rows.both),
                                           true, quiet_monitor());
    return residuals_at(
        local_segments(rows.clipped(), {rule, view_of(rows.x), view_of(summary),
                                        view_of(rows.point), true}),
        rows.trial);
  };
  expect_symmetric(scorer, design(), outcomes());
});

const Test kForest("a forest", [] {
  const Matrix tuning = design(60);
  const Matrix kinds = Matrix::Zero(3, 3);
  const Record reader = learn_reader({view_of(tuning), view_of(kinds)});
  const Record trees =
      grow_forest(read_binned(reader, tuning), outcomes(60).matrix(),
                  {8, 9, 1, true, 0.7, 0, LeafValue::kCount}, 20, 1, quiet_monitor());
  const Scorer scorer = [&](const Matrix& x, const Array& y) {
    const Parted rows(x, y);
    const Binned binned = read_binned(reader, rows.x);
    const Record filled = fill_leaves(trees, binned, quiet_monitor());
    const Matrix sums =
        closeness_sums(filled, view_of(rows.both), binned, quiet_monitor());
    const auto point = std::make_shared<const Binned>(read_binned(reader, rows.point));
    return residuals_at(
        forest_segments(rows.clipped(), {filled, view_of(sums), point, true}),
        rows.trial);
  };
  expect_symmetric(scorer, design(), outcomes());
});

const Test kLasso("the lasso", [] {
  const Scorer scorer = [](const Matrix& x, const Array& y) {
    const Parted rows(x, y);
    const LassoProblem problem{view_of(rows.x), true, 1.5, 0};
    const Array start = rows.both.col(1);
    const Array one = Array::Ones(1);
    const Array coefficients =
        fit_lasso(problem, view_of(start), view_of(one), quiet_monitor());
    return residuals_at(lasso_path(problem, rows.clipped(), view_of(start),
                                   view_of(coefficients), view_of(rows.point)),
                        rows.trial);
  };
  expect_symmetric(scorer, side_by_side(design().rightCols(2), normals(kRows, 4, 5)),
                   outcomes());
});

const Test kQuantile("quantile regression", [] {
  const Scorer scorer = [](const Matrix& x, const Array& y) {
    const Parted rows(x, y);
    const QuantileProblem problem{view_of(rows.x), view_of(rows.y), 0.3};
    const QuantileSolution solution = solve_quantile(problem, quiet_monitor());
    return residuals_at(
        quantile_path(problem, solution, view_of(rows.point), view_of(rows.zero)),
        rows.trial);
  };
  expect_symmetric(scorer, design(), outcomes());
});

const Test kOnline("online quantile regression", [] {
  const Scorer scorer = [](const Matrix& x, const Array& y) {
    const Parted rows(x, y);
    Eigen::MatrixXi orders(kRows, 1);
    for (int i = 0; i < kRows; ++i) orders(i) = 1 + i * 5 % kRows;
    const Array steps = Array::Constant(kRows, 0.1);
    const OnlineProblem problem{view_of(rows.x),
                                view_of(rows.y),
                                order_of(rows.x.col(1).array()),
                                {orders.data(), kRows, 1},
                                view_of(steps),
                                0.5,
                                1e-12};
    return residuals_at(online_path(problem, view_of(rows.point), view_of(rows.zero)),
                        rows.trial);
  };
  expect_symmetric(scorer, design(), outcomes());
});

const Test kSequence("a sequence of least squares fits", [] {
  const Parted all(design(), outcomes());
  const Parted first(design().topRows(9), outcomes().head(9));
  const Array residuals = least_squares_residuals(first.x, first.y);
  const ArrayView none(nullptr, 0);
  const Range line{-kInfinity, kInfinity};
  const Options options{ReductionKind::kDiagonal,
                        {},
                        {},
                        {none, none, false},
                        none,
                        none,
                        none,
                        none,
                        view_of(all.zero),
                        line,
                        line,
                        1};
  Array bounds(2 * kRows);
  double forecast = 0;
  double tolerance = 0;
  int status = 0;
  compute_sequence({{view_of(all.x), view_of(all.x), none},
                    view_of(all.y),
                    {view_of(all.point), view_of(all.point), none},
                    {kRows - 1},
                    view_of(first.root),
                    view_of(residuals),
                    view_of(first.diagonal),
                    0,
                    false,
                    {false, false}},
                   options, {nullptr, 0, 1},
                   {{bounds.data()}, nullptr, {}, &forecast, &tolerance, &status},
                   quiet_monitor());
  Array y = outcomes();
  y[kRows - 1] = bounds[kRows / 2];
  const Array found = least_squares_residuals(design(), y);
  expect((found.head(kRows - 1) - found[kRows - 1]).abs().minCoeff() < 1e-8,
         "at a bound, the new residual ties with another in the fit to all the rows");
});

// With many rows, each level starts from Newton's method and pools most of the rows.
const Test kWithin("the quantile process", [] {
  Matrix x = design(9000);
  x.col(2) = (x.col(2).array() > 2.5).cast<double>();
  const Matrix root = (x.transpose() * x).llt().matrixU();
  x = solve_rows(view_of(x), view_of(root), quiet_monitor());
  const Array scores = outcomes(9000) * (2 + design(9000).col(1).array().tanh());
  Array taus(7);
  taus << 0.01313, 0.20131, 0.50871, 0.51071, 0.51273, 0.96011, 0.97031;
  const Matrix fits =
      quantile_process({view_of(x), view_of(scores)}, view_of(taus), quiet_monitor());
  for (Index k = 0; k < taus.size(); ++k) {
    const QuantileProblem problem{view_of(x), view_of(scores), taus[k]};
    const Simplex plain(problem, solve_quantile(problem, quiet_monitor()));
    expect(are_close(fits.col(k), plain.coefficients(0)),
           "it is the fit to all the rows");
  }
});

}  // namespace

}  // namespace rdps
