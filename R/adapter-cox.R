# The baseline and the risks of a Cox model with strata or an offset. survival's
# own basehaz() and predict() centre an offset differently, and fail where strata
# stand alone or in an interaction. So both come from the model's design here.

needs_own_baseline <- function(model) {
  terms <- model$terms
  is.null(model[["frail"]]) &&
    length(c(strata_terms(terms), attr(terms, "offset"))) > 0
}

# The linear predictor of each row of a model frame.
cox_linear <- function(model, frame) {
  linear <- stats::model.offset(frame) %||% numeric(nrow(frame))
  slopes <- stats::coef(model)
  if (length(slopes) == 0) {
    return(linear)
  }
  x <- stats::model.matrix(model, data = frame)
  linear + combine_columns(x, replace(slopes, is.na(slopes), 0))
}

# The model, with what its training rows fix: the `levels` of its strata, the
# `centre` of its linear predictor, and each row's `stratum` and `risk`.
with_cox_design <- function(model) {
  frame <- stats::model.frame(model)
  stopifnot(nrow(frame) == nrow(model$y))
  strata <- frame[strata_terms(model$terms)]
  linear <- cox_linear(model, frame)
  model$rdps_design <- list(
    levels = lapply(strata, levels), centre = mean(linear),
    stratum = joined_strata(strata, nrow(frame)),
    risk = exp(linear - mean(linear))
  )
  model
}

cox_risks <- function(model, data) {
  design <- model$rdps_design
  known <- model$xlevels[!names(model$xlevels) %in% names(design$levels)]
  frame <- stats::model.frame(
    stats::delete.response(model$terms), data,
    xlev = known, na.action = stats::na.pass
  )
  for (name in names(design$levels)) {
    levels <- design$levels[[name]]
    at <- match(unpadded(frame[[name]]), unpadded(levels))
    frame[[name]] <- factor(levels[at], levels)
  }
  exp(cox_linear(model, frame) - design$centre)
}

# For each stratum, the cumulative `hazard` at each `time`. Tied events take
# their steps by Efron's rule if the model used it, and otherwise by Breslow's.
cox_hazards <- function(model) {
  design <- model$rdps_design
  weights <- model[["weights"]] %||% rep(1, nrow(model$y))
  lapply(split(seq_along(weights), design$stratum), function(at) {
    time <- sort(unique(model$y[at, 1]))
    event <- model$y[at, 2]
    risk <- weights[at] * design$risk[at]
    sums <- rowsum(
      cbind(risk, event, event * risk, event * weights[at]),
      match(model$y[at, 1], time)
    )
    at_risk <- rev(cumsum(rev(sums[, 1])))
    own <- rep(seq_along(time), sums[, 2])
    gone <- (sequence(sums[, 2]) - 1) / sums[own, 2] * (model$method == "efron")
    steps <- sums[own, 4] / sums[own, 2] / (at_risk[own] - gone * sums[own, 3])
    data.frame(time, hazard = c(0, cumsum(steps))[cumsum(sums[, 2]) + 1])
  })
}
