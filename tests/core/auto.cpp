// The family and the stack of learner_auto(), and the numerics under them.
#include "auto/components.h"
#include "auto/likelihood.h"
#include "models/patch.h"
#include "paths/family.h"
#include "paths/latent.h"
#include "testing.h"

#include <Eigen/Cholesky>

#include <algorithm>
#include <cmath>

namespace rdps {

namespace {

Array curved(const Matrix& x, double noise) {
  return (2 * x.col(0).array()).sin() + x.col(1).array() +
         noise * normals(x.rows(), 1, 9).array();
}

// Four smooth peaks, each in its own amount.
Matrix spectra(const Matrix& amounts, Index columns) {
  Matrix peaks(4, columns);
  for (Index k = 0; k < 4; ++k) {
    peaks.row(k) =
        (-(Array::LinSpaced(columns, 0, 3) - static_cast<double>(k)).square()).exp();
  }
  return amounts * peaks + 1e-3 * normals(amounts.rows(), columns, 3);
}

const Test kWideFunctions("logs and exponentials", [] {
  const Array powers = Array::LinSpaced(1001, -250, 250);
  Array values = powers;
  take_decays(values.data(), values.size());
  expect(are_close(values * powers.exp(), Array::Ones(1001), 1e-14), "the exponential");
  take_logs(values.data(), values.size());
  expect(are_close(values, -powers, 1e-14), "the log");
});

const Test kRoots("inverse roots", [] {
  for (const Index size : {1, 4, 7, 101, 331}) {
    const Matrix x = normals(size, 5, 1);
    const Matrix gram = x * x.transpose() + Matrix::Identity(size, size);
    Matrix root = gram;
    const double determinant = Dense(quiet_monitor(), true).invert_root(root);
    expect(
        (root * gram * root.transpose()).isIdentity(1e-10) && root.isLowerTriangular(0),
        "V K V' is the identity");
    expect(std::abs(determinant - gram.ldlt().vectorD().array().log().sum()) < 1e-9,
           "the log determinant");
  }
});

const Test kGradient("the likelihood's gradient", [] {
  const Matrix x = normals(70, 5, 1);
  const Vector at = Array::LinSpaced(14, 1, 14).sin() - 0.5;
  Dense dense(quiet_monitor(), false);
  for (const bool separable : {true, false}) {
    const KernelTask task{{x.leftCols(3), x.rightCols(2).array().round()},
                          curved(x, 0.3),
                          Array::Zero(1),
                          separable};
    Vector gradient;
    Matrix information;
    Likelihood(task, at, dense)
        .differentiate(dense, quiet_monitor(), gradient, information);
    Array slopes(at.size());
    for (Index j = 0; j < at.size(); ++j) {
      const Vector step = 1e-5 * Vector::Unit(at.size(), j);
      slopes[j] = (Likelihood(task, at + step, dense).value() -
                   Likelihood(task, at - step, dense).value()) /
                  2e-5;
    }
    expect(are_close(gradient, slopes, 1e-6), "is that of its value");
  }
});

const Test kComponents("principal components", [] {
  const Matrix amounts = normals(60, 4, 1);
  const Matrix x = spectra(amounts, 40);
  const Matrix scores = apply_components(find_components(x, 4), x);
  const Matrix design = side_by_side(Matrix::Ones(60, 1), scores);
  const Matrix fitted =
      design * (design.transpose() * design).llt().solve(design.transpose() * amounts);
  expect((fitted - amounts).norm() < 0.01 * amounts.norm(),
         "they span what the columns measure");
  expect(find_components(normals(60, 400, 1), 4).size() == 0, "noise has none");
});

Scorer family_scorer(bool robust) {
  return [robust](const Matrix& x, const Array& y) {
    const Index size = x.rows() - 1;
    Matrix kinds = Matrix::Zero(x.cols(), 3);
    kinds(x.cols() - 1, 0) = 1;
    Record model = draw_family(100, x.cols());
    model.add("x", Record::of_matrix(x.topRows(size)))
        .add("kinds", Record::of_matrix(kinds))
        .add("outcomes", Record::of_vector(y.head(size)))
        .add("centre", 0);
    const Matrix point = x.bottomRows(1);
    const Array found = residuals_at(
        family_path({model, robust}, view_of(point), quiet_monitor()), y[size]);
    // They come in the new row's own scale.
    return Array(found / found.abs().maxCoeff());
  };
}

const Test kFamily("the family's path", [] {
  Matrix x = normals(26, 4, 1);
  const Array y = curved(x, 0.3).exp();
  x.col(3) = x.col(3).array().round();
  x(2, 2) = x(9, 2) = NAN;
  for (const bool robust : {false, true}) expect_symmetric(family_scorer(robust), x, y);
  const Matrix wide = side_by_side(spectra(normals(26, 4, 1), 24), x.col(3));
  expect_symmetric(family_scorer(false), wide, y);
});

struct Stacked {
  Stacked(Index tuning, Index dense_rows, int threads = 1)
      : x(normals(tuning + 20, 3, 1)),
        y(curved(x, 0.2)),
        first(x.topRows(tuning)),
        first_y(y.head(tuning)) {
    const Matrix kinds = Matrix::Zero(3, 3);
    Monitor monitor(threads, [](std::ptrdiff_t) {});
    tuned = tune_stack({{view_of(first), view_of(kinds)},
                        view_of(first_y),
                        {-kInfinity, kInfinity},
                        x.rows(),
                        1,
                        dense_rows,
                        160},
                       monitor);
  }

  Matrix x;
  Array y;
  Matrix first;
  Array first_y;
  TunedStack tuned;
};

const Test kStack("the stack", [] {
  for (const Index dense_rows : {1000, 0}) {
    const Stacked rows(150, dense_rows);
    const Stack stack(rows.tuned.record);
    expect(stack.is_dense() == (dense_rows > 0), "is dense if its rows are few");
    expect(standard_deviation(rows.tuned.held_out - rows.first_y) < 0.35,
           "finds the signal");
    expect((Stacked(150, dense_rows, 3).tuned.held_out == rows.tuned.held_out).all(),
           "is the same on any threads");
    if (stack.is_dense()) {
      expect(stack.process().find_root(quiet_monitor()) == rows.tuned.root,
             "finds its root again");
    }

    const MatrixView root = view_of(rows.tuned.root);
    const Scorer scorer = [&](const Matrix& x, const Array& y) {
      const Matrix kept = x.middleRows(150, 19);
      const Matrix point = x.bottomRows(1);
      const Array kept_y = y.segment(150, 19);
      const Array draws = Array::Constant(19, 0.5);
      Record model = score_rows(stack, root, view_of(kept), view_of(kept_y),
                                view_of(draws), quiet_monitor());
      model.add("stack", rows.tuned.record);
      Record derived;
      derived.add("root", Record::viewing(root, Record::Kind::kMatrix))
          .add("factors",
               factor_scores(stack, root, model["places"].matrix(), quiet_monitor()));
      return residuals_at(latent_path({model, derived}, view_of(point), quiet_monitor()),
                          y[169]);
    };
    expect_symmetric(scorer, rows.x, rows.y, 150);
  }
});

const Test kStacking("the members' weights", [] {
  Matrix errors = normals(4000, 3, 1);
  errors.col(1) *= 2;
  errors.col(2) = 3 * errors.col(0);
  // The best weights of independent errors go as their precisions.
  expect(are_close(stacking_weights(errors, Array::Zero(3)), Eigen::Array3d(0.8, 0.2, 0),
                   0.03),
         "have the least squared error");
});

}  // namespace

}  // namespace rdps
