# Reads series, in any of their forms, as one long table.

# A ts or a zoo object as a table with a column `time`. If it is `long`, its
# columns become series, and the table has `series` and `value`.
timed_table <- function(x, long) {
  times <- attr(x, "index", exact = TRUE)
  if (stats::is.ts(x)) times <- as.vector(stats::time(x))
  times <- times %||% seq_len(NROW(x))
  values <- matrix(x, NROW(x))
  names <- colnames(x) %||% paste("Series", seq_len(ncol(values)))
  if (!long) {
    colnames(values) <- if (is.matrix(x)) names else "value"
    return(new_frame(c(list(time = times), as_frame(values, "data")), NROW(x)))
  }
  series <- if (is.matrix(x)) {
    list(series = gl(ncol(x), nrow(x), labels = make.unique(names)))
  }
  times <- list(time = rep(times, ncol(values)), value = c(values))
  new_frame(c(series, times), length(values))
}

is_timed <- function(x) stats::is.ts(x) || inherits(x, "zoo")

# The names of the columns in a formula such as `~ shop + product`.
named_columns <- function(x, arg) {
  if (is.null(x) || is.character(x)) {
    return(x)
  }
  check_one_sided(x, arg)
  if (!identical(x[[2]], sum_of(lapply(all.vars(x), as.symbol)))) {
    fail(
      "argument", "`%s` must only name columns.", arg,
      i = "Compute a new column first."
    )
  }
  all.vars(x)
}

# The `formula`, the `data`, the names of its `time` and `series` columns, and
# any `period` that it knows.
series_input <- function(formula, data, time, series) {
  time <- named_columns(time, "time")
  series <- named_columns(series, "series")
  if (!inherits(formula, "formula")) {
    if (!is.null(data)) {
      reject("formula", "a formula, if `data` is given", formula)
    }
    data <- formula
    formula <- NULL
  }
  period <- if (stats::is.ts(data)) stats::frequency(data)
  long <- is.null(formula)
  if (is_timed(data) || long && is.numeric(data)) {
    data <- timed_table(data, long)
    time <- "time"
    series <- if (long) intersect("series", names(data))
  } else if (inherits(data, "tbl_ts")) {
    time <- time %||% as.vector(attr(data, "index"))
    series <- series %||% setdiff(names(attr(data, "key")), ".rows")
  }
  data <- as_frame(data, if (long) "formula" else "data")
  time <- time %||% names(Filter(is_dated, data))
  if (length(time) != 1) {
    fail(
      "argument", "`time` must name the one column that has the times.",
      i = "Write it as `time = ~date`."
    )
  }
  others <- setdiff(names(data), c(time, series))
  if (long && length(others) == 1) {
    formula <- stats::as.formula(call("~", as.symbol(others), 1), baseenv())
  }
  if (length(formula) != 3) {
    fail("argument", "`formula` has no outcome.", i = "Write it as `y ~ 1`.")
  }
  list(
    formula = formula, data = data, time = time, period = period,
    series = as.character(setdiff(series, time))
  )
}

is_dated <- function(x) inherits(x, c("Date", "POSIXt", period_classes))

# The columns that tell series apart, and the times, of the rows that have one.
series_columns <- function(data, input, arg, calendar = NULL) {
  times <- read_times(
    find_columns(data, input$time, arg)[[1]], input$time, arg, calendar$like,
    calendar$zone
  )
  data[input$series] <- select_columns(data, input$series, arg)
  data[[input$time]] <- times
  untimed <- which(is.na(unclass(times)))
  if (length(untimed) == 0) {
    return(data)
  }
  caution(
    "series", "%s is missing in %s, which is left out.",
    column_of(input$time, arg), name_rows(untimed)
  )
  vec_slice(data, -untimed)
}

# Words for the series `at`, for a message.
name_series <- function(keys, at) {
  if (ncol(keys) == 0) {
    return("the series")
  }
  paste("series", quoted(group_labels(vec_slice(keys, at))))
}

history_fields <- c(
  table = "list",    # the rows, by series and then by time
  series = "number", # each row's
  y = "number",
  keys = "list",     # a row for each series
  calendar = "list"
)

# `y` has the outcome of each row of `table`.
read_history <- function(table, y, input, calendar = NULL) {
  keys <- table[input$series]
  times <- as.double(unclass(table[[input$time]]))
  sorting <- lapply(unname(keys), function(x) as.vector(unclass(x)))
  order <- do.call(order, c(sorting, list(times, method = "radix")))
  series <- as.vector(vec_group_id(vec_slice(keys, order)))
  follows <- c(FALSE, diff(series) == 0)
  keys <- vec_slice(keys, order[!follows])
  repeated <- which(follows & c(NA, diff(times[order])) == 0)
  if (length(repeated) > 0) {
    rows <- order[repeated[1] - 1:0]
    fail(
      "data", "The time %s comes twice in %s.",
      format(table[[input$time]][rows[1]]),
      name_series(keys, series[repeated[1]]),
      i = "Name every column that tells the series apart, as in
        `series = ~ shop + product`. Or sum the rows that share a time."
    )
  }
  empty <- which(tabulate(series[!is.na(y[order])], nrow(keys)) == 0)
  if (length(empty) > 0) {
    caution(
      "series", "There is no value, and so no forecast, for %s.",
      name_series(keys, empty)
    )
    kept <- order[!series %in% empty]
    return(read_history(vec_slice(table, kept), y[kept], input, calendar))
  }
  table <- vec_slice(table, order)
  fields <- list(
    table = table, series = series, y = y[order], keys = keys,
    calendar = calendar %||%
      learn_calendar(table[[input$time]], follows, input$time)
  )
  new_object(fields, history_fields)
}

history_times <- function(history) history$table[[history$calendar$name]]

# Keys of new rows, in the types of the `known` ones. A file may have turned a
# label such as "02134" into a number.
conform_keys <- function(keys, known, arg) {
  for (name in names(keys)) {
    x <- keys[[name]]
    if (is_categorical(known[[name]]) && !is_categorical(x)) {
      labels <- unique(as.character(known[[name]]))
      found <- labels[match(x, utils::type.convert(labels, as.is = TRUE))]
      keys[[name]] <- ifelse(is.na(found), as.character(x), found)
    }
  }
  conform_columns(keys, known, arg)
}

# For each of some `series` and `times`, its row among others of those.
match_times <- function(series, times, among_series, among_times, calendar) {
  pairs <- function(series, times) {
    columns <- list(series = series, count = time_counts(times, calendar))
    new_frame(columns, length(series))
  }
  vctrs::vec_match(pairs(series, times), pairs(among_series, among_times))
}

history_series <- function(history, table) {
  vctrs::vec_match(table[names(history$keys)], history$keys)
}

history_rows <- function(history, series, times) {
  match_times(
    series, times, history$series, history_times(history), history$calendar
  )
}
