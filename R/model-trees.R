# Native trees: the bins that they read, and forests and boosters of them.

# `columns` has a matrix of `numbers` and one of `levels`. A number gets up to
# 254 `cuts`, and a factor keeps up to 255 `known` levels: those with 3 rows.
learn_bins <- function(columns) {
  cut <- function(x) {
    x <- sort(x[evenly_spaced(length(x), 20000)])
    values <- unique(x)
    below <- seq_along(values[-1])
    if (length(values) > 255) {
      below <- intersect(match(x[evenly_spaced(length(x), 255)], values), below)
    }
    # A cut is off the middle, where a new value could tie with it.
    values[below] * 0.4998766 + values[below + 1] * 0.5001234
  }
  know <- function(x) {
    counts <- vctrs::vec_count(x[!is.na(x)], sort = "key")
    common <- order(-counts$count)[seq_len(min(sum(counts$count >= 3), 255))]
    counts$key[common]
  }
  each <- function(x, f) lapply(seq_len(ncol(x)), function(j) f(x[, j]))
  list(cuts = each(columns$numbers, cut), known = each(columns$levels, know))
}

# Binned in the C++ core.
binned <- function(bins, columns) {
  numbers <- lapply(seq_along(bins$cuts), function(j) {
    findInterval(columns$numbers[, j], bins$cuts[[j]])
  })
  levels <- lapply(seq_along(bins$known), function(j) {
    match(columns$levels[, j], bins$known[[j]]) - 1L
  })
  codes <- as.integer(unlist(c(numbers, levels)))
  codes <- as.raw(replace(codes, is.na(codes), 255L))
  dim(codes) <- c(nrow(columns$numbers), length(numbers) + length(levels))
  list(bins = codes, numbers = length(numbers))
}

# The same rows, with the numbers `more` before their other columns.
with_numbers <- function(x, bins, more) {
  first <- binned(bins, list(numbers = more))
  list(bins = cbind(first$bins, x$bins), numbers = first$numbers + x$numbers)
}

slice_binned <- function(x, i) {
  replace(x, "bins", list(x$bins[i, , drop = FALSE]))
}

trees_fields <- c(
  nodes = "number", roots = "number", sets = "number", values = "number",
  seed = "number?", share = "number?", # of a forest, which give its bags
  # Leaves in the C++ core, once `size` rows have been put in them
  starts = "number?", rows = "number?", size = "number?"
)

# Growth in the C++ core, with `tries` as a share of the columns of `x`.
tree_growth <- function(x, seed, tries, least_rows, share, random_cuts = FALSE,
                        depth = 1000, penalty = 0, ...) {
  list(
    seed = seed, tries = ceiling(tries * ncol(x$bins) - 1e-9),
    least_rows = least_rows, share = share, random_cuts = random_cuts,
    depth = depth, penalty = penalty, ...
  )
}

# The trees take the columns of `targets` in turn. `...` is for tree_growth().
grow_trees <- function(x, targets, trees, ...) {
  growth <- tree_growth(x, ..., trees = trees)
  found <- in_core(
    cpp_grow_forest(x, as.matrix(targets), growth, default_threads())
  )
  new_object(c(found, growth[c("seed", "share")]), trees_fields)
}

# The `trees`, their count of `rounds`, and each row's `held_out` forecast. The
# rows must be in a random order, and `y` must be centred.
boost_trees <- function(x, y, rate, rounds, ...) {
  folds <- min(length(y), if (length(y) > 20000) 4 else 6)
  growth <- tree_growth(x, ..., rate = rate, rounds = rounds, folds = folds)
  found <- in_core(cpp_boost(x, y, growth, default_threads()))
  found$trees <- new_object(found$trees, trees_fields)
  found
}

# With `own`, `x` has the first of the forest's own rows, and each is predicted
# by the trees that did not see it.
predict_trees <- function(trees, x, own = FALSE) {
  in_core(cpp_predict_trees(trees, x, own, default_threads()))
}

with_leaves <- function(trees, x) {
  leaves <- in_core(cpp_fill_leaves(trees, x, default_threads()))
  trees[c("starts", "rows", "size")] <- c(leaves, nrow(x$bins))
  trees
}

# The quantiles of `values`, over the rows that share leaves with each of `x`.
neighbour_quantiles <- function(trees, values, probs, x, own = FALSE) {
  in_core(
    cpp_neighbour_quantiles(trees, values, probs, x, own, default_threads())
  )
}
