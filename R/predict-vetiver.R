#' Deploy a fit with vetiver
#'
#' `vetiver::vetiver_model()` takes any fit that reads a data frame, so it can
#' be pinned, versioned and served. The endpoint returns the columns of
#' [predict()][predict.rdps_fit] with `type = "interval"`. Give
#' `vetiver::vetiver_api()` a `level` or a `side` to change those, or
#' `type = "quantile"` and `probs`.
#'
#' Send dates and times as in ISO 8601, such as `"2024-01-31T14:30:00Z"`. A time
#' with no zone is taken to be in that of the training rows, and a date alone is
#' its midnight. Send durations as numbers, in the fit's units.
#'
#' JSON has no infinity, so an infinite end arrives as the text `"Inf"` or
#' `"-Inf"`. Numbers are sent with 15 digits.
#'
#' @examplesIf requireNamespace("vetiver", quietly = TRUE)
#' model <- vetiver::vetiver_model(cps(dist ~ speed, cars), "stopping")
#' board <- pins::board_temp()
#' vetiver::vetiver_pin_write(board, model)
#' api <- vetiver::vetiver_api(plumber::pr(), model, level = 0.9)
#' # plumber::pr_run(api) serves it.
#' @name deployment
NULL

# .onLoad() registers these as the methods of vetiver's generics.
vetiver_methods <- list(
  vetiver_create_description = function(model) {
    paste0(model$title, ", by ", forecaster_label(current_format(model)))
  },
  vetiver_create_meta = function(model, metadata) {
    vetiver::vetiver_meta(metadata, required_pkgs = required_pkgs(model))
  },
  vetiver_ptype = function(model, ...) {
    tibble::as_tibble(new_columns(current_format(model)))
  },
  handler_startup = function(vetiver_model) {
    vetiver::load_pkgs(vetiver_model$metadata$required_pkgs)
  },
  handler_predict = function(vetiver_model, ..., type = "interval") {
    type <- check_choice(type, c("interval", "quantile"), "type")
    fit <- vetiver_model$model
    prototype <- new_columns(current_format(fit))
    function(req, res) {
      res$serializer <- plumber::serializer_unboxed_json(
        digits = NA, na = "string"
      )
      rows <- from_json(as_frame(req$body, "newdata"), prototype)
      as.data.frame(predict(fit, rows, type = type, ...))
    }
  }
)

# An empty frame with the columns that new rows need.
new_columns <- function(fit) {
  if (is.null(fit$blueprint$formula)) {
    fail(
      "unsupported", "A fit to saved predictions cannot be served by vetiver.",
      i = "Give `conformalize()` the model itself."
    )
  }
  columns <- c(
    fit$forecaster$padding, fit$blueprint$padding[fit$blueprint$columns]
  )
  new_frame(lapply(columns[!duplicated(names(columns))], vec_slice, 0), 0)
}

# JSON brings dates and times as text, and numbers without their units.
from_json <- function(rows, prototype) {
  for (name in intersect(names(prototype), names(rows))) {
    x <- rows[[name]]
    like <- measure_of(prototype[[name]])
    if (inherits(like, c("Date", "POSIXct"))) {
      if (is.character(x)) rows[[name]] <- parse_times(x, like, name)
    } else if (!is.null(like) && is.numeric(x)) {
      rows[[name]] <- `attributes<-`(as.double(x), attributes(like))
    }
  }
  rows
}
