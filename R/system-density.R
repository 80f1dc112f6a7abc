#' Density of the crisp distribution
#'
#' The crisp distribution is discrete, so each atom is smoothed by a normal
#' kernel, cut off at the support. Like all that comes from the crisp
#' distribution, the density has no guarantee.
#'
#' @param x,object For `density()`, a [predictive_system]. For `plot()`, the
#'   result of `density()` without `at`.
#' @param at A numeric vector of outcomes, each used for every system. `NULL`
#'   gives each system's whole curve.
#' @param bw A positive number, the kernel's standard deviation. `NULL` takes
#'   Silverman's rule for each system.
#' @param ... Must be empty.
#' @returns With `at`, a numeric matrix with a row for each system and a column
#'   for each of `at`. Without it, a data frame of class `rdps_density`, with
#'   `.row`, `.value` and `.density`; a system that is missing, or has no
#'   spread, has no rows there. `plot()` returns a ggplot object.
#' @examples
#' fit <- cps(dist ~ speed, cars, support = c(0, Inf))
#' ps <- predict(fit, data.frame(speed = c(10, 20)))
#' density(ps, at = c(20, 40, 60))
#' plot(density(ps))
#' @importFrom stats density
#' @export
density.predictive_system <- function(x, at = NULL, bw = NULL, ...) {
  check_no_dots(...)
  ps <- check_system(x)
  bw <- check_positive(bw, "bw")
  if (is.null(at)) {
    return(density_curves(ps, bw))
  }
  at <- in_outcome_units(at, ps, "at")
  values <- map_bundles(ps, width = length(at), function(bundle, rows) {
    do.call(rbind, lapply(seq_along(rows), function(i) {
      smoothed_density(slice_bundle(bundle, i), at, bw)
    }))
  })
  colnames(values) <- as.character(signif(at, 7))
  warn_if_not_crisp(values, ps, rep(!is.na(at), each = length(ps)))
}

density_curves <- function(ps, bw = NULL) {
  medians <- request_matrix(ps, new_request("quantile", probs = 0.5))
  warn_if_not_crisp(medians, ps)
  curves <- map_systems(ps, function(bundle) density_curve(bundle, bw))
  values <- lapply(curves, `[[`, "value")
  curves <- data.frame(
    .row = rep(seq_along(ps), lengths(values)),
    .value = as.double(unlist(values)),
    .density = as.double(unlist(lapply(curves, `[[`, "density")))
  )
  structure(curves, class = c("rdps_density", "data.frame"))
}

# The atoms are among the points, so that a far one does not hide the rest.
density_curve <- function(bundle, bw) {
  atoms <- bundle_atoms(bundle)
  bw <- if (!is.null(atoms)) bw %||% silverman_bandwidth(atoms)
  if (isTRUE(bw > 0)) {
    ends <- clamp(range(atoms$values) + c(-3, 3) * bw, support_edges(bundle))
    even <- seq(ends[1], ends[2], length.out = 200)
    some <- atoms$values[evenly_spaced(length(atoms$values), 100)]
    at <- sort(unique(c(even, some)))
    list(value = at, density = smoothed_density(bundle, at, bw))
  }
}

support_edges <- function(bundle) {
  c(support_edge(bundle, "lower"), support_edge(bundle, "upper"))
}

silverman_bandwidth <- function(atoms) {
  quartiles <- findInterval(c(0.25, 0.75), cumsum(atoms$weights)) + 1
  between <- diff(atoms$values[quartiles]) / 1.34
  spread <- weighted_sd(atoms$values, atoms$weights)
  0.9 * min(spread, between[between > 0]) * sum(atoms$weights^2)^0.2
}

# For one system.
smoothed_density <- function(bundle, at, bw = NULL) {
  atoms <- bundle_atoms(bundle)
  if (is.null(atoms)) {
    return(rep(NA_real_, length(at)))
  }
  bw <- bw %||% silverman_bandwidth(atoms)
  edges <- support_edges(bundle)
  kept <- stats::pnorm(edges[2], atoms$values, bw) -
    stats::pnorm(edges[1], atoms$values, bw)
  weights <- if (bw > 0) atoms$weights / kept else atoms$weights
  values <- vapply(at, function(y) {
    sum(weights * stats::dnorm(y, atoms$values, bw))
  }, 1)
  replace(values, which(at < edges[1] | at > edges[2]), 0)
}
