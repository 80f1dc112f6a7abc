# What the summaries ask of each kind of store.
#
# A system is three step functions, named by `bound`: its "lower" values L, its
# "upper" values U, and the "crisp" ones between them. Arguments such as `rank`,
# `q` and `y` have an entry for each system of the bundle.
#
# A store with equal steps needs only step_value(). One that says it is
# `unequal` needs step_prob() and crisp_value() too. The rest follows from
# those, and a store overrides what it can do faster.

# L or U at `rank`, which may also be a single number.
step_value <- function(bundle, rank, bound) UseMethod("step_value")

crisp_value <- function(bundle, rank) UseMethod("crisp_value")

# The bundle, made ready for many questions about its crisp distribution.
with_crisp <- function(bundle) UseMethod("with_crisp")

#' @export
with_crisp.rdps_bundle <- function(bundle) bundle

step_count <- function(bundle, bound) UseMethod("step_count")

# The probability of the first `rank` steps, which may be none.
step_prob <- function(bundle, rank, bound) UseMethod("step_prob")

# The first step at which that reaches `p` or, with `strict`, exceeds it.
step_rank <- function(bundle, p, bound, strict) UseMethod("step_rank")

# With `strict`, the smallest value whose CDF exceeds `p`, which may be one
# number.
bundle_quantile <- function(bundle, p, bound, strict = FALSE) {
  UseMethod("bundle_quantile")
}

# With `strict`, the limit from the left.
bundle_cdf <- function(bundle, q, bound, strict = FALSE) UseMethod("bundle_cdf")

# The lower or upper end, by `sign`, of the symmetric interval that leaves out
# `alpha`.
symmetric_end <- function(bundle, alpha, sign) {
  if (isTRUE(bundle$store$raw)) fail_no_residuals()
  UseMethod("symmetric_end")
}

fail_no_residuals <- function() {
  fail(
    "unsupported", "A symmetric interval needs residuals.",
    i = "Bins and isotonic systems have none. Use `side = \"both\"`."
  )
}

#' @export
symmetric_end.rdps_bundle <- function(bundle, alpha, sign) {
  fail(
    "unsupported", "These systems do not determine a symmetric interval.",
    i = "Use `predict(fit, newdata, \"interval\", side = \"symmetric\")`."
  )
}

# The "lower" or the "upper" end of the support.
support_edge <- function(bundle, bound) UseMethod("support_edge")

#' @export
support_edge.rdps_bundle <- function(bundle, bound) {
  bundle$store$support[1 + (bound == "upper")]
}

# The same, with no limit that was only inferred.
open_end <- function(bundle, bound) UseMethod("open_end")

#' @export
open_end.rdps_bundle <- function(bundle, bound) support_edge(bundle, bound)

bundle_thickness <- function(bundle) UseMethod("bundle_thickness")

bundle_mean <- function(bundle) UseMethod("bundle_mean")

bundle_crps <- function(bundle, y) UseMethod("bundle_crps")

# For one system: its crisp distribution as `values` and their `weights`, or
# NULL.
bundle_atoms <- function(bundle) UseMethod("bundle_atoms")

# For one system: `.prob`, `.lower` and `.upper` at each step.
bundle_steps <- function(bundle) UseMethod("bundle_steps")

# A string for each system that stands for its bounds, given its `location` and
# `scale`.
bundle_digest <- function(bundle) UseMethod("bundle_digest")

#' @export
bundle_digest.rdps_bundle <- function(bundle) {
  store_digest(bundle, field_if_any(bundle$store, "slack"))
}

store_digest <- function(bundle, slack) {
  store <- unclass(bundle$store)
  names <- c("digest", "support", "points")
  slack <- c(slack, store[["follow_up"]])
  shared <- rlang::hash(c(lapply(names, function(name) store[[name]]), slack))
  own <- if (!is.null(bundle$bounds[[1]])) lapply(bundle$bounds, rlang::hash)
  # Functions cannot be compared, so curves and maps are known by what they do.
  probs <- if (!is.null(store[["shape"]] %||% store[["maps"]])) 0:16 / 16
  values <- lapply(probs, function(p) {
    sprintf("%a", bundle_quantile(bundle, p, "upper"))
  })
  do.call(paste0, c(list(shared, unlist(own)), values))
}

# The rank of probability `p` among `size` equal steps. A product within
# rounding error of a whole number is that number.
rank_at <- function(p, size, strict = FALSE) {
  position <- p * size
  margin <- step_margin * size
  if (strict) {
    return(as.integer(position + margin) + 1L)
  }
  rank <- as.integer(ceiling(position - margin))
  rank + (rank < 1L)
}

