# Levels that the training rows lack, or have too few of.

# For each of `size` rows, words for a value outside its column's `levels`, or
# NA.
unseen_levels <- function(values, levels, size) {
  unseen <- rep.int(NA_character_, size)
  for (name in names(levels)[names(levels) %in% names(values)]) {
    x <- as.character(values[[name]])
    new <- which(!is.na(x) & !x %in% levels[[name]])
    unseen[new] <- describe_level(x[new], name, levels[[name]])
  }
  unseen
}

# Names a level, and any other that differs from it only in case or spaces.
describe_level <- function(level, name, levels) {
  text <- sprintf("level \"%s\" of `%s`", level, name)
  if (length(level) == 0) {
    return(text)
  }
  others <- setdiff(levels, level)
  twin <- others[match(bare_labels(level), bare_labels(others))]
  hint <- ", which differs from \"%s\" only in case or spaces"
  paste0(text, ifelse(is.na(twin), "", sprintf(hint, twin)))
}

# 1 or -1 if the `levels` are numbers that rise or fall, and otherwise NULL.
number_sign <- function(levels) {
  numbers <- guessed_values(levels, "double")
  steps <- diff(numbers)
  if (!all(is.finite(numbers))) {
    return(NULL)
  }
  if (all(steps > 0)) 1 else if (all(steps < 0)) -1
}

# The levels of the factors that are read by their position, such as an ordered
# one, or `g` in `as.integer(g)`. A new level has no position among them.
closed_levels <- function(blueprint) {
  padding <- blueprint$padding
  sets <- blueprint$sets[!names(blueprint$sets) %in% labelled_sets]
  results <- function(data) {
    values <- lapply(sets, function(set) {
      found <- or_null(suppressWarnings(evaluate_variables(set, data, "data")))
      found[set$calls]
    })
    lapply(unlist(values, recursive = FALSE), as.character)
  }
  used <- names(padding) %in% called_columns(blueprint)
  factors <- Filter(is.factor, .subset(padding, used))
  is_by_position <- function(name) {
    x <- padding[[name]]
    extra <- utils::tail(make.unique(c(levels(x), "new")), 1)
    moved <- padding
    moved[[name]] <- factor(x, c(extra, rev(levels(x))))
    !identical(results(moved), results(padding))
  }
  ranked <- setdiff(names(blueprint$ranks), names(blueprint$numbered))
  closed <- union(ranked, Filter(is_by_position, names(factors)))
  if (length(closed) > 0) lapply(padding[closed], levels)
}

# For each row of `data`, words for a level that has no position, or NA.
unplaced_levels <- function(blueprint, data, size) {
  levels <- blueprint$closed
  for (name in setdiff(names(blueprint$numbered), names(levels))) {
    own <- levels(data[[name]])
    levels[[name]] <- own[is.finite(guessed_values(own, "double"))]
  }
  unseen_levels(data, levels, size)
}

# New levels come after the old ones. If those were sorted, all of them are.
with_sorted_levels <- function(x, old) {
  if (!is.factor(x) || identical(levels(x), old)) {
    return(x)
  }
  numbers <- guessed_values(levels(x), "double")
  sign <- number_sign(old)
  key <- if (!is.null(sign) && !anyNA(numbers)) {
    sign * numbers
  } else if (!is.unsorted(old)) {
    levels(x)
  }
  if (is.null(key)) x else factor(x, levels(x)[order(key)])
}

factor_values <- function(blueprint, rows) {
  values <- suppressWarnings(evaluate_variables(
    blueprint$sets$predictors, rows$data, "data", blueprint$padding
  ))
  lapply(values[names(blueprint$factors)], as.character)
}

# For each factor, the counts of the levels that only one or two rows have.
rare_levels <- function(blueprint, rows) {
  if (length(blueprint$factors) == 0) {
    return(list())
  }
  counts <- lapply(factor_values(blueprint, rows), function(x) {
    counts <- vctrs::vec_count(x, sort = "location")
    stats::setNames(counts$count, counts$key)[counts$count <= 2]
  })
  Filter(length, counts)
}

# For each row, why such a level may make its bounds thick, or "". NULL if no
# row has one.
rare_level_advice <- function(rare, blueprint, rows) {
  values <- factor_values(blueprint, rows)
  advice <- character(row_count(rows))
  for (name in names(rare)) {
    known <- levels(blueprint$factors[[name]])
    for (j in which(names(rare[[name]]) %in% values[[name]])) {
      level <- names(rare[[name]])[j]
      advice[values[[name]] %in% level] <- sprintf(
        "The fit has only %s with %s. Correct it, or pool it with another.",
        count_of(rare[[name]][[j]], "row"),
        describe_level(level, name, known)
      )
    }
  }
  if (any(nzchar(advice))) advice
}
