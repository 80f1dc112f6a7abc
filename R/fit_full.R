#' Full conformal predictive systems
#'
#' Every row is used both to fit and to calibrate. For a new row, the learner is
#' fitted to all the rows with every possible value of the new outcome, exactly
#' and without a grid. `rdps()` gives the residual distribution predictive
#' system: the envelope of the residual distributions of those fits. `cps()`
#' gives the conformal predictive system, which lies inside it when the arguments
#' are the same.
#'
#' @section Defaults:
#'
#' | Learner | `rdps()` | `cps()` |
#' |---|---|---|
#' | OLS, ridge, KRR, spline | delete, held out | none, fitted, leverage |
#' | neighbours, kernel average | clip, held out | none, held out |
#' | quantile, online quantile | none, fitted | none, fitted |
#' | any other | round, held out | round, held out |
#'
#' A learned `scale` or a `transform` needs [robust_round()], which is then the
#' default, with held-out residuals. It has 64 levels if both learners are in the
#' first two lines of the table, since they are cheap to refit.
#'
#' @section The guarantee:
#' It is exact if the rows are exchangeable and nothing was learned from the
#' training rows outside the fit. Parameters left unset, the standardisation of
#' the predictors and the knots of `ns()` are learned from `tuning`. Without
#' `tuning` they are learned from the training rows, and printing the fit says
#' that the guarantee is approximate.
#'
#' @param formula A formula, read as [lm()] reads it. Or the predictors, as for
#'   `x`.
#' @param data A data frame or a matrix. Or the outcomes, as for `y`.
#' @param learner A learner, such as [learner_ols()] or [learner()].
#' @param robust A [robust step][robust], or `NULL` for the default.
#' @param residuals A string, or `NULL` for the default. With `"fitted"` a row
#'   helps to predict itself. With `"held_out"` it does not: the prediction is
#'   leave-one-out for linear smoothers, out-of-bag for forests, and from five
#'   folds otherwise.
#' @param scale What to divide each residual by, or `NULL` for the default:
#'   * `"none"`.
#'   * A one-sided formula that computes a positive number, such as `~ sqrt(x)`.
#'   * `"leverage"`, for OLS, ridge, KRR and splines: \eqn{\sqrt{1 - h_{ii}}} for
#'     fitted residuals, and its reciprocal for held-out or deleted rows.
#'   * A learner, which is fitted to the absolute residuals. Its predictions are
#'     kept above a fifth of their mean.
#' @param transform A [residual_transform()], or `NULL`.
#' @param groups A one-sided formula, such as `~ g`, or `NULL`. There is one fit,
#'   but a system uses the residuals of its own group only, so the guarantee
#'   holds in each group.
#' @param support Two numbers, the known range of the outcome. It limits the
#'   trial outcomes and every result.
#' @param tuning A data frame of separate rows, with the outcome, or `NULL`.
#' @param ... Must be empty.
#' @param x,y In place of `formula` and `data`: a data frame, matrix or vector of
#'   predictors, and a numeric vector of outcomes.
#' @param na.action A function, such as [na.omit()] or [na.fail()], for training
#'   rows with `NA`.
#' @returns A fit, of class `rdps_full` and `rdps_fit`, to pass to
#'   [predict()][predict.rdps_fit].
#' @references Allen, S., Pescara, E. and Ziegel, J. (2025). Residual
#'   Distribution Predictive Systems. arXiv:2510.26914.
#' @family fits
#' @examples
#' fit <- rdps(mpg ~ wt + hp, mtcars[-(1:4), ])
#' fit
#' ps <- predict(fit, mtcars[1:4, ])
#' prediction_interval(ps, level = 0.9)
#'
#' # A spread that grows with speed, and a distance that cannot be negative
#' fit <- cps(dist ~ speed, cars, scale = ~ sqrt(speed), support = c(0, Inf))
#' predict(fit, data.frame(speed = c(5, 25)))
#' @export
rdps <- function(formula = NULL, data = NULL, learner = learner_ols(), robust = NULL,
                 residuals = NULL, scale = NULL, transform = NULL, groups = NULL,
                 support = c(-Inf, Inf), tuning = NULL, ..., x = NULL, y = NULL,
                 na.action = getOption("na.action")) { # nolint: object_name_linter.
  check_no_dots(...)
  settings <- mget(full_arguments)
  fit_full("envelope", as_formula_input(formula, data, x, y), settings, na.action)
}

