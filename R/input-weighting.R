# How each kind of sampling weighs rows.

# The methods of sampling_shift(), whose ratio is known or estimated.

#' @export
sampling_sets.rdps_known_shift <- function(sampling) sampling["ratio"]

# The ratio was read with the row.
#' @export
with_own_weights.rdps_known_shift <- function(sampling, rows) rows

#' @export
sampling_reads.rdps_estimated_shift <- function(sampling) "x"

#' @export
sampling_notes.rdps_estimated_shift <- function(sampling) {
  new_note("estimated_ratio")
}

#' @export
sampling_settle.rdps_estimated_shift <- function(sampling, blueprint, rows) {
  target <- encode_rows(blueprint, sampling$target, "target", "x")
  usable <- function(rows) rows$x[is_usable(rows), , drop = FALSE]
  sampling$classifier <- fit_classifier(usable(rows), usable(target))
  sampling$target <- NULL
  sampling
}

#' @export
with_own_weights.rdps_estimated_shift <- function(sampling, rows) {
  if (is.null(sampling$classifier)) {
    return(NextMethod())
  }
  rows$weight <- classifier_odds(sampling$classifier, rows$x)
  rows
}

# Once rows of the target population have been added, a new row weighs as they
# do.
#' @export
as_new_rows.rdps_shift <- function(sampling, rows) {
  if (!is.null(sampling$even)) rows$weight[] <- sampling$even
  rows
}

#' @export
sampling_extend.rdps_shift <- function(sampling, old, new, target) {
  old$target <- old$target %||% logical(row_count(old))
  new$target <- rep(target, row_count(new))
  list(sampling = sampling, old = old, new = new)
}

#' @export
sampling_extended.rdps_shift <- function(sampling, rows) {
  if (any(rows$target)) sampling$even <- rows$weight[which.max(rows$target)]
  sampling
}

#' @export
atom_weights.rdps_shift <- function(sampling, rows) {
  if (!any(rows$target)) {
    return(rows$weight)
  }
  source <- !rows$target & !(rows$tuning %||% FALSE)
  replace(rows$weight, rows$target, mean(rows$weight[source]))
}

# The methods of sampling_survey(), which is a known shift.

#' @export
sampling_notes.rdps_survey <- function(sampling) new_note("largest_weight")

#' @export
sampling_remember.rdps_survey <- function(sampling, rows) {
  weights <- rows$weight[is.finite(rows$weight)]
  sampling$largest <- max(sampling$largest, weights, 0)
  sampling
}

#' @export
as_new_rows.rdps_survey <- function(sampling, rows) {
  rows$weight[is.na(rows$weight)] <- sampling$largest
  as_new_rows.rdps_shift(sampling, rows)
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

# The methods of sampling_drift().

#' @export
sampling_is_timed.rdps_drift <- function(sampling) TRUE

#' @export
sampling_settle.rdps_drift <- function(sampling, blueprint, rows) {
  sampling$clock <- 0
  sampling
}

# The latest row is at time 0. Time passes with `rows` and with `gaps`, and not
# with rows that were set aside.
#' @export
as_first_rows.rdps_drift <- function(sampling, rows, gaps) {
  ticks <- sort(c(rows$id, gaps))
  rows$time <- findInterval(rows$id, ticks) - length(ticks)
  rows
}

#' @export
sampling_extend.rdps_drift <- function(sampling, old, new, target) {
  new$time <- sampling$clock + seq_len(row_count(new))
  sampling$clock <- sampling$clock + row_count(new)
  list(sampling = sampling, old = old, new = new)
}

# Tuning rows give no atoms, so they make no row older.
#' @export
atom_weights.rdps_drift <- function(sampling, rows) {
  idle <- sort(rows$time[rows$tuning %||% FALSE])
  later <- length(idle) - findInterval(rows$time, idle)
  sampling$decay^(sampling$clock + 1 - rows$time - later)
}

# The methods of sampling_clusters().

#' @export
sampling_sets.rdps_clusters <- function(sampling) sampling["clusters"]

#' @export
sampling_units.rdps_clusters <- function(sampling, rows) rows$cluster

#' @export
sampling_remember.rdps_clusters <- function(sampling, rows) {
  sampling$seen <- union(sampling$seen, rows$cluster[!rows$missing])
  sampling
}

#' @export
atom_weights.rdps_clusters <- function(sampling, rows) {
  labels <- rows[intersect(c("cluster", "group"), names(rows))]
  cluster <- vec_group_id(new_frame(labels, row_count(rows)))
  1 / tabulate(cluster)[cluster]
}

# The rows of a cluster count as one, however little they resemble each other.
#' @export
effective_count.rdps_clusters <- function(sampling, rows) {
  length(unique(rows$cluster))
}
