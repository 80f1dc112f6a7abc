# Why a fit's guarantee is only approximate: sentences for print() to show.

full_caveats <- function(fit, tuned_apart) {
  learners <- Filter(is_learner, fit[c("learner", "scale")])
  basis_free <- all(vapply(learners, `[[`, NA, "basis_free"))
  learned <- c(
    fit$learner$learned,
    sprintf("the scale's %s", sub("^the ", "", learners$scale$learned)),
    learned_terms(fit$blueprint, basis_free),
    if (!is.null(fit$blueprint$filling) && !can_refill(fit)) {
      "the filling of gaps"
    }
  )
  caveats <- if (length(learned) > 0 && !tuned_apart) {
    paste(
      sprintf("The training rows chose %s.", in_words(learned)),
      "A share such as `tuning = 0.5`, or separate rows, make it exact."
    )
  }
  for (learner in Filter(function(x) isTRUE(x$ordered), learners)) {
    cause <- "The learner `%s` depends on the order of the rows."
    remedy <- "Use `learner(random = TRUE)`, which shuffles them."
    caveats <- c(caveats, warn_validity(sprintf(cause, learner$name), remedy))
  }
  caveats
}

# Warns, and returns the same words as a caveat.
warn_validity <- function(cause, remedy) {
  caution("validity", cause, i = remedy)
  paste(cause, remedy)
}

ill_conditioned <- c(
  "The fit is ill conditioned: rounding may decide which rows to delete.",
  "Use a larger `lambda`, fewer columns, or `robust_clip()`."
)

# New rows can make a fit fragile, or sound again.
with_conditioning <- function(fit) {
  if (fit$robust$step != "delete") {
    return(fit)
  }
  caveat <- paste(ill_conditioned, collapse = " ")
  if (!is_fragile(fit$model, fit$robust)) {
    fit$caveats <- fit$caveats[fit$caveats != caveat]
  } else if (!caveat %in% fit$caveats) {
    warn_validity(ill_conditioned[1], ill_conditioned[2])
    fit$caveats <- c(fit$caveats, caveat)
  }
  fit
}
