# The one way in: a formula and data, or x and y, become complete rows and the
# variables that read them.

# Sorts out `(formula, data)`, `(x, y)` and `(x = , y = )`.
as_formula_input <- function(formula, data, x, y) {
  if (inherits(formula, "formula")) {
    if (!is.null(x) || !is.null(y)) {
      fail("argument", "Give `formula` and `data`, or `x` and `y`, not both.")
    }
    if (length(formula) != 3) {
      fail("argument", "`formula` has no outcome.", i = "Write it as `y ~ x`.")
    }
    return(list(formula = formula, data = data))
  }
  if (inherits(data, "formula")) {
    fail(
      "argument", "The formula must come first.",
      i = "In a pipe, write `rdps(y ~ x, data = _)`."
    )
  }
  if (!is.null(x) && !is.null(formula)) {
    fail("argument", "Name the arguments that follow `x` and `y`.")
  }
  x <- x %||% formula
  y <- y %||% data
  if (is.null(x) || is.null(y) || is.data.frame(y) && ncol(y) != 1) {
    reject("formula", "a formula, or predictors followed by `y`", x)
  }
  xy_input(x, if (is.data.frame(y)) y[[1]] else y)
}

xy_input <- function(x, y) {
  if (is.atomic(x) && is.null(dim(x))) x <- list(x = x)
  data <- as_table(x, "x")
  if (NROW(y) != nrow(data)) {
    fail(
      "data",
      sprintf(
        "`x` has %s and `y` has %s.",
        count_of(nrow(data), "row"), count_of(NROW(y), "value")
      ),
      i = "Give one outcome for each row."
    )
  }
  outcome <- make.unique(c(names(data), "y"))[ncol(data) + 1]
  data[[outcome]] <- y
  formula <- stats::as.formula(
    call("~", as.symbol(outcome), quote(.)), baseenv()
  )
  list(formula = formula, data = data)
}

# As in lm(), a variable that is not in `data` may be in the workspace.
gather_data <- function(formulas, data) {
  data <- if (!is.null(data)) as_table(data, "data")
  for (formula in formulas) {
    for (name in setdiff(all.vars(formula), c(names(data), "."))) {
      value <- get0(name, environment(formula))
      if (!is.atomic(value) || is.null(value)) next
      data <- data %||% new_table(list(), NROW(value))
      if (NROW(value) == nrow(data) && nrow(data) > 1) data[[name]] <- value
    }
  }
  data %||% reject("data", "a data frame with the formula's columns", NULL)
}

formula_variables <- function(expressions, formula, data) {
  env <- environment(formula) %||% baseenv()
  variables <- new_variables(expressions, env, names(data))
  bare <- names(variables$expressions)[!variables$calls]
  unknown <- Filter(
    function(name) name %in% bare || !exists(name, env),
    intersect(variables$others, all.vars(as.expression(expressions)))
  )
  select_columns(data, unknown, "data")
  variables
}

# The predictors and offsets. `y ~ .` skips terms(), which is quadratic in the
# number of columns.
read_predictors <- function(formula, data) {
  if (identical(formula[[3]], quote(.))) {
    names <- names(data)[!names(data) %in% all.vars(formula[[2]])]
    return(list(
      expressions = lapply(names, as.symbol), offsets = list(),
      terms = NULL, intercept = TRUE
    ))
  }
  terms <- withCallingHandlers(
    stats::terms(formula, data = data),
    error = function(e) fail("argument", "`formula` is not valid.", parent = e)
  )
  variables <- as.list(attr(terms, "variables"))[-1]
  offsets <- lapply(variables[attr(terms, "offset")], `[[`, 2)
  # Written out again, the formula no longer mentions the columns it removes.
  intercept <- attr(terms, "intercept") == 1
  labels <- c(if (intercept) "1" else "0", attr(terms, "term.labels"))
  terms <- stats::terms(stats::reformulate(labels))
  environment(terms) <- baseenv()
  list(
    expressions = as.list(attr(terms, "variables"))[-1], offsets = offsets,
    terms = terms, intercept = intercept
  )
}

check_one_sided <- function(x, arg) {
  if (!is.null(x) && !rlang::is_formula(x, lhs = FALSE)) {
    reject(arg, "a one-sided formula, such as `~ g`", x)
  }
  x
}

group_expressions <- function(groups) {
  as.list(attr(stats::terms(groups), "variables"))[-1]
}

read_training <- function(input, scale = NULL, groups = NULL,
                          na_action = NULL) {
  formula <- input$formula
  scale <- if (inherits(scale, "formula")) check_one_sided(scale, "scale")
  check_one_sided(groups, "groups")
  data <- gather_data(c(formula, scale, groups), input$data)
  predictors <- read_predictors(formula, data)
  sets <- list(
    predictors = formula_variables(predictors$expressions, formula, data),
    offsets = formula_variables(predictors$offsets, formula, data),
    outcome = formula_variables(list(formula[[2]]), formula, data),
    scale = if (!is.null(scale)) {
      formula_variables(
        list(scale[[2]]), scale, data
      )
    },
    groups = if (!is.null(groups)) {
      formula_variables(group_expressions(groups), groups, data)
    }
  )
  layout <- list(
    formula = lean_formula(formula, c(names(data), ".")),
    terms = predictors$terms,
    intercept = predictors$intercept,
    sets = sets[lengths(sets) > 0]
  )
  c(list(layout = layout), complete_rows(layout, data, "data", na_action))
}

set_columns <- function(sets) {
  as.character(unique(unlist(lapply(sets, `[[`, "columns"))))
}

# The rows of `data` that `na_action` keeps, with their numbers.
complete_rows <- function(layout, data, arg, na_action = NULL) {
  data <- select_columns(data, set_columns(layout$sets), arg)
  values <- lapply(layout$sets, evaluate_variables, data, arg)
  as_outcome(values$outcome[[1]], names(values$outcome), arg)
  for (j in seq_along(values$predictors)) {
    check_not_misread(values$predictors[[j]], names(values$predictors)[j], arg)
  }
  values <- unlist(unname(values), recursive = FALSE)
  missing <- any_missing(values, nrow(data))
  if (any(missing)) check_may_drop(values, missing, arg, na_action)
  id <- which(!missing)
  if (length(id) == 0) {
    empty <- names(Filter(function(x) length(x) > 0 && all(is.na(x)), values))
    fail(
      "data", sprintf("`%s` has no complete row.", arg),
      i = if (length(empty) > 0) sprintf("%s is all `NA`.", ticked(empty))
    )
  }
  list(
    data = if (any(missing)) slice_table(data, id) else data,
    id = id,
    dropped = sum(missing)
  )
}

check_may_drop <- function(values, missing, arg, na_action) {
  probe <- data.frame(value = ifelse(missing, NA, 0))
  action <- match.fun(na_action %||% stats::na.omit)
  if (anyNA(tryCatch(action(probe), error = function(e) probe))) {
    column <- Find(function(j) anyNA(values[[j]]), seq_along(values))
    fail(
      "data",
      sprintf(
        "Column `%s` of `%s` is missing in %s.", names(values)[column], arg,
        name_rows(which(row_any(is.na(values[[column]]))))
      ),
      i = "Use `na.action = na.omit` to drop such rows."
    )
  }
}
