#' Compare methods by cross-validation
#'
#' Holds out each fold of the rows in turn, fits every method to the others, and
#' predicts the fold. [assess()] and `plot()` then compare the methods, on rows
#' that none of them has seen.
#'
#' @section Which folds:
#' Hold rows out in the way that new rows will come.
#'
#' | New rows will be | Give |
#' |---|---|
#' | like these | `folds = 10` |
#' | from new subjects or sites | `clusters = ~ subject` |
#' | later in time | `time = ~ date` |
#' | both later and from new subjects | `time` and `clusters` |
#'
#' With `time` and a number of folds, the distinct times are cut into one more
#' block than that. With labels, such as years, each label is a block. A block
#' is predicted from all the rows before its first time, and one with no such
#' rows is not tested. Rows of one time stay together, and the order of `data`
#' does not matter. If an outcome is known only some time after its row, or the
#' forecast is for several steps ahead, leave out that many times with `gap`.
#'
#' With `clusters` too, a block is predicted only from clusters that it does not
#' test. If the same ones run through all the times, each block takes five fits,
#' for a fifth of its clusters each. If you will forecast the same clusters that
#' you have rows of, leave `clusters` out.
#'
#' `rolling = TRUE` without `time` takes each row as a time, in the order of
#' `data`, or each label, in sorted order. For other schemes, pass an rsample
#' object, such as `rsample::sliding_period()`. The groups of
#' `rsample::group_vfold_cv()` count as clusters.
#'
#' @section What is checked:
#' | What it finds | What it does |
#' |---|---|
#' | Folds that roll against a column of dates, or by month names | warns |
#' | Rolling folds whose clusters overlap, with no `time` | refuses |
#' | rsample's folds, made from other rows or in another order | refuses |
#' | Folds that part a cluster, or train on rows later by `time` | refuses |
#' | A fit that has seen the rows that were held out | warns |
#'
#' @section Failures, random numbers and workers:
#' A method that fails in a fold has missing systems there, and a warning gives
#' the error. The other folds and methods are kept. One that fails in every fold
#' is left out of the comparison. Each warning of a method is given once, with
#' the folds that it came from.
#'
#' Every fit starts from the same state of the random number generator: the one
#' that it has once the folds are drawn. So adding a method does not change the
#' others, and the numbers are the same under any [future::plan()].
#'
#' @param data A data frame.
#' @param methods A named list of functions. Each takes some rows of `data`, and
#'   returns a fit, of class `rdps_fit`. They should all predict one outcome.
#' @param folds A whole number of folds; a vector with a label for each row; or
#'   an rsample object that was made from `data`.
#' @param ... Must be empty for `cross_validate()`. `plot()` passes them to
#'   [assess()].
#' @param clusters `NULL`, or a one-sided formula, such as `~ subject`. The rows
#'   of a cluster stay in one fold, and count as one in standard errors.
#' @param rolling `TRUE` to predict each fold from earlier rows only, or
#'   `FALSE`.
#' @param time `NULL`, or a one-sided formula that gives each row's time, such
#'   as `~ date` or `~ year + month`: dates, numbers or a factor in order.
#' @param gap A whole number: how many distinct times to leave out of training,
#'   just before each fold.
#' @param x,object The result of `cross_validate()`.
#' @returns A data frame of class `rdps_cross_validation`, with a row for each
#'   row that was held out, in the order of `data`. Its columns are `.row`, the
#'   row's number; `.fold`; `.outcome`; any `.cluster`; and a column of
#'   [systems][predictive_system] for each method. `plot()` returns a ggplot
#'   object.
#' @seealso [cross_rdps()] uses folds to make a fit, and not to compare fits.
#' @examples
#' set.seed(1)
#' held_out <- cross_validate(cars, list(
#'   plain = function(rows) cps(dist ~ speed, rows),
#'   scaled = function(rows) cps(dist ~ speed, rows, scale = ~speed)
#' ))
#' head(held_out, 3)
#' assess(held_out, level = 0.8)
#' plot(held_out)
#'
#' # Each stretch of days, from those up to a week before it
#' later <- cross_validate(
#'   airquality, function(rows) cps(Temp ~ Wind, rows), 3,
#'   time = ~ Month + Day, gap = 7
#' )
#' assess(later, level = 0.8)
#' @export
cross_validate <- function(data, methods, folds = 10, ..., clusters = NULL,
                           rolling = !is.null(time), time = NULL, gap = 0) {
  check_no_dots(...)
  check_given(data, "data")
  check_given(methods, "methods")
  if (!is.data.frame(data)) data <- as_frame(data, "data")
  methods <- check_methods(methods)
  units <- cluster_labels(clusters, data, folds)
  schedule <- read_schedule(time, gap, rolling, data)
  splits <- read_splits(folds, data, units, schedule)
  if (has_future_plan()) methods <- lapply(methods, lean_value)
  tasks <- expand.grid(method = seq_along(methods), fold = seq_along(splits$id))
  rewind <- random_rewinder()
  results <- run_tasks(
    nrow(tasks), validate_task, "Cross-validating",
    tasks, splits, data, methods, random_state()
  )
  # Leave the generator in one state under every plan, and not where it began.
  rewind()
  draw_seed()
  results <- split(results, factor(tasks$method, labels = names(methods)))
  report_folds(results, splits$id)

  rows <- unlist(splits$test)
  sizes <- lengths(splits$test)
  columns <- c(
    list(.row = rows, .fold = rep(splits$id, sizes)),
    list(.outcome = held_out_outcomes(results, sizes)),
    if (!is.null(units)) list(.cluster = units[rows]),
    method_columns(results, sizes)
  )
  table <- new_frame(lapply(columns, vec_slice, order(rows)), length(rows))
  structure(table, class = c("rdps_cross_validation", "data.frame"))
}

