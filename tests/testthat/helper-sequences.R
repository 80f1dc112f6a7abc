# Random sequences of calls on one fit. The tests run a few dozen, and
# tools/properties.R runs ten thousand.

# Rows in clusters of three, numbered on from `after`. Their outcomes may tie.
sequence_rows <- function(n, after, digits) {
  data.frame(
    a = runif(n), g = sample(c("p", "q"), n, TRUE), s = sample(3, n, TRUE),
    id = after + (seq_len(n) + 2) %/% 3, y = round(rexp(n) * 4, digits)
  )
}

# The first fit, with a function that gives it rows, and the rows that it has
# used.
first_fit <- function(draw) {
  kind <- pick(
    "cps", "rdps", "auto", "tuned", "split", "learned", "model", "saved", "bins"
  )
  is_split <- kind %in% c("split", "learned", "model", "saved", "bins")
  sampled <- pick(
    "none", "shift", "drift", if (is_split) "clusters" else "none"
  )
  rows <- draw(if (is_split) 42 else 21)
  other <- draw(21)
  arguments <- list(
    groups = pick(NULL, ~g), scale = pick(NULL, ~s),
    support = pick(c(-Inf, Inf), c(0, Inf)),
    sampling = switch(sampled,
      shift = sampling_shift(~ exp(a)), drift = sampling_drift(0.9),
      clusters = sampling_clusters(~id)
    )
  )
  with <- function(way, ..., drop = NULL) {
    do.call(way, c(list(...), arguments[setdiff(names(arguments), drop)]))
  }
  vectors <- function(rows) {
    list(
      scale = if (!is.null(arguments$scale)) rows$s,
      groups = if (!is.null(arguments$groups)) rows$g,
      ratio = if (sampled == "shift") exp(rows$a),
      clusters = if (sampled == "clusters") rows$id
    )
  }
  if (kind == "saved") {
    own <- vectors(rows)
    give <- function(way, fit, rows, ...) {
      do.call(way, c(list(fit, 4 * rows$a, y = rows$y, ...), vectors(rows)))
    }
  } else {
    give <- function(way, fit, rows, ...) way(fit, rows, ...)
  }
  fit <- switch(kind,
    cps = with(cps, y ~ a, rows),
    rdps = with(rdps, y ~ a, rows, learner_knn(3)),
    auto = with(cps, y ~ a, rows, learner_auto()),
    tuned = with(cps, y ~ a, rows, learner_ridge(), tuning = other),
    split = with(split_rdps, y ~ a, rows),
    learned = with(
      split_rdps, y ~ a, other, calibration = rows, scale = learner_ols(),
      drop = "scale"
    ),
    model = with(conformalize, lm(y ~ a + id, other), rows),
    saved = conformalize(
      4 * rows$a, rows$y,
      scale = own$scale, groups = own$groups, support = arguments$support,
      sampling = switch(sampled,
        shift = sampling_shift(own$ratio), drift = arguments$sampling,
        clusters = sampling_clusters(own$clusters)
      )
    ),
    bins = with(
      conformal_bins, y ~ a, rows, bins_kmeans(2), drop = c("groups", "scale")
    )
  )
  used <- rbind(rows, if (kind %in% c("tuned", "learned", "model")) other)
  list(fit = fit, give = give, used = used, sampled = sampled)
}

# "exact" or "approximate" if all is well, or else what went wrong.
check_sequence <- function(seed) {
  withr::local_seed(seed)
  digits <- pick(0, 1, 15)
  counter <- new.env()
  counter$clusters <- 0
  draw <- function(n) {
    counter$clusters <- counter$clusters + 20
    rows <- sequence_rows(n, counter$clusters, digits)
    # The numbers of the clusters are in no order.
    replace(rows, "id", (rows$id * 7919) %% 10007)
  }
  state <- quietly(first_fit(draw))
  state$spoiled <- FALSE
  if (!glance(state$fit)$exact) {
    return("approximate from the start")
  }
  for (i in seq_len(sample(4, 1))) {
    state <- sequence_step(state, draw)
    if (!is.null(state$fault)) {
      return(state$fault)
    }
  }
  exact <- glance(state$fit)$exact
  if (exact == state$spoiled) {
    return(if (exact) "exact with used rows" else "approximate for no reason")
  }
  if (!exact) {
    return("approximate")
  }
  if (quietly(check_validity(state$fit))$valid) "exact" else "fails the count"
}

sequence_step <- function(state, draw) {
  way <- pick("update", "update", "online", "save")
  if (way == "save") {
    state$fit <- unserialize(serialize(state$fit, NULL))
    return(state)
  }
  clustered <- state$sampled == "clusters"
  what <- pick("new", "new", "rows", if (clustered) "clusters" else "new")
  rows <- draw(sample(4, 1))
  # Online, a second row of a cluster is no longer one of a new cluster.
  if (way == "online" && clustered) rows <- rows[!duplicated(rows$id), ]
  again <- state$used[sample(nrow(state$used), 1), ]
  if (what == "rows") rows <- rbind(rows, again)
  if (what == "clusters") rows$id[1] <- again$id
  from <- if (state$sampled == "shift") pick("source", "source", "target")
  said <- warning_classes(
    result <- if (way == "update") {
      state$give(update, state$fit, rows, from = from)
    } else {
      state$give(predict_online, state$fit, rows)
    }
  )
  if (("rdps_warning_validity" %in% said) != (what != "new")) {
    state$fault <- paste(way, "is wrong about", what)
  }
  if (way == "update") {
    trained <- what == "clusters" && !again$id %in% state$fit$rows$cluster
    state$spoiled <- state$spoiled || what == "rows" || trained ||
      identical(from, "target")
    state[c("fit", "used")] <- list(result, rbind(state$used, rows))
  }
  state
}
