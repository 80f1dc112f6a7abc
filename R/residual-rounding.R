# The cells of robust_round(): the ranges of the trial outcome on which the
# rounded outcomes of all N rows stay the same.

# Moves every boundary off the round numbers that data tend to have.
rounding_nudge <- 1e-4

# The steps on offer from below `smallest` to above `largest`.
lattice_steps <- function(smallest, largest) {
  powers <- seq(floor(log10(smallest)) - 1, ceiling(log10(largest)) + 1)
  as.vector(outer(c(1, 2, 2.5, 5), 10^powers))
}

lattice_step <- function(width, levels) {
  least <- width / (levels - 1) * (1 - rounding_nudge)
  steps <- lattice_steps(least, least)
  steps[steps >= least][1]
}

round_to_lattice <- function(y, levels) {
  sorted <- sort(y)
  size <- length(y)
  if (sorted[3] == sorted[size - 2]) {
    return(rep(sorted[3], size))
  }
  limits <- sorted[c(2, size - 1)]
  step <- lattice_step(diff(limits), levels)
  floor(clamp(y, limits) / step + 0.5 + rounding_nudge) * step
}

grid_edges <- function(grid) grid[-length(grid)] + diff(grid) * (0.5 - 1e-9)

round_outcomes <- function(robust, y) {
  grid <- robust$parameters$grid
  if (is.null(grid)) {
    return(round_to_lattice(y, robust$parameters$levels))
  }
  grid[findInterval(y, grid_edges(grid)) + 1]
}

# Every trial outcome at which the default rounding can change: where the step
# changes, and where the trial outcome passes from one multiple to the next.
lattice_edges <- function(y, levels) {
  size <- length(y)
  at <- sort(y)[c(1, 2, 3, size - 2, size - 1, size)]
  if (at[2] == at[5]) {
    return(numeric())
  }
  spans <- c(at[5] - at[2], at[6] - at[1]) / (levels - 1)
  steps <- lattice_steps(spans[1], spans[2])
  widths <- steps * (levels - 1) / (1 - rounding_nudge)
  changes <- c(at[5] - widths, at[2] + widths)
  knots <- sort(unique(c(at, changes[changes > at[1] & changes < at[6]])))
  between <- Map(function(from, to) {
    trial <- (from + to) / 2
    step <- lattice_step(max(trial, at[5]) - min(trial, at[2]), levels)
    count <- ceiling((to - from) / step) + 2
    edges <- (floor(from / step) + seq(0, count) - (0.5 + rounding_nudge)) *
      step
    edges[edges > from & edges < to]
  }, knots[-length(knots)], knots[-1])
  # A trial outcome that completes a run of equal outcomes is a cell on its own.
  sort(c(unique(c(knots, unlist(between))), if (at[3] == at[4]) at[3]))
}

# `outcomes` has a column for each cell, `own` the new row's rounded outcome,
# and `edges` the cells' ends.
rounding_cells <- function(robust, y) {
  grid <- robust$parameters$grid
  size <- length(y)
  check_memory(
    8 * size * (robust$parameters$levels %||% length(grid)),
    "This rounding", "Use fewer levels, or `split_rdps()`."
  )
  edges <- if (is.null(grid)) {
    lattice_edges(y, robust$parameters$levels)
  } else {
    grid_edges(grid)
  }
  edges <- c(-Inf, edges, Inf)
  trials <- grid %||% inner_points(edges, y)
  round_with <- function(trial) round_outcomes(robust, c(y, trial))
  rounded <- vapply(trials, round_with, c(y, 0))
  last <- ncol(rounded)
  changed <- rounded[, -1, drop = FALSE] != rounded[, -last, drop = FALSE]
  starts <- c(TRUE, colSums(changed) > 0)
  list(
    edges = edges[c(starts, TRUE)],
    outcomes = rounded[seq_len(size), starts, drop = FALSE],
    own = rounded[size + 1, starts]
  )
}

inner_points <- function(edges, y) {
  reach <- max(diff(range(y)), abs(y), 1e-300)
  ends <- clamp(edges, range(y) + c(-reach, reach))
  (ends[-1] + ends[-length(ends)]) / 2
}
