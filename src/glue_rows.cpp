// The entry point that gives each row of a table its key.
#include "core/fingerprint.h"
#include "glue.h"

#include <Rcpp.h>

#include <cstddef>
#include <vector>

// Each of `columns` is a vector or a matrix with `size` rows, of doubles or of UTF-8
// text.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_row_keys(const Rcpp::List& columns, int size) {
  const auto count = static_cast<std::size_t>(size);
  std::vector<rdps::Fingerprint> prints(count);
  for (R_xlen_t j = 0; j < columns.size() && count > 0; ++j) {
    Rcpp::checkUserInterrupt();
    SEXP column = VECTOR_ELT(columns, j);
    const bool is_text = TYPEOF(column) == STRSXP;
    if (!is_text && TYPEOF(column) != REALSXP) Rcpp::stop("a column has the wrong type");
    const double* numbers = is_text ? nullptr : REAL(column);
    const R_xlen_t length = Rf_xlength(column);
    std::size_t row = 0;
    for (R_xlen_t i = 0; i < length; ++i) {
      if (is_text) {
        prints[row].add(CHAR(STRING_ELT(column, i)));
      } else {
        prints[row].add(numbers[i]);
      }
      if (++row == count) row = 0;
    }
  }
  Rcpp::NumericVector keys(size);
  for (int i = 0; i < size; ++i) keys[i] = prints[static_cast<std::size_t>(i)].key();
  return keys;
}

// [[Rcpp::export(rng = false)]]
Rcpp::LogicalVector cpp_known_keys(SEXP keys, SEXP known) {
  const std::vector<bool> found =
      rdps::are_known_keys(glue::as_array(keys), glue::as_array(known));
  return {found.begin(), found.end()};
}
