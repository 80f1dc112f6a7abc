# Opens fits that earlier releases saved.

#' @export
migrated.rdps_fit <- function(x) {
  fit <- x
  version <- attr(fit, "format_version", exact = TRUE)
  sealed(unless_damaged({
    if (version == 1) fit <- fit_from_format_1(fit)
    if (version <= 2) fit <- fit_from_format_2(fit)
    fit <- check_fit_fields(fit_from_format_3(fit))
    if (version == 1 && inherits(fit, "rdps_full")) {
      fit <- suppressWarnings(with_conditioning(fit))
    }
    fit
  }))
}

# Format 3 kept its guarantee as sentences, and had one table of fields each for
# all stores, all samplings and all learners.
fit_from_format_3 <- function(fit) {
  fit$notes <- with_notes(
    notes_from_sentences(fit[["caveats"]]), fit[["notes"]],
    notes_from_sentences(fit[["conditions"]], "worded_condition")
  )
  fit[c("caveats", "conditions")] <- NULL
  if (!is.null(fit[["sampling"]])) fit$sampling <- migrated(fit$sampling)
  calibration <- fit[["calibration"]]
  if (!is.null(calibration) && !inherits(calibration, "rdps_within")) {
    fit$calibration$stores <- lapply(calibration$stores, store_from_format_3)
  }
  # It keeps its numbers, which allow for no lone row, and read labels as bytes.
  fit$assumes_lattice <- TRUE
  fit$blueprint$literal <- TRUE
  fit$blueprint$closed <- closed_levels(fit$blueprint)
  seen <- c(fit$blueprint$factors, fit$forecaster[["codes"]])
  fit$labels <- with_labels(
    NULL, (fit[["sample"]] %||% fit$rows)$data, lapply(seen, levels)
  )
  if (inherits(fit$forecaster[["model"]], "earth")) {
    fit$forecaster$model <- without_unused_offsets(fit$forecaster$model)
  }
  fit <- with_recovered_zone(fit)
  structure(with_current_parts(fit), format_version = 4L)
}

# The GLMs inside an earth model name an offset even if they have none. That
# name was not kept, and a current R looks for it.
without_unused_offsets <- function(model) {
  for (j in seq_along(model$glm.list)) {
    if (is.null(model$glm.list[[j]]$offset)) {
      model$glm.list[[j]]$call$offset <- NULL
    }
  }
  model
}

# Times with no zone were read in that of the process, which was not kept. A
# full fit has the hours that it read, and so shows which zone that was.
with_recovered_zone <- function(fit) {
  is_bare <- function(x) {
    inherits(x, "POSIXct") && !nzchar(c(attr(x, "tzone"), "")[1])
  }
  columns <- c(fit$blueprint$padding, fit$forecaster[["padding"]])
  bare <- intersect(names(Filter(is_bare, columns)), c(
    if ("table" %in% fit$reads) fit$blueprint$columns,
    fit$forecaster[["columns"]], called_columns(fit$blueprint)
  ))
  name <- c(intersect(bare, colnames(fit$rows$table$times)), NA)[1]
  if (!is.na(name)) {
    some <- evenly_spaced(row_count(fit$rows), 200)
    gives <- function(zone) {
      times <- .POSIXct(as.double(fit$rows$data[[name]][some]), zone)
      identical(local_seconds(times), unname(fit$rows$table$times[some, name]))
    }
    zone <- Find(gives, c(process_zone(), OlsonNames()))
    fit$settings <- if (!is.null(zone)) list(zone = zone)
  }
  if (length(bare) > 0 && is.null(fit[["settings"]])) {
    fit$notes <- with_notes(fit$notes, new_note("same_zone", ticked(bare[1])))
  }
  fit
}

# A fit, or one of its parts, with every learner and model that it holds.
with_current_parts <- function(x) {
  if (is_learner(x)) {
    return(with_current_state(current_learner(x)))
  }
  if (!is.null(x[["models"]])) {
    x$models <- lapply(x$models, with_current_parts)
  }
  places <- c("model", "scale_model", "learner", "scale", "forecaster")
  for (name in intersect(places, names(x))) {
    if (name == "learner" && startsWith(class(x[["model"]])[1], "rdps_")) {
      x$learner <- without_state(x$learner, x$model)
    }
    if (startsWith(class(x[[name]])[1], "rdps_")) {
      x[[name]] <- with_current_parts(x[[name]])
    }
  }
  model_from_format_3(x)
}

# Format 2 kept no record of its rows. A full fit still has them all, and a
# split one has a sample of those that calibrate.
fit_from_format_2 <- function(fit) {
  old <- fit$forecaster
  if (isTRUE(old$vectors)) {
    flags <- c("scaled", "grouped", "shifted", "clustered")
    vectors <- c("scale", "groups", "ratio", "clusters")
    given <- c("y", vectors[vapply(unclass(old)[flags], isTRUE, NA)])
    fit$blueprint <- supplied_blueprint(given, old$quantiles, old$prototype)
    fit$forecaster[flags] <- NULL
  }
  # These have adapters now. Their scores hold only for forecasts that are made
  # in the way that they were.
  adapted <- c("xgb.Booster", "grf", "boosted_regression_forest", "coxph")
  if (inherits(old[["model"]], adapted) && is.null(old$predict)) {
    fit$forecaster$predict <- adapter_predict.default
  }
  columns <- fit$blueprint$padding
  own <- columns[names(columns) == outcome_label(fit$blueprint)]
  if (length(own) == 1) {
    fit$blueprint$sets$outcome$measures <- lapply(own, measure_of)
  }
  rows <- fit$sample %||% fit$rows
  rows$missing <- logical(length(rows$outcome))
  rows$id <- seq_along(rows$outcome)
  fit$used <- list(data = record_of(rows))
  if (row_count(rows) == row_count(fit$rows)) {
    fit$ranges <- with_ranges(NULL, fit, rows)
  }
  structure(with_family_of_format_2(fit), format_version = 3L)
}

