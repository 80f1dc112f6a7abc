#' @section Options:
#' * `rdps.threads`: the number of threads, 2 by default.
#' * `rdps.max_memory`: the most bytes that one job may allocate, `8e9` by
#'   default. That is about 18,000 rows for kernel ridge regression, or
#'   500 million steps of stored systems. A larger job is refused before it
#'   starts.
#' * `rdps.portable`: `TRUE` keeps to the processor instructions that every
#'   machine has, as on Windows and ARM. Results can differ in their last
#'   digits, and `learner_auto()` is slower.
#'
#' @section Conditions:
#' Every error names the call that you made. It inherits from `rdps_error`, and
#' from one of these:
#'
#' | Class | Cause |
#' |---|---|
#' | `rdps_error_argument` | an argument is unknown, or has the wrong value |
#' | `rdps_error_data` | a column or a row cannot be used |
#' | `rdps_error_unsupported` | a combination has no exact bounds |
#' | `rdps_error_learner` | a learner, model or transform failed |
#' | `rdps_error_numerical` | the fit is beyond floating point |
#' | `rdps_error_memory` | the job is above `rdps.max_memory` |
#' | `rdps_error_format` | the object was saved by a newer release |
#' | `rdps_error_damaged` | a saved fit has lost a part |
#' | `rdps_error_version` | a model's package is too old |
#' | `rdps_error_internal` | a fault in rdps, or an object that was altered |
#'
#' Every warning inherits from `rdps_warning`, and from one of these:
#'
#' | Class | Cause |
#' |---|---|
#' | `rdps_warning_few_rows` | too few rows for the level |
#' | `rdps_warning_unbounded` | a new row is unlike every training row |
#' | `rdps_warning_vacuous` | a band is too thick to say much |
#' | `rdps_warning_weight` | the new row has too much of the weight |
#' | `rdps_warning_crisp` | the crisp distribution has infinite atoms |
#' | `rdps_warning_validity` | the input may break the guarantee |
#' | `rdps_warning_scale` | forecasts and outcomes are on different scales |
#' | `rdps_warning_range` | many rows lie beyond the range of the fit's own |
#' | `rdps_warning_labels` | a column of labels may be misread |
#' | `rdps_warning_codes` | a pile looks like a code for a gap |
#' | `rdps_warning_order` | folds roll against the order of time |
#' | `rdps_warning_forecasts` | a fitted model's forecasts are not its own |
#' | `rdps_warning_reading` | a booster does not say how it was fed |
#' | `rdps_warning_wild` | a few outcomes are far from all the rest |
#' | `rdps_warning_columns` | a fitted model may be misreading its columns |
#' | `rdps_warning_missing` | a fitted model has no forecast for a row |
#' | `rdps_warning_formula` | a term is dropped, or is an exposure |
#' | `rdps_warning_beyond` | a chance is too small for the rows to tell |
#' | `rdps_warning_follow_up` | few rows were followed as long as was asked |
#' | `rdps_warning_fan` | a fan chart joins several series |
#' | `rdps_warning_series` | a series is left out, or its forecast is in doubt |
#' | `rdps_warning_ignored` | an argument has no effect |
#' | `rdps_warning_fold` | a method failed in a fold of [cross_validate()] |
#'
#' Messages have the class `rdps_message`. One that is the same every time comes
#' only once in each R process.
#'
#' @section Saving:
#' Fits and systems are plain R objects that carry a format version. Save them
#' with [saveRDS()]; later releases read them.
#'
#' @seealso `vignette("rdps")` to get started.
#' @aliases rdps-package NULL
#' @keywords internal
#' @useDynLib rdps, .registration = TRUE
#' @importFrom Rcpp evalCpp
#' @importFrom rlang %||% .data
#' @importFrom stats median predict quantile simulate update
#' @importFrom vctrs vec_group_id vec_slice
"_PACKAGE"

# distributional has a cdf() generic, and scoringutils a score(). Whichever is
# found first must work for both kinds of object.
.onLoad <- function(libname, pkgname) {
  lapply(names(vetiver_methods), function(name) {
    generic <- paste0("vetiver::", name)
    vctrs::s3_register(generic, "rdps_fit", vetiver_methods[[name]])
  })
  setHook(packageEvent("parsnip", "onLoad"), function(...) register_engine())
  if (isNamespaceLoaded("parsnip")) register_engine()
  vctrs::s3_register(
    "distributional::cdf", "predictive_system", function(x, ..., log) {
      if (missing(x)) cdf(...) else cdf(x, ...)
    }
  )
  vctrs::s3_register(
    "scoringutils::score", "predictive_system", function(forecast, ...) {
      if (missing(forecast)) score(...) else score(forecast, ...)
    }
  )
}
