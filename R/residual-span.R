# The span of some outcomes, on which the family of processes warps and rounds
# them. It is a symmetric function of them, and changes only so often as one of
# them moves. Without `adapts` it is that of format 2, which looks for neither
# wild outcomes nor piles.

# Its two ends, and the jump of the warp at each. It runs from the second
# smallest to the second largest, or as far as they are not wild, and is rounded
# outward to a coarse lattice.
outcome_span <- function(y, levels, adapts) {
  sorted <- sort(y)
  size <- length(y)
  if (sorted[3] == sorted[size - 2]) {
    return(c(sorted[c(3, 3)], 0, 0))
  }
  ends <- inner_ends(sorted, adapts)
  jumps <- adapts *
    c(pile_jump(sorted, ends[1]), pile_jump(-rev(sorted), -ends[2]))
  step <- lattice_step(diff(ends), levels)
  rounded <- ends / step + c(rounding_nudge, -rounding_nudge)
  c(
    ifelse(jumps > 0, ends, c(floor(rounded[1]), ceiling(rounded[2])) * step),
    jumps
  )
}

inner_ends <- function(sorted, adapts) {
  ends <- sorted[c(2, length(sorted) - 1)]
  if (adapts) clamp(ends, tame_range(sorted)) else ends
}

# How far the warp jumps at the lower `end`, as a share of the span. It does so
# only if a tenth of the outcomes are there, and those next to it do not tie as
# counts do. Rounding serves counts better.
pile_jump <- function(sorted, end) {
  beyond <- sorted[sorted > end]
  piled <- sum(sorted == end) >= max(4, length(sorted) / 10) &&
    length(beyond) >= 4 && beyond[1] < beyond[4]
  0.2 * piled
}

# The span of all N rows, for each trial outcome. It is row `cells[k]` of
# `spans` between `edges[k]` and the next edge; the first row is that of `y`
# alone. A trial outcome that ties with others can be a cell on its own.
span_cells <- function(y, levels, adapts) {
  knots <- span_knots(sort(y), adapts)
  between <- Map(
    moving_edges, knots[-length(knots)], knots[-1], list(y), levels, adapts
  )
  edges <- sort(c(knots, knots, setdiff(unlist(between), knots)))
  edges <- c(-Inf, edges, Inf)
  span_with <- function(trial) outcome_span(c(y, trial), levels, adapts)
  ends <- t(vapply(inner_points(edges, y), span_with, numeric(4)))
  spans <- rbind(outcome_span(y, levels, adapts), ends)
  cells <- as.vector(vec_group_id(spans))
  spans <- spans[!duplicated(cells), , drop = FALSE]
  # Where the span changes at an outcome, the path must know its span just
  # there.
  changes <- diff(cells[-1]) != 0
  inner <- edges[-c(1, length(edges))]
  starts <- c(TRUE, changes | inner %in% intersect(inner[changes], y))
  list(edges = edges[c(starts, TRUE)], cells = cells[-1][starts], spans = spans)
}

# The trial outcomes at which one of the rules above can change its mind: where
# it passes an outcome near an end or a pile, or makes some outcome wild.
span_knots <- function(sorted, adapts) {
  size <- length(sorted)
  depth <- wild_depth(size + 1)
  near <- seq_len(min(depth + 1, size))
  tails <- sorted[c(near, size + 1 - near)]
  if (!adapts) {
    return(sort(unique(tails)))
  }
  past <- function(end) findInterval(end, sorted) + 1:4
  before <- function(end) findInterval(end, sorted, left.open = TRUE) - 0:3
  piles <- intersect(tails, sorted[duplicated(sorted)])
  places <- unlist(c(lapply(piles, past), lapply(piles, before)))
  inner <- sorted[c(depth - 1:0, size + 1 - depth + 0:1)]
  # A fence is the outer of two inner values, plus `wild_widths` times their
  # gap. The trial outcome may be either of those, or the value at the fence.
  fences <- c(
    outer(inner, inner, function(a, b) a + wild_widths * (a - b)),
    outer(
      tails, inner, function(y, b) (y + wild_widths * b) / (1 + wild_widths)
    ),
    outer(tails, inner, function(y, a) a - (y - a) / wild_widths)
  )
  slots <- matrix(inner, 2)
  is_inner <- function(t, k) t > slots[1, k] & t < slots[2, k]
  needed <- seq_along(fences) <= 16 | is_inner(fences, 1) | is_inner(fences, 2)
  sort(unique(c(tails, sorted[clamp(places, c(1, size))], fences[needed])))
}

# Between two knots, the trial outcome may be an end of the span. These are the
# places where its lattice then changes, or it passes a multiple of the step.
moving_edges <- function(from, to, y, levels, adapts) {
  trial <- (from + to) / 2
  ends <- inner_ends(sort(c(y, trial)), adapts)
  other <- ends[ends != trial]
  if (length(other) != 1 || other %in% c(from, to)) {
    return(NULL)
  }
  widths <- range(abs(c(from, to) - other)) / (levels - 1)
  steps <- lattice_steps(widths[1], widths[2])
  changes <- other + sign(trial - other) * steps * (levels - 1) /
    (1 - rounding_nudge)
  knots <- sort(c(from, to, changes[changes > from & changes < to]))
  multiples <- Map(function(from, to) {
    step <- lattice_step(abs((from + to) / 2 - other), levels)
    counts <- floor(from / step) + seq(0, ceiling((to - from) / step) + 1)
    edges <- (counts + sign(trial - other) * rounding_nudge) * step
    edges[edges > from & edges < to]
  }, knots[-length(knots)], knots[-1])
  c(knots, unlist(multiples))
}
