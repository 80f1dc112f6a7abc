# Scenarios of series, and their totals.

# The sums of `nsim` scenarios over the rows of each `group`, with a row for
# each group. A few series are drawn at a time.
scenario_sums <- function(fit, coming, nsim, group) {
  dependence <- fit[["dependence"]]
  if (is.null(dependence)) {
    fail(
      "data", "The series are too short to draw scenarios from.",
      i = "The fit has no past errors."
    )
  }
  horizon <- fit$panel$horizon
  lags <- ncol(dependence$common)
  weights <- matrix(stats::rnorm(lags * nsim), lags)
  series <- order(fit$panel$rank)
  each <- max(2e6 %/% (as.double(max(nsim, lags)) * horizon), 1)
  batches <- split(series, (seq_along(series) - 1) %/% each)
  check_result_size(max(group), nsim)
  sums <- matrix(0, max(group), nsim)
  cli::cli_progress_bar("Drawing", total = length(batches))
  for (some in batches) {
    at <- rep((some - 1) * horizon, each = horizon) + seq_len(horizon)
    probs <- dependent_uniforms(dependence, some, weights)
    draws <- outlook_quantiles(slice_outlook(coming$outlook, at), probs)
    draws <- clamp(draws, series_limits(fit))
    if (!is.null(fit$lattice)) draws <- on_lattice(fit$lattice, draws)
    own <- unique(group[at])
    sums[own, ] <- sums[own, ] + rowsum(t(draws), group[at], reorder = FALSE)
    cli::cli_progress_update()
  }
  sums
}

#' @rdname predict.rdps_series
#' @export
simulate.rdps_series <- function(object, nsim = 1, seed = NULL, ...,
                                 newdata = NULL) {
  check_no_dots(...)
  fit <- check_series_fit(object)
  nsim <- check_count(nsim, "nsim")
  coming <- coming_steps(fit, newdata)
  each <- seq_along(coming$series)
  draws <- drawing(seed, FALSE, scenario_sums(fit, coming, nsim, each))
  structure(draws, guarantee = "approximate")
}

total_scenarios <- 2000

#' @rdname predict.rdps_series
#' @export
predict_total <- function(fit, by = NULL, newdata = NULL,
                          type = c("system", "interval", "quantile"),
                          level = 0.95, probs = c(0.1, 0.5, 0.9),
                          side = c("both", "lower", "upper"), ...,
                          between = NULL) {
  check_no_dots(...)
  fit <- check_series_fit(fit)
  request <- new_request(type, level, probs, side)
  warn_if_not_requested(
    request,
    level = !missing(level), probs = !missing(probs), side = !missing(side)
  )
  coming <- coming_steps(fit, newdata)
  kept <- steps_between(fit, coming, between)
  if (!is.null(check_one_sided(by, "by"))) {
    advice <- paste0("It sees the columns ", ticked(names(coming$labels)), ".")
    by <- formula_values(by, vec_slice(coming$labels, kept), "by", advice)
  }
  groups <- value_groups(by, length(kept))
  sizes <- lengths(groups$loc)
  group <- rep(NA_integer_, length(coming$series))
  group[kept[unlist(groups$loc)]] <- rep(seq_along(sizes), sizes)
  if (is.null(between) || ".step" %in% names(by)) {
    warn_if_staggered(fit, coming, group, names(by))
  }
  labelled_answers(groups$key, total_systems(fit, coming, group), request)
}

# Which of the steps that are `coming` lie `between` two times.
steps_between <- function(fit, coming, between) {
  if (is.null(between)) {
    return(seq_along(coming$series))
  }
  calendar <- fit$history$calendar
  ends <- read_times(
    between, "between", "between", calendar$like, calendar$zone
  )
  ends <- as.double(unclass(ends))
  if (length(ends) != 2 || anyNA(ends) || ends[1] > ends[2]) {
    reject("between", "a first and a last time", between)
  }
  # Times such as 2015 + 7 / 12 may have been rounded.
  if (calendar$axis == "number") ends <- ends + c(-0.03, 0.03) * calendar$step
  times <- coming$labels[[calendar$name]]
  place <- function(at, steps) {
    as.double(unclass(later_times(times[at], steps, calendar)))
  }
  kept <- which(unclass(times) >= ends[1] & unclass(times) <= ends[2])
  # A series falls short if one more step, before or after, would be kept.
  before <- place(!duplicated(coming$series), -1)
  after <- place(!duplicated(coming$series, fromLast = TRUE), 1)
  short <- which(before >= ends[1] | after <= ends[2])
  if (length(kept) == 0) {
    fail(
      "argument", "No forecast lies in the period of `between`.",
      i = sprintf("They run from %s.", describe_span(times))
    )
  }
  if (length(short) > 0) {
    caution(
      "series", "Part of `between` is not forecast for %s.",
      name_series(fit$history$keys, short),
      x = "The totals have only the times that are forecast.",
      i = "Start after every series' last value, and fit with a `horizon` that
        reaches the end."
    )
  }
  kept
}

# A system for the sum over each `group` of the steps that are `coming`. A step
# whose group is NA is in no sum.
total_systems <- function(fit, coming, group) {
  count <- max(group, na.rm = TRUE)
  group[is.na(group)] <- count + 1
  totals <- with_seed(1L, scenario_sums(fit, coming, total_scenarios, group))
  totals <- totals[seq_len(count), , drop = FALSE]
  # A sum keeps only the sign of the limits.
  fit$support <- rate_support(fit$support)
  outlook_systems(total_outlook(totals, fit$dependence$freedom), fit)
}

# The scenarios' spread was itself estimated, from errors with these degrees of
# `freedom`. So their quantiles move out as a t distribution's do from a normal.
total_outlook <- function(totals, freedom) {
  probs <- c(0.001, tracked_probs, 0.999, 0.4, 0.6, 0.17, 0.83, 0.01, 0.99)
  probs <- sort(probs)
  ranks <- rank_at(probs, ncol(totals))
  quantiles <- apply(totals, 1, function(x) sort(x, na.last = TRUE)[ranks])
  middle <- quantiles[probs == 0.5, ]
  factors <- stats::qt(probs, max(freedom, 3)) / stats::qnorm(probs)
  gaps <- quantiles - rep(middle, each = length(probs))
  quantiles <- quantiles + gaps * replace(factors - 1, probs == 0.5, 0)
  outlook_of_quantiles(quantiles, probs, 1000, middle)
}

warn_if_staggered <- function(fit, coming, group, by) {
  panel <- fit$panel
  ends <- panel$last - panel$shift
  own <- ends[coming$series]
  time <- fit$history$calendar$name
  if (any(own != own[match(group, group)] & !is.na(group))) {
    caution(
      "series", "The series end at different times, so their steps differ too.",
      x = sprintf(
        "Forecasts start early for %s.",
        name_series(fit$history$keys, which(ends < max(ends)))
      ),
      x = if (time %in% by) {
        "A total has only the series that are forecast at its time."
      } else {
        "A total adds up steps that are at different times."
      },
      i = "Give `between` to add up the same times of each."
    )
  }
}
