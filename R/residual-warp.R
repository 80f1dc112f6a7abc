# Increasing changes of scale that even out a long tail; Warp in the C++ core.

new_warp <- function(from, width, bend) {
  fields <- list(from = from, width = width, bend = if (width > 0) bend else 0)
  new_object(fields, c(from = "number", width = "number", bend = "number"))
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

# The span of some outcomes runs from the second smallest to the second largest,
# rounded outward to a coarse lattice. It is a symmetric function of them, and
# changes only so often as one of them moves. Returns its two ends.
outcome_span <- function(y, levels) {
  sorted <- sort(y)
  size <- length(y)
  if (sorted[3] == sorted[size - 2]) {
    return(sorted[c(3, 3)])
  }
  ends <- sorted[c(2, size - 1)]
  step <- lattice_step(diff(ends), levels)
  ends <- ends / step + c(rounding_nudge, -rounding_nudge)
  c(floor(ends[1]), ceiling(ends[2])) * step
}

# The span of all N rows, for each trial outcome. It is row `cells[k]` of
# `spans` between `edges[k]` and the next edge; the first row is that of `y`
# alone.
span_cells <- function(y, levels) {
  phases <- c(rounding_nudge, -rounding_nudge)
  edges <- c(-Inf, lattice_edges(y, levels, phases), Inf)
  span_with <- function(trial) outcome_span(c(y, trial), levels)
  ends <- t(vapply(inner_points(edges, y), span_with, c(0, 0)))
  ends <- rbind(outcome_span(y, levels), ends)
  cells <- as.vector(vec_group_id(ends))
  starts <- c(TRUE, diff(cells[-1]) != 0)
  list(
    edges = edges[c(starts, TRUE)], cells = cells[-1][starts],
    spans = ends[!duplicated(cells), , drop = FALSE]
  )
}

# The shape of a model whose `location` and `scale` are those of the warped
# outcome. The warp's zero is `centre`. The curve's data are each row's forecast
# less that, `start`, and the `scale` of its warped residual.
warped_shape <- function(warp, location, scale, centre) {
  start <- warp_values(warp, location, inverse = TRUE)
  types <- c(warp = "list")
  curve <- new_object(list(warp = warp), types, "rdps_warp_transform")
  data <- new_frame(list(start = start, scale = scale), length(start))
  new_shape(centre + start, 1, curve, data)
}

#' @export
follow_curve.rdps_warp_transform <- function(curve, direction, r, x, id) {
  warp <- curve$warp
  warped <- warp_values(warp, x$start)
  if (direction == "forward") {
    return((warp_values(warp, x$start + r) - warped) / x$scale)
  }
  warp_values(warp, warped + r * x$scale, inverse = TRUE) - x$start
}
