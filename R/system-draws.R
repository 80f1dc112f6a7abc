#' Draws
#'
#' Random outcomes from the crisp distributions, which have no guarantee.
#'
#' **Do not add up plain draws over rows.** Each row is drawn on its own, but in
#' truth all the rows share the fit's error: if it forecasts too high for one,
#' it probably does for the others. Totals of plain draws vary far too little.
#' For 200 new rows and a fit to 50, their 90% range holds the true total only
#' about half of the time.
#'
#' With `joint = TRUE`, each column is one scenario for all the rows. A scenario
#' first weights the fit's residuals at random, as in the Bayesian bootstrap,
#' and then draws every row from those. Totals then have about the right spread,
#' if the new rows are like the fit's own. This is **approximate**, and the
#' result says so. It leaves out any error that is special to some rows, such as
#' that of a slope for rows that all lie at one end, and any dependence in time
#' or within clusters.
#'
#' Draws of [several outcomes][several_outcomes] keep their dependence, with or
#' without `joint`.
#'
#' @param object A [predictive_system], or a data frame of them for several
#'   outcomes.
#' @param nsim A whole number of draws for each system.
#' @param seed `NULL`, or a whole number from which to draw without moving the
#'   random stream.
#' @param ... Must be empty.
#' @param joint `TRUE` for scenarios that can be summed over rows, or `FALSE`.
#' @returns A numeric matrix with a row for each system and `nsim` columns. For
#'   several outcomes, a list with one for each. With `joint = TRUE` it has the
#'   attribute `"guarantee"`, which is `"approximate"`.
#' @examples
#' ps <- predict(cps(dist ~ speed, cars[1:25 * 2, ]), cars[1:25 * 2 - 1, ])
#' simulate(ps[1:2], nsim = 5, seed = 1)
#' totals <- colSums(simulate(ps, nsim = 1000, seed = 1, joint = TRUE))
#' quantile(totals, c(0.05, 0.95))
#' @export
simulate.predictive_system <- function(object, nsim = 1, seed = NULL, ...,
                                       joint = FALSE) {
  check_no_dots(...)
  ps <- check_system(object)
  nsim <- check_count(nsim, "nsim")
  drawing(seed, check_flag(joint, "joint"), {
    probs <- if (joint) scenario_probs(ps, nsim)
    draws_at(ps, nsim, probs)
  })
}

#' @rdname simulate.predictive_system
#' @export
simulate.rdps_systems <- function(object, nsim = 1, seed = NULL, ...,
                                  joint = FALSE) {
  check_no_dots(...)
  columns <- system_columns(object)
  nsim <- check_count(nsim, "nsim")
  drawing(seed, check_flag(joint, "joint"), {
    probs <- dependent_probs(columns, nsim, joint)
    warn_once(Map(draws_at, columns, nsim, probs))
  })
}

drawing <- function(seed, joint, expr) {
  force(joint)
  draws <- if (is.null(seed)) {
    expr
  } else {
    with_seed(check_count(seed, "seed", -1e9), expr)
  }
  if (!joint) {
    return(draws)
  }
  rlang::inform(
    "Joint draws are approximate: sums over rows have no guarantee.",
    class = "rdps_message", .frequency = "once", .frequency_id = "rdps_joint"
  )
  structure(draws, guarantee = "approximate")
}

# The crisp quantiles at `probs`, a matrix, or at fresh uniform numbers.
draws_at <- function(ps, nsim, probs = NULL) {
  draws <- map_bundles(ps, width = nsim, function(bundle, at) {
    bundle <- with_crisp(bundle)
    copies <- slice_bundle(bundle, rep(seq_along(at), nsim))
    own <- if (is.null(probs)) {
      stats::runif(length(at) * nsim)
    } else {
      c(probs[at, ])
    }
    replace(bundle_quantile(copies, own, "crisp"), !has_crisp(bundle), NA)
  })
  warn_if_not_crisp(draws, ps)
}

# A matrix of uniform numbers, `count` by `nsim`, whose columns each lean as a
# sample of `size` residuals might. The residuals share a weight in up to 1,000
# cells, which changes the spread of a sum by next to nothing.
leaning_uniforms <- function(count, nsim, size) {
  cells <- max(min(round(size), 1000), 1)
  columns <- vapply(seq_len(nsim), function(j) {
    weights <- stats::rgamma(cells, max(size, 1) / cells)
    sample.int(cells, count, TRUE, weights) - stats::runif(count)
  }, numeric(count))
  matrix(columns / cells, count)
}

# Systems with the same calibration rows share one set of random weights, so
# their draws err in the same direction.
scenario_probs <- function(ps, nsim) {
  fields <- system_fields(ps)
  keys <- vapply(system_stores(ps), function(store) {
    rlang::hash(
      store[intersect(c("size", "digest", "outcome", "title"), names(store))]
    )
  }, "")
  sizes <- ifelse(is.na(fields$share), system_sizes(ps), 1 / fields$share) - 1
  check_result_size(length(ps), nsim)
  probs <- matrix(NA_real_, length(ps), nsim)
  for (at in split(seq_along(ps), keys[fields$store])) {
    probs[at, ] <- leaning_uniforms(
      length(at), nsim, min(median(sizes[at]), 1e12)
    )
  }
  probs
}

# For each outcome, the probabilities at which to draw. A draw picks one of the
# shared rows, and takes each outcome at that row's rank.
dependent_probs <- function(columns, nsim, joint) {
  size <- length(columns[[1]])
  check_result_size(size * length(columns), nsim)
  probs <- rep(list(matrix(0.5, size, nsim)), length(columns))
  parts <- shared_parts(columns)
  known <- vapply(parts, function(part) !is.null(part$scores), NA)
  keys <- vapply(parts[known], function(part) rlang::hash(part$scores), "")
  for (alike in split(parts[known], keys)) {
    at <- unlist(lapply(alike, `[[`, "at"))
    scores <- alike[[1]]$scores
    count <- nrow(scores)
    # Neighbours in this order share a weight, and have like totals.
    ranks <- matrix(apply(scores, 2, rank, ties.method = "random"), count)
    ranks <- ranks[order(rowSums(ranks)), , drop = FALSE]
    place <- count * if (joint) {
      leaning_uniforms(length(at), nsim, count)
    } else {
      stats::runif(length(at) * nsim)
    }
    row <- ceiling(place)
    for (j in seq_along(probs)) {
      probs[[j]][at, ] <- (ranks[row, j] - row + place) / count
    }
  }
  for (part in parts[!known]) {
    bounded <- vapply(part$stores, function(store) isTRUE(store$size > 1), NA)
    if (sum(bounded) > 1) {
      fail(
        "unsupported",
        "These systems do not know how their outcomes go together.",
        i = "They must come from one fit, with rows that have every outcome.",
        i = "For independent draws, simulate each column on its own."
      )
    }
    for (j in which(bounded)) {
      probs[[j]][part$at, ] <- stats::runif(length(part$at) * nsim)
    }
  }
  probs
}
