# Increasing changes of scale that even out a long tail; Warp in the C++ core.

new_warp <- function(from, width, bend, jumps = NULL) {
  fields <- list(
    from = from, width = width, bend = if (width > 0) bend else 0, jumps = jumps
  )
  types <- c(
    from = "number", width = "number", bend = "number", jumps = "number?"
  )
  new_object(fields, types)
}

warp_values <- function(warp, values, inverse = FALSE) {
  in_core(cpp_warp(warp, as.double(values), inverse))
}

describe_warp <- function(bend) {
  if (bend == 0) {
    return("none")
  }
  strength <- if (abs(log1p(bend)) > 2.5) "strong" else "mild"
  sprintf(
    "%s, for a long %s tail", strength, if (bend > 0) "upper" else "lower"
  )
}

# The shape of a model whose `location` and `scale` are those of the warped
# outcome. The warp's zero is `centre`.
warped_shape <- function(warp, location, scale, centre) {
  types <- c(warp = "list")
  curve <- new_object(list(warp = warp), types, "rdps_warp_transform")
  data <- new_frame(list(middle = location, scale = scale), length(location))
  forecast <- centre + warp_values(warp, location, inverse = TRUE)
  new_shape(rep(centre, length(location)), 1, curve, data, forecast = forecast)
}

# `r` is measured from the warp's zero, or from a row's `start` if it has one.
#' @export
follow_curve.rdps_warp_transform <- function(curve, direction, r, x, id) {
  warp <- curve$warp
  start <- x$start %||% 0
  middle <- x$middle %||% warp_values(warp, start)
  if (direction == "forward") {
    return((warp_values(warp, start + r) - middle) / x$scale)
  }
  warp_values(warp, middle + r * x$scale, inverse = TRUE) - start
}

# The shape of a model that gives each row a whole quantile function. A score is
# the normal quantile of the outcome's place in it; see Knots in the C++ core.

# A row keeps its draw for as long as it is in a fit.
row_draws <- function(seed, rows) {
  cpp_uniforms(seed, as.double(rows$arrival %||% -seq_along(rows$id)))
}

# Outcomes are measured from `centre`. New rows need no `draws`.
latent_shape <- function(forecast, knots, centre, draws = NULL) {
  curve <- new_object(list(), character(), "rdps_latent_curve")
  places <- seq_len(ncol(knots) - 2) # the last two are slopes
  knots[, places] <- knots[, places] - centre
  data <- new_frame(list(knots = knots), nrow(knots))
  data$draw <- draws
  new_shape(centre + 0 * forecast, 1, curve, data, forecast = forecast)
}

#' @export
follow_curve.rdps_latent_curve <- function(curve, direction, r, x, id) {
  if (length(r) == 0) {
    return(numeric())
  }
  in_core(if (direction == "forward") {
    cpp_knot_scores(x$knots, as.double(r), as.double(x$draw))
  } else {
    cpp_knot_outcomes(x$knots, as.double(r))
  })
}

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

# The shape of rows that each have their own cumulative hazard: a row of
# `hazards` that rises at the positive `times`, and is continued as above. The
# forecast is the median.
row_hazard_shape <- function(times, hazards) {
  types <- c(times = "number")
  curve <- new_object(list(times = c(0, times)), types, "rdps_row_hazards")
  data <- new_frame(list(hazards = cbind(0, hazards)), nrow(hazards))
  medians <- follow_curve(curve, "inverse", rep(log(2), nrow(hazards)), data)
  new_shape(0 * medians, 1, curve, data, forecast = medians)
}

#' @export
follow_curve.rdps_row_hazards <- function(curve, direction, r, x, id) {
  last <- length(curve$times)
  time <- function(j) curve$times[j]
  hazard <- function(j) x$hazards[cbind(seq_along(r), j)]
  forward <- direction == "forward"
  from <- if (forward) time else hazard
  to <- if (forward) hazard else time
  passed <- if (forward) {
    findInterval(r, curve$times)
  } else {
    last_rank(length(r), last, function(j) hazard(j) <= r)
  }
  # Outside the knots, the line is the one through the first and the last.
  inside <- passed > 0 & passed < last
  left <- ifelse(inside, passed, 1)
  right <- ifelse(inside, passed + 1, last)
  to(left) +
    (r - from(left)) * (to(right) - to(left)) / (from(right) - from(left))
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
