#' Random forests
#'
#' A forest from the ranger package. Its held-out predictions are out-of-bag, so
#' a full system needs one forest for each value that [robust_round()]
#' rounds to: about 16 for each new row. [learner_forest()] needs none.
#'
#' @param ... Named arguments for [ranger::ranger()], such as `num.trees`. The
#'   seed is drawn from R's generator at fit time.
#' @inherit learner_ols return
#' @family learners
#' @examplesIf requireNamespace("ranger", quietly = TRUE)
#' set.seed(1)
#' fit <- rdps(eruptions ~ waiting, faithful, learner_ranger(num.trees = 100))
#' predict(fit, data.frame(waiting = 70))
#' @export
learner_ranger <- function(...) {
  check_installed("ranger", "`learner_ranger()`")
  reserved <- c(
    "x", "y", "seed", "formula", "data", "write.forest", "case.weights",
    "inbag", "classification", "probability", "dependent.variable.name"
  )
  known <- names(formals(ranger::ranger))
  given <- check_passed_on(list(...), known, reserved, "ranger()")
  trees <- given[["num.trees"]] %||% 500
  no_bags <- c(
    "Hardly any row is ever out of bag, so the forest holds none out.",
    i = "Lower `sample.fraction`, or use `replace = TRUE`."
  )
  new_black_box(
    "learner_ranger()", "random forest", given, "rdps_ranger",
    packages = "ranger", bagged = TRUE,
    row_doubles = if (is_number(trees)) 2 * trees,
    cannot_hold_out = if (share_always_in_bag(given) > 0.9) no_bags
  )
}

share_always_in_bag <- function(given) {
  replace <- !isFALSE(given$replace)
  fraction <- given$sample.fraction %||% if (replace) 1 else 0.632
  trees <- given$num.trees %||% 500
  if (!is_number(fraction) || !is_number(trees)) {
    return(0)
  }
  (if (replace) 1 - exp(-fraction) else min(fraction, 1))^trees
}

grow_forest <- function(learner, x, y, keep) {
  unit <- on_unit_range(y)
  defaults <- list(num.threads = default_threads(), verbose = FALSE)
  arguments <- utils::modifyList(defaults, learner$parameters)
  if (!keep) arguments$oob.error <- TRUE
  filling <- learn_filling(data.matrix(x))
  x <- with_a_column(filled_frame(filling, x))
  y <- unit$y
  # Quoted, so that the forest's record of its call does not hold the data.
  forest <- eval(rlang::call2(
    "ranger",
    x = quote(x), y = quote(y), write.forest = keep, seed = draw_seed(),
    !!!arguments, .ns = "ranger"
  ))
  list(
    forest = forest, filling = filling, centre = unit$centre,
    spread = unit$spread
  )
}

forest_frame <- function(model, x) with_a_column(filled_frame(model$filling, x))

#' @export
black_box_fit.rdps_ranger <- function(learner, x, y) {
  grow_forest(learner, x, y, TRUE)
}

#' @export
black_box_predict.rdps_ranger <- function(learner, model, x) {
  threads <- learner$parameters$num.threads %||% default_threads()
  values <- predict(model$forest, forest_frame(model, x), num.threads = threads)
  model$centre + model$spread * values$predictions
}

#' @export
learner_self_predict.rdps_ranger <- function(learner, rows, outcomes, held_out,
                                             seed) {
  if (!held_out) {
    return(NextMethod())
  }
  self_predictions(rows, outcomes, FALSE, TRUE, seed, function(train, test, y) {
    x <- vec_slice(rows$frame, train)
    model <- run_black_box(learner, seed, grow_forest(learner, x, y, FALSE))
    values <- model$centre + model$spread * model$forest$predictions
    # A small forest can have a row in every bag.
    values[is.nan(values)] <- mean(y)
    black_box_numbers(learner, values, rows$id[test])
  })
}

# For cross_rdps(): the forest as `models`, the `blend` of its trees that did
# not see each row, and each row's `held_out` forecast. NULL without bags.
#
# The count of trees is that of the bags, among more, that would have missed one
# more row. A forest that orders levels by the outcome has seen every row.
forest_bags <- function(learner, rows) {
  given <- learner$parameters
  ordering <- format(given$respect.unordered.factors %||% FALSE)
  if (!is.null(learner$cannot_hold_out) || ordering %in% c("order", "TRUE")) {
    return(NULL)
  }
  size <- row_count(rows)
  replace <- !isFALSE(given$replace)
  draws <- floor(size * (given$sample.fraction %||% if (replace) 1 else 0.632))
  missed <- if (replace) (1 - 1 / (size + 1))^draws else 1 - draws / (size + 1)
  trials <- round((given$num.trees %||% 500) / missed)
  learner$parameters$num.trees <- max(stats::rbinom(1, trials, missed), 1)
  learner$parameters$keep.inbag <- TRUE
  learner$parameters$oob.error <- TRUE
  forest <- run_black_box(learner, draw_seed(), {
    grow_forest(learner, rows$frame, rows$y, TRUE)
  })
  out <- do.call(cbind, forest$forest$inbag.counts) == 0
  if (any(rowSums(out) == 0)) {
    always <- name_rows(rows$id[rowSums(out) == 0])
    fail(
      "data", "Every tree has seen %s.", always,
      i = "Raise `num.trees`, or give `folds`."
    )
  }
  forest$forest$inbag.counts <- NULL
  types <- c(learner = "list", fitted = "list")
  fields <- list(learner = learner, fitted = forest)
  list(
    models = list(new_model(fields, types, "rdps_trees_model")),
    blend = out / rowSums(out),
    held_out = forest$centre + forest$spread * forest$forest$predictions
  )
}

# A column for each tree.
#' @export
model_predict.rdps_trees_model <- function(model, rows) {
  learner <- model$learner
  fitted <- model$fitted
  values <- run_black_box(learner, 1L, predict(
    fitted$forest, forest_frame(fitted, rows$frame),
    predict.all = TRUE,
    num.threads = learner$parameters$num.threads %||% default_threads()
  ))
  fitted$centre + fitted$spread * matrix(values$predictions, row_count(rows))
}
