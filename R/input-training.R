# What a fitting function is given: a formula and data, or x and y, become a
# batch of complete rows and the variables that read them.

# Sorts out `(formula, data)`, `(x, y)` and `(x = , y = )`.
as_formula_input <- function(formula, data, x, y, subset = NULL) {
  if (inherits(formula, "formula")) {
    if (!is.null(x) || !is.null(y)) {
      fail("argument", "Give `formula` and `data`, or `x` and `y`, not both.")
    }
    if (length(formula) != 3) {
      fail("argument", "`formula` has no outcome.", i = "Write it as `y ~ x`.")
    }
    return(list(formula = formula, data = data, subset = subset))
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
  if (is.null(x) || is.null(y) || is.data.frame(y) && !is_outcome_table(x, y)) {
    reject("formula", "a formula, or predictors followed by `y`", x)
  }
  c(xy_input(x, y), list(subset = subset))
}

is_outcome_table <- function(x, y) ncol(y) == 1 || NROW(x) == nrow(y)

xy_input <- function(x, y) {
  if (is.atomic(x) && is.null(dim(x))) x <- list(x = x)
  data <- as_frame(x, "x")
  if (NROW(y) != nrow(data)) {
    fail(
      "data", "`x` has %s and `y` has %s.", count_of(nrow(data), "row"),
      count_of(NROW(y), "value"),
      i = "Give one outcome for each row."
    )
  }
  several <- NCOL(y) > 1 && !is_survival(y)
  if (several && is.null(colnames(y))) {
    colnames(y) <- paste0("y", seq_len(ncol(y)))
  }
  y <- if (several) {
    as_frame(y, "y")
  } else {
    list(y = if (is.data.frame(y)) y[[1]] else y)
  }
  outcomes <- make.unique(c(names(data), names(y)))[ncol(data) + seq_along(y)]
  for (j in seq_along(y)) data[[outcomes[j]]] <- y[[j]]
  if (is.data.frame(x)) attr(data, "row.names") <- attr(x, "row.names")
  left <- bound_columns(outcomes) %||% as.symbol(outcomes)
  formula <- call("~", left, quote(.))
  list(formula = stats::as.formula(formula, baseenv()), data = data)
}

# As in lm(), a variable that is not in `data` may be in the workspace.
gather_data <- function(formulas, data) {
  data <- if (!is.null(data)) as_frame(data, "data")
  for (formula in formulas) {
    for (name in setdiff(all.vars(formula), c(names(data), "."))) {
      value <- get0(name, environment(formula))
      if (!is.atomic(value) || is.null(value)) next
      data <- data %||% new_frame(list(), NROW(value))
      if (NROW(value) == nrow(data) && nrow(data) > 1) data[[name]] <- value
    }
  }
  data %||% reject("data", "a data frame with the formula's columns", NULL)
}

formula_variables <- function(expressions, formula, data) {
  env <- environment(formula) %||% baseenv()
  variables <- new_variables(expressions, env, names(data))
  bare <- names(variables$expressions)[!variables$calls]
  if (length(variables$others) > 0) {
    unknown <- Filter(
      function(name) name %in% bare || !exists(name, env),
      intersect(variables$others, all.vars(as.expression(expressions)))
    )
    select_columns(data, unknown, "data")
  }
  variables$expressions[] <-
    lapply(variables$expressions, with_fixed_status, data, env)
  variables
}

check_one_sided <- function(x, arg) {
  if (!is.null(x) && !rlang::is_formula(x, lhs = FALSE)) {
    reject(arg, "a one-sided formula, such as `~ g`", x)
  }
  x
}

# `input` has the `formula` and `data`, and may have a `subset` quosure, the
# columns that `.` stands for in `dot`, a `sampling`, `gaps` to keep rows with
# missing predictors, `split` if forecasts are made before the outcomes are
# seen, `within`, `exposure`, `censoring`, and `carried`: columns that the
# learner needs beside its terms.
read_training <- function(input, scale = NULL, groups = NULL,
                          na_action = NULL) {
  formula <- input$formula
  scale <- if (inherits(scale, "formula")) check_one_sided(scale, "scale")
  check_one_sided(groups, "groups")
  ratio <- sampling_sets(input$sampling)$ratio
  clusters <- sampling_sets(input$sampling)$clusters
  within <- check_one_sided(input$within, "within")
  exposure <- check_one_sided(input$exposure, "exposure")
  censoring <- if (inherits(input$censoring, "formula")) input$censoring
  formulas <- c(
    formula, scale, groups, within, ratio, clusters, exposure, censoring
  )
  data <- gather_data(formulas, input$data)
  formula[[3]] <- with_membership_tests(formula[[3]], names(data))
  dot <- input$dot %||% if (!is.null(input$data)) column_names(input$data)
  weights <- if (is_survey(input$sampling)) ratio
  dot <- dot[!dot %in% unlist(lapply(c(clusters, exposure, weights), all.vars))]
  predictors <- read_predictors(formula, dot, input$carried)
  late <- late_arguments(list(scale = scale, groups = groups), data, input)
  known <- new_frame(c(data, if (length(late) > 0) list(.pred = 0)), nrow(data))
  design <- if (!is.null(within)) read_within(within, dot, formula[[2]])
  dropout <- if (!is.null(censoring)) read_within(censoring, dot, formula[[2]])
  read <- function(expressions, from = formula) {
    if (!is.null(from)) formula_variables(expressions, from, known)
  }
  sets <- list(
    predictors = read(predictors$expressions),
    offsets = read(predictors$offsets),
    outcome = read(list(formula[[2]])),
    scale = read(list(scale[[2]]), scale),
    groups = read(term_variables(stats::terms(groups)), groups),
    within = read(design$expressions, within),
    censoring = read(dropout$expressions, censoring),
    exposure = read(list(exposure[[2]]), exposure),
    ratio = read(list(ratio[[2]]), ratio),
    clusters = read(term_variables(stats::terms(clusters)), clusters),
    carried = if (length(input$carried) > 0) {
      read(lapply(input$carried, as.symbol))
    }
  )
  check_takes_exposure(exposure, formula[[2]], predictors$offsets, names(data))
  check_no_random_effects(sets$predictors, data)
  late <- if (length(late) > 0) new_late(sets[late], data, design$terms)
  if (!is.null(late)) {
    columns <- intersect(set_columns(late$sets), names(data))
    sets[names(late$sets)] <- NULL
    sets$late <- column_variables(columns)
  }
  layout <- list(
    censoring_terms = dropout$terms,
    late = late, censored = if (isTRUE(input$split)) NA,
    formula = lean_formula(formula, c(names(data), ".")),
    dot = if ("." %in% all.vars(formula[[3]])) dot,
    terms = predictors$terms, gaps = if (isTRUE(input$gaps)) TRUE,
    intercept = predictors$intercept,
    sets = sets[lengths(sets) > 0]
  )
  names <- row_names(input$data, nrow(data))
  chosen <- subset_rows(input$subset, data, names)
  complete_rows(layout, data, "data", na_action, chosen, names)
}

# The geometry of an sf table is not a predictor.
column_names <- function(data) {
  names(
    Filter(function(x) !inherits(x, "sfc"), as.list(as_frame(data, "data")))
  )
}
