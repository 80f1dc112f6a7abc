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

# Each stratum has a scale of its own, which is used only if it is noted here.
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

# ranger's survival forests.

is_survival_forest <- function(model) identical(model$treetype, "Survival")

# For a forest that was given the names of its time and its status.
survival_outcome <- function(model, time) {
  status <- model[["status.variable.name"]] %||% model$call$status.variable.name
  if (rlang::is_string(time) && rlang::is_string(status)) {
    bquote(survival::Surv(.(as.symbol(time)), .(as.symbol(status))))
  }
}

# Each row's cumulative hazard at up to 50 of the forest's times. A little is
# added that grows with time, so that no hazard is flat.
forest_hazard_shape <- function(model, data) {
  times <- model$forest$unique.death.times
  positive <- which(times > 0)
  stopifnot(length(positive) > 0)
  kept <- positive[evenly_spaced(length(positive), 50)]
  all <- seq_len(nrow(data))
  batches <- unname(split(all, all %/% ceiling(5e6 / length(times))))
  hazards <- do.call(rbind, lapply(batches, function(at) {
    rows <- vec_slice(data, at)
    found <- predict(model, rows, num.threads = default_threads())
    matrix(found$chf, length(at))[, kept, drop = FALSE]
  }))
  row_hazard_shape(times[kept], hazards + 0.02 * col(hazards) / length(kept))
}
