// Entry points of learner_auto().
#include "core/knots.h"
#include "core/random.h"
#include "glue.h"
#include "models/patch.h"
#include "paths/family.h"

#include <cstdint>

using glue::array;
using glue::as_array;
using glue::as_matrix;
using glue::make_monitor;
using glue::matrix;
using glue::number;
using glue::process_kernel;
using glue::to_r;
using Rcpp::Named;

namespace {

rdps::FamilyProblem family_problem(SEXP model, SEXP plan) {
  return {{matrix(model, "x"), matrix(model, "kinds")},
          array(model, "y"),
          matrix(model, "members"),
          array(model, "dampings"),
          matrix(plan, "spans"),
          array(model, "bends"),
          array(model, "bonuses"),
          static_cast<rdps::Index>(number(model, "levels")),
          number(model, "heat"),
          glue::flag(plan, "robust"),
          number(model, "reach"),
          glue::flag(model, "adapts")};
}

}  // namespace

// [[Rcpp::export(rng = false)]]
SEXP cpp_family_path(SEXP model, SEXP plan, SEXP points, SEXP options) {
  rdps::Monitor monitor = make_monitor(static_cast<int>(number(options, "threads")));
  return glue::run(rdps::family_path(family_problem(model, plan), array(plan, "edges"),
                                     glue::as_indices(glue::field(plan, "cells")),
                                     as_matrix(points), monitor),
                   options);
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_predict_family(SEXP model, SEXP plan, SEXP points, int threads) {
  rdps::Monitor monitor = make_monitor(threads);
  return to_r(
      rdps::predict_family(family_problem(model, plan), as_matrix(points), monitor));
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_process_likelihood(SEXP kernel, SEXP x, SEXP outcomes, SEXP bonuses,
                            int threads) {
  rdps::Monitor monitor = make_monitor(threads);
  const rdps::Likelihood found =
      rdps::process_likelihood(process_kernel(kernel, Rf_ncols(x)), as_matrix(x),
                               as_matrix(outcomes), as_array(bonuses), monitor);
  const Rcpp::RObject gradient = to_r(found.gradient);
  return Rcpp::List::create(Named("value") = found.value,
                            Named("best") = static_cast<int>(found.best + 1),
                            Named("gradient") = gradient);
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_fit_patch(SEXP kernel, SEXP x, SEXP outcomes, bool keeps_root, int threads) {
  rdps::Monitor monitor = make_monitor(threads);
  const rdps::PatchFit found =
      rdps::fit_patch(process_kernel(kernel, Rf_ncols(x)), as_matrix(x),
                      as_array(outcomes), keeps_root, monitor);
  const Rcpp::RObject weights = to_r(found.weights);
  const Rcpp::RObject diagonal = to_r(found.diagonal);
  const Rcpp::RObject root = to_r(found.root);
  return Rcpp::List::create(Named("intercept") = found.intercept,
                            Named("weights") = weights, Named("diagonal") = diagonal,
                            Named("root") = root);
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_posterior_points(SEXP kernel, SEXP patch, SEXP points, int threads) {
  rdps::Monitor monitor = make_monitor(threads);
  const rdps::MatrixView x = matrix(patch, "x");
  return to_r(rdps::posterior_points(process_kernel(kernel, x.cols()), x,
                                     matrix(patch, "root"), as_matrix(points), monitor));
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_predict_patch(SEXP kernel, SEXP patch, SEXP points, bool own, int threads) {
  rdps::Monitor monitor = make_monitor(threads);
  const rdps::MatrixView x = matrix(patch, "x");
  return to_r(rdps::predict_patch(
      process_kernel(kernel, x.cols()), x, array(patch, "weights"), array(patch, "sizes"),
      array(patch, "counts"), as_matrix(points), own, monitor));
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_kernel_matrix(SEXP kernel, SEXP x, SEXP points, int threads) {
  rdps::Monitor monitor = make_monitor(threads);
  return to_r(rdps::kernel_matrix(process_kernel(kernel, Rf_ncols(x)), as_matrix(x),
                                  as_matrix(points), monitor));
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_warp(SEXP warp, SEXP values, bool inverse) {
  const rdps::Warp map = glue::warp(warp);
  return to_r(rdps::Array(as_array(values).unaryExpr(
      [&](double value) { return inverse ? map.inverse(value) : map.forward(value); })));
}

// `scores` has the same number of values for each row of `knots`, row after row.
// [[Rcpp::export(rng = false)]]
SEXP cpp_knot_outcomes(SEXP knots, double reach, SEXP scores) {
  const rdps::MatrixView table = as_matrix(knots);
  rdps::Array values = as_array(scores);
  rdps::require_shape(table.rows() > 0 && values.size() % table.rows() == 0);
  const rdps::Index each = values.size() / table.rows();
  for (rdps::Index i = 0; i < values.size(); ++i) {
    values[i] = rdps::Knots(table, i / each, reach).outcome(values[i]);
  }
  return to_r(values);
}

// For each row, the least and the greatest score that give its outcome.
// [[Rcpp::export(rng = false)]]
SEXP cpp_knot_scores(SEXP knots, double reach, SEXP outcomes) {
  const rdps::ArrayView values = as_array(outcomes);
  rdps::Matrix out(values.size(), 2);
  for (rdps::Index i = 0; i < values.size(); ++i) {
    const rdps::Knots own(as_matrix(knots), i, reach);
    out.row(i) << own.score(values[i], false), own.score(values[i], true);
  }
  return to_r(out);
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_uniforms(int seed, SEXP places) {
  const rdps::Random random(static_cast<std::uint64_t>(seed), -1);
  return to_r(rdps::Array(as_array(places).unaryExpr(
      [&](double place) { return random.at(static_cast<rdps::Index>(place)); })));
}
