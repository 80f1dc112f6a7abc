#' Test whether the rows are exchangeable
#'
#' The guarantee needs rows whose order carries no information. This test takes
#' the fit's rows in their order, and plays a game against that. It starts with
#' a *capital* of 1, and bets on how each residual will rank among the earlier
#' ones. The capital grows only if the order makes that predictable. This is a
#' conformal test martingale. A large p-value does not show that the rows are
#' exchangeable: clusters in a random order pass, for one. For exchangeable
#' rows, the chance that the capital ever reaches `1 / alpha` is at most
#' `alpha`, however long the test runs. To go on monitoring,
#' [update()][update.rdps_fit] the fit and test again.
#'
#' A row's online p-value is the rank of its residual among those of the rows up
#' to it, within its group, with ties broken at random. A split system uses its
#' calibration scores. A full system fits its learner to the rows so far,
#' without the robust step, the transform or a learned scale; a black box starts
#' at the tenth row. Where `tuning` set rows aside, the others are scored by a
#' fit to those. Conformal IDR uses the residuals of an isotonic regression.
#'
#' The bets are on the p-values being high, low, extreme or central. A share of
#' the capital is dealt out again at each step, so a late change is found too.
#'
#' @inheritParams check_validity
#' @returns A list of class `rdps_exchangeability` and `htest`, with a method
#'   for [plot()][plot.rdps_exchangeability]. `statistic` is the log10 of the
#'   largest capital, and `p.value` is the reciprocal of that capital. `path` is
#'   a data frame with `step`, `p_value` and `log10_capital`.
#' @examples
#' set.seed(1)
#' flow <- data.frame(flow = as.numeric(Nile))
#' test_exchangeability(lspm(flow ~ 1, flow))
#' @export
test_exchangeability <- function(fit) {
  name <- deparse1(substitute(fit))
  fit <- check_fit(fit)
  if (any(is_censored(fit$rows))) {
    fail(
      "unsupported", "The test needs every outcome, and some are censored.",
      i = "Rows that enter a study late are censored sooner, which would look
        like a trend."
    )
  }
  counts <- online_counts(fit)
  steps <- which(!is.na(counts[, 1]))
  counts <- counts[steps, , drop = FALSE]
  p <- (counts[, 1] + stats::runif(length(steps)) * counts[, 2]) / counts[, 3]
  capital <- log10_capital(p)
  peak <- max(capital, 0)
  result <- list(
    statistic = c("log10 of the largest capital" = peak),
    parameter = c(rows = length(p)),
    p.value = 10^-peak,
    method = "Conformal test martingale for exchangeability",
    alternative = "the order of the rows matters",
    data.name = name,
    path = data.frame(step = steps, p_value = p, log10_capital = capital)
  )
  structure(result, class = c("rdps_exchangeability", "htest"))
}

# Each bet multiplies the capital by a density on [0, 1]. There is an account
# for each bet and each rate of switching between bets.
log10_capital <- function(p) {
  tilt <- 2 * p - 1
  spread <- 2 * abs(tilt) - 1
  on_tilt <- c(-0.9, -0.4, 0.4, 0.9) %o% tilt
  on_spread <- c(-0.6, 0.4, 0.9) %o% spread
  bets <- 1 + rbind(0 * p, on_tilt, on_spread)
  rates <- rep(10^(-4:-1), each = nrow(bets))
  accounts <- matrix(1 / length(rates), nrow(bets), 4)
  growth <- numeric(length(p))
  for (j in seq_along(p)) {
    even <- rep(.colMeans(accounts, nrow(bets), 4), each = nrow(bets))
    accounts <- (accounts + rates * (even - accounts)) * bets[, j]
    growth[j] <- sum(accounts)
    accounts <- accounts / growth[j]
  }
  cumsum(log10(growth))
}

# For each row, among the rows of its group up to and including it: how many
# scores are below its own, how many tie with it, and how many there are.
online_counts <- function(fit) UseMethod("online_counts")

#' @export
online_counts.rdps_cross <- function(fit) fail_no_exact_ranks()

#' @export
online_counts.rdps_split <- function(fit) count_scores(fit$rows$score, fit$rows)

count_scores <- function(scores, rows) {
  counts <- matrix(0, length(scores), 3)
  for (at in rows_by_group(rows)) {
    ranks <- rank(scores[at], ties.method = "min")
    below <- cpp_earlier_smaller(ranks)
    above <- cpp_earlier_smaller(length(at) + 1L - ranks)
    counts[at, ] <- c(below, seq_along(at) - below - above, seq_along(at))
  }
  counts
}

# The other rows are scored by a fit to the tuning rows alone.
count_after_tuning <- function(fit) {
  tuning <- fit$rows$tuning
  learner <- tuned_learner(fit)
  model <- learner_train(learner, slice_rows(fit$rows, tuning), fit$seed)
  rows <- slice_rows(fit$rows, !tuning)
  scores <- (rows$y - model_predict(model, rows)) / (rows$scale %||% 1)
  counts <- matrix(NA_real_, length(tuning), 3)
  counts[!tuning, ] <- count_scores(scores, rows)
  counts
}

# `scores(j)` gives the scores of the first j rows, from a fit to those.
count_sequentially <- function(rows, first, scores) {
  size <- row_count(rows)
  counts <- matrix(NA_real_, size, 3)
  cli::cli_progress_bar("Testing", total = size)
  for (j in which(seq_len(size) >= first)) {
    seen <- seq_len(j)
    values <- scores(j) / (rows$scale[seen] %||% 1)
    width <- diff(range(rows$y[seen])) / (rows$scale[j] %||% 1)
    margin <- negligible_share * width
    gaps <- values - values[j]
    if (!is.null(rows$group)) gaps <- gaps[rows$group[seen] == rows$group[j]]
    ties <- sum(abs(gaps) <= margin)
    counts[j, ] <- c(sum(gaps < -margin), ties, length(gaps))
    cli::cli_progress_update()
  }
  counts
}

#' @export
online_counts.rdps_full <- function(fit) {
  learner <- tuned_learner(fit)
  fit$rows <- in_arrival_order(fit$rows)
  if (!is.null(fit$rows$tuning)) {
    return(count_after_tuning(fit))
  }
  if (!learner$leverage) {
    first <- if (learner$black_box) 10 else 1
    held_out <- fit$residuals == "held_out"
    seed <- fit$seed %||% 1L
    return(count_sequentially(fit$rows, first, function(j) {
      rows <- slice_rows(fit$rows, seq_len(j))
      y <- cbind(rows$y)
      as.vector(y - learner_self_predict(learner, rows, y, held_out, seed))
    }))
  }
  model <- NULL
  count_sequentially(fit$rows, 1, function(j) {
    rows <- slice_rows(fit$rows[c("id", "x", "y")], seq_len(j))
    model <<- model_grow(model, rows, 1) %||% learner_train(learner, rows)
    ifelse(has_leverage_one(model), 0, model$residuals / sqrt(model$diagonal))
  })
}

#' @export
online_counts.rdps_idr <- function(fit) {
  x <- idr_covariate(fit, fit$rows)
  y <- fit$rows$y - middle_value(fit$rows$y)
  count_sequentially(fit$rows, 1, function(j) {
    # Falling outcomes within a tie make the fit pool it.
    sorted <- order(x[seq_len(j)], -y[seq_len(j)])
    replace(numeric(j), sorted, y[sorted] - stats::isoreg(y[sorted])$yf)
  })
}
