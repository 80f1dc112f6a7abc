# The weights that a sampling gives to rows.

# Rows that were just read, each with the weight that it has as a new row.
with_new_weights <- function(sampling, rows) {
  if (!is.null(sampling$classifier)) {
    rows$weight <- classifier_odds(sampling$classifier, rows$x)
  } else if (!is.null(sampling) && is.null(sampling$ratio)) {
    rows$weight <- rep(1, row_count(rows))
  }
  rows
}

# Once rows of the target population have been added, a new row weighs as they
# do.
with_target_weight <- function(sampling, rows) {
  if (!is.null(sampling$even)) rows$weight[] <- sampling$even
  rows
}

is_shift <- function(sampling) {
  !is.null(sampling$ratio %||% sampling$classifier %||% sampling$target)
}

# Under drift, each row's time, of which the latest is 0. Time passes with
# `rows` and with the incomplete rows `gaps`, and not with rows set aside.
with_times <- function(sampling, rows, gaps) {
  if (!is.null(sampling$decay)) {
    ticks <- sort(c(rows$id, gaps))
    rows$time <- findInterval(rows$id, ticks) - length(ticks)
  }
  rows
}

# All of a fit's rows, each with the weight of its atom.
with_atom_weights <- function(sampling, rows) {
  if (!is.null(sampling$decay)) {
    # Tuning rows give no atoms, so they make no row older.
    idle <- sort(rows$time[rows$tuning %||% FALSE])
    later <- length(idle) - findInterval(rows$time, idle)
    rows$weight <- sampling$decay^(sampling$clock + 1 - rows$time - later)
  } else if (any(rows$target)) {
    source <- !rows$target & !(rows$tuning %||% FALSE)
    rows$weight[rows$target] <- mean(rows$weight[source])
  } else if (!is.null(sampling$clusters)) {
    labels <- rows[intersect(c("cluster", "group"), names(rows))]
    cluster <- vec_group_id(new_frame(labels, row_count(rows)))
    rows$weight <- 1 / tabulate(cluster)[cluster]
  }
  if (!is.null(sampling) && !any(rows$weight[group_members(rows, NULL)] > 0)) {
    fail("data", "Every row has a weight of 0.", i = "Check `sampling`.")
  }
  rows
}

# The sampling that `fit` keeps, given `rows` like those that are to give atoms.
settle_sampling <- function(fit, rows) {
  sampling <- fit$sampling
  for (name in intersect(c("ratio", "clusters"), names(sampling))) {
    given <- sampling[[name]]
    sampling[[name]] <- if (is.atomic(given)) {
      given[0]
    } else {
      lean_formula(given, names(fit$blueprint$padding))
    }
  }
  if (!is.null(sampling$decay)) sampling$clock <- 0
  if (!is.null(sampling$target)) {
    target <- encode_rows(fit$blueprint, sampling$target, "target", "x")
    usable <- function(rows) rows$x[is_usable(rows), , drop = FALSE]
    sampling$classifier <- fit_classifier(usable(rows), usable(target))
    sampling$target <- NULL
  }
  sampling
}

# Logistic regression by Newton's method, of being a target row.
fit_classifier <- function(source, target) {
  if (nrow(target) < 2) fail("data", "`target` has fewer than two usable rows.")
  x <- rbind(source, target)
  centre <- colMeans(x)
  spread <- by_column(sweep_columns(x, centre), stats::sd)
  classifier <- list(centre = centre, spread = replace(spread, spread == 0, 1))
  x <- cbind(1, standardized(classifier, x))
  y <- rep(0:1, c(nrow(source), nrow(target)))
  penalty <- c(0, rep(1, ncol(x) - 1))
  loss <- function(beta) {
    margins <- (2 * y - 1) * drop(x %*% beta)
    sum(penalty * beta^2) / 2 - sum(stats::plogis(margins, log.p = TRUE))
  }
  beta <- numeric(ncol(x))
  for (iteration in 1:50) {
    p <- stats::plogis(drop(x %*% beta))
    curvature <- crossprod(x * sqrt(p * (1 - p))) + diag(penalty, ncol(x))
    step <- drop(solve(curvature, crossprod(x, y - p) - penalty * beta))
    if (max(abs(step)) < 1e-8) break
    while (loss(beta + step) > loss(beta) + 1e-9) step <- step / 2
    beta <- beta + step
  }
  c(classifier, list(slopes = beta[-1]))
}

classifier_odds <- function(classifier, x) {
  logs <- combine_columns(standardized(classifier, x), classifier$slopes)
  exp(clamp(logs, c(-300, 300)))
}

# The field of the rows that the sampling reads, if any.
sampling_reads <- function(sampling) if (!is.null(sampling$target)) "x"

effective_rows <- function(weights) {
  weights <- weights / max(weights)
  sum(weights)^2 / sum(weights^2)
}

# Weights on a scale where sums cannot overflow, and each new row's share of
# those of its system. A row with no weight around it stands alone.
relative_weights <- function(old, new, members) {
  if (is.null(new)) {
    return(list(old = numeric(), new = numeric()))
  }
  unit <- max(old[members], 0)
  if (unit == 0) {
    return(list(old = 0 * old, new = 1 + 0 * new, shares = 1 + 0 * new))
  }
  old <- old / unit
  new <- pmin(new / unit, 1e300)
  list(old = old, new = new, shares = new / (new + sum(old[members])))
}
