# Seconds for each call of the functions in `...`: the median of `rounds` turns,
# taken in rotation so that a slow moment of the machine falls on all of them.
time_calls <- function(..., rounds = 7, least = 0.15) {
  calls <- list(...)
  one_turn <- function(call) {
    start <- Sys.time()
    count <- 0
    repeat {
      call()
      count <- count + 1
      elapsed <- as.double(Sys.time() - start, units = "secs")
      if (elapsed >= least) break
    }
    elapsed / count
  }
  turns <- replicate(rounds, vapply(calls, one_turn, 1))
  apply(matrix(turns, length(calls), dimnames = list(names(calls))), 1, median)
}

report <- function(work, against, ours, theirs, target, at_most = FALSE) {
  ratio <- if (at_most) ours / theirs else theirs / ours
  met <- if (at_most) ratio <= target else ratio >= target
  cat(sprintf(
    "%-34s %9.3f us | %-22s %11.2f us | %8.2f (%s %s) %s\n",
    work, 1e6 * ours, against, 1e6 * theirs, ratio,
    if (at_most) "at most" else "at least", target, if (met) "met" else "MISSED"
  ))
}

report_skip <- function(work, peer) {
  cat(sprintf("%-34s skipped: no %s\n", work, peer))
}

linear_data <- function(rows, columns) {
  x <- matrix(
    rnorm(rows * columns), rows,
    dimnames = list(NULL, paste0("x", 1:columns))
  )
  data.frame(x, y = rowSums(x) + rnorm(rows))
}
