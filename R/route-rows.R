# The one route by which rows reach a fit, whether it is finished or a draft.

# Reads a batch as rows for `role`, and guards them. Returns the `rows`, and the
# `fit` with what it has to say and to remember of them. A draft that learns how
# to forecast from these very rows does so in `settle(fit, rows)`, which returns
# the same kind of list.
take_rows <- function(fit, batch, role, settle = NULL) {
  batch$role <- role
  taken <- list(fit = fit, rows = read_rows(fit, batch))
  if (!is.null(settle)) taken <- settle(fit, taken$rows)
  taken$fit <- guard_rows(taken$fit, taken$rows, batch)
  taken
}

read_rows <- function(fit, batch) {
  fit <- unclass(fit)
  data <- respelled(batch$data, fit$labels, batch$arg)
  if (!isTRUE(fit$blueprint$literal)) data <- without_missing_codes(data)
  labelled <- batch$role != "new"
  if (labelled) data <- with_derived_outcome(fit$forecaster, data)
  is_new <- batch$role %in% new_roles
  if (is_new && !is.null(fit$sampling)) {
    data <- with_optional_columns(fit$blueprint, data, fit$sampling)
  }
  reads <- c(fit$reads, if (labelled) "outcome")
  rows <- encode_rows(fit$blueprint, data, batch$arg, reads, batch$id)
  if (labelled) {
    rows$name <- batch$names[rows$id]
    if (!is.null(fit$lattice)) {
      rows$outcome <- snapped(fit$lattice, rows$outcome)
    }
  }
  if (!is.null(fit$forecaster)) {
    rows <- forecaster_rows(fit$forecaster, rows, data, batch$arg)
  }
  if (!is.null(fit$blueprint$late$padding)) rows <- read_late(fit, rows, batch)
  if (!labelled && !is.null(fit$blueprint$censoring_terms)) {
    rows$censoring <-
      optional_values(fit$blueprint, "censoring", data, batch$arg)
  }
  if (is.null(fit$sampling)) {
    return(with_learned_scale(fit, rows))
  }
  rows <- with_own_weights(fit$sampling, with_learned_scale(fit, rows))
  if (is_new) rows <- as_new_rows(fit$sampling, rows)
  clusters <- if (!labelled) {
    optional_values(fit$blueprint, "clusters", data, batch$arg)
  }
  if (!is.null(clusters)) rows$cluster <- group_labels(clusters)
  rows
}

# The values of a set that new rows need not have, or NULL if they lack it.
optional_values <- function(blueprint, name, data, arg) {
  set <- blueprint$sets[[name]]
  if (is.null(set) || !all(set$columns %in% names(data))) {
    return(NULL)
  }
  if (name == "censoring") {
    data <- match_columns(blueprint, data, set$columns, arg)
  }
  new_frame(evaluate_variables(set, data, arg, blueprint$padding), nrow(data))
}

# New rows may lack the columns that only a survey's weight uses. They get gaps.
with_optional_columns <- function(blueprint, data, sampling) {
  if (is_survey(sampling)) {
    sets <- blueprint$sets
    needed <- set_columns(sets[names(sets) != "ratio"])
    absent <- setdiff(sets$ratio$columns, c(names(data), needed))
    data[absent] <- list(rep(NA, nrow(data)))
  }
  data
}

# What the late sets are computed from, for the usable rows.
late_columns <- function(fit, rows, batch) {
  if (isTRUE(fit$forecaster$vectors)) rows$data <- batch$data$.within
  rows <- slice_rows(rows, is_usable(rows))
  forecast <- function() {
    if (row_count(rows) > 0) point_forecasts(fit$forecaster, rows) else 0[0]
  }
  late_frame(fit$blueprint$late, rows$data, forecast, batch$arg)
}

read_late <- function(fit, rows, batch) {
  late <- fit$blueprint$late
  if (is.null(late)) {
    return(rows)
  }
  with_late_fields(late, rows, late_columns(fit, rows, batch), batch$arg)
}