check_methods <- function(methods) {
  if (is.function(methods)) methods <- list(system = methods)
  valid <- rlang::is_bare_list(methods) && length(methods) > 0 &&
    rlang::is_dictionaryish(methods) && all(vapply(methods, is.function, NA))
  if (!valid || any(startsWith(names(methods), "."))) {
    reject(
      "methods", "a list of functions, with distinct names and no leading dot",
      methods, "Write each as `function(rows) cps(y ~ x, rows)`."
    )
  }
  methods
}

# One method in one fold: its `systems` and the `outcome`, or else its `error`;
# and any `warnings`.
validate_task <- function(i, tasks, splits, data, methods, state) {
  fold <- tasks$fold[i]
  test <- splits$test[[fold]]
  train <- splits$train[[fold]] %||% -test
  set_random_state(state)
  warnings <- list()
  result <- tryCatch(
    withCallingHandlers(
      predict_fold(
        methods[[tasks$method[i]]](data[train, , drop = FALSE]),
        data[test, , drop = FALSE]
      ),
      warning = function(w) {
        warnings[[length(warnings) + 1]] <<- list(
          class = class(w), text = conditionMessage(w)
        )
        tryInvokeRestart("muffleWarning")
      }
    ),
    error = function(e) list(error = conditionMessage(e))
  )
  c(result, list(warnings = warnings))
}

predict_fold <- function(fit, rows) {
  if (!inherits(fit, "rdps_fit")) {
    reject(
      "methods", "functions that return a fit, as `cps()` does", fit,
      "Pass a model of your own to `conformalize()`, with rows that it has not
      seen."
    )
  }
  fits <- each_fit(fit)
  outcomes <- lapply(fits, outcomes_in, rows)
  systems <- predict(fit, rows)
  warn_once(lapply(fits, check_held_out, rows))
  list(
    systems = systems,
    outcome = if (is_several(fit)) {
      new_frame(outcomes, nrow(rows))
    } else {
      outcomes[[1]]
    },
    label = toString(vapply(fits, function(x) outcome_label(x$blueprint), ""))
  )
}

