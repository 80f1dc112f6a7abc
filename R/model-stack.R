# What the tuning rows of learner_auto() fix: a quantile function for any row.
#
# Several members forecast the warped outcome, and their weighted mean is the
# forecast. A forest predicts the size of its error. Four quantile functions
# are then averaged.

stack_fields <- c(
  reader = "list",
  centre = "number", spread = "number", # from the outcome to a unit scale
  warp = "list",                        # and from there to the members' scale
  middle = "number",                    # which has this as its zero
  members = "list", weights = "number", # by name
  box = "number",      # the range of the first process's smooth columns
  clues = "list",      # the bins of what the members tell of a row
  scale = "list",      # the size of the error: a regression, and then trees
  forests = "list",    # whose leaves give three of the quantile functions
  outcomes = "number", # of the tuning rows
  errors = "number",   # theirs, held out and over their scales
  unit = "number",     # the size of a large error
  blend = "number",    # the weights of the quantile functions
  share = "number",    # of the process's error that more rows would remove
  held_out = "list",   # the tuning rows' `id` and `forecast`
  probe = "list"       # some of their table, for model_leanings()
)

# A matrix whose first column is the forecast for each of the `rows`, which has
# their `columns` and the same `binned`. A process adds what it knows nearby.
member_forecasts <- function(member, rows) {
  if (!is.null(member$patches)) {
    x <- process_points(member$kernel, process_view(member, rows$columns))
    found <- predict_patches(member$kernel, member$patches, x)
    patch <- member$patches[[1]]
    posterior <- if (!is.null(patch$root)) {
      in_core(cpp_posterior_points(member$kernel, patch, x, default_threads()))
    }
    spread <- if (is.null(posterior)) {
      0
    } else {
      log1p(posterior[, nrow(patch$x) + 2]^-2) / 2
    }
    return(
      structure(
        cbind(found[, 1:4, drop = FALSE], spread), points = x,
        posterior = posterior
      )
    )
  }
  if (is.null(member$slopes)) {
    return(cbind(predict_trees(member, rows$binned)))
  }
  x <- process_view(member, rows$columns)$numbers
  cbind(member$intercept + combine_columns(x, member$slopes))
}

stack_rows <- function(reader, table) {
  columns <- placed_columns(reader$places, table)
  list(columns = columns, binned = binned(reader$bins, columns))
}

# No member may go further than this beyond the tuning rows' outcomes, as a
# share of their range.
member_reach <- 0.5

to_member_scale <- function(stack, unit) {
  warp_values(stack$warp, unit) - stack$middle
}

from_member_scale <- function(stack, z) {
  unit <- warp_values(stack$warp, z + stack$middle, inverse = TRUE)
  z[] <- stack$centre + stack$spread * unit
  z
}

# A column for each member. One is grown on the errors of the process.
bounded_forecasts <- function(stack, found) {
  forecasts <- do.call(cbind, lapply(found, function(x) x[, 1]))
  if (!is.null(found$mended)) {
    forecasts[, "mended"] <- forecasts[, "mended"] + forecasts[, "process"]
  }
  clamp(forecasts, to_member_scale(stack, c(-member_reach, 1 + member_reach)))
}

# The forecast, and then clues to the size of its error: how much the members
# disagree, and what the process knows nearby.
stack_clues <- function(stack, found) {
  forecasts <- bounded_forecasts(stack, found)
  forecast <- combine_columns(forecasts, stack$weights)
  doubt <- sqrt(rowMeans((forecasts - forecast)^2))
  without_last_bits(cbind(forecast, doubt, found$process[, 2:5, drop = FALSE]))
}

# With `own`, here and below, the rows are the first of the tuning rows.
stack_scale <- function(scale, clues, x, own = FALSE) {
  base_scale(scale, clues) * (1 + 0.6 * predict_trees(scale$trees, x, own))
}

# A log-linear model gives the trees their start.
scale_design <- function(scale, clues) {
  for (j in seq_len(ncol(clues))) {
    clues[, j] <- clamp(clues[, j], scale$limits[, j])
  }
  sizes <- log(sweep_columns(clues[, 2:5, drop = FALSE], -scale$floors))
  standardized(scale, cbind(clues[, 1], clues[, 1]^2, sizes, clues[, 6]))
}

base_scale <- function(scale, clues) {
  scale$typical * exp(combine_columns(scale_design(scale, clues), scale$slopes))
}

# The four quantile functions, on the outcome's own scale. `plain` has the rows
# binned, and `informed` has the same with their clues.
stack_quantiles <- function(stack, forecast, scale, plain, informed,
                            own = FALSE) {
  probs <- stats::pnorm(latent_grid)
  near <- function(name, values, x) {
    neighbour_quantiles(stack$forests[[name]], values, probs, x, own)
  }
  placed <- function(errors) from_member_scale(stack, forecast + scale * errors)
  overall <- quantile(stack$errors, probs, names = FALSE)
  list(
    overall = placed(matrix(overall, length(forecast), length(probs), TRUE)),
    errors = placed(near("errors", stack$errors, informed)),
    informed = near("informed", stack$outcomes, informed),
    plain = near("plain", stack$outcomes, plain)
  )
}

# Averaging would smear a value that many outcomes share, such as 0. So where
# the informed forest gives one of those `piles`, the average does too.
blend_quantiles <- function(quantiles, weights, piles) {
  blend <- Reduce(`+`, Map(`*`, quantiles, weights))
  informed <- quantiles$informed
  blend <- clamp(blend, piles)
  piled <- informed <= piles[1] | informed >= piles[2]
  replace(blend, piled, clamp(informed[piled], piles))
}

# The `forecast` and the `knots` of each row of a table, and its `x` for the
# posterior of the first process. That has no columns if the rows are too many.
predict_stack <- function(stack, table) {
  rows <- stack_rows(stack$reader, table)
  found <- lapply(stack$members, member_forecasts, rows)
  clues <- stack_clues(stack, found)
  informed <- with_numbers(rows$binned, stack$clues, clues)
  quantiles <- stack_quantiles(
    stack, clues[, 1], stack_scale(stack$scale, clues, informed), rows$binned,
    informed
  )
  knots <- blend_quantiles(quantiles, stack$blend, piled_limits(stack$outcomes))
  points <- attr(found$process, "points")

  # Trees do not know that a row is far from all that they saw.
  beyond <- sqrt(region_distances(points, stack$box))
  far <- which(beyond > 0)
  middle <- knots[far, (ncol(knots) + 1) / 2]
  knots[far, ] <- middle + (knots[far, ] - middle) *
    sqrt(1 + pmin(beyond[far], 30)^2)
  list(
    forecast = from_member_scale(stack, clues[, 1]),
    knots = with_tails(knots, stack$unit),
    x = attr(found$process, "posterior") %||% points[, 0, drop = FALSE]
  )
}
