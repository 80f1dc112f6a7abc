// Entry points of the trees.
#include "glue.h"
#include "models/ensembles.h"
#include "models/leaves.h"

#include <cstdint>
#include <vector>

using glue::as_array;
using glue::as_matrix;
using glue::binned;
using glue::make_monitor;
using glue::number;
using glue::to_r;
using Rcpp::Named;

namespace {

rdps::IntegersView integers(SEXP list, const char* name) {
  SEXP x = glue::field(list, name);
  rdps::require_shape(TYPEOF(x) == INTSXP);
  return {INTEGER(x), Rf_xlength(x)};
}

int whole(SEXP list, const char* name) { return Rcpp::as<int>(glue::field(list, name)); }

rdps::TreesView trees_of(SEXP trees) {
  return {integers(trees, "nodes"), integers(trees, "roots"), integers(trees, "sets"),
          glue::array(trees, "values")};
}

Rcpp::List as_list(const rdps::Trees& trees) {
  return Rcpp::List::create(Named("nodes") = trees.nodes, Named("roots") = trees.roots,
                            Named("sets") = trees.sets, Named("values") = trees.values);
}

rdps::Growth growth_of(SEXP settings) {
  return {whole(settings, "least_rows"), whole(settings, "depth"),
          whole(settings, "tries"),      glue::flag(settings, "random_cuts"),
          number(settings, "share"),     number(settings, "penalty")};
}

rdps::Bags bags_of(SEXP settings) {
  return {static_cast<std::uint64_t>(whole(settings, "seed")), number(settings, "share")};
}

}  // namespace

rdps::Binned glue::binned(SEXP x) {
  SEXP bins = field(x, "bins");
  rdps::require_shape(TYPEOF(bins) == RAWSXP);
  return {RAW(bins), Rf_nrows(bins), Rf_ncols(bins), whole(x, "numbers")};
}

rdps::Neighbourhoods glue::neighbourhoods(SEXP forest) {
  return {trees_of(forest), integers(forest, "starts"), integers(forest, "rows"),
          whole(forest, "size")};
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_grow_forest(SEXP x, SEXP targets, SEXP settings, int threads) {
  rdps::Monitor monitor = make_monitor(threads);
  return as_list(rdps::grow_forest(binned(x), as_matrix(targets), growth_of(settings),
                                   whole(settings, "trees"), bags_of(settings).seed,
                                   monitor));
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_boost(SEXP x, SEXP targets, SEXP settings, int threads) {
  rdps::Monitor monitor = make_monitor(threads);
  const rdps::Boosted found = rdps::boost(
      binned(x), as_array(targets),
      {growth_of(settings), number(settings, "rate"), whole(settings, "rounds"),
       whole(settings, "folds"), bags_of(settings).seed},
      monitor);
  const Rcpp::RObject held_out = to_r(found.held_out);
  return Rcpp::List::create(Named("trees") = as_list(found.trees),
                            Named("held_out") = held_out,
                            Named("rounds") = static_cast<double>(found.rounds));
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_predict_trees(SEXP trees, SEXP x, bool own, int threads) {
  rdps::Monitor monitor = make_monitor(threads);
  const rdps::Bags bags = own ? bags_of(trees) : rdps::Bags{};
  return to_r(
      rdps::predict_trees(trees_of(trees), binned(x), own ? &bags : nullptr, monitor));
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_fill_leaves(SEXP trees, SEXP x, int threads) {
  rdps::Monitor monitor = make_monitor(threads);
  const rdps::Leaves found = rdps::fill_leaves(trees_of(trees), binned(x), monitor);
  return Rcpp::List::create(Named("starts") = found.starts, Named("rows") = found.rows);
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_neighbour_quantiles(SEXP forest, SEXP values, SEXP probs, SEXP x, bool own,
                             int threads) {
  rdps::Monitor monitor = make_monitor(threads);
  const rdps::Bags bags = bags_of(forest);
  return to_r(rdps::neighbour_quantiles(glue::neighbourhoods(forest), as_array(values),
                                        as_array(probs), binned(x), own ? &bags : nullptr,
                                        monitor));
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_closeness_sums(SEXP forest, SEXP outcomes, SEXP x, int threads) {
  rdps::Monitor monitor = make_monitor(threads);
  return to_r(rdps::closeness_sums(glue::neighbourhoods(forest), as_matrix(outcomes),
                                   binned(x), monitor));
}