# A method may have ignored the rows that it was given, and used them all.
check_held_out <- function(fit, rows) {
  batch <- new_batch(
    data = as_frame(rows, "data"), arg = "data",
    names = row_names(rows, nrow(rows))
  )
  withCallingHandlers(take_rows(fit, batch, "held_out"), warning = function(w) {
    # predict() has said all the rest.
    if (!inherits(w, "rdps_warning_validity")) tryInvokeRestart("muffleWarning")
  })
}

# A method that failed in every fold has missing systems, for as many outcomes
# as the others have.
method_columns <- function(results, sizes) {
  columns <- lapply(results, bind_folds, "systems", sizes)
  like <- Find(is_systems, columns)
  lapply(columns, function(x) {
    failed <- !is.null(like) && is_system(x) && all(is.na(x))
    if (failed) vec_slice(like, rep(NA_integer_, sum(sizes))) else x
  })
}

# The `field` of each fold's result, end to end, and missing where it failed.
bind_folds <- function(results, field, sizes) {
  parts <- lapply(unname(results), `[[`, field)
  done <- rep(!vapply(parts, is.null, NA), sizes)
  all <- vctrs::vec_c(!!!parts) %||%
    new_system(complete_fields(list(), 0), list())
  vec_slice(all, replace(cumsum(done), !done, NA))
}

# They are those of the method whose outcome has the shortest name: `y`, if
# another has `log(y)`.
held_out_outcomes <- function(results, sizes) {
  labels <- unlist(
    lapply(results, function(x) unlist(lapply(x, `[[`, "label"))[1])
  )
  label <- labels[[which.min(nchar(labels))]]
  folds <- lapply(seq_along(sizes), function(k) {
    Find(function(x) identical(x$label, label), lapply(results, `[[`, k))
  })
  differs <- function(name) {
    !isTRUE(all.equal(
      bind_folds(results[[name]], "outcome", sizes), outcomes,
      check.attributes = FALSE
    ))
  }
  outcomes <- bind_folds(folds, "outcome", sizes)
  others <- Filter(differs, names(labels)[labels != label])
  if (length(others) > 0) {
    caution(
      c("scale", "validity"), "`.outcome` is `%s`, but %s predicts `%s`.",
      label, ticked(others[1]), labels[[others[1]]],
      i = "Bring its systems to that scale before you assess them, as with
        `exp()` for a logarithm. See `?transform_outcome`."
    )
  }
  outcomes
}

# Gives each method's errors and warnings once, with their folds.
report_folds <- function(results, ids) {
  in_folds <- function(at) {
    at <- at[!duplicated(ids[at])]
    pluralized(
      "{cli::qty(length(at))}fold{?s} {enumerate(format(ids[at], trim = TRUE))}"
    )
  }
  errors <- lapply(results, function(own) lapply(own, `[[`, "error"))
  if (all(lengths(unlist(errors, recursive = FALSE)) > 0)) {
    fail(
      "learner", "Every method failed in every fold.",
      x = sprintf("`%s`: %s", names(results), vapply(errors, `[[`, "", 1))
    )
  }
  for (name in names(results)) {
    failed <- which(lengths(errors[[name]]) > 0)
    if (length(failed) > 0) {
      caution(
        "fold", "`%s` failed in %s, where its systems are missing.", name,
        in_folds(failed), x = utils::head(unique(unlist(errors[[name]])), 3),
        i = "Its other folds, and the other methods, are kept."
      )
    }
    warnings <- lapply(results[[name]], `[[`, "warnings")
    folds <- rep(seq_along(warnings), lengths(warnings))
    warnings <- unlist(warnings, recursive = FALSE)
    # Warnings that differ only in their numbers are of one kind.
    kinds <- vapply(
      warnings, function(w) gsub("rows?|[0-9, ]|\n.*", "", w$text), ""
    )
    for (at in split(seq_along(kinds), vec_group_id(kinds))) {
      first <- warnings[[at[1]]]
      source <- sprintf(
        "From `%s`, in %s. Any row numbers count within a fold.",
        name, in_folds(unique(folds[at]))
      )
      rlang::warn(
        c(first$text, i = source),
        class = grep("^rdps_", first$class, value = TRUE)
      )
    }
  }
}
