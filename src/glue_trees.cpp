// Entry points of learner_forest() and learner_boost(). Each takes the matrix of a flat
// table, and a `state` that has the `reader` and any `trees`.
#include "glue.h"
#include "models/leaves.h"

#include <cstdint>

using glue::as_array;
using glue::as_matrix;
using glue::as_record;
using glue::make_monitor;
using glue::number;
using glue::to_r;
using rdps::Record;

namespace {

int whole(SEXP list, const char* name) { return Rcpp::as<int>(glue::field(list, name)); }

rdps::Growth growth_of(SEXP settings, rdps::LeafValue value) {
  return {whole(settings, "least_rows"),
          whole(settings, "depth"),
          number(settings, "tries"),
          glue::flag(settings, "random_cuts"),
          number(settings, "share"),
          number(settings, "penalty"),
          value};
}

std::uint64_t seed_of(SEXP settings) {
  return static_cast<std::uint64_t>(whole(settings, "seed"));
}

rdps::Binned binned(SEXP state, SEXP x) {
  return rdps::read_binned(as_record(glue::field(state, "reader")), as_matrix(x));
}

Record trees_of(SEXP state) { return as_record(glue::field(state, "trees")); }

}  // namespace

// [[Rcpp::export(rng = false)]]
SEXP cpp_learn_reader(SEXP flat) {
  return to_r(rdps::learn_reader(glue::as_table(flat)));
}

// With `counts`, the leaves' values are those that closeness needs, and not means.
// [[Rcpp::export(rng = false)]]
SEXP cpp_grow_forest(SEXP state, SEXP x, SEXP targets, SEXP settings, bool counts,
                     int threads) {
  rdps::Monitor monitor = make_monitor(threads);
  const auto value = counts ? rdps::LeafValue::kCount : rdps::LeafValue::kExactMean;
  return to_r(rdps::grow_forest(binned(state, x), as_matrix(targets),
                                growth_of(settings, value), whole(settings, "trees"),
                                seed_of(settings), monitor));
}

// `targets` is a vector or, with censoring, a matrix of lower and upper limits. The
// forecasts are to be added to `start`.
// [[Rcpp::export(rng = false)]]
SEXP cpp_boost(SEXP state, SEXP x, SEXP targets, SEXP settings, int threads) {
  rdps::Monitor monitor = make_monitor(threads);
  const rdps::Boosting boosting{growth_of(settings, rdps::LeafValue::kRoundedMean),
                                number(settings, "rate"), whole(settings, "trees"),
                                whole(settings, "folds"), seed_of(settings)};
  const auto result = [](const rdps::Boosted& found, double start) {
    return to_r(Record()
                    .add("trees", found.trees)
                    .add("rounds", static_cast<double>(found.rounds))
                    .add("start", start));
  };
  if (Rf_isMatrix(targets) == FALSE) {
    return result(rdps::boost(binned(state, x), as_array(targets), boosting, monitor), 0);
  }
  const rdps::MatrixView limits = glue::as_matrix(targets);
  rdps::require_shape(limits.cols() == 2);
  const rdps::CensoredBoost found = rdps::boost_censored(
      binned(state, x), limits.col(0).array(), limits.col(1).array(), boosting, monitor);
  return result(found.boosted, found.start);
}

// With the `settings` that a forest was grown by, each of its own rows is predicted by
// the trees that did not see it.
// [[Rcpp::export(rng = false)]]
SEXP cpp_predict_trees(SEXP state, SEXP x, SEXP settings, int threads) {
  rdps::Monitor monitor = make_monitor(threads);
  const bool own = !Rf_isNull(settings);
  const rdps::Bags bags =
      own ? rdps::Bags{seed_of(settings), number(settings, "share")} : rdps::Bags{};
  return to_r(rdps::predict_trees(trees_of(state), binned(state, x),
                                  own ? &bags : nullptr, monitor));
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_fill_leaves(SEXP state, SEXP x, int threads) {
  rdps::Monitor monitor = make_monitor(threads);
  return to_r(rdps::fill_leaves(trees_of(state), binned(state, x), monitor));
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_closeness_sums(SEXP state, SEXP x, SEXP outcomes, int threads) {
  rdps::Monitor monitor = make_monitor(threads);
  return to_r(rdps::closeness_sums(trees_of(state), as_matrix(outcomes), binned(state, x),
                                   monitor));
}
