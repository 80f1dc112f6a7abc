#' Deploy a fit with vetiver
#'
#' `vetiver::vetiver_model()` takes a fit that reads a data frame, so it can be
#' pinned, versioned and served. A fit to saved predictions reads none, and is
#' refused. A column that is a matrix or a list cannot be sent as JSON, and a
#' model that keeps its state outside R does not survive being pinned.
#'
#' The endpoint returns the columns of
#' [predict()][predict.rdps_fit] with `type = "interval"`. Give
#' `vetiver::vetiver_api()` a `level` or a `side` to change those, or
#' `type = "quantile"` and `probs`.
#'
#' Send dates and times as in ISO 8601, such as `"2024-01-31T14:30:00Z"`. A time
#' with no zone is taken to be in that of the training rows, and a date alone is
#' its midnight. Send durations as numbers, in the fit's units.
#'
#' Send a gap as `null`. The text `"NA"`, which vetiver's client sends, is a gap
#' too, unless the fit has a level of that name. With [several
#' outcomes][several_outcomes], the answer has a row for each row and outcome,
#' with `.row` and `.outcome`. `joint = TRUE` asks for their box.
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
    fit <- each_fit(model)[[1]]
    paste0(fit$title, ", by ", forecaster_label(fit))
  },
  vetiver_create_meta = function(model, metadata) {
    vetiver::vetiver_meta(metadata, required_pkgs = required_pkgs(model))
  },
  vetiver_ptype = function(model, ...) {
    tibble::as_tibble(new_columns(model))
  },
  handler_startup = function(vetiver_model) {
    vetiver::load_pkgs(vetiver_model$metadata$required_pkgs)
  },
  handler_predict = function(vetiver_model, ..., type = "interval") {
    type <- check_choice(type, c("interval", "quantile"), "type")
    fit <- vetiver_model$model
    prototype <- new_columns(fit)
    literal <- unlist(lapply(each_fit(fit), columns_with_level, "NA"))
    function(req, res) {
      res$serializer <- plumber::serializer_unboxed_json(
        digits = NA, na = "string"
      )
      rows <- from_json(as_frame(req$body, "newdata"), prototype, literal)
      answer <- predict(fit, rows, type = type, ...)
      if (!rlang::is_bare_list(answer)) {
        return(as.data.frame(answer))
      }
      bind_intervals(lapply(answer, function(x) {
        cbind(.row = seq_len(nrow(x)), as.data.frame(x))
      }))
    }
  }
)

# An empty frame with the columns that new rows need.
new_columns <- function(fit) {
  fits <- each_fit(fit)
  if (is.null(fits[[1]]$blueprint$formula)) {
    fail(
      "unsupported", "A fit to saved predictions cannot be served by vetiver.",
      i = "Give `conformalize()` the model itself."
    )
  }
  columns <- unlist(recursive = FALSE, lapply(unname(fits), function(fit) {
    c(fit$forecaster$padding, fit$blueprint$padding[fit$blueprint$columns])
  }))
  columns <- as.list(columns[!duplicated(names(columns))])
  new_frame(lapply(columns, vec_slice, 0), 0)
}

columns_with_level <- function(fit, level) {
  known <- c(
    lapply(fit$blueprint$factors, levels), fit$forecaster[["known"]],
    fit$labels
  )
  names(Filter(function(x) level %in% x, known))
}

# JSON brings dates and times as text, and numbers without their units.
from_json <- function(rows, prototype, literal = NULL) {
  for (name in intersect(names(prototype), names(rows))) {
    x <- rows[[name]]
    if (is.character(x) && !name %in% literal) {
      rows[[name]] <- x <- from_json_text(x, prototype[[name]])
    }
    like <- measure_of(prototype[[name]])
    if (inherits(like, c("Date", "POSIXct"))) {
      if (is.character(x)) rows[[name]] <- parse_times(x, like, name)
    } else if (!is.null(like) && is.numeric(x)) {
      rows[[name]] <- `attributes<-`(as.double(x), attributes(like))
    }
  }
  rows
}

# One gap that is sent as "NA" turns a whole column of numbers into text.
from_json_text <- function(x, like) {
  gaps <- x %in% "NA"
  x[gaps] <- NA
  if (!any(gaps) || is_categorical(like)) {
    return(x)
  }
  values <- guessed_values(x, if (is.logical(like)) "logical" else "double")
  if (identical(is.na(values), is.na(x))) values else x
}
