#' Density of the crisp distribution
#'
#' The crisp distribution takes only some values, so each of them is smoothed by
#' a normal kernel, cut off at the support. Like all that comes from the crisp
#' distribution, the density has no guarantee.
#'
#' With a `resolution`, nothing is smoothed: the result is the chance of each
#' value. But if the middle 80% of a distribution spans over 100 steps, as with
#' prices in whole dollars, it gets a density. A limit where [learner_auto()]
#' saw outcomes pile up keeps its own chance, and only the rest is smoothed.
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
#'   spread, has no rows there. If some values have a chance of their own, a
#'   logical column `.discrete` marks them. `plot()` returns a ggplot object.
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
  at <- outcome_values(at, ps, "at")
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
  each <- map_systems(ps, function(bundle) density_curve(bundle, bw))
  values <- lapply(each, `[[`, "value")
  curves <- data.frame(
    .row = rep(seq_along(ps), lengths(values)),
    .value = as.double(unlist(values)),
    .density = as.double(unlist(lapply(each, `[[`, "density")))
  )
  discrete <- unlist(lapply(each, `[[`, "discrete"))
  if (any(discrete)) curves$.discrete <- discrete
  structure(curves, class = c("rdps_density", "data.frame"))
}

# The atoms are among the points, so that a far one does not hide the rest.
density_curve <- function(bundle, bw) {
  parts <- crisp_parts(bundle)
  atoms <- parts$smooth
  at <- NULL
  if (length(atoms$values) > 0) bw <- bw %||% silverman_bandwidth(atoms)
  if (length(atoms$values) > 0 && bw > 0) {
    ends <- clamp(range(atoms$values) + c(-3, 3) * bw, support_edges(bundle))
    even <- seq(ends[1], ends[2], length.out = 200)
    some <- atoms$values[evenly_spaced(length(atoms$values), 100)]
    at <- sort(unique(c(even, some)))
  }
  list(
    value = c(parts$values, at),
    density = c(parts$chances, kernel_density(bundle, atoms, at, bw)),
    discrete = rep(c(TRUE, FALSE), c(length(parts$values), length(at)))
  )
}

# For one system: the `values` that have `chances` of their own, and the atoms
# that are left to `smooth`. NULL if it has no crisp distribution.
crisp_parts <- function(bundle) {
  atoms <- bundle_atoms(bundle)
  if (!is.null(atoms)) {
    own <- is_discrete(bundle, atoms$values)
    values <- unique(atoms$values[own])
    chances <- rowsum(atoms$weights[own], match(atoms$values[own], values))
    list(
      values = values, chances = c(chances), smooth = lapply(atoms, `[`, !own)
    )
  }
}

support_edges <- function(bundle) {
  c(support_edge(bundle, "lower"), support_edge(bundle, "upper"))
}

silverman_bandwidth <- function(atoms) {
  atoms$weights <- proportions(atoms$weights)
  quartiles <- findInterval(c(0.25, 0.75), cumsum(atoms$weights)) + 1
  between <- diff(atoms$values[quartiles]) / 1.34
  spread <- weighted_sd(atoms$values, atoms$weights)
  0.9 * min(spread, between[between > 0]) * sum(atoms$weights^2)^0.2
}

# For one system.
smoothed_density <- function(bundle, at, bw = NULL) {
  parts <- crisp_parts(bundle)
  if (is.null(parts)) {
    return(rep(NA_real_, length(at)))
  }
  values <- kernel_density(bundle, parts$smooth, at, bw)
  own <- match(at, parts$values)
  replace(values, !is.na(own), parts$chances[own[!is.na(own)]])
}

kernel_density <- function(bundle, atoms, at, bw) {
  if (length(atoms$values) == 0) {
    return(0 * abs(sign(as.double(at))))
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
