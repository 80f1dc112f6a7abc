# What the past errors of series teach about the coming ones. The forests that
# learn from them are in src/series.

# Scores are about standard normal, and every series shares them. One beyond
# this keeps its rank but not its size, or it would swamp all their means.
wildest_score <- 10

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
  if (anyDuplicated(c(ends, max(age[taught]))) > 0) by_age <- by_series
  if (attr(series, "n") < 3 * count) by_series <- by_age
  folds <- cbind(by_age, by_series, deparse.level = 0)
  held <- folds[taught[by_age[taught] == by_series[taught]], 1]
  folds * as.double(independent >= 12 && all(tabulate(held + 1, count) >= 10))
}

# What the past errors teach: the `model` of their distribution; each step's
# calibration `scores`; the share of those that were `jumps`, and were cut; and
# the `errors` themselves, a column for each origin.
learn_from_past <- function(panel, origins, given, limits) {
  horizon <- panel$horizon
  rows <- look_ahead(panel, origins, given)
  y <- panel$values[step_places(panel, origins)]
  draws <- function(seed) cpp_uniforms(seed, as.double(seq_along(y)))
  # A count stands for the values that round to it.
  y <- y + panel$resolution * (draws(1L) - 0.5)
  errors <- (y - rows$forecast) / rows$scale
  step <- rep_len(seq_len(horizon), length(y))
  series <- rep(origins$series, each = horizon)
  age <- rep(origins$lag, each = horizon) - step
  # Where only some rows are used, recent ones are the more likely.
  known <- order(draws(2L) * (age + horizon))
  known <- known[is.finite(errors[known])]
  if (length(known) == 0) {
    return(list(scores = rep(list(numeric()), horizon), jumps = 0))
  }

  # The rows within a horizon of each other tell about as much as one. Until
  # there are many such, errors are partly taken to be as their scale suggests.
  spacing <- min(max(origins$lag) / length(unique(origins$lag)), horizon)
  independent <- length(known) * spacing / horizon^2
  trust <- independent / (independent + 30)
  taught <- utils::head(known, past_limits$taught)
  folds <- error_folds(series, age, taught, independent)
  model <- in_core(cpp_learn_errors(
    vec_slice(rows$features, taught), errors[taught], vec_slice(folds, taught),
    trust, default_threads()
  ))
  if (model$share > 0) known <- known[folds[known, 1] == folds[known, 2]]
  by_step <- lapply(split(known, step[known]), utils::head, past_limits$scores)
  at <- unlist(by_step, use.names = FALSE)
  knots <- error_knots(model, lapply(rows, vec_slice, at), limits, folds[at, 1])
  scores <- trust * in_core(cpp_knot_scores(knots, errors[at], draws(3L)[at]))
  jumps <- mean(abs(scores) > wildest_score)
  scores <- clamp(scores, c(-1, 1) * wildest_score)
  sizes <- diff(c(0, cumsum(!is.na(panel$values))[panel$last]))
  size <- median(sizes[unique(origins$series)])
  scores <- scores_by_step(scores, step[at], horizon)
  scores <- Map(scores, seq_len(horizon), f = function(own, step) {
    own + (1 - trust) * usual_scores(length(own), step, size)
  })
  errors <- matrix(errors, horizon)
  list(model = model, scores = scores, jumps = jumps, errors = errors)
}

# A `count` of scores, as they would be if the scale were all that is known.
# A series of `size` values gives that scale only roughly, and its slope too,
# which matters more with each `step`. The constants were chosen by the coverage
# of public series, each fitted alone.
usual_scores <- function(count, step, size) {
  probs <- seq_len(count) / (count + 1)
  stats::qt(probs, min(3 + size / 4, 30)) * sqrt(1 + 2 * (step + 2) / size)
}

# Each step has its own scores. If those are few, the nearest steps add theirs.
scores_by_step <- function(scores, step, horizon) {
  counts <- tabulate(step, horizon)
  lapply(seq_len(horizon), function(own) {
    distances <- abs(seq_len(horizon) - own)
    totals <- cumsum(rowsum(counts, distances))
    reach <- sum(totals < past_limits$pooled)
    sort(scores[abs(step - own) <= reach])
  })
}
