# Cox models, whose forecast is the median time.

# The baseline needs the training rows, which may be gone by the time that the
# fit predicts.
#' @export
adapter_prepare.coxph <- function(model) {
  plain <- identical(attr(model$y, "type"), "right")
  if (!plain || !is.null(model$rdps_baseline)) {
    return(model)
  }
  check_installed("survival", "The model")
  remedy <- "Fit it with `model = TRUE`, so that it keeps its rows."
  what <- "Finding the baseline hazard"
  strata <- in_user_code(what = what, remedy = remedy, {
    if (needs_own_baseline(model)) {
      model <- with_cox_design(model)
      cox_hazards(model)
    } else {
      baseline <- suppressWarnings(survival::basehaz(model))
      split(baseline, bare_labels(as.character(baseline$strata %||% "all")))
    }
  })
  knots <- lapply(strata, function(steps) {
    rises <- diff(c(0, steps$hazard)) > 0 & steps$time > 0
    # A stratum with no event has no hazard to speak of, and any curve will do.
    if (any(rises)) {
      steps[rises, ]
    } else {
      list(time = max(steps$time, 1), hazard = 1)
    }
  })
  from_zero <- function(name) lapply(knots, function(x) c(0, x[[name]]))
  model$rdps_baseline <- hazard_curve(from_zero("time"), from_zero("hazard"))
  model
}

#' @export
adapter_describe.coxph <- function(model, data, env) {
  if (!is.null(model$y)) outcome_limits(model$y, deparse1(model$terms[[2]]))
  if (is.null(model$rdps_baseline)) stop("It must keep `y`.", call. = FALSE)
  describe_survival(model, data, TRUE)
}

cox_rows <- function(model, data) {
  labels <- strata_labels(model$terms, data)
  if (is.null(model[["rdps_design"]])) {
    labels <- bare_labels(labels)
    risk <- predict(model, data, type = "risk", reference = "sample")
  } else {
    risk <- cox_risks(model, data)
  }
  stratum <- match(labels, names(model$rdps_baseline$times))
  new_frame(list(stratum = stratum, risk = unname(risk)), nrow(data))
}

# The median time, where the cumulative hazard reaches log(2).
#' @export
adapter_predict.coxph <- function(model, data) {
  cox_medians(model, cox_rows(model, data))
}

cox_medians <- function(model, rows) {
  halves <- ifelse(is.na(rows$stratum + rows$risk), NA, log(2))
  follow_curve(model$rdps_baseline, "inverse", halves, rows)
}

#' @export
adapter_shape.coxph <- function(model, data, forecast) {
  rows <- cox_rows(model, data)
  new_shape(0 * forecast, 1, model$rdps_baseline, rows, forecast = forecast)
}

#' @export
adapter_memory.coxph <- function(model) {
  # The model's own linear predictors, to hold the adapter's forecasts against.
  linear <- model$linear.predictors
  design <- model[["rdps_design"]]
  stratum <- match(design$stratum %||% "all", names(model$rdps_baseline$times))
  if (anyNA(stratum) || !is.null(model[["frail"]])) {
    return(survival_memory(model, NULL))
  }
  if (!is.null(design)) linear <- linear - mean(linear)
  rows <- list(stratum = rep_len(stratum, length(linear)), risk = exp(linear))
  survival_memory(model, cox_medians(model, new_frame(rows, length(linear))))
}

# The baseline and the risks of a Cox model with strata or an offset. survival's
# own basehaz() and predict() centre an offset differently, and fail where
# strata stand alone or in an interaction. So both come from its design here.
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
