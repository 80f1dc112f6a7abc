# A request asks for intervals or for quantiles. Whole systems and streamed ones
# answer it by the same code.

check_side <- function(side) {
  # A program may pass on the first three as its own default.
  if (identical(side, c("both", "lower", "upper"))) side <- "both"
  check_choice(side, c("both", "lower", "upper", "symmetric"), "side")
}

check_bound <- function(bound) {
  check_choice(bound, c("crisp", "lower", "upper"), "bound")
}

# NULL asks for whole systems. `probs` and `bound` are for quantiles, and the
# others for intervals.
new_request <- function(type, level = 0.95, probs = 0.5, side = "both",
                        bound = "crisp", confidence = NULL) {
  type <- check_choice(type, c("system", "interval", "quantile"), "type")
  request <- list(
    type = type,
    level = check_probability(level, "level"),
    probs = check_probability(probs, "probs", closed = TRUE),
    side = check_side(side),
    bound = check_bound(bound),
    confidence = if (!is.null(confidence)) {
      check_probability(confidence, "confidence", single = TRUE)
    }
  )
  if (type != "system") request
}

request_arguments <- c(
  level = "interval", side = "interval", confidence = "interval",
  joint = "interval", probs = "quantile", bound = "quantile"
)

# `...` says which of those arguments the user gave.
warn_if_not_requested <- function(request, ...) {
  warn_if_ignored(c(...), request_arguments, "type", request$type %||% "system")
}

# The probability that an interval leaves out at each end that it has, or at
# both together if it is symmetric.
interval_tail <- function(request) {
  (1 - request$level) / if (request$side == "both") 2 else 1
}

requested_ranks <- function(request, size) {
  ranks <- c(rank_table(request, size))
  ranks[match(ranks, ranks) == seq_along(ranks)]
}

# The ranks that a request needs, with a column for each of `sizes`.
rank_table <- function(request, sizes) {
  is_interval <- request$type == "interval"
  is_crisp <- is_crisp_request(request)
  p <- if (is_interval) interval_tail(request) else request$probs
  each <- rep(sizes, each = length(p))
  ranks <- rank_at(p, each - is_crisp, is_interval)
  others <- if (is_interval) rank_at(1 - p, each) else if (is_crisp) ranks + 1L
  table <- pmin.int(c(ranks, others), each)
  if (length(sizes) > 1) {
    table <- aperm(array(table, c(length(p), length(sizes), 2)), c(1, 3, 2))
    if (is.null(others)) table <- table[, 1, ]
  }
  dim(table) <- c(length(table) / length(sizes), length(sizes))
  table
}

is_symmetric <- function(request) {
  identical(request$type, "interval") && request$side == "symmetric"
}

# What weighted bounds are asked for; Levels in the C++ core.
requested_levels <- function(request) {
  if (is.null(request)) {
    return(list(lower = numeric(), upper = numeric(), crisp = FALSE))
  }
  if (request$type == "interval") {
    beyond <- interval_tail(request) + step_margin
    return(list(lower = beyond, upper = beyond, crisp = FALSE))
  }
  probs <- pmax(request$probs, 1e-12) - step_margin
  list(lower = probs, upper = 1 - probs, crisp = request$bound == "crisp")
}

# The answers to `request`, from a column for each row with L and then U at its
# levels. No outcome in the support need pass a symmetric test: the interval is
# then the nearest one.
level_answers <- function(bounds, request, forecast, support) {
  count <- nrow(bounds) / 2
  lower <- t(bounds[seq_len(count), , drop = FALSE])
  upper <- t(bounds[count + seq_len(count), , drop = FALSE])
  if (request$type == "interval") {
    empty <- lower > upper
    lower[empty] <- upper[empty] <- clamp(forecast, support)[row(lower)[empty]]
  }
  chosen_answers(lower, upper, request, support)
}

# The same from L and then U at the ranks in the engine's `options`. Those are
# distinct, unless each row has a column of rank_table() to itself.
rank_answers <- function(bounds, request, options, size) {
  ranks <- options$ranks
  count <- dim(bounds)[1] / 2
  at <- seq_len(count)
  wanted <- request_width(request) * (1 + is_crisp_request(request))
  if (count < wanted) at <- match(rank_table(request, size), ranks)
  first <- second <- at
  if (request$type == "interval" || request$bound == "crisp") {
    half <- seq_len(length(at) / 2)
    # A crisp quantile is halfway from U at one rank to L at the next.
    is_crisp <- request$type == "quantile"
    first <- at[half + is_crisp * length(half)]
    second <- at[half + (1 - is_crisp) * length(half)]
  }
  bounds <- t.default(bounds)
  lower <- bounds[, first, drop = FALSE]
  upper <- bounds[, count + second, drop = FALSE]
  if (size == 1 && is_crisp_request(request)) lower[] <- NA
  chosen_answers(lower, upper, request, options$support)
}

chosen_answers <- function(lower, upper, request, support) {
  if (request$type == "quantile") {
    middle <- finite_or_na((lower + upper) / 2)
    return(switch(request$bound, lower = lower, upper = upper, crisp = middle))
  }
  if (request$side == "upper") lower[] <- support[1]
  if (request$side == "lower") upper[] <- support[2]
  cbind(lower, upper)
}

