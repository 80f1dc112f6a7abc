# A data frame with a column of systems for each of several outcomes.

new_systems <- function(columns) {
  frame <- new_frame(columns, length(columns[[1]]))
  class(frame) <- c("rdps_systems", "data.frame")
  frame
}

is_systems <- function(x) inherits(x, "rdps_systems")

# The user may have added other columns.
system_columns <- function(x) {
  columns <- Filter(is_system, as.list(x))
  if (length(columns) == 0) check_system(x)
  lapply(columns, check_system)
}

# `shared` is from with_shared_scores().
with_shared <- function(store, shared, group) {
  at <- match(group, names(shared$scores))
  own <- if (is.null(shared$scores)) shared$all else shared$scores[at][[1]]
  store$shared <- list(
    scores = own, # of the rows that the outcomes share
    key = paste(shared$key, if (shared$alike) group), # names those rows
    boxable = shared$alike && store$kind == "scores" # the store's own have them
  )
  store
}

# The rows whose systems have the same store in every column, and those stores.
# `scores` has a column for each, turned so that a greater score is a greater
# outcome. It is NULL unless all the stores have the same rows behind them.
shared_parts <- function(columns) {
  names <- lapply(columns, function(ps) system_fields(ps)$store)
  parts <- vctrs::vec_group_loc(new_frame(names, length(names[[1]])))$loc
  lapply(parts, function(at) {
    stores <- Map(
      function(ps, name) system_stores(ps)[[name[at[1]]]], columns, names
    )
    keys <- lapply(stores, function(store) store$shared$key)
    alike <- length(unique(keys)) == 1 && length(stores[[1]]$shared$scores) > 0
    scores <- if (alike) {
      lapply(stores, function(store) turned(store, store$shared$scores))
    }
    list(at = at, stores = stores, scores = if (alike) do.call(cbind, scores))
  })
}

turned <- function(store, scores) if (isTRUE(store$falling)) -scores else scores

# One data frame, from a named list with one for each outcome.
bind_outcomes <- function(frames) {
  sizes <- vapply(frames, nrow, 1L)
  all <- vctrs::vec_rbind(!!!lapply(unname(frames), as_frame, "frames"))
  new_frame(c(list(.outcome = rep(names(frames), sizes)), all), sum(sizes))
}

# A row's intervals for all its outcomes come together.
bind_intervals <- function(frames) {
  all <- bind_outcomes(frames)
  vec_slice(all, order(all$.row))[c(2, 1, 3:ncol(all))]
}

# The request whose intervals, for each of `count` outcomes, hold all at once.
divided_request <- function(request, count) {
  request$level <- 1 - (1 - request$level) / count
  if (!is.null(request$confidence)) {
    request$confidence <- 1 - (1 - request$confidence) / count
  }
  request
}

several_intervals <- function(ps, request, joint) {
  columns <- system_columns(ps)
  if (!joint) {
    return(warn_once(bind_intervals(lapply(columns, answer_request, request))))
  }
  divided <- divided_request(request, length(columns))
  width <- request_width(request)
  values <- rep(list(matrix(NA_real_, nrow(ps), width)), length(columns))
  for (part in shared_parts(columns)) {
    boxed <- !is.null(part$scores) && is.null(request$confidence) &&
      all(vapply(part$stores, function(store) store$shared$boxable, NA))
    found <- if (boxed) {
      guarded_box(lapply(columns, `[`, part$at), part, request, divided)
    } else {
      lapply(columns, function(x) request_matrix(x[part$at], divided))
    }
    for (j in seq_along(values)) values[[j]][part$at, ] <- found[[j]]
  }
  warn_if_open_box(values, columns, request)
  bind_intervals(
    Map(
      shape_answers, stats::setNames(values, names(columns)), columns,
      list(request)
    )
  )
}

