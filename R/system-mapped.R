# Systems seen through monotone maps. The store keeps its own numbers, and each
# value is mapped as it is read. A decreasing map reverses the steps, and so
# swaps the bounds.

map_fields <- c(
  f = "any?",           # a function, or the name of one in base R
  lattice = "list?",    # or else the possible outcomes, to go to the nearest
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
  values <- step_value(unmapped(bundle), rank, inner_bound(bundle, bound))
  mapped_values(bundle, values)
}

#' @export
crisp_value.rdps_bundle_mapped <- function(bundle, rank) {
  values <- crisp_value(unmapped(bundle), inner_rank(bundle, rank, "crisp"))
  mapped_values(bundle, finite_or_na(values))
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
  mapped_values(bundle, symmetric_end(unmapped(bundle), alpha, sign))
}

#' @export
bundle_thickness.rdps_bundle_mapped <- function(bundle) {
  bundle_thickness(unmapped(bundle))
}
