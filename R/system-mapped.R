# Systems seen through monotone maps. The store keeps its own numbers, and each
# value is mapped as it is read. A decreasing map reverses the steps, and so
# swaps the bounds.

map_fields <- c(
  f = "any?",           # a function, or the name of one in base R
  lattice = "list?",    # or else the possible outcomes, to go to the nearest
  open = "number?",     # with that, the ends at which a bound stays as it is
  lone = "list?",       # and the cost of rows that alone break a pattern
  arguments = "list?",  # further ones, the same for every system
  operands = "number?", # or one for each
  first = "flag?",      # whether that comes before the outcome
  range = "number?",    # to hold the values in beforehand
  falling = "flag"
)

new_map <- function(..., falling = FALSE) {
  new_object(list(..., falling = falling), map_fields)
}

call_map <- function(map, values, operands = NULL) {
  if (!is.null(map$lattice)) {
    return(on_lattice(map$lattice, values))
  }
  if (!is.null(map$range)) values <- clamp(values, map$range)
  arguments <- c(list(values), map$arguments)
  if (!is.null(operands)) arguments <- c(arguments, list(operands))
  if (isTRUE(map$first)) arguments <- rev(arguments)
  f <- if (is.function(map$f)) map$f else get(map$f, baseenv())
  mapped <- in_user_code(suppressWarnings(do.call(f, arguments)), "The map")
  as_numbers(mapped, length(values), "The map")
}

# Where a map has no value at infinity, the result stays infinite.
apply_maps <- function(maps, values, operand) {
  values <- rep_len(values, length(operand))
  for (map in maps) {
    known <- which(!is.na(values))
    if (length(known) == 0) break
    before <- values[known]
    after <- call_map(map, before, map$operands[operand[known]])
    open <- is.na(after) & is.infinite(before)
    after[open] <- if (map$falling) -before[open] else before[open]
    values[known] <- after
  }
  values
}

unmapped <- function(bundle) {
  store <- bundle$store
  store$maps <- NULL
  new_bundle(bundle, store)
}

mapped_values <- function(bundle, values) {
  apply_maps(bundle$store$maps, values, bundle$operand)
}

# The same for values of the inner `bound`. One at the end of the support rules
# nothing out, so an inferred lattice leaves it there.
mapped_bounds <- function(bundle, values, bound) {
  store <- bundle$store
  mapped <- mapped_values(bundle, values)
  edge <- store$maps[[1]]$open[1 + (bound == "upper")]
  open <- which(rep_len(values, length(mapped)) == edge)
  if (length(open) > 0) {
    # Later maps need be monotone only within the lattice's limits.
    ends <- apply_maps(store$maps[-1], edge, bundle$operand[open])
    outermost <- if (inner_bound(bundle, bound) == "lower") pmin else pmax
    mapped[open] <- outermost(mapped[open], ends, na.rm = TRUE)
  }
  mapped
}

inner_bound <- function(bundle, bound) {
  if (bundle$store$falling) other_side[[bound]] else bound
}

inner_rank <- function(bundle, rank, bound) {
  if (!bundle$store$falling) {
    return(rank)
  }
  as.integer(step_count(bundle, bound) + 1 - rank)
}

#' @export
step_count.rdps_bundle_mapped <- function(bundle, bound) {
  step_count(unmapped(bundle), inner_bound(bundle, bound))
}

#' @export
step_value.rdps_bundle_mapped <- function(bundle, rank, bound) {
  rank <- inner_rank(bundle, rank, bound)
  bound <- inner_bound(bundle, bound)
  lone <- lone_of(bundle$store)
  values <- if (is.null(lone)) {
    step_value(unmapped(bundle), rank, bound)
  } else {
    lone_step(unmapped(bundle), lone, rank, bound)
  }
  mapped_bounds(bundle, values, bound)
}

#' @export
bundle_quantile.rdps_bundle_mapped <- function(bundle, p, bound,
                                               strict = FALSE) {
  lone <- lone_of(bundle$store)
  if (is.null(lone) || bound == "crisp" || bundle$store$falling) {
    return(NextMethod())
  }
  values <- lone_quantile(unmapped(bundle), lone, p, bound, strict)
  mapped_bounds(bundle, values, bound)
}

#' @export
crisp_value.rdps_bundle_mapped <- function(bundle, rank) {
  values <- crisp_value(unmapped(bundle), inner_rank(bundle, rank, "crisp"))
  mapped <- mapped_values(bundle, finite_or_na(values))
  if (is_partly_known(bundle)) mapped <- with_infinities(mapped, values, bundle)
  mapped
}

# Values that are not known stay beyond all those that are.
with_infinities <- function(mapped, values, bundle) {
  values <- rep_len(values, length(mapped))
  open <- which(is.infinite(values))
  replace(mapped, open, values[open] * if (bundle$store$falling) -1 else 1)
}

#' @export
crisp_reach.rdps_bundle_mapped <- function(bundle) {
  reach <- lapply(crisp_reach(unmapped(bundle)), function(values) {
    with_infinities(mapped_values(bundle, finite_or_na(values)), values, bundle)
  })
  if (bundle$store$falling) list(from = reach$to, to = reach$from) else reach
}

#' @export
step_prob.rdps_bundle_mapped <- function(bundle, rank, bound) {
  inner <- unmapped(bundle)
  if (!bundle$store$falling) {
    return(step_prob(inner, rank, bound))
  }
  rest <- inner_rank(bundle, rank + 1, bound)
  replace(1 - step_prob(inner, rest, other_side[[bound]]), rank == 0, 0)
}

#' @export
with_crisp.rdps_bundle_mapped <- function(bundle) {
  new_bundle(with_crisp(unmapped(bundle)), bundle$store)
}

#' @export
support_edge.rdps_bundle_mapped <- function(bundle, bound) {
  mapped_values(
    bundle, support_edge(unmapped(bundle), inner_bound(bundle, bound))
  )
}

#' @export
symmetric_end.rdps_bundle_mapped <- function(bundle, alpha, sign) {
  if (bundle$store$falling) sign <- -sign
  lone <- lone_of(bundle$store)
  values <- if (is.null(lone)) {
    symmetric_end(unmapped(bundle), alpha, sign)
  } else {
    lone_symmetric_end(unmapped(bundle), lone, alpha, sign)
  }
  mapped_bounds(bundle, values, if (sign < 0) "lower" else "upper")
}

#' @export
open_end.rdps_bundle_mapped <- function(bundle, bound) {
  bound <- inner_bound(bundle, bound)
  mapped_bounds(bundle, support_edge(unmapped(bundle), bound), bound)
}

#' @export
bundle_thickness.rdps_bundle_mapped <- function(bundle) {
  bundle_thickness(unmapped(bundle))
}