# Once a draft can forecast, these `rows` fix its late sets.
with_frozen_late <- function(fit, rows, batch) {
  late <- fit$blueprint$late
  if (!is.null(late)) {
    fit$blueprint$late <- freeze_late(late, late_columns(fit, rows, batch))
  }
  fit
}

# The batch for what a user gives a finished fit: a table, a vector if the fit
# reads one column, or saved predictions with their vectors in `...`. From here
# on, the caller runs under the fit's settings.
given_batch <- function(fit, newdata, role, ..., .target = NULL) {
  check_given(newdata, "newdata")
  labelled <- role != "new"
  forecaster <- .subset2(fit, "forecaster")
  if (isTRUE(forecaster$vectors)) {
    data <- supplied_table(fit, newdata, "newdata", labelled, ...)
  } else {
    if (...length() > 0) {
      check_no_dots(..., .function = sys.function(sys.parent()))
    }
    data <- newdata
    if (is.atomic(data) && is.null(dim(data))) {
      sets <- fit$blueprint$sets
      columns <- c(forecaster$columns, fit$blueprint$columns)
      columns <- union(columns, if (labelled) sets$outcome$columns)
      if (length(columns) == 1) data <- stats::setNames(list(data), columns)
    }
    data <- as_frame(data, "newdata")
  }
  absent <- adopt_settings(.subset2(fit, "settings"), parent.frame())
  if (length(absent) > 0) warn_of_locale(fit, absent)
  names <- if (labelled) row_names(newdata, nrow(data))
  new_batch(
    data = data, table = data, arg = "newdata", names = names, target = .target
  )
}

# The `fit` and the `rows` that tune it, if those are a table of their own. A
# row with a level that the training rows lack cannot be encoded.
take_tuning <- function(fit, tuning) {
  if (is.null(tuning$table)) {
    return(list(fit = fit))
  }
  table <- as_frame(tuning$table, "tuning")
  names <- row_names(tuning$table, nrow(table))
  batch <- new_batch(data = table, table = table, arg = "tuning", names = names)
  taken <- take_rows(fit, batch, "tuning")
  taken$rows <- some_usable(taken$rows)
  if (row_count(taken$rows) < 2) {
    fail(
      "data", "`tuning` has fewer than two usable rows.",
      i = "They must be complete, and have the training rows' factor levels."
    )
  }
  taken
}

# The observed outcomes of systems, as plain numbers in the systems' units.
read_outcomes <- function(y, ps) {
  check_given(y, "y")
  if (is_survival(y)) y <- uncensored(y)
  is_plain <- is.atomic(y) && !is.null(y) && !is_categorical(y)
  if (!is_plain && !inherits(y, "POSIXlt")) reject("y", "numeric", y)
  if (!is.object(y)) y <- as.vector(y)
  if (NCOL(y) == 1) y <- check_length(y, length(ps), "y", "system")
  stores <- used_stores(ps)
  likes <- lapply(stores, `[[`, "prototype")
  if (length(unique(likes)) > 1) {
    sets <- system_fields(ps)$store
    parts <- lapply(split(seq_along(ps), sets), function(at) {
      read_outcomes(y[at], ps[at])
    })
    return(as.double(unsplit(parts, sets)))
  }
  edges <- lapply(stores, function(store) {
    mapped <- length(store[["maps"]]) > !is.null(lattice_of(store))
    if (mapped) c(-Inf, Inf) else store$support
  })
  like <- c(likes, list(NULL))[[1]] %||% numeric()
  reader <- list(
    blueprint = vector_blueprint(list(outcome = "y"), like),
    support = range(unlist(edges) %||% c(-Inf, Inf)),
    lattice = shared_lattice(ps)
  )
  data <- new_frame(list(y = y), length(ps))
  batch <- new_batch(data = data, arg = "y", systems = ps)
  take_rows(reader, batch, "scored")$rows$outcome
}
