#' Any regression method
#'
#' Wraps two functions as a learner. A split system fits it once. A full system
#' rounds its outcomes to about 16 values, by [robust_round()], and refits it
#' for each value that the new outcome could round to. That is about 16 fits for
#' each new row, or 80 with held-out residuals, and gives exact bounds.
#'
#' The guarantee needs a fit that treats the rows alike. A random learner gets
#' them in a shuffled order, and the same seed in every refit, which ensures it.
#' Any other learner gets them as they are, with the new row last. The fit warns
#' if reversing the rows changes its predictions, and [check_validity()] tests
#' it.
#'
#' Refits run under the current [future::plan()], and give the same numbers
#' under any plan. The objects that the two functions refer to are copied into
#' the learner, so it works in other processes, and does not change when they
#' do. Each refit starts from a fresh copy of any R6 object, such as an mlr3
#' learner. Two things are shared and not copied, so that you can keep a log or
#' a cache: the environment of a function that uses `<<-`, and a plain
#' environment that a function assigns into.
#'
#' @param fit A function `fit(x, y)` that returns a model. `x` is a data frame
#'   with a column for each term of the formula, factors intact, and `y` is a
#'   numeric vector.
#' @param predict A function `predict(model, x)` that returns a number for each
#'   row of `x`.
#' @param name A string, for messages and printing.
#' @param random `TRUE` if the learner draws random numbers or depends on the
#'   order of the rows, and `FALSE` if not. `NULL` takes it to be random if it
#'   uses R's generator.
#' @inherit learner_ols return
#' @family learners
#' @examples
#' smooth <- learner(
#'   fit = function(x, y) lm(y ~ log(speed), cbind(x, y = y)),
#'   predict = function(model, x) predict(model, x)
#' )
#' predict(rdps(dist ~ speed, cars, smooth), data.frame(speed = 15))
#' @export
learner <- function(fit, predict, name = "custom learner", random = NULL) {
  if (!rlang::is_string(name)) reject("name", "a string", name)
  if (!is.null(random)) check_flag(random, "random")
  functions <- list(
    fit = lean_value(check_function(fit, "fit")),
    predict = lean_value(check_function(predict, "predict"))
  )
  new_black_box(
    name, name, list(), "rdps_custom",
    functions = own_functions(functions)$value, shuffle = random %||% NA,
    mutable = if (holds_references(functions)) TRUE,
    packages = unique(as.character(unlist(lapply(functions, code_packages))))
  )
}

new_black_box <- function(name, label, parameters, class, ..., shuffle = TRUE) {
  new_learner(
    name, label, parameters, c(class, "rdps_black_box"), ...,
    reads = "frame", random = TRUE, black_box = TRUE, shuffle = shuffle
  )
}

black_box_fit <- function(learner, x, y) UseMethod("black_box_fit")

black_box_predict <- function(learner, model, x) UseMethod("black_box_predict")

#' @export
black_box_fit.rdps_custom <- function(learner, x, y) learner$functions$fit(x, y)

#' @export
black_box_predict.rdps_custom <- function(learner, model, x) {
  learner$functions$predict(model, x)
}

# So that one fit leaves nothing behind for the next.
fresh_learner <- function(learner) {
  if (isTRUE(field_if_any(learner, "mutable"))) {
    learner$functions <- own_functions(learner$functions)$value
  }
  learner
}

# A workflow does its own preprocessing, so where a term is a plain column it
# gets that column as the user gave it.
black_box_frame <- function(learner, rows) {
  x <- rows$frame
  if (isTRUE(field_if_any(learner, "own_columns"))) {
    own <- intersect(c(names(x), learner$carried), names(rows$data))
    x[own] <- rows$data[own]
  }
  x
}

run_black_box <- function(learner, seed, expr) {
  # The user's own functions may name a package that they can do without.
  if (is.null(field_if_any(learner, "functions"))) {
    check_installed(learner$packages, sprintf("`%s`", learner$name))
  }
  for (package in learner$packages) requireNamespace(package, quietly = TRUE)
  with_seed(seed, in_user_code(expr, sprintf("The learner `%s`", learner$name)))
}

