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

# `reason` names one of these, or is NULL if `confidence` can be promised.
refuse_confidence <- function(reason, notes) {
  reasons <- c(
    full = "a full, cross-conformal or isotonic system",
    within = "coverage `within` groups that overlap",
    weighted = "rows with a `sampling`", out_of_bag = "out-of-bag predictions"
  )
  reason <- reason %||% if (has_note(notes, "out_of_bag")) "out_of_bag"
  if (!is.null(reason)) {
    fail(
      "unsupported", "`confidence` cannot be promised for %s.",
      reasons[[reason]],
      i = "It can for `split_rdps()`, `conformalize()` and `conformal_bins()`,
        with or without `groups`, but with no `sampling`, `within` or
        `out_of_bag`."
    )
  }
}
