#' How the outcome changes along a predictor
#'
#' Sets one predictor to each of a range of values in every row of `data`, and
#' averages the rows' quantiles. The other predictors keep their own values. So
#' it shows the spread of the outcome as well as its middle.
#'
#' The quantiles are those of the crisp distribution, and have no guarantee. The
#' result describes the fit, and not what causes the outcome. If the predictor
#' goes closely with another, some of the rows that it makes up are unlike any
#' real one.
#'
#' A number takes 25 values across its range in `data`, or its own values if
#' those are at most 12. A factor takes its levels. Rows that the fit cannot
#' predict are left out. A quantile is `NA` if it is not known for every other
#' row, as beyond the follow-up of a [censored outcome][censoring].
#'
#' @inheritParams predictor_importance
#' @param data A data frame with the predictors. It needs no outcome.
#' @param along The predictor: its name as a string, or a formula such as
#'   `~ age`.
#' @param by `NULL`, or a column of `data` in the same form. The rows at each of
#'   its values are averaged apart. A number with over eight values is cut at
#'   its quartiles.
#' @param probs A numeric vector of probabilities.
#' @param rows A whole number: about the most rows of `data` to use. They are
#'   evenly spaced, within each value of `by`.
#' @param x,object The result of `predictor_effect()`.
#' @returns A data frame of class `rdps_effect`, with columns named for `along`
#'   and any `by`, and then `.prob` and `.quantile`. Several outcomes add
#'   `.outcome`. `plot()` returns a ggplot object.
#' @seealso [predictor_importance()]
#' @examples
#' fit <- cps(mpg ~ poly(wt, 2) + factor(am), mtcars)
#' plot(predictor_effect(fit, mtcars, "wt", by = "am"))
#' @export
predictor_effect <- function(fit, data, along, by = NULL, ...,
                             probs = c(0.05, 0.25, 0.5, 0.75, 0.95),
                             rows = 200) {
  check_no_dots(...)
  data <- explained_rows(fit, data)
  first <- each_fit(fit)[[1]]
  check_given(along, "along")
  along <- column_choice(along, fit_predictors(first), "along", data)
  by <- if (!is.null(by)) {
    column_choice(by, setdiff(names(data), along), "by", data)
  }
  probs <- check_probability(probs, "probs")
  groups <- value_groups(
    if (!is.null(by)) stats::setNames(list(few_values(data[[by]])), by),
    nrow(data)
  )
  most <- ceiling(check_count(rows, "rows") / length(groups$loc))
  values <- spanning_values(data[[along]], 25)
  if (length(values) == 0) fail("data", "`%s` is all `NA`.", along)
  table <- for_each_outcome(fit, function(fit) {
    quantiles <- lapply(groups$loc, function(at) {
      own <- vec_slice(data, at[evenly_spaced(length(at), most)])
      mean_quantiles(fit, own, along, values, probs)
    })
    each <- length(values) * length(probs)
    size <- each * length(quantiles)
    at <- rep_len(rep(seq_along(values), each = length(probs)), size)
    columns <- c(
      stats::setNames(list(values[at]), along),
      vctrs::vec_rep_each(groups$key, each),
      list(.prob = rep_len(probs, size), .quantile = unlist(quantiles))
    )
    new_frame(columns, size)
  })
  if (anyNA(table$.quantile)) {
    caution(
      "crisp", "Some of the quantiles are not known, and are `NA`.",
      i = "`predict()` says why, for the rows of `data`."
    )
  }
  structure(
    table,
    outcome = if (!is_several(fit)) outcome_label(first$blueprint),
    class = c("rdps_effect", "data.frame")
  )
}

# The name of one of `choices`, from a string or a formula.
column_choice <- function(x, choices, arg, data) {
  if (rlang::is_formula(x, lhs = FALSE) && is.symbol(x[[2]])) {
    x <- as.character(x[[2]])
  }
  name <- check_choice(x, choices, arg)
  if (NCOL(data[[name]]) > 1) reject(arg, "a single column", data[[name]])
  name
}

# A column to make panels by.
few_values <- function(x) {
  x <- plain_column(x)
  if (is_categorical(x) || length(unique(x)) <= 8) {
    return(x)
  }
  slices <- column_slices(x, 4)
  factor(slices$labels[slices$code], slices$labels)
}

# A covariate with few values may stand for categories, so it keeps to those.
spanning_values <- function(x, count) {
  values <- x[!duplicated(x) & !is.na(x)]
  values <- values[order(values)]
  if (is_categorical(x) || length(values) <= 12) {
    return(values)
  }
  # Dates, durations and units keep their class this way.
  ends <- as.double(unclass(plain_column(values)))[c(1, length(values))]
  spanning <- seq(ends[1], ends[2], length.out = count)
  if (!inherits(x, c("integer64", "haven_labelled"))) {
    mostattributes(spanning) <- attributes(unname(values[0]))
  }
  spanning
}

# The mean quantile at each of `probs`, for each of `values` in turn.
mean_quantiles <- function(fit, data, along, values, probs) {
  size <- nrow(data)
  all <- vec_slice(data, rep(seq_len(size), length(values)))
  all[[along]] <- rep(values, each = size)
  found <- made_up(predict(fit, all, "quantile", probs = probs))
  found <- array(found, c(size, length(values), length(probs)))
  answered <- rowSums(!is.na(found)) > 0
  means <- colMeans(found[answered, , , drop = FALSE])
  finite_or_na(as.vector(t(means)))
}