# A family of processes, wherever it is kept, gains the settings that leave its
# numbers as they were.
with_family_of_format_2 <- function(x) {
  if (inherits(x, "rdps_strict")) {
    return(x)
  }
  if (is.numeric(x[["members"]]) && !is.null(x[["heat"]])) {
    x[c("reach", "adapts", "dampings")] <- list(Inf, FALSE, 1)
    if (!is.null(x[["x"]])) x$kinds <- matrix(0, ncol(x[["x"]]), 3)
    return(x)
  }
  if (!is.null(x[["plan"]][["spans"]])) {
    x$plan$spans <- cbind(x$plan$spans, 0, 0)
  }
  if (!is.null(x[["models"]])) {
    x$models <- lapply(x$models, with_family_of_format_2)
  }
  places <- c(
    "learner", "scale", "state", "family", "model", "scale_model", "forecaster"
  )
  for (name in intersect(places, names(x))) {
    ours <- name %in% c("state", "family") ||
      startsWith(class(x[[name]])[1], "rdps_")
    if (is.list(x[[name]]) && ours) {
      x[[name]] <- with_family_of_format_2(x[[name]])
    }
  }
  x
}

renamed <- function(x, ...) {
  changes <- c(...)
  at <- match(changes, names(x))
  names(x)[at[!is.na(at)]] <- names(changes)[!is.na(at)]
  x
}

fit_from_format_1 <- function(fit) {
  fit <- renamed(fit, reads = "parts", forecaster = "source")
  fit$rows <- renamed(fit$rows, scale = "sigma")
  for (name in intersect(c("learner", "scale"), names(fit))) {
    fit[[name]] <- current_learner(fit[[name]])
  }
  for (name in intersect(c("model", "scale_model"), names(fit))) {
    fit[[name]] <- model_from_format_1(fit[[name]])
  }
  if ("." %in% all.vars(fit$blueprint$formula)) {
    sets <- fit$blueprint$sets
    fit$blueprint$dot <- union(sets$predictors$columns, sets$outcome$columns)
  }
  if (inherits(fit, "rdps_split")) {
    fit$calibration <- ranked_calibration(fit$tables)
    fit$tables <- NULL
    fit <- forecaster_from_format_1(fit)
  }
  fit
}

model_from_format_1 <- function(model) {
  if (inherits(model, "rdps_box_model")) {
    model$learner <- current_learner(model$learner)
    class(model) <- "rdps_black_box_model"
  }
  model
}

forecaster_from_format_1 <- function(fit) {
  old <- fit$forecaster
  if (inherits(old, c("rdps_saved", "rdps_wrapped")) &&
        !inherits(old[["model"]], "lm")) {
    fit$notes <- new_note("unchecked_rows")
  }
  if (inherits(old, "rdps_wrapped")) {
    return(external_from_format_1(fit))
  }
  if (inherits(old, "rdps_saved")) {
    old <- structure(c(unclass(old), vectors = TRUE), class = "rdps_supplied")
  } else if (inherits(old, "rdps_bins")) {
    rule <- old$rule
    if (!is.null(rule)) rule <- renamed(rule, reads = "part")
    if (inherits(rule, "rdps_tree")) rule$packages <- "rpart"
    old <- bins_forecaster(rule)
  } else {
    old$learner <- current_learner(old$learner)
    old$model <- model_from_format_1(old$model)
    old$packages <- old$learner$packages
  }
  fit$forecaster <- old
  fit
}

# The scores came from a plain predict(), perhaps on the scale of a link, and
# hold only for forecasts that are made in the same way.
external_from_format_1 <- function(fit) {
  old <- unclass(fit$forecaster)
  if (is.null(old$predict) && !inherits(old$model, c("ranger", "glm"))) {
    old$predict <- stats::predict
  }
  levels <- as.list(old$levels)
  # The model's own levels, where it has any, decide what is unseen.
  if (length(levels) > 0 && length(fit$reads) == 0) {
    fit$blueprint$factors <- list()
  }
  old[c("derived", "known", "levels")] <- list(FALSE, levels, levels)
  old$padding <- fit$blueprint$padding[old$columns]
  old$codes <- lapply(levels, empty_factor)
  old$terms <- level_terms(levels, old$columns, environment(old$formula))
  fit$forecaster <- new_forecaster(old, external_fields, "rdps_external")
  fit
}

# A fit that cannot be brought to the current format was not saved whole.
unless_damaged <- function(expr) {
  withCallingHandlers(expr, error = function(e) {
    if (!inherits(e, "rdps_error") || inherits(e, "rdps_error_internal")) {
      fail_damaged(parent = e)
    }
  })
}

# Formats 1 to 3 have no seal, so their fields are held against the tables.
check_fit_fields <- function(fit) {
  own <- switch(class(fit)[1],
    rdps_full = c(full_fields[names(full_fields) != "model"], model = "list"),
    rdps_split = split_fields,
    rdps_cross = cross_fields,
    rdps_idr = c(decreasing = "flag", model = "list"),
    fail_damaged()
  )
  new_object(unclass(fit), c(fit_fields, own))
  new_object(fit$blueprint, blueprint_fields)
  lapply(fit$blueprint$sets, new_object, variable_fields)
  scored <- inherits(fit, c("rdps_split", "rdps_cross"))
  new_object(fit$rows, if (scored) scored_fields else row_fields)
  if (!all(vapply(fit$rows, NROW, 1) == row_count(fit$rows))) {
    fail_damaged("rows")
  }
  fit
}
