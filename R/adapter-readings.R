# Boosters take a matrix, and do not record how a table became one. A reading
# says that: which value, besides NA, stood for one of the `gaps`, and how the
# `levels` of a factor were numbered.
#
# An adapter lists the choices that its trees leave open, the likeliest first.
# The reading that is taken goes with the rows, as their attribute.

numberings <- c("from_0", "from_1", "labels")

check_reading <- function(reading) {
  if (is.null(reading)) {
    return(NULL)
  }
  gaps <- if (is.list(reading)) reading[["gaps"]] %||% NA
  valid <- rlang::is_bare_list(reading) && rlang::is_dictionaryish(reading) &&
    all(names(reading) %in% c("gaps", "levels")) &&
    length(gaps) == 1 && (is.na(gaps) || is_number(gaps))
  if (!valid) {
    reject("reading", "a list of `gaps` or `levels`", reading)
  }
  if (!is.null(reading$levels)) {
    check_choice(reading$levels[1], numberings, "reading$levels")
  }
  reading
}

# The choices that are left once the user has `given` some.
open_readings <- function(readings, given) {
  idle <- setdiff(names(given), names(readings))
  for (name in idle) warn_ignored(paste0("reading$", name), "on this model")
  given <- given[names(given) %in% names(readings)]
  replace(readings, names(given), given)
}

taken_reading <- function(readings) lapply(readings, `[[`, 1)

describe_choice <- function(name, choice) {
  if (name == "levels") {
    return(switch(choice,
      labels = "levels as the numbers in their labels",
      paste("levels as numbered", chartr("_", " ", choice))
    ))
  }
  if (is.na(choice)) {
    return("only `NA` as a gap")
  }
  sparse <- if (choice == 0) "(as in a sparse matrix)"
  paste(c(big_number(choice), "as a gap", sparse), collapse = " ")
}

level_numbers <- function(x, choice) {
  if (choice == "labels") {
    return(guessed_values(levels(x), "double")[x])
  }
  as.integer(x) - (choice == "from_0")
}

# The matrix for a booster whose columns are `names`, of which it takes those
# that are `coded` as the numbers of levels. `usual` is the reading where the
# data bring none.
booster_matrix <- function(names, coded, data, usual) {
  reading <- utils::modifyList(usual, as.list(attr(data, "reading")))
  for (name in intersect(coded, names(Filter(is.factor, data)))) {
    data[[name]] <- level_numbers(data[[name]], reading$levels)
  }
  x <- model_matrix(names, data)
  x[which(x == reading$gaps)] <- NA
  x
}

# The numberings that agree with the least and the greatest number that the
# model has `seen` of each of the factors `codes`. `usual` comes first.
level_choices <- function(codes, seen, usual) {
  choices <- union(usual, numberings)
  factors <- lapply(codes, function(x) factor(levels(x), levels(x)))
  numbers <- lapply(stats::setNames(nm = choices), function(choice) {
    lapply(factors, level_numbers, choice)
  })
  numbers <- numbers[!duplicated(lapply(numbers, lapply, as.double))]
  numbers <- Filter(function(own) !anyNA(unlist(own)), numbers)
  compare <- function(f) {
    names(Filter(function(own) f(own, seen[names(own)]), numbers))
  }
  # The model may have seen levels that `data` lacks, after its last.
  possible <- compare(function(own, seen) {
    all(unlist(Map(function(a, b) min(a) <= min(b, Inf), own, seen)))
  })
  fitting <- intersect(possible, compare(function(own, seen) {
    all(unlist(Map(function(a, b) max(a) >= max(b, -Inf), own, seen)))
  }))
  as.list(Find(length, list(fitting, possible, usual)))
}
