# Systems of outcomes that can take only some values. Their store has the
# lattice as its first map.

# `lone` is from lone_costs(). A streamed store has answered `request`.
with_lattice <- function(store, lattice, lone = NULL, request = NULL) {
  if (is.null(lattice) && is.null(lone)) {
    return(store)
  }
  map <- lattice_map(lattice %||% new_lattice(), store$support, lone)
  if (store$kind == "answers") {
    store$values <- mapped_answers(map, store$values, request)
  } else {
    store[c("maps", "falling")] <- list(list(map), FALSE)
  }
  store
}

lattice_map <- function(lattice, support, lone = NULL) {
  new_map(
    lattice = within_support(lattice, support), lone = lone,
    open = if (is_inferred(lattice)) support
  )
}

mapped_answers <- function(map, values, request) {
  edges <- map$open[match(request_bounds(request), c("lower", "upper"))]
  open <- which(values == rep(edges, each = nrow(values)))
  replace(on_lattice(map$lattice, values), open, values[open])
}

# The lattice of the store's values, unless they have been mapped since.
lattice_of <- function(store) {
  maps <- store[["maps"]]
  if (length(maps) == 1) maps[[1]]$lattice
}

# That of all the systems, if they have the same one.
shared_lattice <- function(ps) {
  lattices <- unique(lapply(used_stores(ps), lattice_of))
  if (length(lattices) == 1) lattices[[1]]
}

# Values that the outcome might take, as plain numbers in the systems' units.
# One that misses their lattice by rounding error alone is put on it.
outcome_values <- function(x, ps, arg) {
  blank <- is.logical(x) && all(is.na(x))
  if (!is.numeric(x) && !blank && is.null(measure_of(x))) {
    reject(arg, "numeric", x)
  }
  likes <- unique(lapply(used_stores(ps), `[[`, "prototype"))
  like <- if (length(likes) == 1) likes[[1]]
  snapped(shared_lattice(ps), as_outcome(c(x), arg, arg, like %||% numeric()))
}

# For one system, which of its crisp `values` have a chance of their own, and
# not a density.
is_discrete <- function(bundle, values) {
  maps <- bundle$store[["maps"]]
  lattice <- if (length(maps) > 0) maps[[1]]$lattice
  coarse <- lattice_step_of(lattice) > 0 && !has_fine_step(bundle, lattice)
  if (is.null(lattice) || coarse) {
    return(rep(coarse, length(values)))
  }
  piles <- vapply(lattice$limits, mapped_values, 1, bundle = bundle)
  if (lattice$times > 0) piles <- piles[piles %in% values[duplicated(values)]]
  values %in% piles
}

# Whether the step is so small beside the spread, as a dollar is in the price of
# a house, that most possible values have no atom.
has_fine_step <- function(bundle, lattice) {
  inner <- unmapped(bundle)
  ends <- vapply(c(0.1, 0.9), function(p) bundle_quantile(inner, p, "crisp"), 1)
  isTRUE(diff(ends) > 100 * lattice_step_of(lattice))
}

# `term(from, to, chance)`, summed over the steps between each system's least
# and greatest crisp value, where `chance` is the CDF on that step. NULL if the
# atoms are so few that it is quicker to go through them.
sum_over_steps <- function(bundle, term) {
  lattice <- lattice_of(bundle$store)
  step <- lattice_step_of(lattice)
  if (step == 0) {
    return(NULL)
  }
  bundle <- with_crisp(bundle)
  least <- bundle_quantile(bundle, 0, "crisp")
  most <- bundle_quantile(bundle, 1, "crisp")
  count <- max(round((most - least) / step), 0, na.rm = TRUE)
  if (20 * count > bundle$store$size) {
    return(NULL)
  }
  total <- 0 * (most - least)
  for (k in seq_len(count)) {
    from <- nearest_multiple(lattice, least + (k - 1) * step)
    total <- total + term(from, from + step, bundle_cdf(bundle, from, "crisp"))
  }
  list(total = total, from = least, to = least + count * step)
}

#' @export
bundle_mean.rdps_bundle_mapped <- function(bundle) {
  sums <- sum_over_steps(bundle, function(from, to, chance) {
    (to - from) * (1 - chance)
  })
  if (is.null(sums)) NextMethod() else sums$from + sums$total
}

#' @export
bundle_crps.rdps_bundle_mapped <- function(bundle, y) {
  sums <- sum_over_steps(bundle, function(from, to, chance) {
    cut <- pmin(pmax(y, from), to)
    (cut - from) * chance^2 + (to - cut) * (1 - chance)^2
  })
  if (is.null(sums)) {
    return(NextMethod())
  }
  sums$total + pmax(sums$from - y, y - sums$to, 0)
}

# A system with no scores behind it spans the whole support.
with_unbounded <- function(fields, stores, at, about, lattice) {
  if (length(at) > 0) {
    store <- with_fields(score_store(numeric(), 0), about)
    store <- with_lattice(store, lattice)
    key <- store_name(store)
    stores[[key]] <- store
    fields$store[at] <- key
    fields$location[at] <- 0
    fields$scale[at] <- 1
    fields$share[at] <- NA
    fields$bounds[at] <- list(NULL)
  }
  new_system(fields, stores)
}
