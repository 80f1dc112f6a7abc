# Corrects online quantiles and intervals by their past misses.

# The columns of requested_values(), corrected.
adapted_values <- function(fit, ps, y, request, delay) {
  values <- request_matrix(ps, request)
  probs <- request$probs
  strict <- logical(length(probs))
  if (request$type == "interval") {
    tail <- interval_tail(request) / if (request$side == "symmetric") 2 else 1
    probs <- c(tail, 1 - tail)
    strict <- rep(c(TRUE, FALSE), each = length(tail))
  }
  # The open end of a one-sided interval stays where it is.
  tracked <- order(probs, !strict)
  if (request$type == "interval" && request$side %in% c("lower", "upper")) {
    tracked <- tracked[strict[tracked] == (request$side == "lower")]
  }
  problem <- list(
    values = values[, tracked, drop = FALSE], probs = probs[tracked],
    strict = as.double(strict[tracked]), paired = is_symmetric(request),
    forecasts = system_fields(ps)$forecast, outcomes = y, delay = delay,
    scale = typical_error(fit)
  )
  values[, tracked] <- clamp(in_core(cpp_track(problem)), fit$support)
  lattice <- lattice_for(fit$lattice, y)
  if (!is.null(lattice)) {
    values <- mapped_answers(lattice_map(lattice, fit$support), values, request)
  }
  values
}

# Of the fit's last rows. Format 1 did not keep a split fit's residuals.
typical_error <- function(fit) {
  errors <- if (is.null(fit$rows$outcome)) fit$rows$score else residuals(fit)
  mean(abs(utils::tail(errors, 50)), na.rm = TRUE)
}
