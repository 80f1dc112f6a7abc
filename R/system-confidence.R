# Coverage given the calibration rows that a fit has, and not just on average.
#
# n scores cut the line into n + 1 gaps. An interval that leaves out m of them
# covers a share of new rows that is Beta(n + 1 - m, m). That reaches the level
# as often as n trials, each with chance 1 - level, have m successes or more.

# The plain level whose intervals, among `size` - 1 scores, leave out the most
# gaps that `request` allows.
confident_level <- function(request, size) {
  alpha <- 1 - request$level
  risk <- 1 - request$confidence
  gaps <- stats::qbinom(risk, size - 1, alpha)
  gaps <- gaps + (stats::pbinom(gaps, size - 1, alpha) <= risk)
  1 - gaps / size
}

# The fewest rows that give each level of `request` finite ends.
confident_rows <- function(request) {
  gaps <- if (request$side == "both") 2 else 1
  gaps + stats::qnbinom(request$confidence, gaps, 1 - request$level)
}

out_of_bag_caveat <- "Out-of-bag predictions use only some of the trees."

# Passes only a plain split system: one with no `within` and no `weights`.
refuse_confidence <- function(is_split, within, weights, caveats) {
  reason <- if (!is_split) {
    "a full, cross-conformal or isotonic system"
  } else if (!is.null(within)) {
    "coverage `within` groups that overlap"
  } else if (!is.null(weights)) {
    "rows with a `sampling`"
  } else if (out_of_bag_caveat %in% caveats) {
    "out-of-bag predictions"
  }
  if (!is.null(reason)) {
    fail(
      "unsupported", "`confidence` cannot be promised for %s.", reason,
      i = "It can for `split_rdps()`, `conformalize()` and `conformal_bins()`,
        with or without `groups`, but with no `sampling`, `within` or
        `out_of_bag`."
    )
  }
}
