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
  describe_survival(model, data, is_log_time(model$dist))
}

#' @export
adapter_shape.survreg <- function(model, data, forecast) {
  if (is_log_time(model$dist)) ratio_shape(forecast)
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
  baseline <- in_user_code(
    suppressWarnings(survival::basehaz(model)), "Finding the baseline hazard",
    "Fit it with `model = TRUE`, so that it keeps its rows."
  )
  strata <- split(
    baseline, bare_labels(as.character(baseline$strata %||% "all"))
  )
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
  terms <- model$terms
  strata <- term_variables(terms)[attr(terms, "specials")$strata]
  labels <- lapply(strata, eval, data, environment(terms))
  labels <- if (length(labels) > 0) {
    do.call(paste, c(labels, sep = ", "))
  } else {
    "all"
  }
  stratum <- match(bare_labels(labels), names(model$rdps_baseline$times))
  risk <- predict(model, data, type = "risk", reference = "sample")
  new_frame(
    list(stratum = rep_len(stratum, nrow(data)), risk = unname(risk)),
    nrow(data)
  )
}

# The median time, where the cumulative hazard reaches log(2).
#' @export
adapter_predict.coxph <- function(model, data) {
  rows <- cox_rows(model, data)
  halves <- ifelse(is.na(rows$stratum + rows$risk), NA, log(2))
  follow_curve(model$rdps_baseline, "inverse", halves, rows)
}

#' @export
adapter_shape.coxph <- function(model, data, forecast) {
  rows <- cox_rows(model, data)
  new_shape(0 * forecast, 1, model$rdps_baseline, rows, forecast = forecast)
}

#' @export
adapter_memory.coxph <- function(model) survival_memory(model, NULL)
