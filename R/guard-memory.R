# What a model from elsewhere was fitted to, as far as it remembers.

model_memory <- function(forecaster) {
  memory <- tryCatch(
    adapter_memory(adapter_prepare(forecaster[["model"]])),
    error = function(e) new_memory()
  )
  for (name in c("outcome", "fitted")) {
    x <- memory[[name]]
    if (NCOL(x) > 1) {
      is_own <- ncol(x) == length(forecaster$outcomes)
      memory[[name]] <- if (is_own) as.matrix(x)[, forecaster$place]
    }
  }
  memory
}

guard_model_rows <- function(fit, rows, batch) {
  forecaster <- fit$forecaster
  foreign <- is_foreign(forecaster)
  said <- batch$role == "calibration" && has_note(fit$notes, "reused")
  if (!foreign || isTRUE(batch$out_of_bag) || said) {
    return(NULL)
  }
  found <- NA
  if (!is.null(forecaster[["model"]])) {
    rows <- some_usable(rows)
    found <- rows_trained_on(forecaster, rows)
  }
  if (anyNA(found)) {
    if (is.null(fit$rows)) new_note("unchecked_rows")
  } else if (length(found) > 0) {
    warn_reused(rows$id[found], batch, "Training")
  }
}

# Which of `rows` the model was fitted to, or NA if there is no telling.
rows_trained_on <- function(forecaster, rows) {
  memory <- model_memory(forecaster)
  y <- per_exposure(rows$outcome, rows)
  known <- which(!is.na(memory$outcome))
  own <- as_fed(forecaster, rows$data[forecaster$columns])
  leaves <- if (!is.null(memory$leaves)) or_null(memory$leaves(own))
  if (has_same_outcomes(memory, y) || fills_same_leaves(leaves)) {
    return(seq_along(y))
  }
  later <- if (!is.null(memory$later)) {
    or_null(memory$later(own, y - rows$forecast))
  }
  if (length(later) > 0) {
    return(later)
  }
  if (!is.numeric(memory$outcome) || length(known) < 2) {
    return(NA)
  }
  outcome <- as.vector(memory$outcome[known])
  unit <- 1e-7 * max(diff(range(outcome)), 1e-6 * abs(outcome), 1e-300)
  key <- function(x) round(x / unit) * unit
  # A row is known by its outcome, with its forecast or its name if there is
  # one.
  found <- NULL
  telling <- FALSE
  if (!is.null(memory$fitted)) {
    old <- list(key(memory$fitted[known]), key(outcome))
    old <- new_record(old, length(known))
    new <- new_record(list(key(rows$forecast), key(y)), length(y))
    found <- repeated_rows(old, new, list(rows$forecast, y))
    telling <- memory$faithful && is.null(forecaster$predict) &&
      mean(vctrs::vec_duplicate_detect(old$keys)) < 0.75
  }
  if (length(found) == 0) {
    at <- match(as.character(rows$name), memory$names[known])
    found <- shared_outcomes(key(outcome), key(y), at)
  }
  if (length(found) > 0 || telling) found else NA
}

# Rows that a booster was trained on never overfill a leaf, and a table with all
# of them never leaves one short. New rows do both, often. Later trees repeat
# earlier ones, so equal leaves count once, and the others are not independent
# either. That is why the chance must be so very small.
fills_same_leaves <- function(leaves) {
  if (NROW(leaves) == 0) {
    return(FALSE)
  }
  first <- leaves[leaves$tree == 1, ]
  size <- sum(first$got)
  shares <- first$held / sum(first$held)
  if (all(abs(shares * size - first$got) < 0.01) &&
        stats::dmultinom(first$got, prob = shares) < 1e-6) {
    return(TRUE)
  }
  held <- vctrs::vec_unique(leaves[c("held", "key")])$held
  if (any(held != round(held))) {
    return(FALSE)
  }
  never <- function(happens, ...) {
    shares <- pmin(held / sum(first$held), 1)
    chances <- stats::pbinom(size = size, prob = shares, ...)
    !any(happens) && prod(chances) < 1e-12
  }
  never(leaves$got > leaves$held, q = held) ||
    never(leaves$got < leaves$held, q = held - 1, lower.tail = FALSE)
}

