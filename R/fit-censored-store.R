# From censored scores to the store that their systems share.

# The last of the times, unless the rows show that hardly any outcome comes
# later. That needs the last to be an event that few were left to have.
follow_up_end <- function(time, limits) {
  open <- limits[, 2] == Inf
  if (!any(open)) {
    return(NULL)
  }
  steps <- kaplan_meier(time, replace(time, open, Inf))
  left <- 1 - max(steps$chances[steps$values < max(time)], 0)
  if (any(open[time == max(time)]) || left > 0.05) max(time)
}

# L comes from each score's least value, and U from its greatest. With
# `weights`, each is rounded outward to as many equal steps as there are rows.
censored_store <- function(lower, upper, slack, weights = NULL,
                           follow_up = NULL) {
  if (all(lower == upper)) {
    return(score_store(sort(lower), slack))
  }
  count <- length(lower)
  advice <- censored_advice(mean(lower < upper), weights, follow_up)
  only_right <- is_right_censored(cbind(lower, upper))
  if (!is.null(weights)) {
    # Any weight that is missing is that of outcomes later than all these.
    weights <- c(weights, count - sum(weights))
    kept <- weights > 1e-9
    lower <- c(lower, max(lower))[kept]
    upper <- c(upper, Inf)[kept]
    weights <- weights[kept]
  }
  crisp <- if (only_right) {
    kaplan_meier(lower, upper, weights)
  } else {
    turnbull(lower, upper)
  }
  radii <- equal_steps(pmax(-lower, upper), weights, count, 1)
  lower <- equal_steps(lower, weights, count, -1)
  upper <- equal_steps(upper, weights, count, 1)
  new_store(
    "censored",
    size = count + 1L, slack = slack,
    lower = cbind(c(-Inf, lower)), upper = cbind(c(upper, Inf)),
    probs = seq_len(count + 1L) / (count + 1L), radii = radii,
    crisp = cbind(crisp$values), chances = crisp$chances,
    partial = !all(is.finite(crisp$values)) || !is.null(follow_up),
    follow_up = follow_up, digest = rlang::hash(list(lower, upper, crisp)),
    advice = advice
  )
}

censored_advice <- function(share, weights, follow_up) {
  c(
    if (!is.null(follow_up)) {
      sprintf(
        "Follow-up ends at %s, and nothing is known of later times.",
        format(follow_up, digits = 4)
      )
    },
    sprintf(
      "%s of the calibration outcomes are censored%s See `?censoring`.",
      percent(signif(share, 2)),
      if (is.null(weights)) {
        ", and could lie anywhere beyond their limits. If that tells nothing
        about them, give `censoring = \"independent\"`."
      } else {
        ", so the latest are not known."
      }
    )
  )
}

# The sorted `values` as `count` equal steps. Each is the least value that its
# share of the `weights` has, for a `side` of -1, or the greatest.
equal_steps <- function(values, weights, count, side) {
  if (is.null(weights)) {
    return(sort(values))
  }
  sorted <- order(values)
  reached <- cumsum(weights[sorted])
  ends <- seq_len(count) - (side < 0) - side * 1e-6
  values[sorted[pmin(findInterval(ends, reached) + 1, length(values))]]
}

# The `values` at which the estimate steps, and the `chances` that it reaches.
# If it stops short of 1, a step of no height marks the last that is known of
# it, and the rest is at infinity.
kaplan_meier <- function(lower, upper, weights = NULL) {
  values <- sort(unique(lower))
  weights <- weights %||% rep(1, length(lower))
  sums <- cbind(weights, weights * (lower == upper))
  sums <- unname(rowsum(sums, match(lower, values)))
  at_risk <- rev(cumsum(rev(sums[, 1])))
  events <- sums[, 2]
  chances <- 1 - cumprod(1 - events / at_risk)
  kept <- events > 0 | values == max(values)
  open <- chances[length(chances)] < 1
  list(
    values = c(values[kept], if (open) Inf),
    chances = c(chances[kept], if (open) 1)
  )
}

# All the chance lies in the cells between a lower limit and the next upper one,
# and is put at their middles. An interval leaves out its lower limit.
turnbull <- function(lower, upper) {
  size <- length(lower)
  ends <- c(lower, upper)
  kind <- c(ifelse(lower == upper, 0, 2), rep(1, size))
  sorted <- order(ends, kind)
  is_upper <- sorted > size
  closes <- is_upper & !c(TRUE, utils::head(is_upper, -1))
  cell <- integer(2 * size)
  cell[sorted] <- cumsum(closes) + !is_upper
  from <- ends[sorted[which(closes) - 1]]
  to <- ends[sorted[closes]]
  chances <- in_core(cpp_turnbull(cell[1:size], cell[-(1:size)], length(to)))
  steps <- list(values = (from + to) / 2, chances = chances)
  last <- length(to)
  if (to[last] == Inf) {
    steps <- Map(append, steps, c(from[last], c(0, chances)[last]), last - 1)
  }
  if (from[1] == -Inf) steps <- Map(append, steps, c(to[1], chances[1]), 1)
  steps
}
