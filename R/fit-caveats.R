# Why a full fit's guarantee is only approximate.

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
  caveats <- if (length(learned) > 0 && !tuned_apart) new_note("tuned", learned)
  for (learner in learners) {
    if (!isTRUE(field_if_any(learner, "ordered"))) next
    caution(
      "validity", "The learner `%s` depends on the order of the rows.",
      learner$name,
      i = "Use `learner(random = TRUE)`, which shuffles them."
    )
    caveats <- with_notes(caveats, new_note("ordered", learner$name))
  }
  caveats
}

# New rows can make a fit fragile, or sound again.
with_conditioning <- function(fit) {
  if (fit$robust$step != "delete") {
    return(fit)
  }
  if (!is_fragile(fit$model, fit$robust)) {
    fit$notes <- without_note(fit$notes, "ill_conditioned")
  } else if (!has_note(fit$notes, "ill_conditioned")) {
    caution(
      "validity",
      "The fit is ill conditioned: rounding may decide which rows to delete.",
      i = "Use a larger `lambda`, fewer columns, or `robust_clip()`."
    )
    fit$notes <- with_notes(fit$notes, new_note("ill_conditioned"))
  }
  fit
}
