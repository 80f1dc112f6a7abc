# Series as a table: a row for each series, origin and step, with a base
# forecast and a scale for its error. The numerics are in src/series.

# How much of the past is used. These bound the cost, and more changed little on
# the public sets.
past_limits <- list(
  rows = 5e5,     # in the table
  taught = 40000, # of those, for the forests
  scores = 1999,  # for each step
  pooled = 600,   # a step with fewer scores borrows from the nearest steps
  lags = 24       # each series keeps this many origins, or is left out
)

# Panel in the core describes the first six.
panel_fields <- c(
  values = "number", x = "number", periods = "number", horizon = "number",
  resolution = "number", unit = "number",
  # For each series:
  first = "number", # the place of its first value
  last = "number",  # and of its last
  end = "number",   # the row of the history that has its last value
  shift = "number", # a place, less the clock's count at that place
  rank = "number"   # in an order that depends only on the series' labels
)

# `x` has the predictors of each row of the history.
new_panel <- function(history, x, periods, horizon, resolution) {
  counts <- clock_counts(history_times(history), history$calendar)
  known <- which(!is.na(history$y))
  series <- history$series[known]
  start <- known[!duplicated(series)]
  end <- known[!duplicated(series, fromLast = TRUE)]
  sizes <- pmax(counts[end] - counts[start], 0) + 1 + horizon
  check_memory(
    3 * sum(sizes) * (1 + ncol(x)), "Laying these series on their calendar",
    "Check for a time that lies far from the others."
  )
  first <- cumsum(sizes) - sizes + 1
  last <- first + sizes - 1 - horizon
  shift <- first - counts[start]
  places <- counts + shift[history$series]
  inside <- function(to) {
    which(places >= first[history$series] & places <= to[history$series])
  }
  values <- rep(NA_real_, sum(sizes))
  known <- intersect(known, inside(last))
  values[places[known]] <- history$y[known]
  laid <- matrix(NA_real_, sum(sizes), ncol(x))
  rows <- inside(last + horizon)
  laid[places[rows], ] <- x[rows, ]
  changes <- abs(diff(values))
  labels <- list(as_utf8(group_labels(history$keys, length(end))))
  fields <- list(
    values = values, x = laid, periods = as.double(periods), horizon = horizon,
    resolution = resolution, first = first, last = last, end = end,
    unit = c(stats::na.omit(median(changes[which(changes > 0)])), 1)[1],
    shift = shift, rank = order(order(cpp_row_keys(labels, length(end))))
  )
  new_object(fields, panel_fields)
}

# Origins that lie `lag` steps before the last values of some `series`.
new_origins <- function(panel, series = seq_along(panel$last), lag = 0) {
  last <- panel$last[series] - lag
  columns <- list(
    series = series, lag = rep_len(lag, length(series)),
    first = as.integer(panel$first[series]), last = as.integer(last),
    clock = last - panel$shift[series]
  )
  new_frame(columns, length(series))
}

# For each series, how many steps back an origin may lie. An early origin has
# too few values to be like the last, so it serves only if the rows are scarce.
lag_limits <- function(panel) {
  sizes <- panel$last - panel$first + 1
  wanted <- 120 / length(sizes) / min(panel$horizon, 3)
  least <- pmax(ceiling(pmin(sizes / 4, sizes - wanted)), 2)
  cycles <- 2 * c(panel$periods, 0)[1]
  seasonal <- sizes >= cycles + max(panel$horizon, 6, wanted / 2)
  sizes - ifelse(seasonal, pmax(least, cycles), least)
}

# The past origins to learn from: about `most` in all, and `most_lags` for each
# series. Where there are more, the older lags are thinned, and then the series.
past_origins <- function(panel, most, most_lags) {
  furthest <- max(most_lags, panel$horizon * max(8, most_lags / 16))
  reach <- pmin(lag_limits(panel), floor(furthest))
  usable <- which(reach > 0)
  if (length(usable) == 0) {
    return(new_origins(panel, integer()))
  }
  usable <- usable[order(panel$rank[usable])]
  count <- max(most %/% length(usable), past_limits$lags)
  lags <- seq_len(min(max(reach), most_lags, count))
  spare <- max(quantile(reach[usable], 0.75) - length(lags), 0)
  lags <- lags + round(spare * seq(0, 1, length.out = length(lags))^2)
  counts <- findInterval(reach[usable], lags)
  chosen <- cumsum(counts) - counts < max(most, 1)
  counts <- counts[chosen]
  origins <- new_origins(
    panel, rep(usable[chosen], counts), lags[sequence(counts)]
  )
  vec_slice(origins, !is.na(panel$values[origins$last]))
}

# The places of the steps after each of `origins`, origin by origin.
step_places <- function(panel, origins) {
  rep(origins$last, each = panel$horizon) + seq_len(panel$horizon)
}

# The `forecast`, `scale` and `features` of those steps. `given` is NULL, or has
# a forecaster's own forecasts in a row for each origin.
look_ahead <- function(panel, origins, given) {
  given <- as.double(if (!is.null(given)) t(given))
  found <- in_core(cpp_look_ahead(panel, origins, given, default_threads()))
  if (!all(is.finite(found$forecast), is.finite(found$scale))) {
    fail(
      "numerical", "The values are too large to compute with.",
      i = "Rescale the outcome."
    )
  }
  found
}
