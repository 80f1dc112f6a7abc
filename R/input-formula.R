# The terms of a formula. They are kept as calls throughout, since text loses
# the brackets of a term such as `(cyl == 4)`.

# The predictors and offsets. `dot` names the columns that `.` may stand for,
# and `carried` those that are never terms.
read_predictors <- function(formula, dot, carried = character()) {
  # terms() is quadratic in the number of columns.
  if (identical(formula[[3]], quote(.))) {
    names <- dot[!dot %in% c(all.vars(formula[[2]]), carried)]
    return(list(
      expressions = lapply(names, as.symbol), offsets = list(),
      terms = NULL, intercept = TRUE
    ))
  }
  terms <- expand_terms(formula, dot)
  variables <- term_variables(terms)
  uses <- matrix(attr(terms, "factors") > 0, length(variables))
  is_carried <- variables %in% lapply(carried, as.symbol)
  dropped <- outcome_terms(terms, uses) | colSums(uses & is_carried) > 0
  kept <- keep_terms(terms, !dropped)
  list(
    expressions = term_variables(kept),
    offsets = formula_offsets(terms),
    terms = kept, intercept = attr(terms, "intercept") == 1
  )
}

# In a formula `a %in% b` nests one column in another. With no column on its
# right, where lm() fails, it can only be the test for membership.
with_membership_tests <- function(expr, columns) {
  if (!rlang::is_call(expr, c("+", "-", "*", ":", "/", "^", "(", "%in%"))) {
    return(expr)
  }
  if (rlang::is_call(expr, "%in%") &&
        !any(all.vars(expr[[3]]) %in% c(columns, "."))) {
    return(call("I", expr))
  }
  # A sum nests to the left, and may be too long to recurse along.
  if (!"%in%" %in% all.names(expr)) {
    return(expr)
  }
  as.call(c(expr[[1]], lapply(expr[-1], with_membership_tests, columns)))
}

expand_terms <- function(formula, dot) {
  columns <- stats::setNames(rep(list(logical()), length(dot)), dot)
  withCallingHandlers(
    stats::terms(formula, data = new_frame(columns, 0)),
    error = function(e) fail("argument", "`formula` is not valid.", parent = e)
  )
}

term_variables <- function(terms) as.list(attr(terms, "variables"))[-1]

# The offsets in a formula, without the `offset()` around each.
formula_offsets <- function(terms) {
  lapply(term_variables(terms)[attr(terms, "offset")], `[[`, 2)
}

# Which terms hold the outcome itself. lm() drops it where it stands alone.
outcome_terms <- function(terms, uses) {
  found <- uses[1, ]
  outcome <- deparse1(terms[[2]])
  if (any(found & attr(terms, "order") > 1)) {
    fail(
      "argument", "The outcome `%s` is part of an interaction.", outcome,
      i = "A new row has no outcome yet, so remove it from the predictors."
    )
  }
  if (any(found)) {
    caution(
      "formula", "The outcome `%s` is also a predictor, and is dropped.",
      outcome
    )
  }
  found
}

# One-sided terms with only the variables that the terms `keep` use. Each term
# keeps the coding of its factors that the whole formula gave it.
keep_terms <- function(terms, keep) {
  if (!any(keep)) {
    kept <- additive_terms(list())
    attr(kept, "intercept") <- attr(terms, "intercept")
    return(kept)
  }
  coding <- attr(terms, "factors")[, keep, drop = FALSE]
  used <- rowSums(coding) > 0
  structure(
    call("~", terms[[3]]),
    variables = as.call(c(quote(list), term_variables(terms)[used])),
    factors = coding[used, , drop = FALSE],
    term.labels = colnames(coding),
    order = attr(terms, "order")[keep],
    intercept = attr(terms, "intercept"),
    response = 0L,
    class = c("terms", "formula"),
    .Environment = baseenv()
  )
}

joined_by <- function(operator, expressions) {
  Reduce(function(a, b) call(operator, a, b), expressions)
}

sum_of <- function(expressions) joined_by("+", expressions) %||% 1

# `cbind(a, b)` for those `names`, or NULL for one.
bound_columns <- function(names) {
  if (length(names) > 1) as.call(c(quote(cbind), lapply(names, as.symbol)))
}

additive_terms <- function(expressions) {
  stats::terms(stats::as.formula(call("~", sum_of(expressions)), baseenv()))
}

# `a | b` is a logical "or" if both sides are logical, and a random effect if
# not.
check_no_random_effects <- function(variables, data) {
  for (expr in variables$expressions[variables$calls]) {
    check_no_cluster_term(expr, variables$env)
    if (!rlang::is_call(expr, c("|", "||"))) next
    is_logical <- function(side) {
      is.logical(tryCatch(eval(side, data, variables$env), error = identity))
    }
    if (!is_logical(expr[[2]]) || !is_logical(expr[[3]])) {
      fail(
        "unsupported", "The term `(%s)` is a random effect.", deparse1(expr),
        i = "Fit the mixed model with `lme4::lmer()` or `nlme::lme()`, and pass
          it to `conformalize()` with other rows.",
        i = sprintf("For a logical \"or\", write `I(%s)`.", deparse1(expr))
      )
    }
  }
}

# survival's cluster() and frailty() return their argument, so that any other
# function would fit a slope on the identifier.
check_no_cluster_term <- function(expr, env) {
  home <- environment(or_null(eval(expr[[1]], env)) %||% sum)
  name <- sub("^survival::", "", deparse1(expr[[1]]))
  is_theirs <- identical(environmentName(home), "survival")
  if (is_theirs && grepl("^(cluster$|frailty)", name)) {
    fail(
      "unsupported", "The term `%s` names clusters, and is no predictor.",
      deparse1(expr),
      i = sprintf(
        "Leave it out, and give `sampling = sampling_clusters(~ %s)`.",
        deparse1(expr[[2]])
      ),
      i = "That cannot take censoring yet. Keep one row of each cluster then."
    )
  }
}

# The variables of the one-sided formula `arg`, with any gaps that they have.
formula_values <- function(formula, data, arg, advice) {
  force(data)
  withCallingHandlers(
    stats::model.frame(formula, data, na.action = stats::na.pass),
    error = function(e) {
      fail("argument", "`%s` cannot be computed.", arg, i = advice, parent = e)
    }
  )
}
