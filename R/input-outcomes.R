# Formulas with several outcomes.

# An expression for each outcome in `expr`, by name, or NULL if it has just one.
several_outcomes <- function(expr, data, env) {
  if (rlang::is_call(expr, "cbind") && length(expr) > 2) {
    parts <- as.list(expr)[-1]
    labels <- vapply(parts, deparse1, "")
  } else {
    if (is.symbol(expr) && is.list(data)) {
      value <- .subset2(data, as.character(expr)) %||% get0(deparse1(expr), env)
    } else {
      data <- if (is.matrix(data)) as_frame(data, "data") else data
      value <- or_null(suppressWarnings(eval(expr, data, env)))
    }
    if (!is.matrix(value) || ncol(value) < 2 || is_survival(value)) {
      return(NULL)
    }
    places <- as.double(seq_len(ncol(value)))
    parts <- lapply(places, function(j) bquote(.(expr)[, .(j)]))
    labels <- paste0(deparse1(expr), places)
    names(parts) <- colnames(value)
  }
  given <- rlang::names2(parts)
  stats::setNames(parts, make.unique(ifelse(nzchar(given), given, labels)))
}

# An `input` for each outcome, or NULL if it has just one. No outcome is a
# predictor of another by way of `.`.
outcome_inputs <- function(input) {
  formula <- input$formula
  outcomes <- several_outcomes(formula[[2]], input$data, environment(formula))
  if (is.null(outcomes)) {
    return(NULL)
  }
  if (!is.null(input$data)) {
    input$dot <- setdiff(column_names(input$data), all.vars(formula[[2]]))
  }
  lapply(outcomes, function(outcome) {
    input$formula[[2]] <- outcome
    input
  })
}

# The arguments `given` as they apply to the outcome `name`, one of `names`.
# Each of these may be a list, with an entry for some of the outcomes.
outcome_arguments <- function(given, name, names) {
  defaults <- list(support = c(-Inf, Inf), resolution = NULL, scale = NULL)
  for (arg in intersect(names(defaults), names(given))) {
    x <- given[[arg]]
    if (arg == "resolution" && rlang::is_named(x) || is.data.frame(x)) {
      x <- as.list(x)
    }
    if (!rlang::is_bare_list(x)) next
    if (is.null(names(x)) && length(x) == length(names)) names(x) <- names
    if (!rlang::is_named(x) || !all(names(x) %in% names)) {
      reject(
        arg, "one setting for all the outcomes, or a list that names them", x,
        sprintf("The outcomes are %s.", ticked(names))
      )
    }
    given[arg] <- list(x[[name]] %||% defaults[[arg]])
  }
  given
}

# A list with the column of `x` for each of the outcomes `names`. Columns that
# have names are matched by them, with or without tidymodels' prefix.
outcome_columns <- function(x, names, arg) {
  own <- sub("^[.]pred_", "", colnames(x))
  at <- match(names, own)
  if (all(is.na(at)) && NCOL(x) == length(names)) at <- seq_along(names)
  if (length(dim(x)) < 2 || anyNA(at)) {
    fail(
      "data", "`%s` must have a column for each outcome: %s.", arg,
      ticked(names)
    )
  }
  if (length(dim(x)) > 2) dim(x) <- c(nrow(x), length(x) / nrow(x))
  stats::setNames(as.list(as_frame(x, arg))[at], names)
}
