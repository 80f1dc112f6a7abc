# The predictors as learner_auto() and the trees read them: one column for each,
# with its gaps. No value depends on any other row, so a new level needs no new
# column.

# A data frame of three matrices, whose columns are named for their terms:
#
# * `numbers`, with ordered factors as their ranks, and the product of each
#   interaction of numbers;
# * `levels`, with a code for each label that is the same in every table;
# * `times`, in seconds on the local clock.
predictor_table <- function(blueprint, values, size) {
  uses <- attr(blueprint$terms, "factors") > 0
  for (term in which(attr(blueprint$terms, "order") > 1)) {
    parts <- values[which(uses[, term])]
    if (all(vapply(parts, is_plain_number, NA))) {
      values[[colnames(uses)[term]]] <- Reduce(`*`, lapply(parts, as.double))
    }
  }
  for (name in names(blueprint$dated)) {
    values[[name]] <- period_starts(values[[name]], blueprint$dated[[name]])
  }
  kinds <- vapply(values, function(x) {
    if (inherits(x, c("Date", "POSIXct"))) "times" else "numbers"
  }, "")
  ranks <- blueprint$ranks
  kinds[names(values) %in% setdiff(names(blueprint$factors), names(ranks))] <-
    "levels"
  for (name in names(ranks)) {
    labels <- as.character(values[[name]])
    sign <- blueprint$numbered[[name]]
    values[[name]] <- if (is.null(sign)) {
      match(labels, ranks[[name]])
    } else {
      sign * finite_or_na(guessed_values(labels, "double"))
    }
  }
  coders <- list(
    numbers = unclass, levels = as.character, times = local_seconds
  )
  parts <- Map(function(coder, kind) {
    columns <- lapply(values[kinds == kind], coder)
    x <- unlist(columns, use.names = FALSE)
    if (is.character(x)) x <- level_codes(x, isTRUE(blueprint$literal))
    terms <- rep(names(columns), vapply(columns, NCOL, 1))
    matrix(as.double(x), size, length(terms), dimnames = list(NULL, terms))
  }, coders, names(coders))
  new_frame(parts, size)
}

level_codes <- function(x, literal = FALSE) {
  labels <- unique(x[!is.na(x)])
  text <- if (literal) enc2utf8(labels) else as_utf8(labels)
  cpp_row_keys(list(text), length(labels))[match(x, labels)]
}

day_seconds <- 86400

local_seconds <- function(x) {
  if (inherits(x, "Date")) {
    return(as.double(x) * day_seconds)
  }
  clock <- as.POSIXlt(x)
  as.double(as.Date(clock)) * day_seconds +
    3600 * clock$hour + 60 * clock$min + clock$sec
}

# The table as one matrix `x`, in which each time also gives its hour, season
# and weekday. `kinds` is that of Table in the C++ core: a cycle counts only if
# the times span a day, a year or two weeks.
flat_table <- function(table) {
  times <- table$times
  wave <- function(days) {
    turns <- 2 * (times / (days * day_seconds)) %% 1
    cbind(sinpi(turns), cospi(turns))
  }
  weekdays <- floor(times / day_seconds) %% 7
  x <- cbind(
    table$numbers, times, wave(1), wave(365.2425), weekdays, table$levels
  )
  count <- ncol(times)
  plain <- ncol(table$numbers) + count
  cycles <- cbind(
    rep(c(0, 0, 0, 0, 1), each = count), rep(plain - count + seq_len(count), 5),
    rep(c(1, 1, 365, 365, 14) * day_seconds, each = count)
  )
  kinds <- rbind(
    matrix(0, plain, 3), cycles, outer(rep(1, ncol(table$levels)), c(1, 0, 0))
  )
  list(x = x, kinds = kinds)
}
