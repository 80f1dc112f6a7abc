# A bundle is the systems that share a store, with that store in place of its
# name. Summaries work on a bundle at a time.

new_bundle <- function(fields, store) {
  fields$store <- store
  classes <- bundle_classes[[.subset2(store, "kind")]]
  class(fields) <- classes[[1 + !is.null(.subset2(store, "maps"))]]
  fields
}

# For each kind of store, the class of its bundles without maps and with them.
delayedAssign("bundle_classes", Map(function(kind, about) {
  own <- c(kind, about$inherits)
  lapply(list(own, c("mapped", intersect(own, "unequal"))), function(kinds) {
    c(paste0("rdps_bundle_", kinds), "rdps_bundle")
  })
}, names(store_kinds), store_kinds))

bundle_count <- function(bundle) {
  length(.subset2(bundle, "location") %||% .subset2(bundle, "index"))
}

# The rows behind each system, and the new row.
bundle_size <- function(bundle) {
  store <- .subset2(bundle, "store")
  field_if_any(store, "sizes")[bundle$index] %||% .subset2(store, "size")
}

slice_bundle <- function(bundle, i) {
  new_bundle(lapply(bundle[names(bundle) != "store"], `[`, i), bundle$store)
}

# Collects `f(bundle, at)`, where `at` is the bundle's positions, into a matrix
# with a row for each system. Missing systems get NA.
map_bundles <- function(ps, f, width = 1) {
  fields <- system_fields(ps)
  stores <- system_stores(ps)
  count <- length(fields$store)
  check_result_size(count, width)
  if (length(stores) == 1 && count > 0 && !anyNA(fields$store)) {
    out <- f(new_bundle(fields, stores[[1]]), seq_len(count))
    return(if (is.matrix(out)) out else matrix(out, count, width))
  }
  out <- matrix(NA_real_, count, width)
  positions <- split(seq_len(count), fields$store)
  stores <- stores[names(positions)]
  for (j in seq_along(positions)) {
    at <- positions[[j]]
    out[at, ] <- f(new_bundle(lapply(fields, `[`, at), stores[[j]]), at)
  }
  out
}

# A list with `f(bundle)` for each system alone, and NULL for a missing one.
map_systems <- function(ps, f) {
  out <- vector("list", length(ps))
  map_bundles(ps, function(bundle, at) {
    out[at] <<- lapply(seq_along(at), function(i) f(slice_bundle(bundle, i)))
    0
  })
  out
}

system_sizes <- function(ps) {
  map_bundles(ps, function(bundle, at) bundle_size(bundle))[, 1]
}

repeat_bundle <- function(bundle, times) slice_bundle(bundle, rep(1L, times))
