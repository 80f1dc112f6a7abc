# Why an answer is infinite or missing.

store_advice <- function(ps) {
  utils::head(unique(unlist(lapply(used_stores(ps), `[[`, "advice"))), 3)
}

tuning_advice <- function(ps) {
  counts <- unlist(lapply(used_stores(ps), `[[`, "tuning"))
  if (length(counts) > 0) {
    sprintf(
      "Another %s went to tuning. With a smaller `tuning`, more calibrate.",
      count_of(max(counts), "row")
    )
  }
}

rows_needed <- function(tail) ceiling(1 / (tail + step_margin)) - 1

symmetric_advice <- function(ps, level, side) {
  needed <- rows_needed(1 - level)
  helps <- function(store) !isTRUE(store$raw) && store$size > needed
  if (side == "both" && any(vapply(used_stores(ps), helps, NA))) {
    sprintf(
      "`predict(type = \"interval\", side = \"symmetric\")` needs only %s.",
      count_of(needed, "row")
    )
  }
}

# Says why an end is infinite, unless predict() has said so already.
warn_if_infinite <- function(values, ps, request) {
  if (is.finite(sum(values))) {
    return(invisible())
  }
  levels <- seq_along(request$level)
  ends <- is.infinite(values)
  infinite <- (request$side != "upper" & ends[, levels, drop = FALSE]) |
    (request$side != "lower" & ends[, -levels, drop = FALSE])
  sizes <- system_sizes(ps)
  infinite <- infinite & sizes > 1
  confident <- !is.null(request$confidence)
  needed <- rows_needed(interval_tail(request))
  if (confident) needed <- confident_rows(request)
  few <- infinite & outer(sizes - 1, needed, "<")
  if (any(few)) {
    level <- which(colSums(few) > 0)
    level <- level[which.max(needed[level])]
    asked <- vapply(c(request$level[level], request$confidence), format, "")
    asked <- paste(asked, collapse = " with confidence ")
    caution(
      "few_rows",
      sprintf(
        "Level %s needs %s, and there are %s: the interval is infinite in %s.",
        asked, count_of(needed[level], "row"),
        big_number(min(sizes[few[, level]]) - 1), name_rows(which(few[, level]))
      ),
      i = if (!confident) {
        symmetric_advice(ps[few[, level]], request$level[level], request$side)
      },
      i = tuning_advice(ps[few[, level]]),
      i = "Lower `level`, add rows (to each group, if any), or give `support`."
    )
  }
  fields <- system_fields(ps)
  open <- infinite & !few & !fields$vacuous
  heavy <- open & outer(fields$share, interval_tail(request), ">") %in% TRUE
  if (any(heavy)) warn_heavy(which(row_any(heavy)), ps)
  rest <- which(row_any(open & !heavy))
  causes <- if (length(rest) > 0) row_causes(ps[rest])
  if (length(causes) > 0) {
    warn_small_groups(rest, causes, request, tuning_advice(ps[rest]))
  } else if (length(rest) > 0) {
    caution(
      "vacuous", "The interval is infinite in %s, where the bounds are thick.",
      name_rows(rest),
      i = c(store_advice(ps[rest]), tuning_advice(ps[rest]))
    )
  }
}

row_causes <- function(ps) {
  fields <- system_fields(ps)
  stores <- used_stores(ps)
  unique(unlist(lapply(names(stores), function(name) {
    causes <- field_if_any(stores[[name]], "causes")
    as.character(causes[fields$index[fields$store %in% name]])
  })))
}

warn_small_groups <- function(rows, causes, request, advice) {
  level <- max(request$level)
  needed <- max(rows_needed(interval_tail(request)))
  causes <- causes[nzchar(causes)]
  causes <- causes[order(as.double(sub(".* ", "", causes)))]
  caution(
    c("few_rows", "vacuous"),
    "The interval is infinite in %s, which too few calibration rows resemble.",
    name_rows(rows),
    x = if (length(causes) > 0) {
      sprintf(
        "Level %s needs %s in each group of `within`, and more where small
        groups overlap: %s.", format(level), count_of(needed, "row"),
        paste(utils::head(causes, 3), collapse = "; ")
      )
    },
    i = advice,
    i = "Pool small groups, cap numbers that lie far out, or lower `level`.",
    i = if (level > 0.999) "Above 0.999, use `predict(type = \"interval\")`."
  )
}

