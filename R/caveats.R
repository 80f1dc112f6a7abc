# Why a fit's guarantee is only approximate: sentences for print() to show.

full_caveats <- function(fit, rows, tuning) {
  learners <- Filter(is_learner, fit[c("learner", "scale")])
  learned <- c(
    fit$learner$learned,
    if (is_learner(fit$scale)) {
      sprintf("the scale's %s", sub("^the ", "", fit$scale$learned))
    },
    learned_terms(fit$blueprint, all(vapply(learners, `[[`, NA, "basis_free")))
  )
  caveats <- character()
  separate <- length(learned) == 0 ||
    !is.null(tuning) && !reuses_tuning(rows, tuning)
  if (!separate) {
    caveats <- sprintf(
      "The training rows chose %s. Separate `tuning` rows make it exact.",
      in_words(learned)
    )
  }
  for (learner in Filter(function(x) isTRUE(x$ordered), learners)) {
    caveats <- c(caveats, warn_validity(
      sprintf(
        "The learner `%s` depends on the order of the rows.", learner$name
      ),
      "Use `learner(random = TRUE)`, which shuffles them."
    ))
  }
  caveats
}

# Warns, and returns the same words as a caveat.
warn_validity <- function(cause, remedy) {
  caution("validity", cause, i = remedy)
  paste(cause, remedy)
}

# Warns if rows that should be new repeat rows that were trained on. Discrete
# data repeat by chance, but no more often than the training rows repeat each
# other, nor than the most varied column does.
warn_if_reused <- function(training, other, arg) {
  size <- nrow(training)
  repeats <- sum(vctrs::vec_in(other, training))
  if (size < 2 || repeats == 0) {
    return(FALSE)
  }
  repeated <- function(x) mean(vctrs::vec_duplicate_detect(x))
  rate <- min(
    vapply(training, repeated, 1), repeated(training) + 2 / sqrt(size)
  )
  reused <- identical(training, other) ||
    stats::pbinom(repeats - 1, nrow(other), rate, lower.tail = FALSE) < 1e-4
  if (reused) warn_reused(count_of(repeats, "row"), arg)
  reused
}

warn_reused <- function(which, arg) {
  caution(
    "validity",
    sprintf("Training seems to have used %s of `%s`.", which, arg),
    i = "The guarantee needs separate rows."
  )
}

reuses_tuning <- function(rows, tuning) {
  !is.null(tuning) &&
    warn_if_reused(raw_table(rows), raw_table(tuning), "tuning")
}

reuse_caveat <- "Some calibration rows seem to have been used in training."