has_same_outcomes <- function(memory, y) {
  variance <- memory$variance %||% NA
  if (is.numeric(memory$outcome)) {
    outcome <- stats::na.omit(as.vector(memory$outcome))
    memory$size <- length(outcome)
    variance <- stats::var(outcome)
  }
  # Few distinct values can have the same variance by chance.
  isTRUE(memory$size == length(y)) && length(unique(y)) > 10 &&
    isTRUE(abs(variance / stats::var(y) - 1) < 1e-9)
}

# Which of the outcomes `y` are among the `training` ones, or none if chance
# explains that. `at` is the training row of the same name, or NA.
shared_outcomes <- function(training, y, at) {
  beyond_chance <- function(matches, rate) {
    rate <- min(rate + 2 / sqrt(length(training)), 1)
    found <- which(matches)
    trials <- sum(!is.na(matches))
    found[stats::pbinom(length(found) - 1, trials, rate, FALSE) < 1e-6]
  }
  union(
    beyond_chance(training[at] == y, tie_chance(training)),
    beyond_chance(y %in% training, mean(vctrs::vec_duplicate_detect(training)))
  )
}

# The clusters of the rows that the model was fitted to, or NULL if they cannot
# be found. `env` is where the user stands.
model_clusters <- function(fit, env) {
  variables <- fit$blueprint$sets$clusters
  has_columns <- function(x) {
    is.data.frame(x) && all(variables$columns %in% names(x))
  }
  model <- adapter_prepare(fit$forecaster$model)
  frames <- Filter(is.data.frame, kept_frames(model))
  frame <- Find(has_columns, frames) %||% training_table(fit, model, env)
  if (has_columns(frame)) {
    frame <- select_columns(frame, variables$columns, "data")
    values <- evaluate_variables(variables, frame, "data")
    return(unique(group_labels(values)))
  }
  # A workflow may keep only an indicator for each cluster but the first.
  name <- paste(names(variables$expressions), collapse = ":")
  used <- unlist(lapply(frames, function(frame) {
    own <- frame[startsWith(names(frame), name)]
    names(Filter(function(x) setequal(x, 0:1), own))
  }))
  if (length(used) > 0) sub("^_X?", "", substring(used, nchar(name) + 1))
}

# The places where models of various packages keep just their training rows.
kept_frames <- function(model) {
  parts <- if (isS4(model)) attributes(model) else if (is.list(model)) model
  parts <- unclass(parts)
  inner <- lapply(c(parts[["models"]], parts["fit"]), function(x) {
    if (is.object(x)) kept_frames(x)
  })
  mold <- parts[["pre"]][["mold"]]
  c(
    parts[c("model", "frame", "trainingData")], list(mold[["predictors"]]),
    mold[["extras"]][["roles"]], unlist(inner, FALSE)
  )
}

# The rows of the table that the model keeps, or that its call names. That may
# have changed since, so it is believed only if it has the model's outcomes.
training_table <- function(fit, model, env) {
  memory <- model_memory(fit$forecaster)
  outcome <- fit$blueprint$sets$outcome
  or_null({
    table <- if (is.list(model)) unclass(model)[["data"]]
    if (!is.data.frame(table)) table <- call_argument(model, "data", 2, env)
    named <- match(memory$names, row.names(table))
    if (length(named) > 0 && !anyNA(named)) table <- table[named, ]
    y <- evaluate_variables(outcome, as_frame(table, "data"), "data")[[1]]
    if (is_survival(y)) y <- finite_limit(outcome_limits(y, "y"))
    y <- stats::na.omit(as.double(y))
    is_own <- has_same_outcomes(memory, y) || length(named) > 0 &&
      isTRUE(all.equal(c(y), as.vector(memory$outcome)))
    if (is_own) table
  })
}
