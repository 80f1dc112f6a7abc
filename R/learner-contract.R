# What the fits ask of a learner. Only learner_train() is required.

# A learner declares what it can do, and the fits ask for nothing else.
learner_fields <- c(
  name = "text",             # as the user calls it, for messages
  label = "text",            # for print()
  parameters = "list",       # NULL where they are left to learner_tune()
  reads = "text",            # the field of the rows: "x", "frame" or "table"
  exact = "text",            # robust steps with a path, the default first
  residuals = "text",        # its default type; "fitted" if paths have no other
  packages = "text",         # needed to predict
  random = "flag",           # it needs a seed
  dense = "flag",            # it keeps an n by n matrix
  row_doubles = "number?",   # or about this many numbers for each row
  basis_free = "flag",       # it depends only on the span of the design
  linear = "flag",           # in the outcomes, so that many share one training
  leverage = "flag",         # its model is a smoother, which has leverages
  black_box = "flag",        # it runs code that is not ours
  cannot_hold_out = "text?", # why it has no held-out predictions
  bagged = "flag?",          # it is a forest, whose trees each leave rows out
  own_steps = "flag?",       # its paths fix the residuals and the robust step
  infers = "flag?",          # the outcomes' lattice, and which are wild
  tunes_above = "number?",   # with more rows, it sets aside its own for tuning
  censored = "flag?",        # it takes censored outcomes, and only in a split
  takes_censoring = "flag?", # it takes them in a split, and others anywhere
  support = "number?",       # the range that its outcomes must lie in
  one_column = "flag?",      # it cannot take an indicator of gaps
  carried = "text?",         # columns that it needs beside the terms
  # Set as it is prepared and tuned
  learned = "text",          # what it took from the rows
  size = "number?",          # how many rows it is to be trained on
  seed = "number?",          # for its tuning, if it is random
  most_rows = "number?",     # beyond this many, it should be tuned afresh
  intercept = "flag?", outcome = "text?"
)

standardizing_fields <- c(centre = "number?", spread = "number?")

# Whatever tuning fixes, other than parameters.
state_fields <- c(state = "list?")

# The further fields of each class of learner.
learner_kinds <- list(
  rdps_ridge = standardizing_fields,
  rdps_krr = standardizing_fields,
  rdps_local = standardizing_fields,
  rdps_lasso = c(standardizing_fields, state_fields),
  rdps_online = c(standardizing_fields, start = "number?"),
  rdps_auto = state_fields,
  rdps_forest = state_fields,
  rdps_black_box = c(shuffle = "flag"), # it gets the rows in a random order
  rdps_custom = c(
    functions = "list",
    mutable = "flag?", # they hold objects that can change
    ordered = "flag?"  # it was seen to depend on the order of the rows
  ),
  rdps_parsnip = c(
    spec = "list", target = "text?",
    own_columns = "flag?" # it takes plain columns in the user's classes
  )
)

#' @export
field_table.rdps_learner <- function(x) {
  own <- learner_kinds[intersect(class(x), names(learner_kinds))]
  c(learner_fields, unlist(unname(own)))
}

learner_defaults <- list(
  reads = "x", exact = character(), residuals = "held_out",
  packages = character(), random = FALSE, dense = FALSE, basis_free = FALSE,
  linear = FALSE, leverage = FALSE, black_box = FALSE, learned = character()
)

new_learner <- function(name, label, parameters, class, ...) {
  fields <- list(name = name, label = label, parameters = parameters, ...)
  fields <- c(
    fields, learner_defaults[!names(learner_defaults) %in% names(fields)]
  )
  new_strict(fields, c(class, "rdps_learner"))
}

# Penalised least squares, whose model is a smoother.
new_penalised <- function(name, label, parameters, class, ...) {
  new_learner(
    name, label, parameters, c(class, "rdps_penalised"), ...,
    exact = c("delete", "none", "clip"), linear = TRUE, leverage = TRUE
  )
}

is_learner <- function(x) inherits(x, "rdps_learner")

check_learner <- function(learner, split = FALSE) {
  if (!is_learner(learner)) {
    reject(
      "learner", "a learner, such as `learner_ols()`", learner,
      if (is.function(learner)) "Call it, with its parentheses."
    )
  }
  learner <- migrated(learner)
  if (isTRUE(learner$censored) && !split) {
    fail(
      "unsupported", "`%s` is only for the `learner` of `split_rdps()`.",
      learner$name,
      i = "A full system would need the residuals of the censored rows."
    )
  }
  learner
}

