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
  wanted <- kn("rWant", 120) / length(sizes) / min(panel$horizon, 3)
  least <- pmax(pmin(ceiling(sizes * kn("rLeast", 0.25)), ceiling(sizes - wanted)), 2)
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

# Two folds for each row: one by its outcome's `age`, and one by its series.
# With few series, both go by age. With few ages too, there is just one fold.
error_folds <- function(series, age, taught, independent) {
  count <- 4
  series <- vec_group_id(series)
  ends <- quantile(age[taught], seq_len(count - 1) / count, type = 1)
  by_age <- findInterval(age, ends, left.open = TRUE)
  by_series <- (as.vector(series) - 1) %% count
  if (anyDuplicated(c(ends, max(age[taught]))) > 0 || kn("rSer", 0)) by_age <- by_series
  if (attr(series, "n") < 3 * count) by_series <- by_age
  folds <- cbind(by_age, by_series, deparse.level = 0)
  held <- folds[taught[by_age[taught] == by_series[taught]], 1]
  if (independent < kn("rApart", 12) || any(tabulate(held + 1, count) < 10)) folds[] <- 0
  folds + 0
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
  lag <- rep(origins$lag, each = horizon)
  known <- order(draws(2L) * (lag - step + horizon)^kn("rRecent", 1))
  known <- known[is.finite(errors[known])]
  if (length(known) == 0) {
    return(list(scores = rep(list(numeric()), horizon)))
  }

  apart <- length(known) / horizon^2
  trust <- apart / (apart + kn("rPrior", 30))
  taught <- utils::head(known, kn("rTrain", 40000))
  folds <- error_folds(rep(origins$series, each = horizon), lag - step, taught, apart)
  model <- in_core(cpp_learn_errors(
    rows$features[taught, , drop = FALSE], errors[taught], folds[taught, , drop = FALSE],
    trust, default_threads()
  ))
  known <- order(draws(2L) * (lag - step + horizon)^kn("rRecentC", 1))
  known <- known[is.finite(errors[known])]
  if (model$share > 0) known <- known[folds[known, 1] == folds[known, 2]]
  by_step <- split(known, step[known])
  at <- unlist(lapply(by_step, utils::head, kn("rCal", 1999)), use.names = FALSE)
  knots <- error_knots(
    model, lapply(rows, vec_slice, at), limits, folds[at, 1]
  )
  scores <- in_core(cpp_knot_scores(knots, errors[at], draws(3L)[at]))
  list(
    model = model, scores = lapply(scores_by_step(scores, step[at], horizon), function(x) trust * x + (1 - trust) * stats::qt(seq_along(x) / (length(x) + 1), kn("rDf", 30))),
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
