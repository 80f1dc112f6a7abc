// One entry point for each path. Each returns what run() does.
#include "glue.h"
#include "paths/cells.h"
#include "paths/cross.h"
#include "paths/delete.h"
#include "paths/lasso.h"
#include "paths/quantile.h"
#include "paths/segments.h"

#include <memory>

using glue::array;
using glue::field;
using glue::flag;
using glue::matrix;
using glue::number;
using glue::run;

namespace {

rdps::ResidualType residual_type(SEXP plan) {
  return {flag(plan, "held_out"), flag(plan, "studentized")};
}

rdps::Segments segments(SEXP plan) {
  const rdps::MatrixView table = matrix(plan, "segments");
  rdps::require_shape(table.cols() == 6);
  rdps::Segments out{matrix(plan, "outcomes"), {}};
  for (rdps::Index i = 0; i < table.rows(); ++i) {
    out.segments.push_back({{table(i, 0), table(i, 1)},
                            static_cast<rdps::Index>(table(i, 2)) - 1,
                            static_cast<rdps::Index>(table(i, 3)) - 1,
                            table(i, 4),
                            table(i, 5)});
  }
  return out;
}

}  // namespace

// [[Rcpp::export(rng = false)]]
SEXP cpp_delete_path(SEXP model, SEXP plan, SEXP points, SEXP options) {
  return run(rdps::delete_path({glue::smoother(model, points), array(model, "y"),
                                array(model, "residuals"), array(model, "diagonal"),
                                matrix(plan, "keys"), matrix(points, "keys"),
                                static_cast<rdps::Index>(number(plan, "k")),
                                flag(plan, "by_studentized"), residual_type(plan)}),
             options);
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_smoother_path(SEXP model, SEXP plan, SEXP points, SEXP options) {
  return run(rdps::smoother_segments(segments(plan), glue::smoother(model, points),
                                     matrix(plan, "residuals"), array(model, "diagonal"),
                                     residual_type(plan)),
             options);
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_local_path(SEXP model, SEXP plan, SEXP points, SEXP options) {
  return run(
      rdps::local_segments(segments(plan), {glue::local_rule(model), matrix(model, "x"),
                                            matrix(plan, "summary"), matrix(points, "x"),
                                            flag(plan, "held_out")}),
      options);
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_forest_path(SEXP model, SEXP plan, SEXP points, SEXP options) {
  const rdps::Record forest = glue::as_record(field(model, "state"));
  const auto binned = std::make_shared<const rdps::Binned>(
      rdps::read_binned(forest["reader"], glue::as_matrix(points)));
  return run(rdps::forest_segments(segments(plan), {forest["trees"], matrix(plan, "sums"),
                                                    binned, flag(plan, "held_out")}),
             options);
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_quantile_path(SEXP model, SEXP points, SEXP options) {
  return run(
      rdps::quantile_path(glue::quantile_problem(model),
                          {glue::as_indices(field(model, "basic")), array(model, "dual")},
                          matrix(points, "x"), array(points, "outside")),
      options);
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_online_path(SEXP model, SEXP schedule, SEXP points, SEXP options) {
  return run(rdps::online_path(glue::online_problem(model, schedule), matrix(points, "x"),
                               array(points, "forecast")),
             options);
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_cell_path(SEXP atoms, SEXP middles, SEXP edges, SEXP options) {
  return run(rdps::cell_path(glue::as_matrix(atoms), glue::as_array(middles),
                             glue::as_array(edges)),
             options);
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_lasso_path(SEXP plan, SEXP points, SEXP options) {
  return run(
      rdps::lasso_path(glue::lasso_problem(plan), segments(plan), array(plan, "start"),
                       array(plan, "coefficients"), glue::as_matrix(points)),
      options);
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_cross_path(SEXP problem, SEXP options) {
  return run(
      rdps::cross_path(
          {matrix(problem, "forecasts"), glue::as_indices(field(problem, "folds")),
           matrix(problem, "blend"), array(problem, "scores"), array(problem, "scales")}),
      options);
}
