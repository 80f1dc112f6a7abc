// Entry points of learner_auto(). `points` is the matrix of a flat table.
#include "core/knots.h"
#include "core/random.h"
#include "core/statistics.h"
#include "glue.h"
#include "paths/family.h"
#include "paths/latent.h"

#include <cstdint>
#include <vector>

using glue::array;
using glue::as_array;
using glue::as_matrix;
using glue::as_record;
using glue::make_monitor;
using glue::number;
using glue::to_r;
using rdps::Record;

namespace {

rdps::Monitor monitor_of(SEXP options) {
  return make_monitor(static_cast<int>(number(options, "threads")));
}

Record of_doubles(const std::vector<double>& values) {
  return Record::of_vector(rdps::ArrayView(values.data(), rdps::size_of(values)));
}

}  // namespace

// [[Rcpp::export(rng = false)]]
SEXP cpp_tame_range(SEXP values) {
  const rdps::Range tame = rdps::tame_range_of(as_array(values));
  return to_r(of_doubles({tame.from, tame.to}));
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_draw_family(int rows, int columns) {
  return to_r(rdps::draw_family(rows, columns));
}

// The spans have a row each.
// [[Rcpp::export(rng = false)]]
SEXP cpp_span_cells(SEXP outcomes, SEXP settings) {
  const rdps::SpanCells found =
      rdps::span_cells(rdps::sorted_known(as_array(outcomes)),
                       rdps::FamilySettings::load(as_record(settings)));
  rdps::Matrix spans(rdps::size_of(found.spans), 4);
  for (rdps::Index k = 0; k < spans.rows(); ++k) {
    const rdps::Span& span = found.spans[k];
    spans.row(k) << span.from, span.to, span.below, span.above;
  }
  return to_r(Record()
                  .add("edges", of_doubles(found.edges))
                  .add("cells", Record::of_indices(found.cells))
                  .add("spans", Record::of_matrix(spans)));
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_family_path(SEXP model, bool robust, SEXP points, SEXP options) {
  rdps::Monitor monitor = monitor_of(options);
  const Record record = as_record(model);
  return glue::run(rdps::family_path({record, robust}, as_matrix(points), monitor),
                   options);
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_predict_family(SEXP model, SEXP points, bool rough, int threads) {
  rdps::Monitor monitor = make_monitor(threads);
  const Record record = as_record(model);
  const rdps::FamilyShapes found =
      rdps::predict_family({record, false}, as_matrix(points), rough, monitor);
  const rdps::Warp& warp = found.warp;
  Record map;
  map.add("from", warp.from).add("width", warp.width).add("bend", warp.bend);
  map.add("jumps", of_doubles({warp.below, warp.above}));
  return to_r(Record()
                  .add("warp", map)
                  .add("locations", Record::of_vector(found.locations))
                  .add("scales", Record::of_vector(found.scales)));
}

// [[Rcpp::export(rng = false)]]
int cpp_tuning_steps() { return static_cast<int>(rdps::all_members().size()) + 2; }

// `plan` has the fields of StackTask. Its `limits` may replace those on the rows of a
// process.
// [[Rcpp::export(rng = false)]]
SEXP cpp_tune_stack(SEXP flat, SEXP outcomes, SEXP plan, int threads, SEXP progress) {
  rdps::Monitor monitor = make_monitor(threads, progress);
  const rdps::ArrayView piles = array(plan, "piles");
  const rdps::ArrayView limits = array(plan, "limits");
  rdps::require_shape(piles.size() == 2);
  rdps::StackTask task{glue::as_table(flat),
                       as_array(outcomes),
                       {piles[0], piles[1]},
                       static_cast<rdps::Index>(number(plan, "rows")),
                       static_cast<std::uint64_t>(number(plan, "seed"))};
  if (limits.size() == 2) {
    task.dense_rows = static_cast<rdps::Index>(limits[0]);
    task.patch_rows = static_cast<rdps::Index>(limits[1]);
  }
  const rdps::TunedStack found = rdps::tune_stack(task, monitor);
  return to_r(
      Record()
          .add("stack", found.record)
          .add("root", Record::viewing(rdps::view_of(found.root), Record::Kind::kMatrix))
          .add("held_out", Record::of_vector(found.held_out)));
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_stack_root(SEXP stack, int threads) {
  rdps::Monitor monitor = make_monitor(threads);
  return to_r(rdps::Stack(as_record(stack)).process().find_root(monitor));
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_stack_targets(SEXP stack, SEXP points, int threads) {
  rdps::Monitor monitor = make_monitor(threads);
  return to_r(rdps::Stack(as_record(stack)).targets(as_matrix(points), monitor));
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_score_rows(SEXP stack, SEXP root, SEXP points, SEXP outcomes, SEXP draws,
                    int threads) {
  rdps::Monitor monitor = make_monitor(threads);
  return to_r(rdps::score_rows(rdps::Stack(as_record(stack)), as_matrix(root),
                               as_matrix(points), as_array(outcomes), as_array(draws),
                               monitor));
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_factor_scores(SEXP stack, SEXP root, SEXP places, int threads) {
  rdps::Monitor monitor = make_monitor(threads);
  return to_r(rdps::factor_scores(rdps::Stack(as_record(stack)), as_matrix(root),
                                  as_matrix(places), monitor));
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_predict_latent(SEXP model, SEXP derived, SEXP points, int threads) {
  rdps::Monitor monitor = make_monitor(threads);
  const rdps::ScoredOutlook found = rdps::ScoreModel(as_record(model), as_record(derived))
                                        .shifted(as_matrix(points), monitor);
  return to_r(Record()
                  .add("forecast", Record::of_vector(found.forecast))
                  .add("knots", Record::viewing(rdps::view_of(found.knots),
                                                Record::Kind::kMatrix)));
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_latent_path(SEXP model, SEXP derived, SEXP points, SEXP options) {
  rdps::Monitor monitor = monitor_of(options);
  return glue::run(rdps::latent_path({as_record(model), as_record(derived)},
                                     as_matrix(points), monitor),
                   options);
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_warp(SEXP warp, SEXP values, bool inverse) {
  const rdps::Warp map = glue::warp(warp);
  return to_r(rdps::Array(as_array(values).unaryExpr(
      [&](double value) { return inverse ? map.inverse(value) : map.forward(value); })));
}

// `scores` has the same number of values for each row of `knots`, row after row.
// [[Rcpp::export(rng = false)]]
SEXP cpp_knot_outcomes(SEXP knots, SEXP scores) {
  const rdps::MatrixView table = as_matrix(knots);
  rdps::Array values = as_array(scores);
  rdps::require_shape(table.rows() > 0 && values.size() % table.rows() == 0);
  const rdps::Index each = values.size() / table.rows();
  for (rdps::Index i = 0; i < values.size(); ++i) {
    values[i] = rdps::Knots(table, i / each).outcome(values[i]);
  }
  return to_r(values);
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_knot_scores(SEXP knots, SEXP outcomes, SEXP draws) {
  return to_r(rdps::knot_scores(as_matrix(knots), as_array(outcomes), as_array(draws)));
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_uniforms(int seed, SEXP places) {
  const rdps::Random random(static_cast<std::uint64_t>(seed), -1);
  return to_r(rdps::Array(as_array(places).unaryExpr(
      [&](double place) { return random.at(static_cast<rdps::Index>(place)); })));
}