bound_value <- function(bundle, rank, bound) {
  if (bound == "crisp") {
    crisp_value(bundle, rank)
  } else {
    step_value(bundle, rank, bound)
  }
}

# The lower values give the upper distribution function.
other_side <- c(crisp = "crisp", lower = "upper", upper = "lower")

has_crisp <- function(bundle) {
  if (bundle$store$size == 1) {
    return(logical(bundle_count(bundle)))
  }
  is.finite(bundle_quantile(bundle, 0, "crisp")) &
    is.finite(bundle_quantile(bundle, 1, "crisp"))
}

#' @export
step_count.rdps_bundle <- function(bundle, bound) {
  bundle_size(bundle) - (bound == "crisp")
}

#' @export
step_prob.rdps_bundle <- function(bundle, rank, bound) {
  rank / step_count(bundle, bound)
}

#' @export
step_rank.rdps_bundle <- function(bundle, p, bound, strict) {
  count <- step_count(bundle, bound)
  pmin.int(rank_at(p, count, strict), count)
}

#' @export
crisp_value.rdps_bundle <- function(bundle, rank) {
  (step_value(bundle, rank, "upper") + step_value(
    bundle, rank + 1L, "lower"
  )) / 2
}

#' @export
bundle_quantile.rdps_bundle <- function(bundle, p, bound, strict = FALSE) {
  if (bound != "crisp") {
    rank <- step_rank(bundle, p, bound, strict)
    return(step_value(bundle, rank, bound))
  }
  if (bundle$store$size == 1) {
    return(rep(NA_real_, bundle_count(bundle)))
  }
  bundle <- with_crisp(bundle)
  finite_or_na(crisp_value(bundle, step_rank(bundle, p, bound, FALSE)))
}

#' @export
bundle_cdf.rdps_bundle <- function(bundle, q, bound, strict = FALSE) {
  side <- other_side[[bound]]
  if (bound == "crisp") bundle <- with_crisp(bundle)
  rank <- last_rank(length(q), step_count(bundle, side), function(rank) {
    values <- bound_value(bundle, rank, side)
    if (strict) values < q else values <= q
  })
  probs <- step_prob(bundle, as.integer(rank), side)
  if (bound == "crisp") probs[!knows_crisp(bundle, q)] <- NA
  replace(probs, is.na(q), NA)
}

is_partly_known <- function(bundle) {
  isTRUE(field_if_any(bundle$store, "partial"))
}

# With censoring, the crisp CDF may be known only `from` one value `to` another.
# The chance that is left lies somewhere beyond.
crisp_reach <- function(bundle) UseMethod("crisp_reach")

knows_crisp <- function(bundle, q) {
  if (!is_partly_known(bundle)) {
    return(has_crisp(bundle))
  }
  reach <- crisp_reach(bundle)
  reach$from <= q & q <= reach$to
}

#' @export
bundle_thickness.rdps_bundle <- function(bundle) {
  rep_len(1 / bundle_size(bundle), bundle_count(bundle))
}

#' @export
bundle_atoms.rdps_bundle <- function(bundle) {
  atoms <- bundle_size(bundle) - 1L
  if (has_crisp(bundle)) {
    values <- crisp_value(repeat_bundle(bundle, atoms), seq_len(atoms))
    list(values = values, weights = rep(1 / atoms, atoms))
  }
}

#' @export
bundle_steps.rdps_bundle <- function(bundle) {
  ranks <- seq_len(bundle_size(bundle))
  bundle <- repeat_bundle(bundle, length(ranks))
  list(
    .prob = ranks / length(ranks),
    .lower = step_value(bundle, ranks, "lower"),
    .upper = step_value(bundle, ranks, "upper")
  )
}

from_atoms <- function(bundle, f) {
  vapply(seq_len(bundle_count(bundle)), function(i) {
    atoms <- bundle_atoms(slice_bundle(bundle, i))
    if (is.null(atoms)) NA_real_ else f(atoms$values, atoms$weights, i)
  }, 1)
}

#' @export
bundle_mean.rdps_bundle <- function(bundle) {
  from_atoms(bundle, function(values, weights, i) sum(values * weights))
}

# Twice the mean quantile score, at the middle of each atom's share.
#' @export
bundle_crps.rdps_bundle <- function(bundle, y) {
  from_atoms(bundle, function(values, weights, i) {
    error <- values - y[i]
    2 * sum(weights * error * ((error > 0) - cumsum(weights) + weights / 2))
  })
}
