# Builds the fits of rdps() and cps().

full_fields <- c(
  reduction = "text",    # "envelope" or "diagonal"
  learner = "list", robust = "list", residuals = "text", transform = "list?",
  scale = "any",         # "none", "leverage", a formula or a learner
  fixed_spread = "flag?", # tuning rows learn the scale and the transform once
  scale_model = "list?", scale_floor = "number?", scale_levels = "list?",
  seed = "number?",      # for every refit
  model = "list?",       # the learner, trained on `rows`
  plan = "list?",        # what the paths of all new rows share
  refills = "flag?",     # whether each new row has a say in how gaps are filled
  rare_levels = "list?", # by factor, the counts of levels with a row or two
  given = "list"         # the user's arguments, to fit again with a new level
)

# `earlier` is for rows that a fit has taken already: it has that fit's `seed`,
# and which of the rows are from a shift's `target`.
build_full_fit <- function(reduction, input, given, na_action = NULL,
                           earlier = NULL) {
  learners <- list(check_learner(given$learner), check_scale(given$scale))
  learners <- Filter(is_learner, learners)
  input$carried <- do.call(carried_columns, learners)
  given["sampling"] <- list(check_full_sampling(given$sampling))
  input$sampling <- given$sampling
  input$exposure <- given[["exposure"]]
  training <- read_training(input, given$scale, given$groups, na_action)
  size <- length(training$id)
  lapply(learners, check_learner_size, size)
  own_count <- if (is.null(given$tuning)) own_tuning_count(learners[[1]], size)
  inside <- picks_rows(given$tuning) || isTRUE(own_count > 0)
  settings <- full_settings(reduction, given, inside)
  check_step_size(settings, size)
  if (settings$learner$random || needs_refits(settings) ||
        inside && learns_spread(settings)) {
    settings$seed <- earlier$seed %||% draw_seed()
  }

  own_rows <- function(size) {
    groups <- training$layout$sets$groups
    labels <- if (!is.null(groups)) {
      group_labels(evaluate_variables(groups, training$data, "data"), size)
    }
    with_seed(settings$seed, draw_tuning_rows(size, own_count, labels))
  }
  tuning <- choose_tuning(given$tuning, training, if (inside) own_rows)
  chosen <- tuning$places
  reads <- do.call(needed_fields, learners)
  draft <- draft_fit(training, settings, reads, tuning$data, settings$learner)
  if (!has_own_step(settings)) draft <- with_rate_scale(draft, given$scale)
  tuning <- take_tuning(draft, tuning)
  taken <- take_rows(tuning$fit, training, "training")
  fit <- taken$fit
  rows <- taken$rows
  rows$target <- earlier$target
  if (inside) rows$tuning <- seq_len(size) %in% chosen
  tuning <- if (inside) slice_rows(rows, chosen) else tuning$rows
  source <- slice_rows(rows, !(rows$target %||% FALSE))
  fit$sampling <- sampling_settle(fit$sampling, fit$blueprint, source)
  rows <- weighted_rows(fit$sampling, rows, training$gaps)

  if (length(sampling_sets(fit$sampling)) > 0) given$sampling <- fit$sampling
  formulas <- vapply(given, inherits, NA, "formula")
  given[formulas] <- lapply(given[formulas], lean_formula, names(training$data))
  if (!is.null(given$tuning)) given$tuning <- chosen %||% raw_frame(tuning)
  if (inherits(fit$scale, "formula")) fit$scale <- given$scale
  fit <- tune_learners(fit, tuning %||% rows, size)
  if (!inside && is.null(earlier)) {
    warn_if_idle_tuning(fit, tuning, fit$learner)
  }
  fit$notes <- with_notes(fit$notes, full_caveats(fit, !is.null(tuning)))
  fit$refills <- if (is.null(tuning) && can_refill(fit)) TRUE
  about <- list(
    title = full_titles[[reduction]], row_noun = "training row",
    reduction = reduction, given = given
  )
  fit <- new_fit(c(about, fit), full_fields, "rdps_full")
  rows <- in_value_order(with_learned_scale(fit, rows), fit$learner)
  fit <- with_training_rows(fit, rows)
  fit <- guard_rows(fit, rows, replace(training, "role", "fitted"))
  with_conditioning(with_pile_cuts(fit, rows))
}

full_titles <- c(
  envelope = "Residual distribution predictive system",
  diagonal = "Conformal predictive system"
)

tune_learners <- function(fit, rows, size) {
  layout <- fit$blueprint
  fit$learner <- prepare_learner(fit$learner, rows, layout, size, fit$seed)
  fixed <- fit$fixed_spread && learns_spread(fit)
  if (!fixed && !is_learner(fit$scale)) {
    return(fit)
  }
  if (fit$learner$dense) rows <- thin_rows(rows, 2000)
  residuals <- held_out_residuals(fit$learner, rows, fit$seed)
  if (fixed) {
    return(learn_spread(fit, rows, residuals, fit$seed))
  }
  layout$intercept <- TRUE
  sizes <- with_outcomes(rows, abs(residuals))
  fit$scale <- prepare_learner(fit$scale, sizes, layout, size, fit$seed)
  fit
}

#' @export
fit_grow.rdps_full <- function(fit, rows) {
  rows$arrival <- row_count(fit$rows) + seq_len(row_count(rows))
  rows$tuning <- logical(row_count(rows))
  if (isTRUE(fit$refills)) rows$x <- NULL
  all <- with_atom_weights(fit$sampling, bind_rows(fit$rows, rows))
  check_learner_size(fit$learner, row_count(all))
  if (isTRUE(fit$refills)) {
    return(with_conditioning(refilled(fit, all)))
  }
  model <- model_grow(fit$model, all, row_count(rows))
  with_conditioning(with_training_rows(fit, all, model))
}

#' @export
fit_subset.rdps_full <- function(fit, keep) {
  check_step_size(fit, length(keep))
  rows <- slice_rows(fit$rows, keep)
  if (isTRUE(fit$refills)) {
    refilled(fit, rows)
  } else {
    with_training_rows(fit, rows)
  }
}

#' @export
fit_details.rdps_full <- function(fit) {
  tuning <- sum(fit$rows$tuning)
  c(
    Tuning = if (tuning > 0) {
      atoms <- big_number(row_count(fit$rows) - tuning)
      sprintf("%s of them; the other %s calibrate", big_number(tuning), atoms)
    },
    Learner = format(fit$learner),
    Robust = if (!has_own_step(fit)) format(fit$robust),
    Residuals = if (!has_own_step(fit)) sub("_", " ", fit$residuals),
    Scale = if (!identical(fit$scale, "none")) describe_scale(fit$scale),
    Transform = if (!is.null(fit$transform)) "given"
  )
}

#' @export
fit_fitted.rdps_full <- function(fit) {
  outcome_forecasts(fit$model, fit$rows)
}
