// Entry points of series_rdps(). A `panel` and its `origins` are as R/model-series.R
// makes them.
#include "glue.h"
#include "series/errors.h"
#include "series/outlook.h"

namespace {

rdps::series::Panel panel_of(SEXP panel) {
  const rdps::ArrayView periods = glue::array(panel, "periods");
  rdps::Indices whole;
  for (rdps::Index j = 0; j < periods.size(); ++j) {
    whole.push_back(static_cast<rdps::Index>(periods[j]));
  }
  return {glue::array(panel, "values"),
          glue::matrix(panel, "x"),
          whole,
          static_cast<rdps::Index>(glue::number(panel, "horizon")),
          glue::number(panel, "resolution"),
          glue::number(panel, "unit")};
}

}  // namespace

// [[Rcpp::export(rng = false)]]
SEXP cpp_look_ahead(SEXP panel, SEXP origins, SEXP given, int threads) {
  rdps::Monitor monitor = glue::make_monitor(threads);
  return glue::to_r(rdps::series::look_ahead(
      panel_of(panel),
      {glue::as_indices(glue::field(origins, "first")),
       glue::as_indices(glue::field(origins, "last")), glue::array(origins, "clock")},
      glue::as_array(given), monitor));
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_adjusted_past(SEXP panel, int first, int last) {
  return glue::to_r(rdps::series::adjusted_past(panel_of(panel), first - 1, last - 1));
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_learn_errors(SEXP features, SEXP errors, SEXP folds, double trust, int threads) {
  rdps::Monitor monitor = glue::make_monitor(threads);
  return glue::to_r(rdps::series::learn_errors(glue::as_matrix(features),
                                               glue::as_array(errors),
                                               glue::as_matrix(folds), trust, monitor));
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_error_knots(SEXP model, SEXP features, SEXP folds, int threads) {
  rdps::Monitor monitor = glue::make_monitor(threads);
  return glue::to_r(rdps::series::error_knots(
      glue::as_record(model), glue::as_matrix(features), glue::as_array(folds), monitor));
}
