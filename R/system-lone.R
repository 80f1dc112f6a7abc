# Bounds that allow for rows which alone break a pattern: see R/input-lone.R.

lone_of <- function(store) store$maps[[1]]$lone

# The two shares by which that `bound` moves out. A symmetric interval has one
# allowance for both of its ends.
lone_moves <- function(lone, bound, symmetric = FALSE) {
  side <- 1 + (bound == "upper")
  lone$both + symmetric * lone$shares[3 - side] + c(0, lone$shares[side])
}

# The bound, from its values after each of those moves. If the new outcome is
# beyond the pile too, then no row is alone there, and the first move is enough.
# If it is not, the bound need go no further than the pile.
lone_bound <- function(lone, bound, moved) {
  if (bound == "lower") {
    pmin(moved[[1]], pmax(moved[[2]], lone$piles[1]))
  } else {
    pmax(moved[[1]], pmin(moved[[2]], lone$piles[2]))
  }
}

# bundle_quantile() of the `inner` bundle, which has no maps, moved out.
lone_quantile <- function(inner, lone, p, bound, strict) {
  moved <- lapply(lone_moves(lone, bound), function(share) {
    p <- rep_len(p + outward(bound) * share, bundle_count(inner))
    values <- bundle_quantile(inner, clamp(p, 0:1), bound, strict)
    beyond <- p < -step_margin | p > 1 + step_margin
    replace(values, beyond, support_edge(inner, bound))
  })
  lone_bound(lone, bound, moved)
}

# A step moves as far as its outermost probability does.
lone_step <- function(inner, lone, rank, bound) {
  lower <- bound == "lower"
  rank <- rep_len(rank, bundle_count(inner))
  p <- step_prob(inner, rank - lower, bound)
  lone_quantile(inner, lone, p, bound, lower)
}

lone_symmetric_end <- function(inner, lone, alpha, sign) {
  bound <- if (sign < 0) "lower" else "upper"
  moved <- lapply(lone_moves(lone, bound, TRUE), function(share) {
    symmetric_end(inner, max(alpha - share, 0), sign)
  })
  lone_bound(lone, bound, moved)
}

# Streamed systems keep only what was asked for, so they are asked for each
# bound after each of its moves.
moved_request <- function(request, lone) {
  if (is.null(lone) || is.null(request) || is_crisp_request(request)) {
    return(request)
  }
  moves <- unlist(lapply(
    unique(request_bounds(request)), lone_moves,
    lone = lone, symmetric = is_symmetric(request)
  ))
  if (request$type == "quantile") {
    probs <- outer(request$probs, outward(request$bound) * moves, `+`)
    request$probs <- clamp(c(probs), 0:1)
  } else {
    ends <- if (request$side == "both") 2 else 1
    request$level <- pmin(c(outer(request$level, ends * moves, `+`)), 1 - 1e-12)
  }
  request
}

# The answers to `request`, from the `values` for its moved_request().
lone_answers <- function(values, request, lone) {
  bounds <- unique(request_bounds(request))
  width <- request_width(request) / length(bounds)
  block <- function(k) values[, (k - 1) * width + seq_len(width), drop = FALSE]
  # An interval has both ends at each of the four moves, the lower ends first.
  blocks <- list(1:2, 7:8)[seq_along(bounds)]
  answer <- function(bound, at) lone_bound(lone, bound, lapply(at, block))
  do.call(cbind, unname(Map(answer, bounds, blocks)))
}
