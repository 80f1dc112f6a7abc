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

# On the unit scale.
warp_slope <- function(bend, shares) {
  if (bend == 0) 1 + 0 * shares else bend / ((1 + bend * shares) * log1p(bend))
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

# Systems of format 2 measure `r` from their forecast, which is at `start`.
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
