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
                          side = c("both", "lower", "upper"), ...) {
  check_no_dots(...)
  fit <- check_series_fit(fit)
  request <- new_request(type, level, probs, side)
  warn_if_not_requested(
    request,
    level = !missing(level), probs = !missing(probs), side = !missing(side)
  )
  coming <- coming_steps(fit, newdata)
  if (!is.null(check_one_sided(by, "by"))) {
    advice <- paste0("It sees the columns ", ticked(names(coming$labels)), ".")
    by <- formula_values(by, coming$labels, "by", advice)
  }
  groups <- value_groups(by, length(coming$series))
  group <- integer(length(coming$series))
  group[unlist(groups$loc)] <- rep(seq_along(groups$loc), lengths(groups$loc))
  warn_if_staggered(fit, coming, group, names(by))

  totals <- with_seed(1L, scenario_sums(fit, coming, total_scenarios, group))
  # A sum keeps only the sign of the limits.
  fit$support <- rate_support(fit$support)
  outlook <- total_outlook(totals, fit$dependence$freedom)
  labelled_answers(groups$key, outlook_systems(outlook, fit), request)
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
  if (any(own != own[match(group, group)])) {
    caution(
      "series", "The series end at different times, so their steps differ too.",
      x = sprintf(
        "Forecasts start early for %s.",
        name_series(fit$history$keys, which(ends < max(ends)))
      ),
      i = if (time %in% by) {
        "A total has only the series that are forecast at its time."
      } else {
        "A total adds up steps that are at different times."
      }
    )
  }
}
