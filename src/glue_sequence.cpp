// Entry points for rows that are predicted one after another.
#include "core/summaries.h"
#include "core/tracking.h"
#include "glue.h"
#include "paths/sequence.h"

#include <vector>

using glue::array;
using glue::field;
using glue::flag;
using glue::matrix;
using glue::number;

namespace {
rdps::SequenceRows sequence_rows(SEXP rows) {
  return {matrix(rows, "x"), matrix(rows, "keys"), array(rows, "scale")};
}
}  // namespace

// Returns what glue::run() does.
// [[Rcpp::export(rng = false)]]
SEXP cpp_linear_sequence(SEXP model, SEXP plan, SEXP known, SEXP asked, SEXP options) {
  const Rcpp::IntegerVector sizes = field(asked, "sizes");
  const Rcpp::IntegerMatrix ranks = field(asked, "ranks");
  const rdps::Options engine = glue::read_options(options);
  rdps::Monitor monitor = glue::make_monitor(1, field(options, "progress"));
  const R_xlen_t count = sizes.size();
  Rcpp::NumericVector forecast(count);
  Rcpp::NumericVector tolerance(count);
  Rcpp::IntegerVector status(count);
  rdps::Output output{
      {}, nullptr, {}, forecast.begin(), tolerance.begin(), status.begin()};
  const auto wanted = static_cast<int>(engine.levels.size()) + 2 * ranks.nrow();
  const Rcpp::RObject bounds =
      wanted > 0 ? SEXP(Rcpp::NumericMatrix(wanted, static_cast<int>(count)))
                 : SEXP(Rcpp::List(count));
  for (R_xlen_t i = 0; i < count; ++i) {
    if (wanted == 0)
      SET_VECTOR_ELT(bounds, i, Rf_allocVector(REALSXP, 2 * (R_xlen_t{sizes[i]} + 1)));
    output.bounds.push_back(wanted > 0 ? REAL(bounds) + i * wanted
                                       : REAL(VECTOR_ELT(bounds, i)));
  }
  rdps::compute_sequence({sequence_rows(known),
                          array(known, "y"),
                          sequence_rows(asked),
                          {sizes.begin(), sizes.end()},
                          matrix(model, "root"),
                          array(model, "residuals"),
                          array(model, "diagonal"),
                          static_cast<rdps::Index>(number(plan, "k")),
                          flag(plan, "by_studentized"),
                          {flag(plan, "held_out"), flag(plan, "studentized")}},
                         engine, {ranks.begin(), ranks.nrow(), ranks.ncol()}, output,
                         monitor);
  return Rcpp::List::create(
      Rcpp::Named("bounds") = bounds, Rcpp::Named("forecast") = forecast,
      Rcpp::Named("tolerance") = tolerance, Rcpp::Named("status") = status);
}

// [[Rcpp::export(rng = false)]]
std::vector<int> cpp_select_earlier(const std::vector<int>& places,
                                    const std::vector<int>& counts,
                                    const std::vector<int>& ranks) {
  return rdps::select_earlier(places, counts, ranks);
}

// [[Rcpp::export(rng = false)]]
std::vector<int> cpp_earlier_smaller(const std::vector<int>& ranks) {
  return rdps::count_earlier_smaller(ranks);
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_track_runs(SEXP problem, int threads) {
  rdps::Monitor monitor = glue::make_monitor(threads);
  const auto column = [&](const char* name) { return glue::array(problem, name); };
  return glue::to_r(rdps::track_runs(
      {glue::matrix(problem, "values"), column("probs"), column("forecasts"),
       column("outcomes"), column("runs"), column("times"), column("steps"),
       column("scales"), glue::number(problem, "resolution")},
      monitor));
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_track(SEXP problem) {
  rdps::Monitor monitor = glue::make_monitor(1);
  return glue::to_r(rdps::track_quantiles(
      {glue::matrix(problem, "values"), glue::array(problem, "probs"),
       glue::array(problem, "strict"), glue::flag(problem, "paired"),
       glue::array(problem, "forecasts"), glue::array(problem, "outcomes"),
       static_cast<rdps::Index>(glue::number(problem, "delay")),
       glue::number(problem, "scale")},
      monitor));
}
