# From a full fit and new rows to bounds, through the C++ engine.

#' @export
fit_systems.rdps_full <- function(fit, rows, group, request) {
  if (!is.null(rows[["exposure"]])) {
    return(exposed_systems(fit, rows, group, request))
  }
  # `$` is several times as slow on a list that has a class.
  members <- group_members(.subset2(fit, "rows"), group)
  options <- engine_options(fit, rows, members, request)
  result <- if (isTRUE(.subset2(fit, "refills"))) {
    parts <- for_each_filling(fit, rows, function(fit, rows) {
      engine_bounds(fit, rows, engine_options(fit, rows, members, request))
    })
    back <- order(unlist(lapply(parts, `[[`, "at")))
    joined <- bind_engine_results(unname(lapply(parts, `[[`, "result")))
    lapply(
      joined, function(x) if (is.matrix(x)) x[, back, drop = FALSE] else x[back]
    )
  } else {
    engine_bounds(fit, rows, options)
  }
  store <- list(size = length(members) + 1L, advice = thickness_advice(fit))
  engine_systems(result, options, request, store)
}

# The engine finds the systems of the rates.
exposed_systems <- function(fit, rows, group, request) {
  exposure <- rows$exposure
  support <- fit$support
  rows$exposure <- NULL
  fit$support <- rate_support(support)
  result <- fit_systems.rdps_full(fit, rows, group, request)
  fields <- result$fields
  scaled <- intersect(c("forecast", "location", "scale"), names(fields))
  result$fields[scaled] <- lapply(fields[scaled], `*`, exposure)
  if (!is.null(request)) {
    result$store$values <-
      exposed_answers(result$store$values, exposure, request, support)
    return(result)
  }
  # With weights, the values of each bound are followed by their probabilities.
  parts <- if (is.null(fields$share)) c(-1, 1) else c(-1, NA, 1, NA)
  result$fields$bounds <- Map(function(bounds, exposure) {
    sides <- rep(parts, each = length(bounds) / length(parts))
    at <- which(!is.na(sides))
    bounds[at] <- exposed_bounds(bounds[at], exposure, sides[at], support)
    bounds
  }, fields$bounds, exposure)
  result
}

engine_bounds <- function(fit, rows, options) {
  if (needs_refits(unclass(fit))) {
    return(refit_bounds(fit, rows, options))
  }
  options$progress <- progress_reporter("Predicting", row_count(rows))
  in_core(model_trace(fit$model, fit, rows, options))
}

# The fields and the store for what the engine returned. `store` has the fields
# that the store has whatever its kind.
engine_systems <- function(result, options, request, store) {
  fields <- result["forecast"]
  fields$share <- options$shares
  if (is.null(request)) {
    kind <- if (is.null(options$shares)) "dense" else "fronts"
    store <- do.call(new_store, c(kind, store))
    fields <- c(fields, result[c("bounds", "tolerance")])
    fields$location <- result$forecast
    fields$scale <- options$spread + abs(result$forecast - options$shift)
    fields$vacuous <- result$status == status_vacuous
  } else {
    values <- if (length(options$ranks) > 0) {
      rank_answers(result$bounds, request, options, store$size)
    } else {
      level_answers(result$bounds, request, result$forecast, options$support)
    }
    store <- answer_store(values, store)
  }
  if (!is.null(request)) fields$index <- seq_along(result$forecast)
  list(fields = fields, store = store, status = result$status)
}

# The fields of Options in the C++ core.
engine_options <- function(fit, rows, members, request = NULL) {
  fit <- unclass(fit)
  centre <- fit$model[["centre"]] %||% middle_value(fit$rows$y)
  spread <- outcome_spread(fit, centre)
  weighted <- !is.null(rows$weight)
  by_weight <- weighted || is_symmetric(request)
  weights <- relative_weights(fit$rows$weight, rows$weight, members)
  by_rank <- !is.null(request) && !by_weight
  list(
    reduction = if (is_symmetric(request)) "symmetric" else fit$reduction,
    members = members,
    ranks = if (by_rank) {
      requested_ranks(request, length(members) + 1L)
    } else {
      integer()
    },
    levels = requested_levels(if (by_weight) request),
    scale = fit$rows$scale %||% numeric(),
    new_scale = rows$scale %||% numeric(),
    weights = weights$old, new_weights = weights$new, shares = weights$shares,
    shift = centre + rows$offset, trials = fit$support, support = fit$support,
    spread = spread + shift_share * max(abs(fit$rows$offset)),
    warp = NULL, threads = default_threads(), progress = NULL
  )
}

# Bounds are rounded outward in proportion to this. A learner that pulls wild
# outcomes in before it fits rounds hardly at all on their account.
outcome_spread <- function(fit, centre) {
  sizes <- abs(fit$rows$y - centre)
  spread <- max(sizes)
  # No more than a quarter of the outcomes at each end can be wild.
  if (!isTRUE(fit$infers) || mean(1e4 * sizes >= spread) > 0.6) {
    return(spread)
  }
  tame <- max(abs(tame_range(fit$rows$y) - centre))
  if (spread > 1e4 * tame) max(1e4 * tame, 1e-5 * spread) else spread
}