request_width <- function(request) {
  if (request$type == "quantile") {
    return(length(request$probs))
  }
  2 * length(request$level)
}

is_crisp_request <- function(request) {
  request$type == "quantile" && request$bound == "crisp"
}

# Which bound each column of the answers is.
request_bounds <- function(request) {
  if (request$type == "quantile") {
    return(rep(request$bound, length(request$probs)))
  }
  rep(c("lower", "upper"), each = length(request$level))
}

# A column for each probability, or for each level's lower end and then its
# upper.
requested_values <- function(bundle, request) {
  if (inherits(bundle, "rdps_bundle_answers")) {
    return(bundle$store$values[bundle$index, , drop = FALSE])
  }
  if (!is.null(request$confidence) && request$type == "interval") {
    return(confident_values(bundle, request))
  }
  count <- bundle_count(bundle)
  columns <- function(probs, bound, strict = FALSE) {
    if (length(probs) == 1) {
      return(bundle_quantile(bundle, probs, bound, strict))
    }
    lapply(probs, function(p) bundle_quantile(bundle, p, bound, strict))
  }
  edge <- function(bound) {
    rep_len(open_end(bundle, bound), count * length(request$level))
  }
  tail <- interval_tail(request)
  values <- if (request$type == "quantile") {
    columns(request$probs, request$bound)
  } else if (request$side == "symmetric") {
    lapply(c(-1, 1), function(sign) {
      lapply(tail, function(alpha) symmetric_end(bundle, alpha, sign))
    })
  } else {
    list(
      if (request$side == "upper") {
        edge("lower")
      } else {
        columns(tail, "lower", TRUE)
      },
      if (request$side == "lower") edge("upper") else columns(1 - tail, "upper")
    )
  }
  values <- unlist(values, use.names = FALSE)
  dim(values) <- c(count, request_width(request))
  values
}

# With `confidence`, each number of calibration rows has a level of its own.
confident_values <- function(bundle, request) {
  store <- bundle$store
  reason <- switch(store$kind,
    scores = , growing = , censored = NULL, within = , weighted = store$kind,
    "full"
  )
  refuse_confidence(reason, store$notes)
  sizes <- rep_len(bundle_size(bundle), bundle_count(bundle))
  values <- matrix(0, length(sizes), request_width(request))
  for (at in split(seq_along(sizes), sizes)) {
    plain <- request[names(request) != "confidence"]
    plain$level <- confident_level(request, sizes[at[1]])
    values[at, ] <- requested_values(slice_bundle(bundle, at), plain)
  }
  values
}

# A store that keeps only the answers to one request.
answer_store <- function(values, store) {
  new_store(
    "answers",
    size = store[["size"]], sizes = field_if_any(store, "sizes"),
    advice = store$advice, causes = field_if_any(store, "causes"),
    raw = store$raw, tuning = store$tuning, values = values
  )
}

# Shrinks a single system to its answers.
keep_requested <- function(ps, request) {
  if (is.null(request) || is.na(ps)) {
    return(ps)
  }
  fields <- system_fields(ps)
  store <- system_stores(ps)[[fields$store]]
  values <- requested_values(new_bundle(fields, store), request)
  store <- answer_store(values, store)
  fields[c("store", "index", "bounds")] <-
    list(store_name(store), 1L, list(NULL))
  new_system(fields, stats::setNames(list(store), fields$store))
}

request_matrix <- function(ps, request) {
  values <- function(bundle, at) requested_values(bundle, request)
  map_bundles(ps, values, request_width(request))
}

# Coverage given the calibration rows that a fit has, and not just on average.
#
# n scores cut the line into n + 1 gaps. An interval that leaves out m of them
# covers a share of new rows that is Beta(n + 1 - m, m). That reaches the level
# as often as n trials, each with chance 1 - level, have m successes or more.

# The plain level whose intervals, among `size` - 1 scores, leave out the most
# gaps that `request` allows.
confident_level <- function(request, size) {
  alpha <- 1 - request$level
  risk <- 1 - request$confidence
  gaps <- stats::qbinom(risk, size - 1, alpha)
  gaps <- gaps + (stats::pbinom(gaps, size - 1, alpha) <= risk)
  1 - gaps / size
}

# The fewest rows that give each level of `request` finite ends.
confident_rows <- function(request) {
  gaps <- if (request$side == "both") 2 else 1
  gaps + stats::qnbinom(request$confidence, gaps, 1 - request$level)
}

# `reason` names one of these, or is NULL if `confidence` can be promised.
refuse_confidence <- function(reason, notes) {
  reasons <- c(
    full = "a full, cross-conformal or isotonic system",
    within = "coverage `within` groups that overlap",
    weighted = "rows with a `sampling`", out_of_bag = "out-of-bag predictions",
    series = "forecasts of series",
    independent_censoring = "censoring that is estimated",
    modelled_censoring = "censoring that is estimated"
  )
  reason <- c(reason, intersect(note_codes(notes), names(reasons)))
  if (length(reason) > 0) {
    fail(
      "unsupported", "`confidence` cannot be promised for %s.",
      reasons[[reason[1]]],
      i = "It can for `split_rdps()`, `conformalize()` and `conformal_bins()`,
        with or without `groups`, but with no `sampling`, `within` or
        `out_of_bag`."
    )
  }
}