#' @rdname rdps
#' @export
cps <- function(formula = NULL, data = NULL, learner = learner_ols(), robust = NULL,
                residuals = NULL, scale = NULL, transform = NULL, groups = NULL,
                support = c(-Inf, Inf), tuning = NULL, ..., x = NULL, y = NULL,
                na.action = getOption("na.action")) { # nolint: object_name_linter.
  check_no_dots(...)
  settings <- mget(full_arguments)
  fit_full("diagonal", as_formula_input(formula, data, x, y), settings, na.action)
}

full_arguments <- c(
  "learner", "robust", "residuals", "scale", "transform", "groups", "support", "tuning"
)

#' Least squares and kernel ridge prediction machines
#'
#' Shortcuts to [cps()], for the two classical conformal predictive systems.
#'
#' @inheritParams rdps
#' @inheritParams learner_krr
#' @param type A string, the residuals to compare: `"studentized"`, `"ordinary"`
#'   or `"deleted"` (leave-one-out). Only the first always has a thickness of
#'   1 / (n + 1).
#' @param ... Other arguments of [cps()], by name.
#' @inherit rdps return
#' @family fits
#' @examples
#' new <- data.frame(speed = 15)
#' predict(lspm(dist ~ speed, cars), new)
#' predict(krrpm(dist ~ speed, cars, bandwidth = 2, lambda = 1), new)
#' @export
lspm <- function(formula = NULL, data = NULL,
                 type = c("studentized", "ordinary", "deleted"), ...) {
  type <- check_choice(type, c("studentized", "ordinary", "deleted"), "type")
  check_not_fixed(c("learner", "residuals", "scale"), "lspm()", ...)
  cps(
    formula, data, learner_ols(),
    residuals = if (type == "deleted") "held_out" else "fitted",
    scale = if (type == "studentized") "leverage" else "none", ...
  )
}

#' @rdname lspm
#' @export
krrpm <- function(formula = NULL, data = NULL, kernel = "laplacian", bandwidth = NULL,
                  lambda = NULL, standardize = TRUE, intercept = TRUE, ...) {
  check_not_fixed("learner", "krrpm()", ...)
  cps(formula, data, learner_krr(kernel, bandwidth, lambda, standardize, intercept), ...)
}

check_not_fixed <- function(fixed, shortcut, ...) {
  given <- intersect(...names(), fixed)
  if (length(given) > 0) {
    fail(
      "argument", sprintf("`%s` sets %s itself.", shortcut, ticked(given)),
      i = "Use `cps()` to choose."
    )
  }
}

fit_full <- function(reduction, input, given, na_action = NULL, seed = NULL) {
  settings <- full_settings(reduction, given)
  training <- read_training(input, settings$scale, settings$groups, na_action)
  learners <- Filter(is_learner, settings[c("learner", "scale")])
  lapply(learners, check_learner_size, length(training$id))
  check_robust_size(settings$robust, length(training$id))

  blueprint <- new_blueprint(training$layout, training$data, given$tuning)
  parts <- do.call(needed_parts, learners)
  rows <- encode_rows(blueprint, training$data, "data", c(parts, "outcome"), training$id)
  check_in_support(rows, settings$support, "data")
  tuning <- read_tuning(blueprint, given$tuning, parts)
  if (settings$learner$random || needs_refits(settings)) {
    seed <- seed %||% draw_seed()
  }

  # Enough to fit again when update() brings a new factor level.
  given[c("scale", "groups")] <- lapply(given[c("scale", "groups")], function(x) {
    if (inherits(x, "formula")) lean_formula(x, names(training$data)) else x
  })
  given["tuning"] <- list(if (!is.null(tuning)) raw_table(tuning))
  if (inherits(settings$scale, "formula")) settings$scale <- given$scale

  fit <- c(
    settings[c("robust", "residuals", "transform", "support")],
    tune_learners(settings$learner, settings$scale, tuning %||% rows, blueprint, seed),
    list(
      title = full_titles[[reduction]], row_noun = "training row",
      reduction = reduction, blueprint = blueprint, parts = parts, seed = seed,
      given = given, dropped = training$dropped
    )
  )
  fit$caveats <- full_caveats(fit, rows, tuning)
  with_training_rows(new_fit(fit, "rdps_full"), rows)
}

