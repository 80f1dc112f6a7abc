# The shapes of survival models.

# For a model of the logarithm of time: the score is time over forecast, less 1.
ratio_shape <- function(forecast) new_shape(forecast, forecast)

# The same where the logarithm's `scale` differs by row. The score is that ratio
# to the power of one over the scale.
power_shape <- function(forecast, scale) {
  curve <- new_object(list(), character(), "rdps_power")
  data <- new_frame(list(scale = scale), length(scale))
  new_shape(0 * forecast, forecast, curve, data, forecast = forecast)
}

#' @export
follow_curve.rdps_power <- function(curve, direction, r, x, id) {
  sign(r) * abs(r)^if (direction == "forward") 1 / x$scale else x$scale
}

# Cumulative hazards, one for each stratum, that rise in straight lines between
# their `times`. They start at 0, and go on at their mean slope at both ends.
hazard_curve <- function(times, hazards) {
  types <- c(times = "list", hazards = "list")
  new_object(list(times = times, hazards = hazards), types, "rdps_hazard")
}

# `x` has each row's `stratum`, and the `risk` that multiplies its hazard.
#' @export
follow_curve.rdps_hazard <- function(curve, direction, r, x, id) {
  forward <- direction == "forward"
  if (!forward) r <- r / x$risk
  for (at in split(seq_along(r), x$stratum)) {
    stratum <- x$stratum[at[1]]
    knots <- list(curve$times[[stratum]], curve$hazards[[stratum]])
    if (!forward) knots <- rev(knots)
    ends <- vapply(knots, max, 1)
    inside <- clamp(r[at], c(0, ends[1]))
    r[at] <- stats::approx(knots[[1]], knots[[2]], inside, ties = "ordered")$y +
      (r[at] - inside) * ends[2] / ends[1]
  }
  if (forward) r * x$risk else r
}
