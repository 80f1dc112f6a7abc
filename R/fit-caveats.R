# Why a fit's guarantee is only approximate: sentences for print() to show.

full_caveats <- function(settings, blueprint, rows, tuning) {
  learners <- Filter(is_learner, settings[c("learner", "scale")])
  basis_free <- all(vapply(learners, `[[`, NA, "basis_free"))
  learned <- c(
    settings$learner$learned,
    sprintf("the scale's %s", sub("^the ", "", learners$scale$learned)),
    learned_terms(blueprint, basis_free)
  )
  caveats <- character()
  separate <- length(learned) == 0 ||
    !is.null(rows$tuning) || !is.null(tuning) && !reuses_tuning(rows, tuning)
  if (!separate) {
    caveats <- paste(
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

# A learner that cannot predict fails later, with the new row's number.
warn_if_black_box_rescales <- function(fit) {
  forecasts <- tryCatch(
    suppressWarnings(model_predict(fit$model, fit$rows)),
    rdps_error_learner = function(e) NULL
  )
  if (!is.null(forecasts)) {
    warn_if_learner_rescales(forecasts, fit$rows, fit$blueprint)
  }
}
