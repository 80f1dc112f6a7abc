// Looks into R objects: the fields of the package's own, and the pointers in a model.
#include "core/fingerprint.h"

#include <Rcpp.h>

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace {

std::string_view type_name(SEXP value) {
  switch (TYPEOF(value)) {
    case REALSXP:
    case INTSXP:
      return "number";
    case STRSXP:
      return "text";
    case LGLSXP:
      return "flag";
    case VECSXP:
      return "list";
    case LANGSXP:
    case SYMSXP:
      return "call";
    default:
      return Rf_isFunction(value) ? "function" : "other";
  }
}

std::string_view text_at(SEXP strings, R_xlen_t i) {
  return Rf_isNull(strings) ? "" : CHAR(STRING_ELT(strings, i));
}

bool is_ours(SEXP value) {
  SEXP classes = Rf_getAttrib(value, R_ClassSymbol);
  return Rf_isNull(classes) || text_at(classes, 0).rfind("rdps_", 0) == 0 ||
         text_at(classes, 0) == "data.frame";
}

// Adds the type and the length of `value`, and of all that it holds. Another package's
// object is left closed, since that package may slim it for saving.
void add_outline(SEXP value, int depth, rdps::Fingerprint& print) {
  constexpr int kDeepest = 12;
  if (!is_ours(value)) return;
  print.add(type_name(value));
  if (Rf_isVector(value) == FALSE) return;
  print.add(static_cast<double>(Rf_xlength(value)));
  if (TYPEOF(value) != VECSXP || depth == kDeepest) return;
  for (R_xlen_t i = 0; i < Rf_xlength(value); ++i) {
    add_outline(VECTOR_ELT(value, i), depth + 1, print);
  }
}

}  // namespace

// For each of `fields`, a key that changes if any part of it is lost or cut short.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_outlines(const Rcpp::List& fields) {
  Rcpp::NumericVector keys(fields.size());
  for (R_xlen_t i = 0; i < fields.size(); ++i) {
    rdps::Fingerprint print;
    add_outline(VECTOR_ELT(fields, i), 0, print);
    keys[i] = print.key();
  }
  keys.names() = Rf_getAttrib(fields, R_NamesSymbol);
  return keys;
}

// The fields that are not NULL, or else the names of those that break the table `types`.
// [[Rcpp::export(rng = false)]]
SEXP cpp_check_fields(const Rcpp::List& fields, const Rcpp::CharacterVector& types) {
  SEXP names = Rf_getAttrib(fields, R_NamesSymbol);
  SEXP known = Rf_getAttrib(types, R_NamesSymbol);
  const R_xlen_t count = types.size();
  std::vector<bool> found(static_cast<std::size_t>(count) + 1);
  std::vector<R_xlen_t> kept;
  std::vector<std::string> wrong;
  for (R_xlen_t i = 0; i < fields.size(); ++i) {
    SEXP value = VECTOR_ELT(fields, i);
    if (Rf_isNull(value)) continue;
    const std::string_view name = text_at(names, i);
    R_xlen_t k = 0;
    // R keeps one copy of each ASCII string, so their addresses can be compared.
    SEXP key = name.empty() ? R_BlankString : STRING_ELT(names, i);
    while (k < count && STRING_ELT(known, k) != key) ++k;
    const std::string_view wanted = k < count ? text_at(types, k) : "";
    if (wanted.rfind("any", 0) != 0 && wanted.rfind(type_name(value), 0) != 0) {
      wrong.emplace_back(name);
    }
    found[k] = true;
    kept.push_back(i);
  }
  for (R_xlen_t k = 0; k < count; ++k) {
    if (!found[k] && text_at(types, k).back() != '?') {
      wrong.emplace_back(text_at(known, k));
    }
  }
  if (!wrong.empty()) return Rcpp::wrap(wrong);

  const auto size = static_cast<R_xlen_t>(kept.size());
  Rcpp::List out(size);
  const Rcpp::CharacterVector out_names(size);
  for (R_xlen_t i = 0; i < size; ++i) {
    SET_VECTOR_ELT(out, i, VECTOR_ELT(fields, kept[i]));
    SET_STRING_ELT(out_names, i, STRING_ELT(names, kept[i]));
  }
  if (!Rf_isNull(names)) out.names() = out_names;
  return out;
}

// Where an external pointer leads: "nowhere", "outside" R, or to the "table" of a
// data.table.
// [[Rcpp::export(rng = false)]]
std::string cpp_pointer_target(SEXP pointer) {
  const void* address =
      TYPEOF(pointer) == EXTPTRSXP ? R_ExternalPtrAddr(pointer) : nullptr;
  if (address == nullptr) return "nowhere";
  return address == R_NilValue ? "table" : "outside";
}
