// Conversions between R's objects and the core's. Views borrow the memory of arguments,
// which R keeps alive for the whole call, so they never coerce.
#ifndef RDPS_GLUE_H
#define RDPS_GLUE_H

#include "core/engine.h"
#include "core/parallel.h"
#include "core/path.h"
#include "core/record.h"
#include "core/types.h"
#include "models/kernel_ridge.h"
#include "models/lasso.h"
#include "models/local.h"
#include "models/simplex.h"
#include "models/smoother.h"
#include "models/spline.h"
#include "models/table.h"
#include "paths/online.h"

#include <Rcpp/Lightest>

#include <memory>
#include <string>
#include <vector>

namespace glue {

// The element of a list, or an error.
SEXP field(SEXP list, const char* name);

rdps::ArrayView as_array(SEXP x);
rdps::MatrixView as_matrix(SEXP x);
// From R's indices, which start at 1.
std::vector<rdps::Index> as_indices(SEXP x);
// It borrows doubles and bytes, copies other numbers, and leaves out the rest.
rdps::Record as_record(SEXP x);
// From flat_table().
rdps::Table as_table(SEXP flat);

rdps::ArrayView array(SEXP list, const char* name);
rdps::MatrixView matrix(SEXP list, const char* name);
double number(SEXP list, const char* name);
bool flag(SEXP list, const char* name);
std::string text(SEXP list, const char* name);

SEXP to_r(const rdps::Matrix& x);
SEXP to_r(const rdps::Array& x);
SEXP to_r(const rdps::Record& x);

// A list of `count` numeric vectors, whose addresses go into `addresses`.
SEXP allocate_systems(R_xlen_t count, R_xlen_t length, std::vector<double*>& addresses,
                      rdps::Monitor& monitor);

// With an R function as `progress`, that is told how many items are done.
rdps::Monitor make_monitor(int threads, SEXP progress = R_NilValue);

// Runs a path through the engine, by the list that engine_options() makes.
SEXP run(const rdps::PathSource& source, SEXP options);
rdps::Options read_options(SEXP options);

// The models that R keeps as lists.
rdps::Warp warp(SEXP warp);
rdps::ProcessKernel process_kernel(SEXP kernel, rdps::Index columns);
rdps::KernelProblem kernel_problem(SEXP model);
rdps::SplineProblem spline_problem(SEXP model);
rdps::LassoProblem lasso_problem(SEXP model);
std::shared_ptr<const rdps::Smoother> smoother(SEXP model, SEXP points);
std::shared_ptr<const rdps::LocalRule> local_rule(SEXP model);
rdps::QuantileProblem quantile_problem(SEXP model);
rdps::OnlineProblem online_problem(SEXP model, SEXP schedule);

}  // namespace glue

#endif
