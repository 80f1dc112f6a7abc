# The shape of a model that gives each row a whole quantile function. A score is
# the normal quantile of the outcome's place in it; see Knots in the C++ core.

# A quantile function is estimated at the scores `latent_grid`. Its knots go on
# at the same spacing as far as `latent_reach`.
latent_grid <- seq(-2.5, 2.5, by = 0.125)
latent_reach <- 3
latent_knots <- seq(-latent_reach, latent_reach, by = 0.125)

# The knots, from sorted `quantiles`, and then the slopes beyond them. Those are
# at least `unit`, so that a surprise in a row with little spread does not
# become a huge one in a row with much.
with_tails <- function(quantiles, unit) {
  last <- ncol(quantiles)
  inner <- (last - 1) / 4
  width <- latent_grid[1 + inner] - latent_grid[1]
  below <- (quantiles[, 1 + inner] - quantiles[, 1]) / width
  above <- (quantiles[, last] - quantiles[, last - inner]) / width
  further <- latent_knots[latent_knots > latent_grid[last]] - latent_grid[last]
  cbind(
    quantiles[, 1] - outer(below, rev(further)), quantiles,
    quantiles[, last] + outer(above, further), pmax(below, unit),
    pmax(above, unit)
  )
}

# `scores` has the same number of values for each row of `knots`, in turn.
latent_outcomes <- function(knots, scores) {
  if (length(scores) == 0) {
    return(numeric())
  }
  in_core(cpp_knot_outcomes(knots, latent_reach, as.double(scores)))
}

# An outcome such as 0 can have a whole range of scores. It gets the place in
# that range that its uniform `draw` says.
latent_scores <- function(knots, y, draws) {
  ends <- in_core(cpp_knot_scores(knots, latent_reach, as.double(y)))
  scores <- ends[, 1]
  wide <- which(ends[, 2] > ends[, 1])
  chances <- stats::pnorm(ends[wide, , drop = FALSE])
  dim(chances) <- c(length(wide), 2)
  drawn <- stats::qnorm(
    chances[, 1] + draws[wide] * (chances[, 2] - chances[, 1])
  )
  replace(scores, wide, pmin(pmax(drawn, ends[wide, 1]), ends[wide, 2]))
}

# A row keeps its draw for as long as it is in a fit.
row_draws <- function(seed, rows) {
  cpp_uniforms(seed, as.double(rows$arrival %||% -seq_along(rows$id)))
}

# Outcomes are measured from `centre`. New rows need no `draws`.
latent_shape <- function(forecast, knots, centre, draws = NULL) {
  curve <- new_object(list(), character(), "rdps_latent_curve")
  places <- seq_along(latent_knots)
  knots[, places] <- knots[, places] - centre
  data <- new_frame(list(knots = knots), nrow(knots))
  data$draw <- draws
  new_shape(centre + 0 * forecast, 1, curve, data, forecast = forecast)
}

#' @export
follow_curve.rdps_latent_curve <- function(curve, direction, r, x, id) {
  if (direction == "forward") {
    latent_scores(x$knots, r, x$draw)
  } else {
    latent_outcomes(x$knots, r)
  }
}
