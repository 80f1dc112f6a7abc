# Models from the survival package.

is_log_time <- function(distribution) {
  if (is.character(distribution)) {
    distribution <- survival::survreg.distributions[[distribution]]
  }
  !is.null(distribution$trans)
}

# The rows of a stratum are told from others by a term such as `strata(sex)`,
# whose labels may depend on the batch. So its columns are checked instead.
describe_survival <- function(model, data, positive) {
  formula <- stats::formula(model$terms)
  about <- describe_formula(formula, model, data, packages = "survival")
  strata <- grepl("strata(", names(about$levels), fixed = TRUE)
  about$levels <- about$levels[!strata]
  about$support <- if (positive) c(0, Inf)
  about
}

#' @export
adapter_describe.survreg <- function(model, data, env) {
  logged <- is_log_time(model$dist)
  about <- describe_survival(model, data, logged)
  link <- if (logged) "log" else "identity"
  about$offset <- new_offset(formula_offsets(model$terms), link)
  about
}

# Each stratum has a scale of its own. Fits from format 3 did not use those.
#' @export
adapter_prepare.survreg <- function(model) {
  if (length(model$scale) > 1) model$rdps_scales <- model$scale
  model
}

#' @export
adapter_shape.survreg <- function(model, data, forecast) {
  logged <- is_log_time(model$dist)
  scales <- model[["rdps_scales"]]
  if (is.null(scales)) {
    return(if (logged) ratio_shape(forecast))
  }
  labels <- strata_labels(model$terms, data)
  scale <- unname(scales[match(labels, unpadded(names(scales)))])
  if (logged) power_shape(forecast, scale) else new_shape(forecast, scale)
}

# strata() pads its labels with spaces, to the widest in the batch.
unpadded <- function(labels) gsub(" +(,|$)", "\\1", as.character(labels))

strata_terms <- function(terms) attr(terms, "specials")$strata

strata_labels <- function(terms, data) {
  strata <- term_variables(terms)[strata_terms(terms)]
  joined_strata(lapply(strata, eval, data, environment(terms)), nrow(data))
}

joined_strata <- function(strata, size) {
  if (length(strata) == 0) {
    return(rep("all", size))
  }
  unpadded(do.call(paste, c(unname(as.list(strata)), sep = ", ")))
}

# A row is known by its time and its forecast.
survival_memory <- function(model, forecast) {
  times <- finite_limit(outcome_limits(model$y, "y"))
  new_memory(times, forecast, rownames(model$y), faithful = !is.null(forecast))
}

#' @export
adapter_memory.survreg <- function(model) {
  survival_memory(model, unname(predict(model)))
}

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
  strata <- in_user_code(what = "Finding the baseline hazard", remedy = remedy, {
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
