# From a fit of series to the systems of its coming steps.

# A row for each origin and step has a `location`, a `scale` and `knots`, which
# take its step's `scores` to outcomes.
outlook_fields <- c(
  location = "number", scale = "number", knots = "number", step = "number",
  forecast = "number", # NA where there is none
  scores = "list"
)

slice_outlook <- function(outlook, at) {
  rows <- names(outlook) != "scores"
  replace(outlook, rows, lapply(outlook[rows], vec_slice, at))
}

# The outlook from `origins`, by default the last value of every series. The
# `panel` may have more values than the one that the fit learned from.
series_outlook <- function(fit, panel, origins = new_origins(panel)) {
  horizon <- panel$horizon
  runs <- if (!is.null(fit$given$forecaster)) {
    forecaster_runs(
      fit$given$forecaster, panel, origins, fit$history$calendar, fit$runs
    )
  }
  all <- seq_len(nrow(origins))
  batches <- split(all, (all * as.double(horizon)) %/% 1e5)
  bar <- cli::cli_progress_bar("Forecasting", total = length(batches))
  parts <- lapply(unname(batches), function(at) {
    on.exit(cli::cli_progress_update(id = bar))
    given <- if (!is.null(runs)) run_matrix(runs[at], horizon)
    rows <- look_ahead(panel, vec_slice(origins, at), given)
    size <- length(rows$scale)
    knots <- if (is.null(fit[["model"]])) {
      matrix(c(-3, 3, 1, 1), size, 4, byrow = TRUE)
    } else {
      error_knots(fit$model, rows, unrounded_limits(fit))
    }
    columns <- list(location = rows$forecast, scale = rows$scale, knots = knots)
    new_frame(columns, size)
  })
  outlook <- c(do.call(vctrs::vec_rbind, parts), list(scores = fit$scores))
  outlook$step <- rep_len(seq_len(horizon), length(outlook$scale))
  outlook$forecast <- if (is.null(runs)) {
    medians <- vapply(fit$scores, function(x) median(c(x, 0)), 1)
    outlook_values(outlook, rbind(medians[outlook$step]))[1, ]
  } else {
    replace(outlook$location, rep(has_failed(runs), each = horizon), NA)
  }
  new_object(outlook, outlook_fields)
}

# The outcomes at `scores`, a matrix with a column for each row of the outlook.
outlook_values <- function(outlook, scores) {
  each <- nrow(scores)
  scores[] <- in_core(cpp_knot_outcomes(outlook$knots, as.double(scores)))
  rep(outlook$location, each = each) + rep(outlook$scale, each = each) * scores
}

# The crisp quantiles at `probs`, in a matrix like that, before any rounding.
outlook_quantiles <- function(outlook, probs) {
  for (at in split(seq_along(outlook$step), outlook$step)) {
    scores <- outlook$scores[[outlook$step[at[1]]]]
    probs[, at] <- scores[rank_at(probs[, at], length(scores))]
  }
  values <- outlook_values(outlook, replace(probs, is.na(probs), 0))
  values[, is.na(outlook$forecast)] <- NA
  replace(values, is.na(probs), NA)
}

# An outlook with these `quantiles`, which have a row for each of `probs` and a
# column for each system. Its `steps` are equally likely, and an interval whose
# ends are among `probs` has just those quantiles.
outlook_of_quantiles <- function(quantiles, probs, steps, forecast) {
  count <- length(probs)
  widest <- quantiles[count, ] - quantiles[1, ]
  slope <- pmax(widest / 6, 1e-12 * abs(quantiles[1, ]), 1e-300)
  middle <- quantiles[(count + 1) / 2, ]
  places <- seq(-3, 3, length.out = count)
  normal <- stats::qnorm(seq_len(steps - 1) / steps)
  scores <- stats::approx(stats::qnorm(probs), places, normal, rule = 2)$y
  fields <- list(
    location = middle, scale = slope, step = rep(1L, length(middle)),
    knots = cbind((t(quantiles) - middle) / slope, 1, 1), scores = list(scores),
    forecast = replace(forecast, is.na(widest), NA)
  )
  fields$knots[is.na(fields$knots)] <- 1
  new_object(fields, outlook_fields)
}

series_title <- "Predictive systems for series"

# `unbounded` numbers the rows of which nothing can be said.
outlook_systems <- function(outlook, fit, unbounded = integer()) {
  about <- list(
    support = fit$support, title = series_title, notes = new_note("series"),
    outcome = fit$blueprint$formula[[2]],
    prototype = outcome_measure(fit$blueprint)
  )
  fields <- unclass(outlook)[c("location", "scale")]
  fields$forecast <- clamp(outlook$forecast, series_limits(fit))
  fields <- complete_fields(fields, length(outlook$step))
  stores <- list()
  answered <- which(!is.na(outlook$forecast))
  for (at in split(answered, outlook$step[answered])) {
    scores <- outlook$scores[[outlook$step[at[1]]]]
    store <- with_fields(score_store(scores, score_noise), about)
    knots <- outlook$knots[at, , drop = FALSE]
    shape <- latent_shape(numeric(length(at)), knots, 0)
    store$shape <- shape[c("curve", "data")]
    store <- with_lattice(store, fit$lattice)
    name <- store_name(store)
    stores[[name]] <- store
    fields$store[at] <- name
    fields$index[at] <- seq_along(at)
  }
  with_unbounded(fields, stores, unbounded, about, fit$lattice)
}

series_limits <- function(fit) {
  clamp(fit$lattice$limits %||% c(-Inf, Inf), fit$support)
}

# The limits of a value before it is rounded.
unrounded_limits <- function(fit) {
  series_limits(fit) + c(-0.5, 0.5) * fit$panel$resolution
}
