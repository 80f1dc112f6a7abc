# Formulas that are read last, since they may use a row's forecast, `.pred`.
# `within` always is, and `scale` and `groups` are if they do use it.

late_fields <- c(
  sets = "list",      # of variables, named by their argument
  forecast = "flag",  # whether `.pred` is the forecast, and not a column
  coded = "text?",    # the columns whose numbers are labelled codes
  terms = "call?",    # of `within`
  padding = "list?"   # a few rows, once the variables have been frozen on them
)

# The names of those among `formulas`, and of any `within`, that are read last.
late_arguments <- function(formulas, data, input) {
  waits <- vapply(formulas, function(x) ".pred" %in% all.vars(x), NA)
  late <- names(which(waits & !".pred" %in% names(data)))
  if (length(late) > 0 && !isTRUE(input$split)) {
    fail(
      "unsupported", "`%s` uses `.pred`, which needs a split system.", late[1],
      i = "Here a row's forecast depends on the outcomes that calibrate.",
      i = "Use `split_rdps()`, or write the formula in the predictors."
    )
  }
  c(late, if (!is.null(input$within)) "within")
}

new_late <- function(sets, data, terms = NULL) {
  columns <- set_columns(sets)
  is_coded <- function(x) {
    inherits(x, "haven_labelled") && is.numeric(unclass(x)) &&
      mean(unclass(x) %in% attr(x, "labels", exact = TRUE)) > 0.5
  }
  fields <- list(
    sets = sets, forecast = ".pred" %in% setdiff(columns, names(data)),
    coded = names(Filter(is_coded, .subset(data, names(data) %in% columns))),
    terms = terms
  )
  new_object(fields, late_fields)
}

# The `expressions` and `terms` of `within`. The design always has a constant,
# since that gives the coverage over all the rows.
read_within <- function(within, dot, outcome = quote(.outcome)) {
  formula <- stats::as.formula(call("~", outcome, within[[2]]), baseenv())
  read <- read_predictors(formula, dot)
  read$terms <- read$terms %||% additive_terms(read$expressions)
  attr(read$terms, "intercept") <- 1L
  read
}

# The columns that the sets use. `forecast()` gives those of `data`.
late_frame <- function(late, data, forecast, arg) {
  if (late$forecast) data$.pred <- forecast()
  frame <- select_columns(data, set_columns(late$sets), arg)
  padding <- late$padding
  if (is.null(padding)) frame else conform_columns(frame, padding, arg)
}

# Fixes what the variables learn from rows, as new_blueprint() does.
freeze_late <- function(late, frame) {
  late$sets <- lapply(late$sets, freeze_variables, frame, "data")
  lapply(late$sets, check_row_wise, frame)
  known <- which(!any_missing(frame, nrow(frame)))
  late$padding <- vec_slice(frame, utils::head(known, 2))
  late
}

# `rows`, with the fields of the late sets. `frame` is for the usable rows.
with_late_fields <- function(late, rows, frame, arg) {
  at <- which(is_usable(rows))
  values <- lapply(late$sets, evaluate_variables, frame, arg, late$padding)
  all <- unlist(unname(values), recursive = FALSE)
  for (name in names(all)) check_column(all[[name]], name, arg, rows$id[at])
  rows$missing[at] <- any_missing(all, length(at))
  back <- match(seq_len(row_count(rows)), at)
  values <- lapply(values, lapply, vec_slice, back)
  if (!is.null(values$scale)) {
    scale <- values$scale
    rows$scale <- check_row_scale(scale[[1]], names(scale), rows$id)
  }
  if (!is.null(values$groups)) rows$group <- group_labels(values$groups)
  if (!is.null(values$within)) {
    rows$within <- new_frame(values$within, row_count(rows))
  }
  rows
}
