#' Several outcomes
#'
#' [rdps()], [cps()] and [split_rdps()] take a formula such as
#' `cbind(a, b) ~ x`, or a matrix or data frame as `y`. [conformalize()] takes a
#' model of several outcomes, or a matrix of saved predictions with a matrix of
#' outcomes. Each outcome is fitted as it would be alone, so the outcomes may
#' have different units and gaps. `fit$a` is the fit for the outcome `a`.
#'
#' `support`, `resolution` and `scale` may each be a list that names some of the
#' outcomes, as in `support = list(a = c(0, Inf))`. If the outcomes have
#' different gaps, a split system draws one set of calibration rows for them
#' all.
#'
#' @section Results:
#' [predict()][predict.rdps_fit] gives a data frame of class `rdps_systems`,
#' with a column of systems for each outcome. Whatever takes systems takes one
#' such column. The functions below take them all, with `y` a data frame or a
#' matrix that has a column for each outcome.
#'
#' | Function | Gives |
#' |---|---|
#' | [prediction_interval()], [assess()] | a column `.outcome` |
#' | `summary()`, `tidy()`, `glance()` | the same |
#' | [score()], [pit()], `mean()`, `median()` | a column for each outcome |
#' | `fitted()`, `residuals()` | the same |
#' | `quantile()`, `simulate()`, `coef()` | a list, by outcome |
#' | [check_validity()] | the same |
#' | `augment()` | columns such as `.pred_a` and `.pred_lower_a` |
#' | `exp()`, `+`, [transform_outcome()] | each outcome, mapped alike |
#' | `plot()` | panels for each outcome |
#'
#' @section A box for all the outcomes:
#' Three 90% intervals need not all hold 90% of the time. With `joint = TRUE`
#' they are widened so that they do.
#'
#' A split system learns from its calibration rows how often the outcomes miss
#' together, and widens no more than that calls for. It uses the rows that have
#' every outcome, so the promise is for a new row that is like those. Full
#' systems, and split ones with `sampling`, `within`, `confidence` or censoring,
#' divide the chance of a miss equally among the outcomes. That is wider if the
#' outcomes miss together, and otherwise much the same, or a little narrower.
#'
#' A box is never narrower than an outcome's plain interval. The level is also
#' divided where too few rows have every outcome. If those rows have clearly
#' other errors than the rest, the box is widened to the divided intervals.
#'
#' @section Draws:
#' `simulate()` keeps the dependence between the outcomes. Each draw picks one
#' of the fit's rows, and takes every outcome at the rank that this row's error
#' had. That assumes that the dependence is the same in every row, and has no
#' guarantee.
#'
#' @param object A fit of several outcomes.
#' @param newdata A data frame of rows, or a matrix of saved predictions.
#' @param joint `TRUE` for intervals that hold for all the outcomes at once, and
#'   `FALSE` for intervals that hold for each.
#' @param ... Arguments of the method for one outcome, such as `type` and
#'   `level`. For saved predictions, `y` has a column for each outcome.
#' @returns `predict()` returns a data frame of systems or of intervals, or a
#'   list of matrices of quantiles. `update()` returns a fit, of class
#'   `rdps_several` and `rdps_fit`.
#' @examples
#' set.seed(1)
#' fit <- split_rdps(cbind(Sepal.Length, Petal.Length) ~ Species, iris)
#' new <- data.frame(Species = "virginica")
#' predict(fit, new)
#' predict(fit, new, type = "interval", level = 0.8, joint = TRUE)
#' @name several_outcomes
NULL

# `build(input, given)` for the outcome of `input`, or for each if it has
# several.
fit_outcomes <- function(input, given, build, inputs = outcome_inputs(input)) {
  if (is.null(inputs)) {
    return(sealed(build(input, given)))
  }
  rewind <- random_rewinder()
  fits <- over_outcomes(inputs, names(inputs), f = function(input, name) {
    rewind()
    sealed(build(input, outcome_arguments(given, name, names(inputs))))
  })
  new_several(fits, shared_places(fits))
}

