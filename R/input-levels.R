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
    for (level in intersect(names(rare[[name]]), values[[name]])) {
      advice[values[[name]] %in% level] <- sprintf(
        "The fit has only %s with %s. Correct it, or pool it with another.",
        count_of(rare[[name]][[level]], "row"),
        describe_level(level, name, known)
      )
    }
  }
  if (any(nzchar(advice))) advice
}
