# The search for the region of some rows in which most are missed. A region is a
# list of parts, which all hold in it. Each has a `column`, a `condition` in R,
# the same in `words`, and the `cuts` at which it parts a number.

worst_region <- function(data, missed) {
  first <- worst_part(data, missed)
  if (is.null(first)) {
    return(list())
  }
  inside <- in_region(list(first), data)
  others <- data[names(data) != first$column]
  second <- worst_part(vec_slice(others, inside), missed[inside])
  if (is.null(second)) {
    return(list(first))
  }
  # It is kept only if the smaller region explains the misses clearly better.
  both <- in_region(list(first, second), data)
  evidence <- vapply(list(inside, both), function(rows) {
    miss_evidence(sum(missed[rows]), sum(rows), missed)
  }, 1)
  clear <- diff(evidence) > 0 && second$merit > 3 + log(ncol(others))
  c(list(first), if (clear) list(second))
}

in_region <- function(parts, data) {
  inside <- rep(length(parts) > 0, nrow(data))
  for (part in parts) {
    inside <- inside & eval(part$condition, data, baseenv()) %in% TRUE
  }
  inside
}

region_formula <- function(parts) {
  if (length(parts) > 0) {
    all <- joined_by("&", lapply(parts, `[[`, "condition"))
    rlang::new_formula(NULL, call("I", all), globalenv())
  }
}

worst_part <- function(data, missed) {
  parts <- Map(column_part, data, names(data), list(missed))
  parts <- parts[lengths(parts) > 0]
  merits <- vapply(parts, `[[`, 1, "merit")
  # The forecast follows the columns, and a column says more, so it wins a tie.
  late <- names(merits) == ".pred"
  merits[late] <- merits[late] - 0.2 * abs(merits[late]) - 2
  if (length(parts) > 0) parts[[which.max(merits)]]
}

# The best part for the column `x`. Its `merit` is the logarithm of a likelihood
# ratio, less that of the number of parts like it, so that a column with many
# levels has no advantage.
column_part <- function(x, name, missed) {
  slices <- column_slices(x, 20)
  count <- length(slices$labels)
  sizes <- tabulate(slices$code, count)
  misses <- as.vector(
    rowsum(c(missed, numeric(count)), c(slices$code, seq_len(count)))
  )
  if (is.null(slices$cuts)) {
    # The levels that miss most, for each number of them.
    ranked <- order(-(misses + mean(missed)) / (sizes + 1))
    from <- rep(1, count)
    to <- seq_len(count)
    rivals <- lchoose(count, to)
  } else {
    # Each run of slices, and the last slice, which has the gaps, on its own.
    ranked <- seq_len(count)
    runs <- which(upper.tri(diag(count - 1), TRUE), arr.ind = TRUE)
    from <- c(runs[, 1], count)
    to <- c(runs[, 2], count)
    rivals <- log(count) * ((from > 1) + (to < count - 1)) * (to < count)
  }
  within_run <- function(x) {
    sums <- c(0, cumsum(x[ranked]))
    sums[to + 1] - sums[from]
  }
  merits <- miss_evidence(
    within_run(misses), within_run(sizes), missed
  ) - rivals
  if (!any(is.finite(merits))) {
    return(NULL)
  }
  best <- which.max(merits)
  part <- describe_part(x, name, slices, ranked[from[best]:to[best]])
  c(part, list(column = name, merit = merits[best]))
}

# The evidence that sets of rows, with these `misses` and `sizes`, are missed
# more often than the other rows. A set needs ten rows, and so does the rest.
miss_evidence <- function(misses, sizes, missed) {
  fit <- function(k, n) {
    part <- function(x) x * log(pmax(x / n, 1e-300))
    part(pmin(pmax(k, 0), n)) + part(pmax(n - k, 0))
  }
  total <- length(missed)
  evidence <- rep(-Inf, length(sizes))
  at <- which(pmin(sizes, total - sizes) >= 10 & misses > sizes * mean(missed))
  evidence[at] <- fit(misses[at], sizes[at]) - fit(sum(missed), total) +
    fit(sum(missed) - misses[at], total - sizes[at])
  evidence
}

# The `code` of each row's slice, and the slices' `labels`. The last has the
# gaps. A number is cut into about `count` slices, at round `cuts` that include
# `given`.
column_slices <- function(x, count, given = NULL) {
  if (takes_levels(x)) {
    labels <- levels(factor(x))
    code <- match(as.character(x), labels, length(labels) + 1L)
    return(list(code = code, labels = c(labels, "missing")))
  }
  values <- as.double(unclass(x))
  finite <- values[is.finite(values)]
  cuts <- stats::quantile(
    finite, seq_len(count - 1) / count, type = 1, na.rm = TRUE
  )
  cuts <- sort(unique(unname(cuts)))
  if (length(cuts) > 1) cuts <- round(cuts, 1 - floor(log10(min(diff(cuts)))))
  cuts <- sort(unique(c(cuts[cuts < max(finite, -Inf)], given)))
  code <- findInterval(values, cuts, left.open = TRUE) + 1L
  shown <- shown_cuts(x, cuts)
  labels <- if (length(cuts) > 0) {
    between <- paste(c("up", utils::head(shown, -1)), "to", shown)
    c(between, paste("above", shown[length(cuts)]))
  }
  labels <- c(labels %||% "any", "missing")
  list(
    code = replace(code, is.na(code), length(labels)), labels = labels,
    cuts = cuts
  )
}

shown_cuts <- function(x, cuts) {
  if (!inherits(x, c("Date", "POSIXct"))) {
    return(vapply(cuts, format, "", digits = 12))
  }
  mostattributes(cuts) <- attributes(unname(x[0]))
  format(cuts)
}

# The `condition`, `words` and `cuts` of the slices `chosen`.
describe_part <- function(x, name, slices, chosen) {
  column <- as.symbol(name)
  subject <- if (name == ".pred") "the forecast" else ticked(name)
  gaps <- length(slices$labels)
  if (identical(chosen, gaps)) {
    words <- paste(subject, "is missing")
    return(list(condition = call("is.na", column), words = words))
  }
  if (is.null(slices$cuts)) {
    levels <- replace(slices$labels, gaps, NA)[sort(chosen)]
    if (is.logical(x)) levels <- as.logical(levels)
    shown <- if (is.logical(x)) levels else encodeString(levels, quote = "\"")
    shown <- enumerate(replace(shown, is.na(levels), "missing"))
    return(list(
      condition = call("%in%", column, levels),
      words = paste(
        subject, if (length(levels) > 1) "is one of" else "is", shown
      )
    ))
  }
  cuts <- c(NA, slices$cuts, NA)[range(chosen) + 0:1]
  ends <- which(!is.na(cuts))
  shown <- shown_cuts(x, cuts[ends])
  value <- if (is.object(x) && !inherits(x, "Date")) {
    call("as.numeric", column)
  } else {
    column
  }
  limits <- if (inherits(x, "Date")) {
    lapply(shown, function(day) call("as.Date", day))
  } else {
    cuts[ends]
  }
  tests <- Map(
    function(sign, limit) call(sign, value, limit), c(">", "<=")[ends], limits
  )
  if (anyNA(x)) tests <- c(list(bquote(!is.na(.(column)))), tests)
  dated <- inherits(x, c("Date", "POSIXct"))
  relations <- if (dated) c("after", "no later than") else c("above", "at most")
  words <- paste(relations[ends], shown, collapse = " and ")
  list(
    condition = joined_by("&", tests),
    cuts = cuts[ends],
    words = paste(subject, "is", if (length(ends) > 0) words else "known")
  )
}
