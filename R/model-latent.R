# The model of learner_auto() for many rows.
#
# The tuning rows give every row a quantile function, and so every other row a
# score that is about standard normal. Scores of similar rows still resemble
# each other, because their forecasts share an error. A Gaussian process on the
# scores takes that out, and its path gives the full system.

latent_fields <- c(
  stack = "list",
  seed = "number",    # of the rows' draws
  kept = "number",    # the rows that did not tune
  smoother = "list?", # of their scores
  scores = "number"
)

# The smoother sees a score as at most this far from 0.
latent_limit <- 3.5

# As predict_stack(), a batch at a time. With no smoother to read it, `x` is not
# kept.
latent_rows <- function(stack, rows, smoothed = TRUE) {
  all <- seq_len(row_count(rows))
  parts <- lapply(split(all, all %/% 5000), function(at) {
    found <- predict_stack(stack, vec_slice(rows$table, at))
    if (!smoothed) found$x <- NULL
    new_frame(found, length(at))
  })
  c(list(id = rows$id), vctrs::vec_c(!!!unname(parts)))
}

latent_model <- function(stack, rows, seed) {
  kept <- which(!rep_len(rows$tuning %||% FALSE, row_count(rows)))
  fields <- list(stack = stack, seed = seed, kept = kept, scores = numeric())
  model <- new_model(fields, latent_fields, "rdps_latent_model")
  if (length(kept) == 0) {
    return(model)
  }
  inner <- scored_latent_rows(model, slice_rows(rows, kept))
  model$scores <- inner$y
  model$smoother <- latent_smoother(stack, inner)
  model
}

scored_latent_rows <- function(model, rows) {
  inner <- latent_rows(model$stack, rows)
  inner$y <- latent_scores(inner$knots, rows$y, row_draws(model$seed, rows))
  inner
}

latent_smoother <- function(stack, inner) {
  inner$y <- clamp(inner$y, c(-latent_limit, latent_limit))
  if (ncol(inner$x) == 0) {
    return(linear_model(inner$x, inner$y, TRUE))
  }
  process <- stack$members$process
  kernel <- c(process$kernel, list(explained = nrow(process$patches[[1]]$x)))
  map <- list(centre = numeric(ncol(inner$x)), spread = rep(1, ncol(inner$x)))
  kernel_model(inner, map, "process", 1, 1 / stack$share - 1, 1, kernel)
}

#' @export
model_grow.rdps_latent_model <- function(model, rows, added) {
  old <- model$smoother
  if (is.null(old)) {
    return(NULL)
  }
  new <- seq(to = row_count(rows), length.out = added)
  inner <- scored_latent_rows(model, slice_rows(rows, new))
  model$kept <- c(model$kept, new)
  model$scores <- c(model$scores, inner$y)
  x <- if (ncol(inner$x) > 0) {
    rbind(old$x, inner$x)
  } else {
    matrix(0, length(model$kept), 0)
  }
  y <- clamp(model$scores, c(-latent_limit, latent_limit))
  all <- list(id = model$kept, x = x, y = y)
  model$smoother <- model_grow(old, all, added) %||%
    latent_smoother(model$stack, all)
  model
}

# The forecast moves as the median does, when the score is `shift` and not 0.
shifted_forecast <- function(inner, shift) {
  inner$forecast + latent_outcomes(inner$knots, shift) -
    latent_outcomes(inner$knots, 0 * shift)
}

#' @export
model_predict.rdps_latent_model <- function(model, rows) {
  model_shape(model, rows[c("id", "table")])$forecast
}

#' @export
model_errors.rdps_latent_model <- function(model, rows) {
  replace(rep(NA_real_, row_count(rows)), model$kept, model$scores)
}

#' @export
model_shape.rdps_latent_model <- function(model, rows) {
  smoother <- model$smoother
  inner <- latent_rows(model$stack, rows, !is.null(smoother))
  centre <- model$stack$centre
  draws <- if (!is.null(rows$arrival)) row_draws(model$seed, rows)
  if (is.null(smoother)) {
    return(latent_shape(inner$forecast, inner$knots, centre, draws))
  }
  shift <- model_predict(smoother, inner)
  scores <- outer(latent_knots, shift, "+")
  knots <- t(matrix(latent_outcomes(inner$knots, scores), nrow(scores)))
  tails <- inner$knots[, -seq_along(latent_knots), drop = FALSE]
  latent_shape(
    shifted_forecast(inner, shift), cbind(knots, tails), centre, draws
  )
}

#' @export
model_plan.rdps_latent_model <- function(model, fit) {
  inner <- list(
    robust = robust_clip(limits = c(-latent_limit, latent_limit)),
    residuals = "held_out", scale = "leverage", rows = list(y = model$scores)
  )
  model_plan(model$smoother, inner)
}

# The path is run on the scores, and each row's bounds are mapped back.
#' @export
model_trace.rdps_latent_model <- function(model, fit, rows, options) {
  inner <- latent_rows(model$stack, rows)
  support <- options$support
  for (name in c("scale", "weights")) {
    if (length(options[[name]]) > 0) {
      options[[name]] <- options[[name]][model$kept]
    }
  }
  options$members <- match(options$members, model$kept)
  options$shift[] <- model$smoother$centre
  options[c("trials", "support", "spread")] <-
    list(c(-Inf, Inf), c(-Inf, Inf), 2 * latent_limit)
  result <- model_trace(model$smoother, fit, inner, options)

  # Adding an offset can round either way, so it goes with a margin.
  outcomes <- function(scores, at, upper) {
    values <- latent_outcomes(inner$knots[at, , drop = FALSE], scores)
    offset <- rep(rows$offset[at], each = length(upper))
    margin <- 4 * .Machine$double.eps * (abs(offset) + pmin(abs(values), 1e300))
    clamp(values + offset + (offset != 0) * (2 * upper - 1) * margin, support)
  }
  result$bounds <- map_engine_bounds(result$bounds, options, outcomes)
  result$forecast <- shifted_forecast(inner, result$forecast) + rows$offset
  result$tolerance <- 64 * result$tolerance
  result
}

# `f(values, at, upper)` for the bounds of the rows `at`, where `upper` says
# which of a row's values are upper bounds.
map_engine_bounds <- function(bounds, options, f) {
  halves <- function(size) rep(c(FALSE, TRUE), each = size / 2)
  if (is.matrix(bounds)) {
    bounds[] <- f(bounds, seq_len(ncol(bounds)), halves(nrow(bounds)))
    return(bounds)
  }
  # Weighted systems have each step's height after its value.
  kinds <- if (length(options$new_weights) > 0) c(TRUE, FALSE) else TRUE
  Map(function(own, i) {
    values <- rep(c(kinds, kinds), each = length(own) / (2 * length(kinds)))
    replace(own, values, f(own[values], i, halves(sum(values))))
  }, bounds, seq_along(bounds))
}