# The learner, for a `training` batch whose outcome may be censored. One that
# could take any outcome takes those that are never negative as times.
censored_learner <- function(learner, training) {
  layout <- training$layout
  if (!isTRUE(learner$censored) && !isTRUE(learner$takes_censoring)) {
    fail_survival(outcome_label(layout))
  }
  are_times <- all(training$whole$outcome >= 0) &&
    length(layout$sets$offsets$expressions) == 0
  if (isTRUE(learner$takes_censoring) && are_times) learner$support <- c(0, Inf)
  learner
}

check_can_hold_out <- function(learner) {
  why <- unname(learner$cannot_hold_out)
  if (!is.null(why)) fail(c("unsupported", "argument"), why[1], i = why[-1])
}

check_learner_size <- function(learner, size) {
  if (!is_learner(learner)) {
    return(invisible())
  }
  job <- function() sprintf("`%s` on %s", learner$name, count_of(size, "row"))
  if (learner$dense) {
    check_memory(
      3 * as.double(size)^2, job(),
      "Use `split_rdps()`, and give most of the rows to `calibration`."
    )
  }
  if (!is.null(learner$row_doubles)) {
    check_memory(size * learner$row_doubles, job(), "Use fewer rows or trees.")
  }
}

# Fills in what the user left unset, and lists it in `learned`.
learner_tune <- function(learner, rows) UseMethod("learner_tune")

#' @export
learner_tune.default <- function(learner, rows) learner

# A model of `rows$y`, from new_model().
learner_train <- function(learner, rows, seed) UseMethod("learner_train")

# What tuning fixed can be large. So where the model has it as its `state`, a
# fit keeps the learner without it, and puts it back to train again.
without_state <- function(learner, model) {
  if (!is.null(model[["state"]])) learner$state <- NULL
  learner
}

tuned_learner <- function(fit) {
  learner <- fit$learner
  state <- fit[["model"]][["state"]]
  if (!is.null(state)) learner$state <- state
  learner
}

# A matrix of predictions for the rows themselves, from a fit to each column of
# `outcomes`. It must treat the rows alike.
learner_self_predict <- function(learner, rows, outcomes, held_out, seed) {
  UseMethod("learner_self_predict")
}

#' @export
learner_self_predict.default <- function(learner, rows, outcomes, held_out,
                                         seed) {
  run <- function(train, test, y) {
    training <- with_outcomes(slice_rows(rows, train), y)
    model <- learner_train(learner, training, seed)
    model_predict(model, slice_rows(rows, test))
  }
  self_predictions(rows, outcomes, held_out, TRUE, seed, run)
}

# Every learner is made ready this way. `layout` has what the formula says.
prepare_learner <- function(learner, rows, layout, size = row_count(rows),
                            seed = NULL) {
  learner$size <- size
  # The trees count up from the seed, so it must leave them room.
  learner$seed <- if (!is.null(seed)) seed %/% 2L
  learner$intercept <- layout$intercept
  learner$outcome <- names(layout$sets$outcome$expressions)
  learner_tune(learner, rows)
}

# How many of `size` training rows a learner sets aside for tuning, unless told.
# The others and the new row make a multiple of 20, 40 or 200, so that intervals
# at levels 0.9, 0.95 and 0.99 lose nothing to rounding. Level 0.99 is finite
# from 800 rows, and 0.999 from 20,000.
own_tuning_count <- function(learner, size) {
  if (size <= (learner$tunes_above %||% Inf)) {
    return(0)
  }
  wanted <- max(
    5.5 * sqrt(size), min(size / 10, 2000), size / 25, if (size >= 800) 200
  )
  wanted <- min(0.33 * size, wanted)
  unit <- if (wanted >= 300) 200 else if (size >= 100) 40 else 20
  max(size - (unit * max(round(wanted / unit), 1) - 1), ceiling(size / 2))
}

# Draws `count` of `size` rows, or fewer if groups with these `labels` need
# more rows to calibrate. Each group keeps enough for level 0.95, 0.9 or 0.8,
# the highest that it can, as long as a third of all the rows are left.
draw_tuning_rows <- function(size, count, labels = NULL) {
  if (is.null(labels)) {
    return(sort(sample.int(size, count)))
  }
  group <- as.vector(vec_group_id(labels))
  sizes <- tabulate(group)
  usual <- pmin(ceiling(sizes * (size - count) / size), sizes - 1)
  floors <- c(0, 9, 19, 39)
  for (most in rev(floors)) {
    kept <- pmax(usual, pmin(floors[findInterval(sizes, floors)], most))
    if (sum(kept) <= 2 * size / 3) break
  }
  drawn <- order(group, sample.int(size))
  sort(drawn[sequence(sizes) > rep(kept, sizes)])
}

#' @export
format.rdps_learner <- function(x, ...) describe_setting(x$label, x$parameters)

#' @export
print.rdps_learner <- function(x, ...) {
  cat("Learner: ", format(x), "\n", sep = "")
  invisible(x)
}
