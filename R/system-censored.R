# Systems from censored outcomes, whose crisp distribution may be known only in
# part. A value that is not known is infinite.

#' @export
crisp_value.rdps_bundle_censored <- function(bundle, rank) {
  values <- NextMethod()
  end <- known_until(bundle$store)
  if (end < Inf) values[values > end] <- Inf
  values
}

# A finite end of the support takes whatever is left.
known_until <- function(store) {
  end <- if (store$support[2] == Inf) field_if_any(store, "follow_up")
  end %||% Inf
}

#' @export
crisp_reach.rdps_bundle_censored <- function(bundle) {
  scores <- bundle$store$crisp
  place <- function(score) {
    rep_len(place_scores(bundle, score), bundle_count(bundle))
  }
  ends <- lapply(scores[c(1, length(scores))], place)
  known <- lapply(range(scores, finite = TRUE), place)
  to <- ifelse(ends[[2]] == Inf, known[[2]], Inf)
  end <- known_until(bundle$store)
  list(
    from = ifelse(ends[[1]] == -Inf, known[[1]], -Inf),
    to = ifelse(ends[[2]] > end, pmin(to, end), to)
  )
}

#' @export
symmetric_end.rdps_bundle_censored <- function(bundle, alpha, sign) {
  store <- bundle$store
  rank <- store$size + 1L - rank_at(alpha, store$size, strict = TRUE)
  place_scores(bundle, sign * c(store$radii, Inf)[rank], sign, store$slack)
}

# The end of the follow-up of each system, in its own units. Inf if it has none.
follow_up_ends <- function(ps) {
  map_bundles(ps, function(bundle, at) {
    end <- known_until(bundle$store)
    if (end == Inf || isTRUE(bundle$store$falling)) {
      return(Inf)
    }
    if (is.null(bundle$store$maps)) end else mapped_values(bundle, end)
  })[, 1]
}

# Each system's relative risk of being censored, or NULL if none has one.
censoring_risks <- function(ps) {
  stores <- used_stores(ps)
  if (any(lengths(lapply(stores, field_if_any, "risks")) > 0)) {
    risks <- map_bundles(ps, function(bundle, at) {
      field_if_any(bundle$store, "risks")[bundle$index] %||% 1
    })
    replace(risks[, 1], is.na(ps), 1)
  }
}

# The crisp CDF, which is taken to stay where it is once nothing more is known.
carried_cdf <- function(bundle, q, strict = FALSE) {
  if (is_partly_known(bundle)) q <- pmin(q, crisp_reach(bundle)$to)
  bundle_cdf(bundle, q, "crisp", strict)
}

# For one system: its atoms, with those that are not known put just beyond the
# ones that are. NULL unless `f` is constant out there, so that it is all one.
completed_atoms <- function(bundle, f) {
  if (!is_partly_known(bundle)) {
    return(NULL)
  }
  steps <- own_steps(bundle, "crisp")
  values <- steps$values
  reach <- unlist(crisp_reach(bundle))
  unit <- max(abs(c(values, reach)[is.finite(c(values, reach))]), 1e-300)
  for (side in which(is.finite(reach))) {
    sign <- c(-1, 1)[side]
    beyond <- reach[[side]] + sign * unit * 10^seq(-9, 9, by = 0.05)
    edge <- support_edge(bundle, c("lower", "upper")[side])
    beyond <- sign * pmin(sign * beyond, sign * edge)
    found <- or_null(f(beyond))
    if (is.null(found) || !isTRUE(all(found == found[1]))) {
      return(NULL)
    }
    values[values == sign * Inf] <- beyond[1]
  }
  list(values = values, weights = diff(c(0, steps$probs)))
}

# The crisp steps of the systems, end to end: StepRows in the core. Where they
# share many steps, neighbours are merged until about `most` are left.
stacked_steps <- function(bundle, most) {
  bundle <- with_crisp(bundle)
  size <- bundle_count(bundle)
  counts <- rep_len(step_count(bundle, "crisp"), size)
  store <- bundle$store
  shared <- !is.null(field_if_any(store, "digest")) &&
    is.null(field_if_any(store, "sizes"))
  if (shared && counts[1] > most) {
    merged <- merged_ranks(slice_bundle(bundle, 1), most)
    counts[] <- length(merged$last)
    ranks <- lapply(merged, rep, size)
  } else {
    ranks <- list(middle = sequence(counts), last = sequence(counts))
  }
  copies <- slice_bundle(bundle, rep(seq_len(size), counts))
  list(
    values = crisp_value(copies, ranks$middle), counts = as.double(counts),
    probs = step_prob(copies, ranks$last, "crisp")
  )
}

# For one system, the `middle` and the `last` rank of each run of steps. Runs
# have about equal probability, and a step with more than that stands alone.
merged_ranks <- function(bundle, most) {
  rank_of <- function(p) {
    step_rank(repeat_bundle(bundle, length(p)), p, "crisp", FALSE)
  }
  prob_of <- function(rank) {
    step_prob(repeat_bundle(bundle, length(rank)), rank, "crisp")
  }
  last <- rank_of(seq_len(most) / most)
  heavy <- last[last > 1 & prob_of(last) - prob_of(last - 1L) > 1 / most]
  last <- sort(unique(c(last, heavy - 1L)))
  probs <- prob_of(last)
  middle <- rank_of(probs - diff(c(0, probs)) / 2)
  first <- c(1L, utils::head(last, -1) + 1L)
  list(middle = as.integer(pmax(middle, first)), last = as.integer(last))
}
