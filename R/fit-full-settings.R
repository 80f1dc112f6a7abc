# Checks the arguments of a full system, and fills in the learner's defaults.
full_settings <- function(reduction, given, fixed_spread) {
  learner <- check_learner(given$learner)
  settings <- list(
    learner = learner, scale = check_scale(given$scale),
    transform = check_transform(given$transform),
    support = check_range(given$support, "support"),
    resolution = given$resolution,
    sampling = given$sampling, fixed_spread = fixed_spread
  )
  classical <- reduction == "diagonal" && learner$leverage &&
    !is_generalised(settings)

  robust <- given$robust %||% default_robust(reduction, settings)
  if (!inherits(robust, "rdps_robust")) {
    reject("robust", "a robust step, such as `robust_delete()`", robust)
  }
  residuals <- given$residuals %||%
    if (classical) "fitted" else learner$residuals
  types <- c("fitted", "held_out")
  settings$robust <- robust
  settings$residuals <- check_choice(residuals, types, "residuals")
  studentized <- classical && is.null(given[["exposure"]])
  settings$scale <- settings$scale %||% if (studentized) "leverage" else "none"
  check_exact(settings)
  if (settings$residuals == "held_out") {
    lapply(Filter(is_learner, settings), check_can_hold_out)
  }
  settings
}

# The paper's word for a system whose residuals pass through more than a fixed
# scale. No path in C++ follows that.
is_generalised <- function(settings) {
  refits_scale(settings) || !is.null(settings$transform)
}

refits_scale <- function(settings) {
  is_learner(settings$scale) && !isTRUE(settings$fixed_spread)
}

has_own_step <- function(settings) {
  isTRUE(settings$learner$own_steps) && settings$robust$step != "round"
}

check_step_size <- function(settings, size) {
  if (!has_own_step(settings)) check_robust_size(settings$robust, size)
}

default_robust <- function(reduction, settings) {
  if (is_generalised(settings)) {
    cheap <- vapply(Filter(is_learner, settings), `[[`, NA, "linear")
    return(robust_round(if (all(cheap)) 64 else 16))
  }
  steps <- settings$learner$exact
  if (reduction == "diagonal") steps <- c(intersect("none", steps), steps)
  switch(c(steps, "round")[1],
    none = robust_none(),
    delete = robust_delete(),
    clip = robust_clip(),
    round = robust_round()
  )
}

check_exact <- function(settings) {
  learner <- settings$learner
  step <- settings$robust$step
  refuse <- function(cause, remedy) fail("unsupported", cause, i = remedy)
  if (identical(settings$scale, "leverage") && !learner$leverage) {
    refuse(
      sprintf("`%s` has no leverage.", learner$name),
      "Give `scale` as a formula or a learner."
    )
  }
  if (step == "round") {
    return(invisible())
  }
  name <- sprintf("`robust_%s()`", step)
  if (is_generalised(settings)) {
    refuse(
      paste(name, "is not exact with a learned `scale` or a `transform`."),
      "Use `robust_round()`, or fix `scale` by a formula or by `tuning = 0.5`."
    )
  }
  if (!step %in% learner$exact) {
    others <- sprintf("robust_%s()", c(learner$exact, "round"))
    refuse(
      sprintf("`%s` has no exact bounds with %s.", learner$name, name),
      sprintf("Use %s.", ticked(others))
    )
  }
  usual <- settings$residuals == learner$residuals &&
    (step != "clip" || identical(settings$robust, robust_clip()))
  if (isTRUE(learner$own_steps) && !usual) {
    refuse(
      sprintf("`%s` has its own residuals and its own clipping.", learner$name),
      "Leave `robust` and `residuals` unset."
    )
  }
  if (settings$residuals == "held_out" && learner$residuals == "fitted") {
    refuse(
      sprintf(
        "`%s` has no exact bounds with held-out residuals.", learner$name
      ),
      "Use `residuals = \"fitted\"`, or `robust_round()`."
    )
  }
}

# Why a full system's bounds can be nearly vacuous, and what helps.
thickness_advice <- function(fit) {
  fit <- unclass(fit)
  step <- fit$robust$step
  if (step == "clip" && has_own_step(fit)) {
    return("The new outcome sways the choice among models. Use `cps()`.")
  }
  if (step == "none" && fit$reduction == "envelope" &&
        fit$learner$exact[1] != "none") {
    return(sprintf(
      "An extreme new outcome would drag the fit. Use `robust = robust_%s()`.",
      fit$learner$exact[1]
    ))
  }
  if (fit$residuals == "fitted" && (fit$learner$residuals == "held_out") &&
        !identical(fit$scale, "leverage")) {
    return(
      "The learner fits each row's own outcome. Use `residuals = \"held_out\"`."
    )
  }
  leaning_advice[[1 + (fit$reduction == "envelope")]]
}

leaning_advice <- paste(
  "The fit leans on the new row: it is far from the training rows, or the",
  "learner is too flexible for so few. Use a simpler `learner`,",
  c("or add rows.", "or use `cps()`.")
)

# Whether the learner must be refitted for each cell, for want of a path in C++.
needs_refits <- function(fit) {
  fit$robust$step == "round" && (is_generalised(fit) || !fit$learner$linear)
}

check_full_sampling <- function(sampling) {
  sampling <- check_sampling(sampling)
  if (inherits(sampling, "rdps_clusters")) {
    fail(
      "unsupported", "A full system cannot take clusters.",
      i = "The new row's cluster would have to be fitted too, and is unknown.",
      i = "Use `cross_rdps()` or `split_rdps()`, which keep clusters whole."
    )
  }
  sampling
}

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

# With no tuning rows to fix it, a filling is exact only if the new row has the
# same say in it as the others. A learner that took anything else from the
# training rows is approximate already, and keeps their filling.
can_refill <- function(fit) {
  learners <- Filter(is_learner, fit[c("learner", "scale")])
  !is.null(fit$blueprint$filling) && is.null(sampling_reads(fit$sampling)) &&
    length(unlist(lapply(learners, `[[`, "learned"))) == 0
}
