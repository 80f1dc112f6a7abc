# A calibration turns the scores of a split fit into systems. It knows nothing
# of where the forecasts came from, so another kind of system is another class
# here.

# The rows of a split fit, which keeps no covariates.
scored_fields <- c(
  id = "any", name = "any?", group = "text?",
  outcome = "number?", forecast = "number?", exposure = "number?",
  spread = "number?", # from shape_summary(), if the rows differ in it
  weight = "number?", target = "flag?", cluster = "text?", time = "number?",
  within = "list?", score = "number",
  limits = "number?", # of the score, if the outcome may be censored
  censoring = "list?",
  ties = "number?",   # the scores that its outcome spans, if quantiles are tied
  noise = "number" # a bound on the score's rounding error
)

# With `exact`, the scores have no rounding error.
score_rows <- function(rows, shape, exact = FALSE, support = c(-Inf, Inf)) {
  score <- to_scores(shape, rows$outcome)
  if (!all(is.finite(score))) {
    fail(
      "numerical", "The residuals are too large to compute with.",
      i = "Rescale the outcome."
    )
  }
  for (j in if (!is.null(rows$limits)) 1:2) {
    finite <- is.finite(rows$limits[, j])
    ends <- to_scores(shape, ifelse(finite, rows$limits[, j], rows$outcome))
    rows$limits[finite, j] <- ends[finite]
  }
  y <- per_exposure(rows$outcome, shape)
  noise <- 4 * .Machine$double.eps * abs(y) +
    score_noise * abs(y - shape$location)
  exact <- exact && is.null(shape[["exposure"]])
  rows$ties <- tied_scores(shape, rows$outcome, score, support)
  summary <- shape_summary(shape)
  if (!is.null(rows$scale) || !identical(summary$spread, 1)) {
    rows$spread <- rep_len(summary$spread, length(score))
  }
  rows[c("forecast", "score", "noise")] <-
    list(summary$forecast, score, noise / shape$scale * !exact)
  new_object(rows[names(rows) %in% names(scored_fields)], scored_fields)
}

# The noise of the rows `at`, without that which only a wild score has.
# from_scores() allows for that in the wild score itself.
tame_noise <- function(scored, at) {
  noise <- scored$noise[at]
  usual <- quantile(noise, 0.75, names = FALSE, type = 1)
  wild <- which(noise > 1e3 * usual & usual > 0)
  if (length(wild) == 0 || is.null(scored$outcome)) {
    return(noise)
  }
  # Noise may also come from an outcome that is large beside its residual.
  y <- scored$outcome[at[wild]]
  replace(noise, wild[abs(y - scored$forecast[at[wild]]) > abs(y) / 50], usual)
}

# The calibration for `scored`, whose last `added` rows are new to it.
calibration_grow <- function(calibration, scored, added) {
  UseMethod("calibration_grow")
}

# The `fields` and the `store` of systems for `rows`, all of one `group`.
# `fields` comes with each row's `forecast`, `location` and `scale`. It may add
# what is `unseen` in each row, and may answer a request for intervals with
# their `ends`: a matrix of `scores`, and their `slack`.
calibration_systems <- function(calibration, fields, rows, group, request) {
  UseMethod("calibration_systems")
}

# For each of `scored`, from the system that the others give it: the lower CDF
# just below its outcome, and the upper CDF at it.
calibration_ranges <- function(calibration, scored) {
  UseMethod("calibration_ranges")
}

# For exchangeable rows: the sorted scores of each group, with equal weights.
ranked_calibration <- function(stores = list()) {
  new_object(list(stores = stores), c(stores = "list"), "rdps_ranked")
}

#' @export
calibration_grow.rdps_ranked <- function(calibration, scored, added) {
  members <- rows_by_group(scored)
  if (!is.null(scored$group)) {
    members <- members[names(members) %in% utils::tail(scored$group, added)]
  }
  grown <- lapply(members, function(i) {
    score_store(sort(scored$score[i]), max(tame_noise(scored, i)))
  })
  stores <- calibration$stores
  calibration$stores <- c(stores[!names(stores) %in% names(grown)], grown)
  calibration
}

group_store <- function(calibration, group) {
  found <- match(group %||% "all", names(calibration$stores))
  if (is.na(found)) score_store(numeric(), 0) else calibration$stores[[found]]
}

#' @export
calibration_systems.rdps_ranked <- function(calibration, fields, rows, group,
                                            request) {
  list(fields = fields, store = group_store(calibration, group))
}

#' @export
calibration_ranges.rdps_ranked <- function(calibration, scored) {
  ranges <- matrix(0, row_count(scored), 2)
  members <- rows_by_group(scored)
  stores <- calibration$stores[match(names(members), names(calibration$stores))]
  for (j in seq_along(members)) {
    at <- members[[j]]
    ranges[at, ] <- score_shares(stores[[j]], scored$score[at])
  }
  ranges
}

# The shares of a store's scores that are below each of `scores`, and at most
# it.
score_shares <- function(store, scores) {
  below <- findInterval(scores, store$scores + store$slack, left.open = TRUE)
  up_to <- findInterval(scores, store$scores - store$slack)
  c(0, score_probs(store))[c(below, up_to) + 1]
}

# For rows with weights, which any new row may change.
weighted_calibration <- function() {
  new_object(list(stores = list()), c(stores = "list"), "rdps_weighted")
}

#' @export
calibration_grow.rdps_weighted <- function(calibration, scored, added) {
  calibration$stores <- lapply(rows_by_group(scored), weighted_store_of, scored)
  calibration
}

weighted_store_of <- function(at, scored) {
  at <- at[order(scored$score[at])]
  slack <- max(tame_noise(scored, at))
  weighted_store(scored$score[at], slack, scored$weight[at])
}

#' @export
calibration_systems.rdps_weighted <- function(calibration, fields, rows, group,
                                              request) {
  store <- group_store(calibration, group)
  if (store$size > 1) {
    own <- pmin(rows$weight / store$unit, 1e300)
    fields$share <- if (store$unit > 0) own / (own + store$total) else 1
  }
  list(fields = fields, store = store)
}

# A cluster is left out whole, and comes back as one row of weight 1.
#' @export
calibration_ranges.rdps_weighted <- function(calibration, scored) {
  ranges <- calibration_ranges.rdps_ranked(calibration, scored)
  for (at in if (!is.null(scored$cluster)) rows_by_group(scored)) {
    clusters <- split(at, scored$cluster[at])
    scored$noise[at] <- max(scored$noise[at])
    for (own in clusters) {
      inside <- score_shares(weighted_store_of(own, scored), scored$score[own])
      change <- rep(0:1, each = length(own)) - inside
      ranges[own, ] <- ranges[own, ] + change / length(clusters)
    }
  }
  ranges
}
