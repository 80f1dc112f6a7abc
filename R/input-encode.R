# Reads data as rows, by a blueprint.

# `reads` names the fields to build: any of "x", "frame", "table" and "outcome".
encode_rows <- function(blueprint, data, arg, reads, id = NULL) {
  sets <- blueprint$sets
  labelled <- "outcome" %in% reads
  if (!labelled) sets[labelled_sets] <- NULL
  data <- match_columns(blueprint, data, set_columns(sets), arg)
  data <- with_stored_labels(blueprint, data)
  size <- .row_names_info(data, 2L)
  id <- id %||% seq_len(size)
  values <- lapply(sets, evaluate_variables, data, arg, blueprint$padding)
  for (set in names(sets)[names(sets) != "ratio"]) {
    calls <- sets[[set]]$calls
    for (j in seq_along(calls)[calls]) {
      check_column(values[[set]][[j]], names(values[[set]])[j], arg, id)
    }
  }
  covariates <- values[names(values) != "outcome"]
  missing <- any_missing(needed_values(blueprint, covariates, data), size)
  coded <- if (needs_known_levels(reads)) {
    code_predictors(values$predictors, blueprint$factors, size)
  }
  unseen <- coded$unseen %||% rep.int(NA_character_, size)
  if (length(blueprint$closed) + length(blueprint$numbered) > 0) {
    open <- is.na(unseen)
    unseen[open] <- unplaced_levels(blueprint, data, size)[open]
  }
  x <- if ("x" %in% reads) {
    `attr<-`(design_matrix(blueprint, coded$values, size), "assign", NULL)
  }
  filling <- if (!is.null(x)) blueprint$filling
  offset <- total_offset(values$offsets, size, arg)
  exposure <- if (!is.null(values$exposure)) {
    check_exposures(values$exposure, id)
  }
  # The spread of a rate may depend on its exposure.
  tabled <- values$predictors
  if (!is.null(exposure)) tabled$`(exposure)` <- log(exposure)
  known <- if (labelled) {
    y <- values$outcome[[1]]
    like <- outcome_measure(blueprint)
    read_limits(blueprint, y, outcome_label(blueprint), arg, like)
  }
  outcome <- known$outcome
  response <- sets$outcome$columns[!sets$outcome$columns %in% blueprint$columns]

  new_rows(
    id = id,
    data = new_frame(.subset(data, blueprint$columns), size),
    missing = missing,
    unseen = unseen,
    offset = offset, exposure = exposure,
    x = if (is.null(filling)) x else filled(filling, x),
    bare = if (!is.null(filling)) x,
    table = if ("table" %in% reads) {
      predictor_table(blueprint, tabled, size)
    },
    frame = if ("frame" %in% reads) {
      predictor_frame(blueprint, coded$values, size)
    },
    scale = if (!is.null(values$scale)) {
      check_row_scale(values$scale[[1]], names(values$scale), id)
    } else if (isTRUE(blueprint$root_scale)) {
      1 / sqrt(exposure)
    },
    group = if (!is.null(values$groups)) group_labels(values$groups, size),
    weight = if (!is.null(values$ratio)) as_ratios(values$ratio[[1]]),
    cluster = if (!is.null(values$clusters)) {
      group_labels(values$clusters, size)
    },
    censoring = if (!is.null(values$censoring)) {
      new_frame(values$censoring, size)
    },
    outcome = outcome, limits = known$limits,
    y = if (labelled && length(values$offsets)) {
      outcome - offset
    } else if (labelled) {
      per_exposure(outcome, list(exposure = exposure))
    },
    response = if (labelled) new_frame(.subset(data, response), size)
  )
}

match_columns <- function(blueprint, data, columns, arg) {
  # A column that was read with no value at all has no kind, and tells nothing.
  for (name in blueprint$empty) {
    if (name %in% names(data)) data[[name]] <- rep(NA, nrow(data))
  }
  if (!anyDuplicated.default(names(data))) {
    found <- .subset(data, columns)
    kinds <- .subset(blueprint$padding, names(blueprint$padding) %in% columns)
    if (are_plain_numbers(c(found, kinds))) {
      return(new_frame(found, .row_names_info(data, 2L)))
    }
  }
  conform_columns(select_columns(data, columns, arg), blueprint$padding, arg)
}

# Gives factors the training levels, and makes dates and times numbers.
code_predictors <- function(values, factors, size) {
  unseen <- unseen_levels(values, lapply(factors, levels), size)
  for (name in names(factors)) {
    codes <- match(as.character(values[[name]]), levels(factors[[name]]))
    values[[name]] <- `attributes<-`(codes, attributes(factors[[name]]))
  }
  for (j in seq_along(values)) {
    if (is.object(values[[j]]) && !is.factor(values[[j]])) {
      shape <- attributes(values[[j]])[c("dim", "dimnames")]
      attributes(values[[j]]) <- shape[lengths(shape) > 0]
    }
  }
  list(values = values, unseen = unseen)
}

total_offset <- function(offsets, size, arg) {
  total <- numeric(size)
  for (j in seq_along(offsets)) {
    if (is_categorical(offsets[[j]])) {
      fail_not_numeric(offsets[[j]], names(offsets)[j], arg, "Make it numeric.")
    }
    total <- total + as.double(offsets[[j]])
  }
  total
}

check_row_scale <- function(scale, label, id) {
  if (!is.numeric(scale) || NCOL(scale) != 1) {
    reject("scale", "a positive number for each row", scale)
  }
  bad <- which(scale <= 0 | is.infinite(scale))
  if (length(bad) > 0) {
    fail(
      "data", "The scale `%s` is %s in %s.", label, scale[bad[1]],
      name_rows(id[bad[1]]),
      i = "`scale` must be positive and finite, as in `~ 1 + abs(x)`."
    )
  }
  as.double(scale)
}

# The names that lm() gives the coefficients.
coefficient_names <- function(blueprint) {
  expressions <- blueprint$sets$predictors$expressions
  names <- names(expressions)
  if (blueprint$plain) {
    bare <- !blueprint$sets$predictors$calls
    names[bare] <- vapply(expressions[bare], deparse1, "", backtick = TRUE)
  } else {
    rows <- encode_rows(blueprint, blueprint$padding, "data", "x")
    names <- colnames(rows$bare %||% rows$x)
  }
  names <- c(names, mark_names(names[blueprint$filling$marked]))
  c(if (blueprint$intercept) "(Intercept)", names)
}

# The term that each column of the design comes from.
column_terms <- function(blueprint) {
  predictors <- blueprint$sets$predictors
  if (blueprint$plain) {
    return(names(predictors$expressions))
  }
  size <- nrow(blueprint$padding)
  values <- evaluate_variables(predictors, blueprint$padding, "data")
  values <- code_predictors(values, blueprint$factors, size)$values
  columns <- attr(design_matrix(blueprint, values, size), "assign")
  attr(blueprint$terms, "term.labels")[columns]
}

as_ratios <- function(ratios) {
  if (!is.numeric(ratios) && !is.logical(ratios) || NCOL(ratios) != 1) {
    reject("ratio", "a number for each row", ratios)
  }
  as.double(ratios)
}

# The blueprint with a filling for the gaps in its design, from the rows `data`.
# A term gets one indicator, however many columns it has.
with_filling <- function(blueprint, data, marks) {
  x <- encode_rows(blueprint, data, "data", "x")$x
  blueprint$markable <- which(marks & !duplicated(column_terms(blueprint)))
  blueprint$filling <- learn_filling(x, blueprint$markable)
  blueprint
}
