# The model of learner_auto() for many rows in fits of format 2, which must keep
# their numbers. No new fit makes one.
#
# It is one Gaussian process for the warped outcome, whose settings and scale
# the tuning rows fixed as `tuned`. Up to a few thousand rows it is a kernel
# smoother. Beyond that the tuning rows' patches give a base, and the other rows
# correct it by a ridge regression on `inducing` points.

#' @export
learner_train.rdps_process_auto <- function(learner, rows, seed) {
  process_model(learner$state$tuned, rows)
}

# The columns that the kernel reads: smooth, rough and linear. A row counts as
# at most 400 standard deviations away.
process_columns <- function(tuned, x) {
  inputs <- tuned$inputs
  x <- x[, inputs$source, drop = FALSE]
  for (j in seq_len(ncol(x))) x[, j] <- warp_values(inputs$warps[[j]], x[, j])
  x <- clamp(standardized(inputs, x), c(-400, 400))
  x <- x[, rep(seq_len(ncol(x)), 3), drop = FALSE]
  x * rep(tuned$kernel$multipliers, each = nrow(x))
}

# A row for each of `x`: its forecast, its distance to the nearest row, the mean
# sizes of the residuals around it, and then its linear columns.
predict_patches <- function(kernel, patches, x) {
  features <- matrix(0, nrow(x), 2 + length(patches[[1]]$counts))
  for (patch in patches) {
    at <- seq_len(nrow(x))
    for (j in which(colSums(is.finite(patch$limits)) > 0)) {
      at <- at[x[at, j] > patch$limits[1, j] & x[at, j] <= patch$limits[2, j]]
    }
    features[at, ] <- in_core(
      cpp_predict_patch(kernel, patch, x[at, , drop = FALSE], default_threads())
    )
    features[at, 1] <- features[at, 1] + patch$intercept
  }
  linear <- 2 * kernel$columns + seq_len(kernel$columns)
  cbind(features, x[, linear, drop = FALSE])
}

# The columns of the spread's regression.
spread_design <- function(spread, features) {
  sizes <- log(sweep_columns(features[, 2:4, drop = FALSE], -spread$floors))
  forecast <- clamp(features[, 1], spread$forecasts)
  hinges <- pmax(outer(forecast, spread$knots, "-"), 0)
  cbind(forecast, hinges, sizes, features[, -(1:4), drop = FALSE])
}

spread_scale <- function(spread, features) {
  design <- standardized(spread, spread_design(spread, features))
  exp(clamp(combine_columns(design, spread$coefficients), spread$limits))
}

inducing_design <- function(tuned, x) {
  inducing <- tuned$inducing
  links <- cpp_kernel_matrix(tuned$kernel, inducing$x, x, default_threads())
  design <- cbind(rep(1, nrow(x)), t(links))
  if (is.null(inducing$root)) design else cpp_solve_rows(design, inducing$root)
}

# The rows as the smoother sees them, with each one's `offset` and `scale`.
process_rows <- function(tuned, rows) {
  x <- process_columns(tuned, rows$x)
  features <- predict_patches(tuned$kernel, tuned$patches, x)
  dense <- is.null(tuned$inducing)
  inner <- list(
    id = rows$id, x = if (dense) x else in_core(inducing_design(tuned, x)),
    offset = features[, 1] * !dense,
    scale = spread_scale(tuned$spread, features)
  )
  if (!is.null(rows[["y"]])) {
    inner$y <- warp_values(tuned$warp, rows$y - tuned$centre) - inner$offset
  }
  inner
}

process_model_fields <- c(
  tuned = "list",
  smoother = "list?", # absent if the patches hold every row
  kept = "number",    # the rows that it is fitted to
  scale = "number"    # theirs
)

process_model <- function(tuned, rows) {
  dense <- is.null(tuned$inducing)
  kept <- seq_len(row_count(rows))
  if (!dense && !is.null(rows$tuning)) kept <- which(!rows$tuning)
  inner <- process_rows(tuned, slice_rows(rows[c("id", "x", "y")], kept))
  smoother <- if (dense) {
    map <- list(centre = numeric(ncol(inner$x)), spread = rep(1, ncol(inner$x)))
    kernel_model(inner, map, "process", 1, 1, 1, tuned$kernel)
  } else if (length(kept) > 0) {
    linear_model(inner$x, inner$y, FALSE, rep(1, ncol(inner$x)))
  }
  fields <- list(
    tuned = tuned, smoother = smoother, kept = kept, scale = inner$scale,
    centre = tuned$centre
  )
  new_model(fields, process_model_fields, "rdps_process_model")
}

#' @export
model_grow.rdps_process_model <- function(model, rows, added) {
  new <- seq(to = row_count(rows), length.out = added)
  inner <- process_rows(model$tuned, slice_rows(rows[c("id", "x", "y")], new))
  old <- model$smoother
  if (!is.null(model$tuned$inducing) || is.null(old)) {
    return(NULL)
  }
  all <- list(
    id = rows$id, x = rbind(old$x, inner$x), y = c(old$y + old$centre, inner$y)
  )
  model$smoother <- model_grow(old, all, added)
  model$kept <- c(model$kept, new)
  model$scale <- c(model$scale, inner$scale)
  model
}

#' @export
model_shape.rdps_process_model <- function(model, rows) {
  inner <- process_rows(model$tuned, rows[c("id", "x")])
  smoother <- model$smoother
  if (!is.null(smoother)) {
    points <- model_points(smoother, inner)
    inflation <- in_core(
      cpp_smoother_inflation(smoother, points, default_threads())
    )
    inner$offset <- inner$offset + model_predict(smoother, inner)
    inner$scale <- inner$scale * sqrt(inflation)
  }
  warped_shape(model$tuned$warp, inner$offset, inner$scale, model$centre)
}

#' @export
model_predict.rdps_process_model <- function(model, rows) {
  inner <- process_rows(model$tuned, rows[c("id", "x")])
  location <- inner$offset
  if (!is.null(model$smoother)) {
    location <- location + model_predict(model$smoother, inner)
  }
  model$centre + warp_values(model$tuned$warp, location, inverse = TRUE)
}

# With unequal scales, an atom can outrun the trial outcome for ever. So even
# with no robust step, outcomes are clipped well beyond the tuning rows' range.
#' @export
model_plan.rdps_process_model <- function(model, fit) {
  smoother <- model$smoother
  reach <- model$tuned$warp$width * c(-1, 2)
  inner <- list(
    robust = if (fit$robust$step == "none") {
      robust_clip(limits = reach)
    } else {
      fit$robust
    },
    residuals = "held_out", scale = "leverage",
    rows = list(y = smoother$y + smoother$centre)
  )
  model_plan(smoother, inner)
}

#' @export
model_trace.rdps_process_model <- function(model, fit, rows, options) {
  inner <- process_rows(model$tuned, rows[c("id", "x")])
  given <- function(values, at = TRUE) if (length(values) > 0) values[at] else 1
  options$scale <- model$scale * given(options$scale, model$kept)
  options$new_scale <- inner$scale * given(options$new_scale)
  if (length(options$weights) > 0) {
    options$weights <- options$weights[model$kept]
  }
  options$members <- match(options$members, model$kept)
  bases <- model$smoother$centre + inner$offset
  options$warp <- c(model$tuned$warp, list(bases = bases))
  model_trace(model$smoother, fit, inner, options)
}

#' @export
model_probe.rdps_process_model <- function(model, design_terms) {
  design_probe(model$tuned$probe, design_terms, function(rows) {
    shape <- model_shape(model, rows)
    list(bend = shape$curve$warp$bend, values = shape$data$middle)
  })
}