black_box_numbers <- function(learner, values, id) {
  as_predictions(values, id, sprintf("The learner `%s`", learner$name))
}

# Finds out whether the learner is random and, if not, whether order matters.
#' @export
learner_tune.rdps_custom <- function(learner, rows) {
  if (isTRUE(learner$shuffle)) {
    return(learner)
  }
  probe <- function(sequence) {
    arranged <- slice_rows(rows, sequence)
    run_black_box(learner, 1L, {
      state <- random_state()
      fresh <- fresh_learner(learner)
      model <- black_box_fit(fresh, arranged$frame, arranged$y)
      values <- black_box_predict(fresh, model, arranged$frame)
      list(
        values = black_box_numbers(learner, values, arranged$id),
        random = !identical(state, random_state())
      )
    })
  }
  forward <- probe(seq_len(row_count(rows)))
  learner$shuffle <- is.na(learner$shuffle) && forward$random
  if (!learner$shuffle) {
    change <- forward$values - rev(probe(rev(seq_len(row_count(rows))))$values)
    allowed <- 1e-6 * diff(range(rows$y)) + 1e-12 * max(abs(rows$y))
    learner$ordered <- max(abs(change)) > allowed
  }
  learner
}

#' @export
learner_train.rdps_black_box <- function(learner, rows, seed) {
  if (learner$shuffle) {
    rows <- slice_rows(rows, order(covariate_ranks(rows), rows$y))
  }
  x <- black_box_frame(learner, rows)
  learner <- fresh_learner(learner)
  fitted <- run_black_box(learner, seed, black_box_fit(learner, x, rows$y))
  functions <- field_if_any(learner, "functions")
  copy <- own_functions(list(functions$predict, list(fitted)))
  if (!is.null(functions)) {
    learner$functions$predict <- copy$value[[1]]
    found <- setdiff(predicting_package(fitted), "stats")
    learner$packages <- union(learner$packages, found)
  }
  model <- list(learner = learner, seed = seed, fitted = copy$value[[2]][[1]])
  if (copy$fragile) {
    some <- slice_rows(rows, evenly_spaced(row_count(rows), 50))
    model$witness <- new_witness(function(x) ask_black_box(model, x, 1L), some)
  }
  types <- c(
    learner = "list", seed = "number", fitted = "any?", witness = "list?"
  )
  new_model(model, types, "rdps_black_box_model")
}

#' @export
model_predict.rdps_black_box_model <- function(model, rows) {
  check_unchanged(model$witness, function(x) ask_black_box(model, x, 1L))
  ask_black_box(model, rows, model$seed)
}

ask_black_box <- function(model, rows, seed) {
  learner <- model$learner
  x <- black_box_frame(learner, rows)
  values <- run_black_box(learner, seed, {
    black_box_predict(learner, model$fitted, x)
  })
  black_box_numbers(learner, values, rows$id)
}

#' @export
learner_self_predict.rdps_black_box <- function(learner, rows, outcomes,
                                                held_out, seed) {
  x <- black_box_frame(learner, rows)
  run <- function(train, test, y) {
    values <- run_black_box(learner, seed, {
      fresh <- fresh_learner(learner)
      model <- black_box_fit(fresh, vec_slice(x, train), y)
      black_box_predict(fresh, model, vec_slice(x, test))
    })
    black_box_numbers(learner, values, rows$id[test])
  }
  self_predictions(rows, outcomes, held_out, learner$shuffle, seed, run)
}

# Arguments that the learner passes on to `target`, whose names are `known`.
check_passed_on <- function(arguments, known, reserved, target) {
  names <- rlang::names2(arguments)
  if (any(is_weights(names))) {
    fail_weights(sprintf("`%s` was given.", names[is_weights(names)][1]))
  }
  bad <- names[!names %in% setdiff(known, c(reserved, "..."))]
  if (length(bad) > 0) {
    fail(
      "argument", "`%s` cannot be passed on to `%s`.", bad[1], target,
      i = sprintf("Name its arguments in full. rdps sets %s.", ticked(reserved))
    )
  }
  arguments
}

#' @export
model_coefficients.rdps_black_box_model <- function(model) {
  foreign_coefficients(model$fitted)
}
