// What split systems need for coverage within groups, for censored outcomes, and to pick
// rows.
#include "core/censoring.h"
#include "core/discoveries.h"
#include "glue.h"
#include "models/turnbull.h"
#include "paths/within.h"

namespace {

rdps::ScoredDesign scored_design(SEXP design) {
  return {glue::matrix(design, "x"), glue::array(design, "scores")};
}

rdps::WithinLevels within_levels(SEXP levels) {
  return {glue::array(levels, "taus"), glue::array(levels, "sides"),
          glue::matrix(levels, "near")};
}

}  // namespace

// [[Rcpp::export(rng = false)]]
SEXP cpp_quantile_process(SEXP design, SEXP taus, int threads) {
  rdps::Monitor monitor = glue::make_monitor(threads);
  return glue::to_r(
      rdps::quantile_process(scored_design(design), glue::as_array(taus), monitor));
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_within_bounds(SEXP design, SEXP levels, SEXP points, int threads) {
  rdps::Monitor monitor = glue::make_monitor(threads);
  const rdps::WithinBounds bounds = rdps::within_bounds(
      scored_design(design), within_levels(levels), glue::as_matrix(points), monitor);
  const Rcpp::RObject lower = glue::to_r(bounds.lower);
  const Rcpp::RObject upper = glue::to_r(bounds.upper);
  return Rcpp::List::create(Rcpp::Named("lower") = lower, Rcpp::Named("upper") = upper);
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_within_misses(SEXP design, SEXP levels, double slack, int threads) {
  rdps::Monitor monitor = glue::make_monitor(threads);
  return glue::to_r(
      rdps::within_misses(scored_design(design), within_levels(levels), slack, monitor));
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_turnbull(SEXP first, SEXP last, int cells) {
  rdps::Monitor monitor = glue::make_monitor(1);
  return glue::to_r(
      rdps::turnbull(glue::as_indices(first), glue::as_indices(last), cells, monitor));
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_tail_shares(SEXP old_values, SEXP old_weights, SEXP values, SEXP weights,
                     double slack, bool both) {
  using glue::as_array;
  return glue::to_r(rdps::tail_shares({as_array(old_values), as_array(old_weights)},
                                      {as_array(values), as_array(weights)}, slack,
                                      both));
}

// [[Rcpp::export(rng = false)]]
double cpp_discovery_limit(SEXP p_values, double rate) {
  return rdps::discovery_limit(glue::as_array(p_values), rate);
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_censored_crps(SEXP steps, SEXP rows, SEXP curve) {
  using glue::array;
  return glue::to_r(rdps::censored_crps(
      {array(steps, "values"), array(steps, "probs"), array(steps, "counts")},
      {array(rows, "times"), array(rows, "weights"), array(rows, "risks"),
       glue::number(rows, "horizon")},
      {array(curve, "times"), array(curve, "hazards")}));
}
