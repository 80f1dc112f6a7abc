#' Conformal isotonic distributional regression
#'
#' For an outcome that tends to grow with one covariate, such as a point
#' forecast. The bounds are the isotonic distributional regression fits to all
#' the rows, with the new outcome at minus and at plus infinity. The whole shape
#' of the distribution can change with the covariate, and there is nothing to
#' tune. The bounds are thick where the rows are few, and beyond their range.
#'
#' The steps of the bounds are unequal, so the crisp distribution has its own
#' rule. At each training outcome its CDF is halfway between the bounds, and at
#' the largest it is 1. It has no mass elsewhere. The point forecast is its
#' mean.
#'
#' @inheritParams rdps
#' @param formula A formula with one term: a number, a date or an ordered
#'   factor. Or the covariate, as for `x`.
#' @param decreasing `TRUE` if the outcome falls as the covariate grows.
#' @returns A fit, of class `rdps_idr` and `rdps_fit`, to pass to
#'   [predict()][predict.rdps_fit].
#' @references Henzi, A., Ziegel, J. and Gneiting, T. (2021). Isotonic
#'   distributional regression. *Journal of the Royal Statistical Society B*.
#'
#'   Allen, S., Gavrilopoulos, G., Henzi, A., Kleger, G.-R. and Ziegel, J.
#'   (2025). In-sample calibration yields conformal calibration guarantees.
#' @family fits
#' @examples
#' fit <- conformal_idr(stations ~ mag, quakes)
#' predict(fit, data.frame(mag = c(4.2, 5.2)))
#' @export
conformal_idr <- function(formula = NULL, data = NULL, decreasing = FALSE,
                          support = c(-Inf, Inf), ..., x = NULL, y = NULL,
                          na.action = getOption("na.action"), subset = NULL,
                          resolution = NULL, exposure = NULL) {
  check_no_dots(...)
  input <- as_formula_input(formula, data, x, y, rlang::enquo(subset))
  input$exposure <- exposure
  training <- read_training(input, na_action = na.action)
  settings <- list(
    title = "Conformal isotonic distributional regression",
    row_noun = "training row", support = check_range(support, "support"),
    decreasing = check_flag(decreasing, "decreasing"), resolution = resolution
  )
  fit <- draft_fit(training, settings, "frame")
  blueprint <- fit$blueprint
  values <- evaluate_variables(blueprint$sets$predictors, training$data, "data")
  ordered <- length(values) == 1 && NCOL(values[[1]]) == 1 &&
    (is.ordered(values[[1]]) || !is_categorical(values[[1]]))
  if (!ordered || length(blueprint$sets$offsets$expressions) > 0) {
    fail(
      "unsupported",
      "`conformal_idr()` takes one ordered covariate, and no offset.",
      i = "Use a number (such as a point forecast), date or ordered factor."
    )
  }
  # A level with no training row still has its place in the order.
  if (is.ordered(values[[1]])) fit$blueprint$factors[[1]] <- values[[1]][0]
  taken <- take_rows(fit, training, "training")
  sealed(with_idr_rows(new_fit(taken$fit, idr_fields, "rdps_idr"), taken$rows))
}

idr_fields <- c(decreasing = "flag", model = "list?")

idr_model_fields <- c(
  covariates = "number", outcomes = "number", # the distinct values, sorted
  covariate = "number", outcome = "number"    # each row's place among them
)

idr_covariate <- function(fit, rows) {
  as.double(rows$frame[[1]]) * if (fit$decreasing) -1 else 1
}

with_idr_rows <- function(fit, rows) {
  sorted <- order(rows$y)
  x <- idr_covariate(fit, rows)[sorted]
  y <- rows$y[sorted]
  model <- list(covariates = sort(unique(x)), outcomes = unique(y))
  model$covariate <- match(x, model$covariates)
  model$outcome <- match(y, model$outcomes)
  fit[c("rows", "model")] <- list(rows, new_object(model, idr_model_fields))
  fit
}

#' @export
fit_grow.rdps_idr <- function(fit, rows) {
  with_idr_rows(fit, bind_rows(fit$rows, rows))
}

#' @export
fit_subset.rdps_idr <- function(fit, keep) {
  with_idr_rows(fit, slice_rows(fit$rows, keep))
}

# New rows at the same place among the training covariates share a system.
idr_positions <- function(fit, rows) {
  x <- idr_covariate(fit, rows)
  known <- fit$model$covariates
  findInterval(x, known) + findInterval(x, known, left.open = TRUE) + 1L
}

#' @export
fit_systems.rdps_idr <- function(fit, rows, group, request) {
  positions <- idr_positions(fit, rows)
  distinct <- sort(unique(positions))
  exposure <- rows[["exposure"]]
  support <- if (is.null(exposure)) fit$support else rate_support(fit$support)
  points <- c(support[1], fit$model$outcomes, support[2])
  store <- new_store(
    "isotonic",
    raw = TRUE, size = row_count(fit$rows) + 1L, points = points,
    advice = "Few rows lie nearby. Lower `level`, or give `support`."
  )
  compute <- function(at) {
    bounds <- in_core(cpp_conformal_idr(fit$model, at, default_threads()))
    fields <- list(bounds = bounds, index = seq_along(at))
    list(bounds = bounds, forecast = bundle_mean(new_bundle(fields, store)))
  }
  found <- match(positions, distinct)
  if (is.null(request)) {
    fields <- lapply(compute(distinct), `[`, found)
    fields$forecast <- at_exposure(fields$forecast, rows)
    fields$scale <- exposure
    return(list(fields = fields, store = store))
  }

  # Streams through the positions, about ten million numbers at a time.
  width <- ceiling(5e6 / length(points))
  chunks <- split(distinct, seq_along(distinct) %/% width)
  answers <- lapply(chunks, function(at) {
    fields <- c(compute(at), list(index = seq_along(at)))
    bundle <- new_bundle(fields, with_fields(store, list(support = support)))
    cbind(fields$forecast, requested_values(bundle, request))
  })
  answers <- do.call(rbind, answers)
  forecast <- at_exposure(answers[found, 1], rows)
  answers <- answers[, -1, drop = FALSE]
  if (!is.null(exposure)) {
    answers <- answers[found, , drop = FALSE]
    answers <- exposed_answers(answers, exposure, request, fit$support)
    found <- seq_along(found)
  }
  list(
    fields = list(forecast = forecast, index = found),
    store = answer_store(answers, store)
  )
}

#' @export
fit_details.rdps_idr <- function(fit) {
  verb <- if (fit$decreasing) "falls" else "grows"
  c(Order = paste("the outcome", verb, "with the covariate"))
}

#' @export
fit_fitted.rdps_idr <- function(fit) {
  fit_systems(fit, fit$rows, NULL, new_request("quantile"))$fields$forecast
}
