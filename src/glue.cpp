#include "glue.h"

#include "models/linear.h"
#include "models/wide.h"

#include <algorithm>
#include <cstddef>
#include <cstring>
#include <map>
#include <stdexcept>
#include <string>

namespace glue {

using rdps::require_shape;

namespace {
SEXP find_field(SEXP list, const char* name) {
  require_shape(TYPEOF(list) == VECSXP);
  SEXP names = Rf_getAttrib(list, R_NamesSymbol);
  for (R_xlen_t i = 0; i < Rf_xlength(names); ++i) {
    if (std::strcmp(CHAR(STRING_ELT(names, i)), name) == 0) return VECTOR_ELT(list, i);
  }
  return nullptr;
}
}  // namespace

SEXP field(SEXP list, const char* name) {
  if (SEXP found = find_field(list, name)) return found;
  throw std::invalid_argument(std::string("the fit has no `") + name + "`");
}

rdps::ArrayView as_array(SEXP x) {
  require_shape(TYPEOF(x) == REALSXP);
  return {REAL(x), Rf_xlength(x)};
}

rdps::MatrixView as_matrix(SEXP x) {
  require_shape(TYPEOF(x) == REALSXP);
  return {REAL(x), Rf_nrows(x), Rf_ncols(x)};
}

std::vector<rdps::Index> as_indices(SEXP x) {
  require_shape(TYPEOF(x) == INTSXP);
  std::vector<rdps::Index> out(INTEGER(x), INTEGER(x) + Rf_xlength(x));
  for (rdps::Index& index : out) --index;
  return out;
}

rdps::Record as_record(SEXP x) {
  using rdps::Record;
  const R_xlen_t size = Rf_xlength(x);
  if (TYPEOF(x) == RAWSXP) return Record::viewing(rdps::BytesView{RAW(x), size});
  if (TYPEOF(x) == REALSXP) {
    return Rf_isMatrix(x) ? Record::viewing(as_matrix(x), Record::Kind::kMatrix)
                          : Record::viewing({REAL(x), size, 1}, Record::Kind::kVector);
  }
  if (TYPEOF(x) == INTSXP || TYPEOF(x) == LGLSXP) {
    const int* const values = TYPEOF(x) == INTSXP ? INTEGER(x) : LOGICAL(x);
    return Record::of_vector(rdps::IntegersView(values, size).cast<double>());
  }
  Record out;
  SEXP names = Rf_getAttrib(x, R_NamesSymbol);
  for (R_xlen_t i = 0; i < size && TYPEOF(x) == VECSXP; ++i) {
    out.add(Rf_isNull(names) ? "" : CHAR(STRING_ELT(names, i)),
            as_record(VECTOR_ELT(x, i)));
  }
  return out;
}

rdps::Table as_table(SEXP flat) { return {matrix(flat, "x"), matrix(flat, "kinds")}; }

rdps::ArrayView array(SEXP list, const char* name) { return as_array(field(list, name)); }
rdps::MatrixView matrix(SEXP list, const char* name) {
  return as_matrix(field(list, name));
}
double number(SEXP list, const char* name) { return Rcpp::as<double>(field(list, name)); }
bool flag(SEXP list, const char* name) { return Rcpp::as<bool>(field(list, name)); }
std::string text(SEXP list, const char* name) {
  return Rcpp::as<std::string>(field(list, name));
}

SEXP to_r(const rdps::Matrix& x) {
  return Rcpp::NumericMatrix(static_cast<int>(x.rows()), static_cast<int>(x.cols()),
                             x.data());
}

SEXP to_r(const rdps::Array& x) {
  return Rcpp::NumericVector(x.data(), x.data() + x.size());
}

SEXP to_r(const rdps::Record& x) {
  using Kind = rdps::Record::Kind;
  if (x.kind() == Kind::kBytes) {
    return Rcpp::RawVector(x.bytes().data, x.bytes().data + x.bytes().size);
  }
  if (x.kind() != Kind::kList) {
    const rdps::MatrixView values = x.matrix();
    Rcpp::NumericVector out(values.data(), values.data() + values.size());
    if (x.kind() == Kind::kMatrix) {
      out.attr("dim") = Rcpp::Dimension(values.rows(), values.cols());
    }
    return out;
  }
  const Rcpp::List out(rdps::size_of(x.items()));
  for (R_xlen_t i = 0; i < out.size(); ++i) SET_VECTOR_ELT(out, i, to_r(x.items()[i]));
  if (out.size() > 0 && !x.names()[0].empty()) {
    const Rcpp::RObject names = Rcpp::wrap(x.names());
    Rf_setAttrib(out, R_NamesSymbol, names);
  }
  return out;
}

SEXP allocate_systems(R_xlen_t count, R_xlen_t length, std::vector<double*>& addresses,
                      rdps::Monitor& monitor) {
  Rcpp::List systems(count);
  addresses.resize(count);
  for (R_xlen_t i = 0; i < count; ++i) {
    if (i % 256 == 0) monitor.poll();
    SET_VECTOR_ELT(systems, i, Rf_allocVector(REALSXP, length));
    addresses[i] = REAL(VECTOR_ELT(systems, i));
  }
  return systems;
}

rdps::Monitor make_monitor(int threads, SEXP progress) {
  rdps::portable_only = Rf_asLogical(Rf_GetOption1(Rf_install("rdps.portable"))) == TRUE;
  return {threads, [progress](std::ptrdiff_t done) {
            Rcpp::checkUserInterrupt();
            if (Rf_isFunction(progress)) {
              const Rcpp::Function report(progress);
              report(static_cast<double>(done));
            }
          }};
}

rdps::Warp warp(SEXP warp) {
  rdps::Warp out{number(warp, "from"), number(warp, "width"), number(warp, "bend")};
  if (find_field(warp, "jumps") != nullptr) {
    const rdps::ArrayView jumps = array(warp, "jumps");
    require_shape(jumps.size() == 2);
    out.below = jumps[0];
    out.above = jumps[1];
  }
  return out;
}

rdps::ProcessKernel process_kernel(SEXP kernel, rdps::Index columns) {
  const rdps::ArrayView heights = array(kernel, "heights");
  const auto each = static_cast<rdps::Index>(number(kernel, "columns"));
  require_shape(heights.size() == 2);
  rdps::ProcessKernel out{rdps::kMatern52, each, each, heights[0], heights[1]};
  require_shape(each >= 0 && 2 * each <= columns);
  return out;
}

namespace {
rdps::Kernel kernel(SEXP model) {
  using Shape = rdps::Kernel::Shape;
  static const std::map<std::string, Shape> shapes{{"laplacian", Shape::kLaplacian},
                                                   {"gaussian", Shape::kGaussian},
                                                   {"cubic", Shape::kCubic},
                                                   {"linear", Shape::kLinear}};
  if (text(model, "kernel") == "process") {
    return {Shape::kProcess, 1,
            process_kernel(field(model, "process"), matrix(model, "x").cols())};
  }
  return {shapes.at(text(model, "kernel")), number(model, "bandwidth"), {}};
}
}  // namespace

rdps::KernelProblem kernel_problem(SEXP model) {
  return {matrix(model, "x"), kernel(model), number(model, "lambda"),
          as_indices(field(model, "anchors"))};
}

rdps::SplineProblem spline_problem(SEXP model) {
  return {array(model, "x"), as_indices(field(model, "order")), number(model, "lambda"),
          number(model, "floor"), number(model, "tolerance")};
}

rdps::LassoProblem lasso_problem(SEXP model) {
  return {matrix(model, "x"), flag(model, "intercept"), number(model, "absolute"),
          number(model, "squared")};
}

std::shared_ptr<const rdps::Smoother> smoother(SEXP model, SEXP points) {
  if (Rf_inherits(model, "rdps_spline_model")) {
    return rdps::make_spline_smoother(spline_problem(model), array(points, "x"));
  }
  if (Rf_inherits(model, "rdps_kernel_model")) {
    return rdps::make_kernel_smoother(kernel_problem(model), matrix(model, "root"),
                                      number(model, "tolerance"), matrix(points, "x"));
  }
  return rdps::make_linear_smoother(matrix(model, "x"), matrix(model, "root"),
                                    matrix(points, "x"), array(points, "outside"));
}

std::shared_ptr<const rdps::LocalRule> local_rule(SEXP model) {
  if (text(model, "kernel") == "neighbours") {
    return rdps::make_neighbour_rule(static_cast<rdps::Index>(number(model, "k")));
  }
  return rdps::make_kernel_rule(kernel(model));
}

rdps::QuantileProblem quantile_problem(SEXP model) {
  return {matrix(model, "x"), array(model, "y"), number(model, "tau")};
}

rdps::OnlineProblem online_problem(SEXP model, SEXP schedule) {
  SEXP orders = field(schedule, "orders");
  require_shape(TYPEOF(orders) == INTSXP);
  return {matrix(model, "x"),
          array(model, "y"),
          as_indices(field(model, "sorted")),
          {INTEGER(orders), Rf_nrows(orders), Rf_ncols(orders)},
          array(schedule, "steps"),
          number(model, "tau"),
          number(model, "tie")};
}

}  // namespace glue