# The crisp distribution ends at its most extreme row, and the outcome need not.
warn_beyond_rows <- function(ps, what) {
  rows <- max(vapply(used_stores(ps), `[[`, 1, "size")) - 1
  caution(
    "beyond", "The rows cannot tell %s.", what,
    x = sprintf(
      "With %s, nothing is known of chances below about 1 in %s.",
      count_of(rows, "calibration row"), big_number(rows + 1)
    ),
    i = "The lower and the upper `bound` allow for that.", i = tuning_advice(ps)
  )
}

# The least and the greatest outcome that the systems think possible.
possible_range <- function(ps) {
  clamp(shared_lattice(ps)$limits %||% c(-Inf, Inf), joint_support(ps))
}

warn_if_far_quantiles <- function(values, ps, probs) {
  size <- max(vapply(used_stores(ps), `[[`, 1, "size"), 0)
  far <- which(probs > 0 & probs < 1 & pmin(probs, 1 - probs) * size < 0.499)
  if (length(far) == 0 || size < 2) {
    return(invisible())
  }
  edges <- possible_range(ps)
  open <- values[, far, drop = FALSE] > edges[1] & values[, far] < edges[2]
  far <- far[colSums(open, na.rm = TRUE) > 0]
  if (length(far) > 0) {
    what <- paste("the quantile at", enumerate(as.character(probs[far])))
    warn_beyond_rows(ps, what)
  }
}

# A grid of values is meant to run past the rows, so this speaks only if every
# chance is 0, or every one is 1.
warn_if_all_certain <- function(values, ps, q) {
  known <- values[!is.na(values)]
  if (length(known) == 0 || !(all(known == 0) || all(known == 1))) {
    return(invisible())
  }
  edges <- possible_range(ps)
  if (any(q > edges[1] & q < edges[2], na.rm = TRUE)) {
    what <- "that a chance is exactly 0 or 1"
    warn_beyond_rows(ps, what)
  }
}

# Returns `values`, a vector or a matrix whose NA may come from infinite atoms.
warn_if_not_crisp <- function(values, ps, given = TRUE) {
  if (anyNA(values)) {
    rows <- which(row_any(is.na(values) & given) & !is.na(ps))
    if (length(rows) > 0) {
      caution(
        "crisp",
        "The crisp distribution is not finite in %s, which gives `NA`.",
        name_rows(rows),
        i = store_advice(ps[rows]),
        i = "The bounds still hold: see `prediction_interval()`."
      )
    }
  }
  values
}

warn_heavy <- function(at, ps, id = seq_along(ps)) {
  shares <- system_fields(ps)$share
  caution(
    c("weight", "vacuous"),
    "The bounds are infinite in %s: the new row has up to %s of the weight.",
    name_rows(id[at]), percent(signif(max(shares[at]), 2)),
    i = "Few rows with weight are like it, and its outcome could be anything.",
    i = tuning_advice(ps[at]),
    i = "Lower `level`, add rows or clusters, raise `decay`, or give `support`."
  )
}

# The answers to a request, with their warnings.

answer_request <- function(ps, request) {
  if (is.null(request)) {
    return(ps)
  }
  values <- request_matrix(ps, request)
  if (request$type == "quantile") {
    warn_if_not_crisp(values, ps)
    if (request$bound == "crisp") {
      warn_if_far_quantiles(values, ps, request$probs)
    }
  } else {
    warn_if_infinite(values, ps, request)
  }
  shape_answers(values, ps, request)
}

# From the columns of requested_values() to what the user gets.
shape_answers <- function(values, ps, request) {
  if (request$type == "quantile") {
    colnames(values) <- paste0(signif(100 * request$probs, 7), "%")
    return(values)
  }
  levels <- seq_along(request$level)
  by_row <- function(j) {
    if (length(j) > 1) as.vector(t(values[, j])) else values[, j]
  }
  by_level <- function(x) {
    if (length(levels) > 1) rep(x, each = length(levels)) else x
  }
  count <- dim(values)[1]
  columns <- list(
    .row = by_level(seq_len(count)),
    .level = rep.int(request$level, count),
    .pred = by_level(system_fields(ps)$forecast),
    .pred_lower = by_row(levels),
    .pred_upper = by_row(length(levels) + levels)
  )
  new_frame(columns, length(columns$.row))
}

# The answers to `request` for rates, as those for outcomes with this exposure.
exposed_answers <- function(values, exposure, request, support) {
  sides <- c(lower = -1, upper = 1, crisp = 0)[request_bounds(request)]
  sides <- rep(unname(sides), each = nrow(values))
  values[] <- exposed_bounds(values, exposure, sides, support)
  values
}
