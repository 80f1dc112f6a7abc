# Series as a table: a row for each series, origin and step, with a base
# forecast and a distribution for its error. The numerics are in src/series.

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
new_origins <- function(panel, series, lag = 0) {
  last <- panel$last[series] - lag
  columns <- list(
    series = series, lag = rep_len(lag, length(series)),
    first = as.integer(panel$first[series]), last = as.integer(last),
    clock = last - panel$shift[series]
  )
  new_frame(columns, length(series))
}

# The past origins to learn from, up to `most` of them. Where there are more,
# the older lags are thinned first, and then the series.
past_origins <- function(panel, most, most_lags) {
  sizes <- panel$last - panel$first + 1
  cycles <- 2 * c(panel$periods, 0)[1]
  least <- pmax(ceiling(sizes * kn("rLeast", 0.3)), 2)
  seasonal <- sizes >= cycles + max(panel$horizon, 6)
  least[seasonal] <- pmax(least[seasonal], cycles)
  reach <- pmin(sizes - least, max(kn("rReach", 8) * panel$horizon, most_lags))
  usable <- which(reach > 0)
  usable <- usable[order(panel$rank[usable])]
  count <- min(max(reach), most_lags, max(most %/% length(usable), kn("rLags", 24)))
  lags <- seq_len(max(count, 0))
  if (count > 1) {
    spare <- max(stats::quantile(reach[usable], 0.75) - count, 0)
    lags <- lags + round(spare * ((lags - 1) / (count - 1))^2)
  }
  # Every step needs an origin that far back.
  if (count > 0 && max(lags) < panel$horizon) lags <- c(lags, panel$horizon)
  counts <- findInterval(reach[usable], lags)
  chosen <- cumsum(counts) - counts < most
  counts <- counts[chosen]
  origins <- new_origins(
    panel, rep(usable[chosen], counts), lags[sequence(counts)]
  )
  vec_slice(origins, !is.na(panel$values[origins$last]))
}
kn <- function(name, usual) as.double(Sys.getenv(name, usual))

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

# The knots of each row's scaled error. They stay within the outcome's `limits`.
error_knots <- function(model, rows, limits, folds = numeric()) {
  knots <- in_core(
    cpp_error_knots(model, rows$features, folds, default_threads())
  )
  if (any(is.finite(limits))) {
    places <- seq_len(ncol(knots) - 2) # the last two are slopes
    ends <- lapply(limits, function(x) (x - rows$forecast) / rows$scale)
    knots[, places] <- pmin(pmax(knots[, places], ends[[1]]), ends[[2]])
  }
  knots
}

# Folds of whole series if there are enough, and otherwise of stretches of time.
error_folds <- function(panel, origins) {
  count <- kn("rFolds", 4)
  series <- vec_group_id(origins$series)
  if (attr(series, "n") >= 3 * count) {
    return(as.vector(series - 1) %% count)
  }
  apart <- sum(tapply(origins$lag, series, max)) / panel$horizon
  if (apart < kn("rApart", 30) || length(unique(origins$lag)) < 10 * count) {
    return(numeric(nrow(origins)))
  }
  lags <- sort(unique(origins$lag))
  floor((match(origins$lag, lags) - 1) * count / length(lags))
}

# What the past errors teach: the `model` of their distribution; each step's
# calibration `scores`; and the `errors` themselves, a column for each origin.
learn_from_past <- function(panel, origins, given, limits) {
  horizon <- panel$horizon
  rows <- look_ahead(panel, origins, given)
  y <- panel$values[step_places(panel, origins)]
  draws <- function(seed) cpp_uniforms(seed, as.double(seq_along(y)))
  # A count stands for the values that round to it.
  y <- y + panel$resolution * (draws(1L) - 0.5)
  errors <- (y - rows$forecast) / rows$scale
  step <- rep_len(seq_len(horizon), length(y))
  folds <- rep(error_folds(panel, origins), each = horizon)
  lag <- rep(origins$lag, each = horizon)
  known <- order(draws(2L) * (lag - step + horizon)^kn("rRecent", 0))
  known <- known[is.finite(errors[known])]
  if (length(known) == 0) {
    return(list(scores = rep(list(numeric()), horizon)))
  }

  taught <- utils::head(known, kn("rTrain", 40000))
  own_folds <- match(folds, unique(folds[taught])) - 1
  model <- in_core(cpp_learn_errors(
    rows$features[taught, , drop = FALSE], errors[taught], own_folds[taught],
    default_threads()
  ))
  known <- order(draws(2L) * (lag - step + horizon)^kn("rRecentC", 0))
  known <- known[is.finite(errors[known])]
  by_step <- split(known, step[known])
  at <- unlist(lapply(by_step, utils::head, 1999), use.names = FALSE)
  knots <- error_knots(
    model, lapply(rows, vec_slice, at), limits, pmax(own_folds[at], 0, na.rm = TRUE)
  )
  scores <- in_core(cpp_knot_scores(knots, errors[at], draws(3L)[at]))
  list(
    model = model, scores = scores_by_step(scores, step[at], horizon),
    errors = matrix(errors, horizon)
  )
}

# Each step has its own scores. If those are few, the nearest steps add theirs.
scores_by_step <- function(scores, step, horizon) {
  counts <- tabulate(step, horizon)
  lapply(seq_len(horizon), function(own) {
    distances <- abs(seq_len(horizon) - own)
    totals <- cumsum(rowsum(counts, distances))
    reach <- sum(totals < kn("rPool", 600))
    sort(scores[abs(step - own) <= reach])
  })
}
