#' rdps as a parsnip engine
#'
#' `parsnip::auto_ml()` with the engine `"rdps"` fits [cps()] with
#' [learner_auto()]. It works on its own, in a workflow and in
#' `tune::fit_resamples()`. The engine is there whenever both packages are
#' loaded.
#'
#' | `type` in `predict()` | Gives |
#' |---|---|
#' | `"numeric"` | the point forecast |
#' | `"pred_int"` | the interval at `level`, which has the guarantee |
#' | `"quantile"` | the crisp distribution's quantiles at `quantile_levels` |
#' | `"raw"` | the [predictive_system] of each row |
#'
#' Several outcomes, as in `cbind(a, b) ~ x`, give columns such as `.pred_a` and
#' `.pred_lower_a`. They have no quantiles.
#'
#' The mode is `"regression"` or `"quantile regression"`. Arguments of [cps()],
#' such as `support`, go in `parsnip::set_engine()`.
#'
#' The predictors need no preparation: see [tables]. A recipe step that learns
#' from the training rows, and above all from their outcomes, treats them
#' differently from a new row. The guarantee is then approximate, and the fit
#' cannot tell.
#'
#' @examplesIf requireNamespace("parsnip", quietly = TRUE)
#' spec <- parsnip::auto_ml("regression", engine = "rdps")
#' fit <- parsnip::fit(spec, dist ~ speed, cars)
#' predict(fit, data.frame(speed = 15), type = "pred_int", level = 0.9)
#' @name parsnip_engine
NULL

# Intervals for several outcomes, with one row for each row of the data.
by_outcome <- function(intervals, columns, prefixes = paste0(columns, "_")) {
  parts <- split(intervals[columns], vec_group_id(intervals$.outcome))
  names <- outer(prefixes, unique(intervals$.outcome), paste0)
  values <- unlist(lapply(unname(parts), as.list), recursive = FALSE)
  new_frame(stats::setNames(values, names), nrow(intervals) / length(parts))
}

# For each of parsnip's types, the arguments of our predict(), and what turns
# its result into parsnip's.
engine_predictions <- list(
  numeric = list(
    args = list(type = "interval", level = 0.01),
    post = function(x, object) {
      if (is.null(x$.outcome)) x$.pred else by_outcome(x, ".pred", "")
    }
  ),
  pred_int = list(
    args = list(type = "interval", level = quote(level)),
    post = function(x, object) {
      ends <- c(".pred_lower", ".pred_upper")
      ends <- if (is.null(x$.outcome)) x[ends] else by_outcome(x, ends)
      tibble::as_tibble(ends)
    }
  ),
  quantile = list(
    args = list(type = "quantile", probs = quote(object$spec$quantile_levels)),
    post = function(x, object) {
      check_fit(object$fit) # which refuses several outcomes
      parsnip::matrix_to_quantile_pred(x, object)
    }
  ),
  raw = list(args = list(), post = NULL)
)

register_engine <- function() {
  if ("rdps" %in% parsnip::get_from_env("auto_ml")$engine) {
    return(invisible())
  }
  has_quantiles <- package_version(getNamespaceVersion("parsnip")) >= "1.3.0"
  types <- setdiff(names(engine_predictions), if (!has_quantiles) "quantile")
  register_mode("regression", types)
  if (has_quantiles) register_mode("quantile regression", c("quantile", "raw"))
}

register_mode <- function(mode, types) {
  set <- function(f, ...) f(model = "auto_ml", mode = mode, eng = "rdps", ...)
  parsnip::set_model_mode("auto_ml", mode)
  set(parsnip::set_model_engine)
  set(parsnip::set_dependency, pkg = "rdps")
  set(parsnip::set_fit, value = list(
    interface = "formula", protect = c("formula", "data"),
    func = c(pkg = "rdps", fun = "cps"),
    defaults = list(learner = quote(rdps::learner_auto()))
  ))
  set(parsnip::set_encoding, options = list(
    predictor_indicators = "none", compute_intercept = FALSE,
    remove_intercept = FALSE, allow_sparse_x = FALSE
  ))
  rows <- list(object = quote(object$fit), newdata = quote(new_data))
  for (type in types) {
    own <- engine_predictions[[type]]
    set(parsnip::set_pred, type = type, value = list(
      pre = NULL, post = own$post, func = c(fun = "predict"),
      args = c(rows, own$args)
    ))
  }
}