# `places` has a row for each of the rows that calibrate every outcome, with its
# place in the order of arrival in each fit.
new_several <- function(fits, places) {
  structure(
    fits,
    places = places, format_version = format_version,
    class = c("rdps_several", "rdps_fit")
  )
}

is_several <- function(fit) inherits(fit, "rdps_several")

outcome_fits <- function(fit) {
  places <- attr(check_format(fit), "places", exact = TRUE)
  whole <- is.matrix(places) && ncol(places) == length(fit) &&
    all(vapply(fit, inherits, NA, "rdps_fit"))
  if (!whole) fail_damaged()
  lapply(.subset(fit, TRUE), current_format)
}

# The fit of each outcome, whether there is one or several.
each_fit <- function(fit) {
  if (is_several(fit)) outcome_fits(fit) else list(current_format(fit))
}

# The `places` of the rows that came after the first few, `before`, of each fit.
# Those are all from one table, where a name stands for one row.
shared_places <- function(fits, before = integer(length(fits))) {
  names <- Map(fits, before, f = function(fit, count) {
    rows <- fit$rows
    order <- arrival_order(rows)
    names <- (rows$name %||% rows$id)[order]
    replace(
      names, seq_along(names) <= count | (rows$tuning[order] %||% FALSE), NA
    )
  })
  first <- unique(names[[1]][!is.na(names[[1]])])
  places <- do.call(cbind, lapply(names, function(own) match(first, own)))
  places[stats::complete.cases(places), , drop = FALSE]
}

# A fit that was made afresh may have taken some of those rows for tuning.
calibrating_places <- function(fits, places) {
  tunes <- Map(fits, seq_along(fits), f = function(fit, j) {
    fit$rows$tuning[arrival_order(fit$rows)[places[, j]]] %||% FALSE
  })
  places[!Reduce(`|`, tunes, logical(nrow(places))), , drop = FALSE]
}

# The fits, each with the scores that the shared rows have in it, by group.
# Their systems take these with them, and so know how the outcomes go together.
with_shared_scores <- function(fit) {
  fits <- outcome_fits(fit)
  places <- calibrating_places(fits, attr(fit, "places"))
  shared <- over_outcomes(fits, seq_along(fits), f = function(one, j) {
    rows <- one$rows
    at <- arrival_order(rows)[places[, j]]
    scores <- rows$score %||%
      (model_errors(one$model, rows) / (rows$scale %||% 1))
    list(scores = scores[at], group = rows$group[at])
  })
  key <- rlang::hash(shared)
  alike <- all(
    vapply(shared, function(x) identical(x$group, shared[[1]]$group), NA)
  )
  Map(fits, shared, f = function(one, own) {
    # Where the groups differ, no one set of rows calibrates every outcome.
    scores <- if (alike && !is.null(own$group)) split(own$scores, own$group)
    one$shared <- list(
      key = key, scores = scores, all = own$scores, alike = alike
    )
    one
  })
}

# With different gaps, the outcomes would draw different calibration rows.
shared_calibration <- function(inputs, given) {
  data <- inputs[[1]]$data
  if (!is_share(given$calibration) || !is.data.frame(data) ||
        inherits(given$sampling, "rdps_clusters")) {
    return(given$calibration)
  }
  gaps <- lapply(inputs, function(input) {
    or_null(is.na(eval(input$formula[[2]], data, environment(input$formula))))
  })
  if (length(unique(lapply(gaps, unname))) == 1) {
    return(given$calibration)
  }
  barred <- if (picks_rows(given$tuning) && !is_share(given$tuning)) {
    given$tuning
  }
  open <- setdiff(seq_len(nrow(data)), barred)
  count <- min(round(given$calibration * nrow(data)), length(open))
  sort(open[sample.int(length(open), count)])
}