full_titles <- c(
  envelope = "Residual distribution predictive system",
  diagonal = "Conformal predictive system"
)

raw_table <- function(rows) new_table(c(rows$data, rows$response), row_count(rows))

# Tuning rows with a level that the training rows lack cannot be encoded.
read_tuning <- function(blueprint, tuning, parts) {
  if (is.null(tuning)) {
    return(NULL)
  }
  blueprint$sets[c("scale", "groups")] <- NULL
  rows <- encode_rows(blueprint, tuning, "tuning", c(parts, "outcome"))
  rows <- slice_rows(rows, is_usable(rows) & !is.na(rows$y))
  if (row_count(rows) < 2) {
    fail(
      "data", "`tuning` has fewer than two usable rows.",
      i = "They must be complete, and have the training rows' factor levels."
    )
  }
  rows
}

tune_learners <- function(learner, scale, rows, layout, seed) {
  learner <- prepare_learner(learner, rows, layout)
  if (is_learner(scale)) {
    if (learner$dense) rows <- thin_rows(rows, 2000)
    sizes <- abs(held_out_residuals(learner, rows, seed))
    layout$intercept <- TRUE
    scale <- prepare_learner(scale, with_outcomes(rows, sizes), layout)
  }
  list(learner = learner, scale = scale)
}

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
  if (length(learned) > 0 && (is.null(tuning) ||
    warn_if_reused(raw_table(rows), raw_table(tuning), "tuning"))) {
    caveats <- sprintf(
      "The training rows chose %s. Give separate `tuning` rows to make it exact.",
      in_words(learned)
    )
  }
  for (learner in Filter(function(x) isTRUE(x$ordered), learners)) {
    cause <- sprintf("The learner `%s` depends on the order of the rows.", learner$name)
    remedy <- "Use `learner(random = TRUE)`, which shuffles them."
    caution("validity", cause, i = remedy)
    caveats <- c(caveats, paste(cause, remedy))
  }
  caveats
}

# Whether the learner must be refitted for each cell, for want of a path in C++.
needs_refits <- function(fit) {
  linear <- inherits(fit$learner, c("rdps_penalised", "rdps_local"))
  fit$robust$step == "round" &&
    (!linear || is_learner(fit$scale) || !is.null(fit$transform))
}

with_training_rows <- function(fit, rows, model = NULL) {
  fit$rows <- rows
  fit$model <- model %||% learner_train(fit$learner, rows, fit$seed)
  fit$plan <- if (needs_refits(fit)) {
    rounding_cells(fit$robust, rows$y)
  } else {
    model_plan(fit$model, fit)
  }
  fit
}

#' @export
fit_grow.rdps_full <- function(fit, rows) {
  all <- bind_rows(fit$rows, rows)
  check_learner_size(fit$learner, row_count(all))
  model <- model_grow(fit$model, fit$learner, all, row_count(rows), fit$seed)
  with_training_rows(fit, all, model)
}

#' @export
fit_subset.rdps_full <- function(fit, keep) {
  check_robust_size(fit$robust, length(keep))
  with_training_rows(fit, slice_rows(fit$rows, keep))
}

#' @export
fit_details.rdps_full <- function(fit) {
  c(
    Learner = format(fit$learner),
    Robust = format(fit$robust),
    Residuals = sub("_", " ", fit$residuals, fixed = TRUE),
    Scale = if (!identical(fit$scale, "none")) describe_scale(fit$scale),
    Transform = if (!is.null(fit$transform)) "given"
  )
}
