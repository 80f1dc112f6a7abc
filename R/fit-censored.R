# The calibration of outcomes that may be censored.

fail_with_censoring <- function(arg) {
  fail(
    "unsupported", "`%s` cannot be used with a censored outcome.", arg,
    i = "It would take a censoring time for the outcome. Leave it out.",
    i = "`groups`, and a formula as `scale`, do work."
  )
}

check_takes_censoring <- function(settings, within, exposure) {
  given <- c(
    sampling = !is.null(settings$sampling), within = !is.null(within),
    scale = is_learner(settings$scale),
    transform = !is.null(settings$transform$fit)
  )
  given[["exposure"]] <- !is.null(exposure)
  if (any(given)) fail_with_censoring(names(which(given))[1])
}

with_time_support <- function(settings, support) {
  if (!is.null(support) && all(is.infinite(settings$support))) {
    settings$support <- support
  }
  settings
}

# NULL for "any", and otherwise the words for what the censoring depends on.
check_censoring <- function(censoring) {
  if (rlang::is_formula(censoring, lhs = FALSE)) {
    return(deparse1(censoring[[2]]))
  }
  if (!rlang::is_string(censoring)) {
    expected <- "\"any\", \"independent\" or a one-sided formula"
    reject("censoring", expected, censoring)
  }
  choice <- check_choice(censoring, c("any", "independent"), "censoring")
  if (choice == "independent") "1"
}

with_censoring_note <- function(draft) {
  terms <- draft[["censoring"]]
  if (is.null(terms)) {
    return(draft)
  }
  if (!isTRUE(draft$blueprint$censored)) {
    warn_ignored("censoring", "unless the outcome is made by `Surv()`")
    draft$censoring <- NULL
    return(draft)
  }
  draft$notes <- with_notes(draft$notes, if (terms == "1") {
    new_note("independent_censoring")
  } else {
    new_note("modelled_censoring", ticked(terms))
  })
  draft
}

describe_censored <- function(fit) {
  rows <- fit$rows
  if (is.null(rows$limits)) {
    return(NULL)
  }
  censored <- is_censored(rows)
  end <- follow_up_end(rows$outcome, rows$limits)
  paste(c(
    paste(big_number(sum(censored)), "of them"),
    if (!is.null(end)) paste("follow-up ends at", format(end, digits = 4)),
    if (is.null(fit[["censoring"]]) && any(censored) &&
          is_right_censored(rows$limits)) {
      "for tighter limits, see `censoring = \"independent\"`"
    }
  ), collapse = "; ")
}

censored_fields <- c(
  stores = "list",
  weighs = "flag?", # whether the events stand for the rows that were censored
  terms = "call?",  # that the censoring depends on
  dropout = "list?" # and its model
)

censored_calibration <- function(draft) {
  fields <- list(stores = list())
  if (!is.null(draft[["censoring"]])) {
    fields$weighs <- TRUE
    if (length(draft$blueprint$sets$censoring$expressions) > 0) {
      fields$terms <- draft$blueprint$censoring_terms
    }
  }
  new_object(fields, censored_fields, "rdps_censored")
}

#' @export
calibration_grow.rdps_censored <- function(calibration, scored, added) {
  weighs <- isTRUE(calibration$weighs)
  if (weighs && !is_right_censored(scored$limits)) {
    fail(
      "unsupported", "`censoring` is only for outcomes censored on the right.",
      i = "Leave it out. The default allows for any censoring."
    )
  }
  event <- !is_censored(scored)
  risks <- rep(1, length(event))
  if (!is.null(calibration$terms)) {
    calibration$dropout <-
      fit_dropout(calibration$terms, scored$censoring, scored$outcome, event)
    risks <- dropout_risks(calibration$dropout, scored$censoring)
  }
  calibration$stores <- lapply(rows_by_group(scored), function(at) {
    limits <- scored$limits[at, , drop = FALSE]
    time <- scored$outcome[at]
    censored_store(
      limits[, 1], limits[, 2], max(tame_noise(scored, at)),
      if (weighs) event_weights(time, event[at], risks[at]),
      follow_up_end(time, limits)
    )
  })
  calibration
}

#' @export
calibration_systems.rdps_censored <- function(calibration, fields, rows, group,
                                              request) {
  store <- group_store(calibration, group)
  # Scores weigh each row by its own risk of being censored.
  if (!is.null(calibration$dropout) && store$kind == "censored" &&
        !is.null(rows$censoring)) {
    store$risks <- dropout_risks(calibration$dropout, rows$censoring)
    fields$index <- seq_len(row_count(rows))
  }
  list(fields = fields, store = store)
}

# Only what is certain counts: a row's lower CDF is taken at its least value,
# and its upper CDF at its greatest.
#' @export
calibration_ranges.rdps_censored <- function(calibration, scored) {
  if (isTRUE(calibration$weighs)) {
    fail(
      "unsupported", "There is no exact count once censoring is estimated.",
      i = "Use `assess()` on rows that the fit has not seen."
    )
  }
  ranges <- matrix(0, row_count(scored), 2)
  for (at in rows_by_group(scored)) {
    lower <- scored$limits[at, 1]
    upper <- scored$limits[at, 2]
    slack <- max(scored$noise[at])
    ranges[at, ] <- c(
      findInterval(lower, sort(upper) + slack, left.open = TRUE),
      findInterval(upper, sort(lower) - slack)
    ) / length(at)
  }
  ranges
}
