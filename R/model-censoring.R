# How rows come to be censored on the right. A row that is followed to its event
# then stands for others that were not, by one over its chance of lasting so
# long.

# The cumulative `hazards` of being censored, at the `times` where they step:
# CensoringCurve in the core. With equal `risks`, it gives Kaplan and Meier's
# estimate. An event comes before a censoring at the same time.
censoring_curve <- function(time, event, risks) {
  times <- sort(unique(time[!event]))
  # A row is at risk at each of those times up to this one.
  last <- findInterval(time, times, left.open = TRUE) + !event
  from_end <- function(weights) {
    sums <- cumsum(c(0, weights[order(last, decreasing = TRUE)]))
    sums[rev(cumsum(rev(tabulate(last, length(times))))) + 1]
  }
  at_risk <- from_end(rep(1, length(time)))
  censored <- tabulate(last[!event], length(times))
  steps <- -log1p(-censored / at_risk) * at_risk / from_end(risks)
  list(times = times, hazards = cumsum(steps))
}

# One over the chance of being uncensored until just before `time`.
lasting_weights <- function(curve, time, risks) {
  at <- findInterval(time, curve$times, left.open = TRUE)
  exp(pmin(risks * c(0, curve$hazards)[at + 1], 30))
}

# Weights that add up to no more than the number of rows. Rows that were
# censored before the last event get none. Those that outlasted it stand for all
# that did.
event_weights <- function(time, event, risks) {
  last <- max(time[event], min(time))
  curve <- censoring_curve(time, event, risks)
  weights <- (event | time >= last) *
    lasting_weights(curve, pmin(time, last), risks)
  # The latest weights are the least sure, so they give up any excess.
  times <- sort(unique(time))
  block <- match(time, times)
  sums <- unname(rowsum(weights, block))[, 1]
  allowed <- diff(c(0, pmin(cumsum(sums), length(time))))
  weights * ifelse(sums > 0, allowed / sums, 0)[block]
}

dropout_fields <- c(
  terms = "call", factors = "list", centre = "number", slopes = "number"
)

# A Cox model for the time at which a row is censored. `values` has the
# variables of `terms`.
fit_dropout <- function(terms, values, time, event) {
  check_installed("survival", "A formula as `censoring`")
  factors <- lapply(Filter(takes_levels, values), function(x) {
    factor_prototype(as.character(x))
  })
  model <- list(terms = terms, factors = factors)
  x <- dropout_design(model, values)
  model$centre <- replace(colMeans(x, na.rm = TRUE), colSums(!is.na(x)) == 0, 0)
  model$slopes <- numeric(ncol(x))
  if (ncol(x) > 0 && !all(event)) {
    # By their ranks, the events come just before any censoring that they tie.
    ranks <- 2 * vctrs::vec_rank(time, ties = "dense") - event
    # A level that is never censored has no finite slope, and needs none.
    slopes <- suppressWarnings(survival::coxph.fit(
      centred_design(model, x), survival::Surv(ranks, !event),
      strata = NULL, offset = NULL, init = NULL, weights = NULL,
      control = survival::coxph.control(), method = "efron", rownames = NULL
    ))$coefficients
    model$slopes <- unname(replace(slopes, !is.finite(slopes), 0))
  }
  new_object(model, dropout_fields)
}

dropout_design <- function(model, values) {
  values[names(model$factors)] <-
    lapply(values[names(model$factors)], as.character)
  coded <- code_predictors(as.list(values), model$factors, nrow(values))$values
  layout <- list(
    plain = length(coded) == 0, terms = model$terms,
    contrasts = rep("contr.treatment", 2)
  )
  design_matrix(layout, coded, nrow(values))
}

# A gap, or a new level, counts as the mean.
centred_design <- function(model, x) {
  x <- sweep_columns(x, model$centre)
  replace(x, is.na(x), 0)
}

# Each row's risk of being censored, against that of the mean row.
dropout_risks <- function(model, values) {
  x <- centred_design(model, dropout_design(model, values))
  exp(clamp(combine_columns(x, model$slopes), c(-20, 20)))
}
