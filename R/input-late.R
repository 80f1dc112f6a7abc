# Formulas that are read last, since they may use a row's forecast, `.pred`.

late_fields <- c(
  sets = "list",      # of variables, named by their argument
  forecast = "flag",  # whether `.pred` is the forecast, and not a column
  padding = "list?"   # a few rows, once the variables have been frozen on them
)

# Which of the named `formulas` wait for the forecast, in a table with these
# `columns`.
is_late <- function(formulas, columns) {
  waits <- vapply(formulas, function(x) ".pred" %in% all.vars(x), NA)
  waits & !".pred" %in% columns
}

new_late <- function(sets, columns) {
  forecast <- ".pred" %in% setdiff(set_columns(sets), columns)
  new_object(list(sets = sets, forecast = forecast), late_fields)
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
  rows
}
