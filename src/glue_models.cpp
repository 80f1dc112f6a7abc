// Entry points that train a model, or predict from one.
#include "glue.h"
#include "models/idr.h"
#include "models/linear.h"

#include <algorithm>
#include <vector>

using glue::array;
using glue::as_matrix;
using glue::make_monitor;
using glue::matrix;
using glue::to_r;
using Rcpp::Named;

// [[Rcpp::export(rng = false)]]
SEXP cpp_solve_rows(SEXP x, SEXP root) {
  rdps::Monitor monitor = make_monitor(1);
  return to_r(rdps::solve_rows(as_matrix(x), as_matrix(root), monitor));
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_smoother_residuals(SEXP model, SEXP no_points, SEXP outcomes) {
  rdps::Monitor monitor = make_monitor(1);
  return to_r(glue::smoother(model, no_points)->residuals(as_matrix(outcomes), monitor));
}

// The model's `root` and `diagonal` cover its leading rows. NULL if the factorisation
// fails.
// [[Rcpp::export(rng = false)]]
SEXP cpp_factor_kernel(SEXP model) {
  const rdps::KernelProblem problem = glue::kernel_problem(model);
  const rdps::MatrixView old_root = matrix(model, "root");
  const rdps::ArrayView old_diagonal = array(model, "diagonal");
  const auto size = static_cast<int>(problem.x.rows());
  const rdps::Index done = old_root.cols();
  rdps::require_shape(size > 0 && done <= size && old_root.rows() == done &&
                      old_diagonal.size() == done);

  Rcpp::NumericMatrix root = Rcpp::no_init(size, size);
  Rcpp::NumericVector diagonal(size);
  Eigen::Map<rdps::Matrix> root_view(root.begin(), size, size);
  root_view.topLeftCorner(done, done) = old_root;
  root_view.bottomLeftCorner(size - done, done).setZero();
  std::copy_n(old_diagonal.data(), done, diagonal.begin());
  rdps::Monitor monitor = make_monitor(1);
  if (!rdps::factor_kernel(problem, done, root_view, {diagonal.begin(), size}, monitor)) {
    return R_NilValue;
  }
  const double tolerance =
      rdps::kernel_tolerance(problem, as_matrix(root), glue::as_array(diagonal));
  return Rcpp::List::create(Named("root") = root, Named("diagonal") = diagonal,
                            Named("tolerance") = tolerance);
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_predict_kernel(SEXP model, SEXP points, int threads) {
  rdps::Monitor monitor = make_monitor(threads);
  return to_r(rdps::predict_kernel(glue::kernel_problem(model), array(model, "y"),
                                   array(model, "residuals"), as_matrix(points),
                                   monitor));
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_summarise_local(SEXP model, SEXP outcomes, bool held_out, int threads) {
  rdps::Monitor monitor = make_monitor(threads);
  return to_r(rdps::summarise_local(*glue::local_rule(model), matrix(model, "x"),
                                    as_matrix(outcomes), held_out, monitor));
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_predict_local(SEXP model, SEXP points, int threads) {
  rdps::Monitor monitor = make_monitor(threads);
  return to_r(rdps::predict_local(*glue::local_rule(model), matrix(model, "x"),
                                  array(model, "y"), as_matrix(points), monitor));
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_fit_quantile(SEXP model) {
  rdps::Monitor monitor = make_monitor(1);
  const rdps::QuantileProblem problem = glue::quantile_problem(model);
  const rdps::QuantileSolution solution = rdps::solve_quantile(problem, monitor);
  Rcpp::IntegerVector basic(solution.basis.begin(), solution.basis.end());
  for (int& row : basic) ++row;
  const Rcpp::RObject dual = to_r(solution.dual);
  const Rcpp::RObject coefficients =
      to_r(rdps::Array(rdps::Simplex(problem, solution).coefficients(0)));
  return Rcpp::List::create(Named("basic") = basic, Named("dual") = dual,
                            Named("coefficients") = coefficients);
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_fit_online(SEXP model, SEXP schedule) {
  rdps::Monitor monitor = make_monitor(1);
  return to_r(
      rdps::Array(rdps::fit_online(glue::online_problem(model, schedule), monitor)));
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_conformal_idr(SEXP model, SEXP positions, int threads) {
  const rdps::IdrProblem problem{glue::as_indices(glue::field(model, "covariate")),
                                 glue::as_indices(glue::field(model, "outcome")),
                                 array(model, "covariates").size(),
                                 array(model, "outcomes").size()};
  rdps::Monitor monitor = make_monitor(threads);
  std::vector<double*> addresses;
  const Rcpp::RObject systems = glue::allocate_systems(
      Rf_xlength(positions), 2 * (problem.outcomes + 2), addresses, monitor);
  rdps::conformal_idr(problem, glue::as_indices(positions), addresses, monitor);
  return systems;
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_tolerances() {
  return Rcpp::NumericVector::create(Named("fit") = rdps::kTolerance,
                                     Named("leverage") = rdps::kLeverageFloor);
}

// [[Rcpp::export(rng = false)]]
double cpp_diagonal_error(double floor) { return rdps::diagonal_error(floor); }

// [[Rcpp::export(rng = false)]]
SEXP cpp_spline_diagonal(SEXP model) {
  return to_r(rdps::spline_diagonal(glue::spline_problem(model)));
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_predict_spline(SEXP model, SEXP points) {
  return to_r(rdps::predict_spline(glue::spline_problem(model), array(model, "y"),
                                   glue::as_array(points)));
}

// A column of coefficients, the intercept first, for each of the falling `multiples` of
// the model's absolute penalty.
// [[Rcpp::export(rng = false)]]
SEXP cpp_fit_lasso(SEXP model, SEXP outcomes, SEXP multiples) {
  rdps::Monitor monitor = make_monitor(1);
  return to_r(rdps::fit_lasso(glue::lasso_problem(model), glue::as_array(outcomes),
                              glue::as_array(multiples), monitor));
}