# The box, within two limits. It is never narrower than an outcome's plain
# interval, or than the `divided` one if the shared rows are unlike the others.
# And where they are too few for a finite box, the divided one serves alone.
guarded_box <- function(columns, part, request, divided) {
  ends <- length(columns) * if (request$side == "both") 2 else 1
  sizes <- vapply(part$stores, `[[`, 1, "size") - 1
  few <- box_allowance(part, request) <= ends &
    min(sizes) >= rows_needed(interval_tail(divided))
  few <- rep(few, 2)
  unlike <- any(vapply(part$stores, has_unlike_rows, NA))
  lower <- request_bounds(request) == "lower"
  Map(box_values(columns, part, request), columns, f = function(box, ps) {
    least <- request_matrix(ps, if (unlike) divided else request)
    box[, lower] <- pmin(box[, lower], least[, lower])
    box[, !lower] <- pmax(box[, !lower], least[, !lower])
    if (any(few)) box[, few] <- request_matrix(ps, divided)[, few]
    box
  })
}

# How many of the shared rows, with the new one, each level lets the box miss.
box_allowance <- function(part, request) {
  lone <- vapply(part$stores, function(store) {
    round(store$size * sum(unlist(lone_of(store)[c("shares", "both")])))
  }, 1)
  size <- nrow(part$scores) + 1
  rank_at(1 - request$level, size, strict = TRUE) - 1 - sum(lone)
}

# Whether an outcome's errors differ between the shared rows and its others, by
# Kolmogorov and Smirnov's test at 0.001.
has_unlike_rows <- function(store) {
  all <- store$scores
  shared <- sort(store$shared$scores)
  others <- length(all) - length(shared)
  gap <- max(abs(
    findInterval(all, shared) / length(shared) -
      findInterval(all, all) / length(all)
  ))
  others > 0 && gap * sqrt(length(all) / others * length(shared)) > 1.95
}

# For each outcome, the answers to `request` that make a box.
#
# A row's depth is its least rank, over the outcomes and the ends that count.
# The box stops at the k-th score from each end, for the largest k at which few
# enough rows have that depth or less. Tied rows take their greatest rank.
box_values <- function(columns, part, request) {
  outward <- switch(request$side,
    both = list(lower = `-`, upper = `+`), lower = list(lower = `-`),
    upper = list(upper = `+`), symmetric = list(symmetric = abs)
  )
  inward <- lapply(outward, function(f) -f(part$scores))
  ranks <- apply(
    do.call(cbind, inward), 2, rank, ties.method = "max", simplify = FALSE
  )
  depths <- sort(do.call(pmin, ranks))
  allowed <- box_allowance(part, request)
  deepest <- ifelse(allowed > 0, depths[pmax(allowed, 1)] - 1, 0)
  lapply(seq_along(columns), function(j) {
    store <- part$stores[[j]]
    ends <- lapply(names(outward), function(side) {
      # The same score, by its rank among all of this outcome's.
      edge <- c(-Inf, sort(inward[[side]][, j]))[deepest + 1]
      own <- sort(-outward[[side]](turned(store, store$scores)))
      request$side <- side
      request$level <- 1 - findInterval(edge, own) / store$size
      request_matrix(columns[[j]], request)
    })
    lower <- seq_along(request$level)
    ends[[length(ends)]][, lower] <- ends[[1]][, lower]
    ends[[length(ends)]]
  })
}

warn_if_open_box <- function(values, columns, request) {
  count <- length(request$level)
  used <- rep(request$side != c("upper", "lower"), each = count)
  open <- Reduce(`|`, Map(values, columns, f = function(ends, ps) {
    row_any(is.infinite(ends[, used, drop = FALSE])) & system_sizes(ps) > 1
  }))
  if (any(open, na.rm = TRUE)) {
    divided <- divided_request(request, length(columns))
    needed <- if (is.null(request$confidence)) {
      rows_needed(interval_tail(divided))
    } else {
      confident_rows(divided)
    }
    caution(
      "few_rows", "The box is infinite in %s.", name_rows(which(open)),
      i = sprintf(
        "Level %s for %d outcomes can need %s with every outcome, in each
        group.",
        format(max(request$level)), length(columns),
        count_of(max(needed) + ceiling(1 / (1 - max(request$level))), "row")
      ),
      i = tuning_advice(columns[[1]]),
      i = "Lower `level`, add rows, or give `support`."
    )
  }
}
