// Entry points that only fits of earlier formats need.
#include "glue.h"
#include "models/patch.h"
#include "models/trees.h"

#include <algorithm>
#include <cstdint>
#include <utility>
#include <vector>

using glue::array;
using glue::as_matrix;
using glue::make_monitor;
using glue::process_kernel;
using glue::to_r;
using rdps::Index;
using rdps::require_shape;

namespace {

rdps::IntegersView integers(SEXP x) {
  require_shape(TYPEOF(x) == INTSXP);
  return {INTEGER(x), Rf_xlength(x)};
}

}  // namespace

// In format 3 a node was three whole numbers. A split had its column, its rule, and its
// left child, which the right one followed. For a number the rule was the last bin that
// goes left, plus 256 if a gap does too. For levels it was the place in `sets` of eight
// words, with a bit for each bin that goes left. A leaf had -1, its count of rows, and
// its place in `values`, and held the `rows` from starts[place] up to the next start.
//
// With `codes`, one for each row, the leaves hold those, and their values are the counts.
// [[Rcpp::export(rng = false)]]
SEXP cpp_trees_from_format_3(SEXP trees, int numbers, SEXP codes) {
  const auto part = [&](const char* name) { return integers(glue::field(trees, name)); };
  const rdps::IntegersView nodes = part("nodes");
  const rdps::IntegersView roots = part("roots");
  const rdps::IntegersView sets = part("sets");
  const rdps::ArrayView values = array(trees, "values");
  const bool filled = !Rf_isNull(codes);
  const auto codes_in = [&](Index leaf) {
    const rdps::IntegersView starts = part("starts");
    const rdps::IntegersView rows = part("rows");
    require_shape(leaf + 1 < starts.size() && starts[leaf] >= 0 &&
                  starts[leaf + 1] <= rows.size());
    std::vector<int> out;
    for (Index k = starts[leaf]; k < starts[leaf + 1]; ++k) {
      require_shape(rows[k] >= 0 && rows[k] < Rf_xlength(codes));
      out.push_back(integers(codes)[rows[k]]);
    }
    std::sort(out.begin(), out.end());
    return out;
  };

  rdps::Monitor monitor = make_monitor(1);
  rdps::Bytes out;
  rdps::TreeWriter writer;
  Index visits = 0;
  for (Index tree = 0; tree < roots.size(); ++tree) {
    monitor.poll();
    for (std::vector<Index> waiting{roots[tree]}; !waiting.empty();) {
      const Index at = waiting.back();
      waiting.pop_back();
      require_shape(at >= 0 && 3 * at + 2 < nodes.size() && ++visits <= nodes.size());
      const int column = nodes[3 * at];
      const int rule = nodes[3 * at + 1];
      const Index next = nodes[3 * at + 2];
      require_shape(rule >= 0 && next >= 0);
      if (column < 0) {
        require_shape(next < values.size());
        filled ? writer.add_leaf(rule, false, codes_in(next))
               : writer.add_leaf(values[next], true);
        continue;
      }
      rdps::Rule split{column, column >= numbers, rule >= rdps::kBins,
                       rule % rdps::kBins};
      if (split.is_level) {
        require_shape(rule <= sets.size() - 8);
        for (int bin = 0; bin < rdps::kBins; ++bin) {
          const auto word = static_cast<std::uint32_t>(sets[rule + bin / 32]);
          split.put(bin, ((word >> (bin % 32)) & 1) != 0);
        }
        split.gap_left = split.has(rdps::kGapBin);
      }
      writer.add_split(split);
      waiting.insert(waiting.end(), {next + 1, next});
    }
    writer.finish(out);
  }
  return to_r(rdps::trees_record(std::move(out), 1, !filled));
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_predict_patch(SEXP kernel, SEXP patch, SEXP points, int threads) {
  rdps::Monitor monitor = make_monitor(threads);
  const rdps::MatrixView x = glue::matrix(patch, "x");
  return to_r(rdps::predict_patch(
      process_kernel(kernel, x.cols()), x, array(patch, "weights"), array(patch, "sizes"),
      array(patch, "counts"), as_matrix(points), false, monitor));
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_kernel_matrix(SEXP kernel, SEXP x, SEXP points, int threads) {
  rdps::Monitor monitor = make_monitor(threads);
  return to_r(rdps::kernel_matrix(process_kernel(kernel, Rf_ncols(x)), as_matrix(x),
                                  as_matrix(points), monitor));
}

// The variance of each new row's error, in units of the noise.
// [[Rcpp::export(rng = false)]]
SEXP cpp_smoother_inflation(SEXP model, SEXP points, int threads) {
  rdps::Monitor monitor = make_monitor(threads);
  return to_r(rdps::inflations(glue::smoother(model, points), monitor));
}
