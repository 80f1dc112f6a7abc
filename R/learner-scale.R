# `scale` is "none", "leverage", a one-sided formula or a learner.

check_scale <- function(scale) {
  known <- is.null(scale) || is_learner(scale) ||
    rlang::is_formula(scale, lhs = FALSE) ||
    rlang::is_string(scale, c("none", "leverage"))
  if (!known) {
    expected <- "a one-sided formula, a learner, \"leverage\" or \"none\""
    reject("scale", expected, scale)
  }
  if (is_learner(scale)) check_learner(scale) else scale
}

# Whether anything about the residuals' spread is learned from rows.
learns_spread <- function(settings) {
  is_learner(settings$scale) || !is.null(settings$transform$fit)
}

describe_scale <- function(scale) {
  if (is_learner(scale)) {
    return(paste("learned by", format(scale)))
  }
  if (is.character(scale)) scale else deparse1(scale)
}

# The fields of the rows that these learners read.
needed_fields <- function(...) {
  unique(vapply(Filter(is_learner, list(...)), `[[`, "", "reads"))
}

carried_columns <- function(...) {
  unique(unlist(lapply(Filter(is_learner, list(...)), `[[`, "carried")))
}

held_out_residuals <- function(learner, rows, seed) {
  check_can_hold_out(learner)
  fitted <- learner_self_predict(learner, rows, cbind(rows$y), TRUE, seed)
  rows$y - as.vector(fitted)
}

# A learned scale is kept above a share of the mean absolute residual, since a
# fit to absolute residuals can reach zero or go below it.
scale_floor <- function(sizes) {
  least <- floor_share * mean(sizes)
  if (least > 0) least else 1
}

floor_share <- 0.2

# A scale that other rows have fixed is read as a formula's would be. A row with
# a level that a black box has not seen gets the mean size.
with_learned_scale <- function(fit, rows) {
  if (!is.null(fit[["scale_model"]])) {
    rows$scale <- for_usable(rows, NA_real_, function(rows) {
      mean <- fit$scale_floor / floor_share
      sizes <- predict_known(fit$scale_model, rows, fit$scale_levels, mean)
      pmax(sizes, fit$scale_floor)
    })
  }
  rows
}
