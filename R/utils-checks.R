# Checks of arguments. Each returns the value, in its standard form.

reject <- function(arg, expected, x, remedy = NULL) {
  fail(
    "argument", "`%s` must be %s, not %s.", arg, expected, show_value(x),
    i = remedy
  )
}

# `.function` is the one whose arguments to suggest.
check_no_dots <- function(..., .function = sys.function(sys.parent())) {
  if (...length() == 0) {
    return(invisible())
  }
  given <- c(...names(), "")[1]
  if (!nzchar(given)) {
    fail("argument", "There is an unnamed argument too many.", i = "Name it.")
  }
  if (is_weights(given)) fail_weights(sprintf("`%s` was given.", given))
  known <- setdiff(names(formals(.function)), "...")
  if (given %in% c("within", "censoring") && "learner" %in% known) {
    fail(
      c("argument", "unsupported"), "`%s` needs a split fit.", given,
      i = "Use `split_rdps()` or `conformalize()`.",
      i = if (given == "within") "For groups that do not overlap, use `groups`."
    )
  }
  distance <- utils::adist(given, known)
  fail(
    "argument",
    sprintf("There is no argument `%s`.", given),
    i = if (min(distance) <= 2) {
      sprintf("Did you mean `%s`?", known[which.min(distance)])
    } else {
      sprintf("The arguments are %s.", toString(paste0("`", known, "`")))
    }
  )
}

is_weights <- function(name) grepl("^((case|sample)[._])?weights?$", name)

fail_weights <- function(cause) {
  fail(
    c("unsupported", "argument"), "%s Weights are not supported.", cause,
    i = "For survey weights, use `sampling = sampling_survey(~ w)`.",
    i = "If the outcome grows in proportion to `w`, as a count does with the
      time observed, use `exposure = ~ w`.",
    i = "If a row of weight `w` is more precise, use `scale = ~ 1 / sqrt(w)`.",
    i = "If it stands for `w` equal rows, repeat it.",
    i = "Or fit a weighted model to other rows, and use `conformalize()`."
  )
}

is_number <- function(x) is.numeric(x) && length(x) == 1 && is.finite(x)

check_positive <- function(x, arg, optional = TRUE) {
  if (optional && is.null(x)) {
    return(NULL)
  }
  if (!is_number(x) || x <= 0) reject(arg, "a positive number", x)
  as.double(x)
}

check_count <- function(x, arg, least = 1, optional = FALSE) {
  if (optional && is.null(x)) {
    return(NULL)
  }
  if (!is_number(x) || x != round(x) || x < least || x > 1e9) {
    reject(arg, sprintf("a whole number, %d or more", least), x)
  }
  as.integer(x)
}

check_flag <- function(x, arg) {
  if (!rlang::is_bool(x)) reject(arg, "TRUE or FALSE", x)
  x
}

check_function <- function(x, arg) {
  check_given(x, arg)
  if (!is.function(x)) reject(arg, "a function", x)
  x
}

# The whole set of choices, which is the default, stands for the first.
check_choice <- function(x, choices, arg) {
  if (identical(x, choices)) {
    return(choices[1])
  }
  if (!is.character(x) || length(x) != 1 || is.na(x)) {
    reject(arg, paste("one of", quoted(choices)), x)
  }
  if (any(x == choices)) x else in_check(rlang::arg_match0(x, choices, arg))
}

# `x` is an argument of the caller that has no default.
check_given <- function(x, arg) {
  if (missing(x)) in_check(rlang::check_required(x, arg = arg))
}

check_probability <- function(x, arg, single = FALSE, closed = FALSE) {
  is_numbers <- is.numeric(x) && length(x) > 0 && !anyNA(x) &&
    (!single || length(x) == 1)
  wrong <- if (is_numbers) x[if (closed) x < 0 | x > 1 else x <= 0 | x >= 1]
  if (!is_numbers || length(wrong) > 0) {
    value <- if (is_numbers) wrong[1] else x
    is_percent <- is_numbers && value > 1 && value < 100
    reject(
      arg, paste(if (single) "a number" else "numbers", "between 0 and 1"),
      value, if (is_percent) sprintf("Did you mean %s?", value / 100)
    )
  }
  as.double(x)
}

check_range <- function(x, arg) {
  if (!is.numeric(x) || length(x) != 2 || anyNA(x) || x[1] >= x[2]) {
    reject(arg, "two increasing numbers, such as `c(0, Inf)`", x)
  }
  as.double(x)
}

# A numeric vector with an entry for each of `size` things. One entry is reused.
check_parallel <- function(x, size, arg, things = "system") {
  if (is.logical(x) && all(is.na(x))) x <- as.double(x)
  if (!is.numeric(x)) reject(arg, "numeric", x)
  check_length(as.double(unclass(plain_column(x))), size, arg, things)
}

check_length <- function(x, size, arg, things) {
  if (length(x) == size) {
    return(x)
  }
  if (length(x) != 1) {
    fail(
      "argument", "`%s` has %s.", arg, count_of(length(x), "value"),
      i = sprintf("Give one for each of the %s.", count_of(size, things))
    )
  }
  rep(x, size)
}

# Loads `packages`, which `what` needs.
check_installed <- function(packages, what) {
  for (package in setdiff(packages, loadedNamespaces())) {
    reason <- sprintf("by %s.", sub("^The", "the", what))
    in_check(rlang::check_installed(package, reason))
    loadNamespace(package)
  }
}

# `given` says which arguments the user gave. `needs` has, for each of them, the
# values of the argument `arg` with which it does something.
warn_if_ignored <- function(given, needs, arg, value) {
  for (name in names(given)[given]) {
    if (any(needs[[name]] == value)) next
    settings <- sprintf("`%s = \"%s\"`", arg, c(value, needs[[name]]))
    if (length(settings) > 3) {
      settings <- c(settings[1], paste0("another `", arg, "`"))
    }
    warn_ignored(
      name, paste("with", settings[1]),
      paste("Give", paste(settings[-1], collapse = " or "))
    )
  }
}

warn_ignored <- function(name, where, remedy = NULL) {
  caution(
    "ignored", "`%s` has no effect %s.", name, where,
    i = if (is.null(remedy)) "Leave it out." else paste0(remedy, " to use it.")
  )
}

# For the `...` of a method that has no use for them, and once took any.
warn_dots <- function(...) {
  names <- c(...names(), character(...length()))[seq_len(...length())]
  for (name in unique(names)) {
    warn_ignored(if (nzchar(name)) name else "...", "here")
  }
}
