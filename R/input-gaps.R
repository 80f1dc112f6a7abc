# Gaps in a design, for learners that cannot take `NA`.

filling_fields <- c(
  values = "number", # for the gaps of each column
  marked = "number"  # the columns that also get an indicator of their gaps
)

# With fewer gaps than this, an indicator would fit them all but exactly.
least_marked <- 4

# What decides the filling: a row for each column of `x`.
gap_summary <- function(x) {
  summarise <- function(j) {
    known <- x[!is.na(x[, j]), j]
    ends <- c(min(known, Inf), max(known, -Inf))
    c(nrow(x) - length(known), length(known), sum(known), ends)
  }
  summary <- t(vapply(seq_len(ncol(x)), summarise, numeric(5)))
  `colnames<-`(summary, c("gaps", "known", "sum", "least", "most"))
}

# The mean, rounded to a sixteenth of the range. That is a symmetric function of
# the rows, which one more row seldom changes.
fill_value <- function(known, sum, least, most) {
  width <- most - least
  steps <- floor(16 * (sum / known - least) / width + 0.5001234)
  ifelse(known == 0, 0, ifelse(width > 0, least + width * steps / 16, least))
}

# Only the columns `markable` may get an indicator.
learn_filling <- function(x, markable = seq_len(ncol(x))) {
  summary <- gap_summary(x)
  fields <- list(
    values = as.double(do.call(fill_value, as.data.frame(summary)[-1])),
    marked = intersect(which(summary[, "gaps"] >= least_marked), markable)
  )
  new_object(fields, filling_fields)
}

filled <- function(filling, x) {
  gaps <- is.na(x)
  x[gaps] <- filling$values[col(x)[gaps]]
  marks <- gaps[, filling$marked, drop = FALSE] + 0
  colnames(marks) <- mark_names(colnames(marks))
  cbind(x, marks)
}

mark_names <- function(names) if (length(names) > 0) sprintf("is.na(%s)", names)

# A number for each row of `new`. Rows with the same number have the same
# filling when each in turn is added to `x`, and 1 is that of `x` alone.
filling_groups <- function(x, new) {
  summary <- gap_summary(x)
  columns <- which(summary[, "gaps"] > 0 | colSums(is.na(new)) > 0)
  traits <- lapply(columns, function(j) {
    old <- as.list(summary[j, ])
    value <- c(NA, new[, j])
    gaps <- old$gaps + c(FALSE, is.na(new[, j]))
    fills <- fill_value(
      old$known + !is.na(value), old$sum + replace(value, is.na(value), 0),
      pmin(value, old$least, na.rm = TRUE), pmax(value, old$most, na.rm = TRUE)
    )
    cbind(ifelse(gaps > 0, fills, fills[1]), gaps >= least_marked)
  })
  traits <- do.call(cbind, c(list(numeric(nrow(new) + 1)), traits))
  as.vector(vec_group_id(traits))[-1]
}

# The same for a black box's frame. A factor's gaps get its middle level.
filled_frame <- function(filling, frame) {
  if (length(filling$marked) == 0 && !anyNA(frame)) {
    return(frame)
  }
  x <- filled(filling, data.matrix(frame))
  for (j in seq_along(frame)) {
    values <- x[, j]
    if (is.factor(frame[[j]])) {
      frame[[j]][] <- levels(frame[[j]])[pmax(round(values), 1)]
    } else {
      frame[[j]] <- values
    }
  }
  cbind(frame, x[, -seq_along(frame), drop = FALSE])
}

# Whether a fit is to use rows with missing predictors. `given` is whether the
# user chose the `na_action`.
keeps_gaps <- function(na_action, given, learner) {
  if (!given && learner$reads == "table") {
    return(TRUE)
  }
  identical(match.fun(na_action %||% stats::na.omit), stats::na.pass)
}

gap_codes <- c(-1, -7:-9, outer(c(-1, 1), outer(10^(2:9), c(1:3, 0.1), `-`)))

# A value of `x` that may stand for a gap: a pile far from the rest. Unless
# `any_number` will do, it must look like such a code. NULL if there is none.
far_pile <- function(x, any_number = FALSE) {
  for (end in if (length(x) >= 15) range(x)) {
    coded <- end %in% gap_codes
    if (end == 0 || !coded && !any_number || sum(x == end) < least_pile) next
    rest <- unique(x[x != end])
    if (coded) rest <- rest[!rest %in% gap_codes | abs(rest - end) > 2]
    if (length(rest) < 10) next
    gap <- min(abs(rest - end)) / diff(range(rest))
    if (gap > if (coded) 0.25 else 1.5) {
      return(end)
    }
  }
}
