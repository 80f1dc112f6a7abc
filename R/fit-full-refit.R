# Bounds by refitting, once for each cell of the rounding. Within a cell the
# fit, the scale and the transform stand still, so the atoms do too.

refit_bounds <- function(fit, rows, options) {
  forecast <- model_predict(fit$model, rows) + rows$offset
  workers <- if (has_future_plan()) future::nbrOfWorkers() else 1
  fit$learner <- tuned_learner(fit)
  # Workers need neither the trained model nor the means to fit again.
  fit[c("model", "given", "blueprint")] <- NULL
  result <- bind_engine_results(run_tasks(
    row_count(rows), refit_row, "Refitting", fit, rows, options, workers
  ))
  result$forecast <- forecast
  result
}

# Speaks if `count` rows will take over a minute, from the time of one.
announce_refits <- function(seconds, count, workers) {
  seconds <- seconds * ceiling(count / workers)
  if (seconds > 60) {
    minutes <- count_of(signif(round(seconds / 60), 2), "minute")
    rows <- count_of(count, "row")
    rlang::inform(
      c(
        sprintf("Refitting for %s will take about %s.", rows, minutes),
        i = "`cross_rdps()` needs no refits, and has a weaker guarantee."
      ),
      class = c("rdps_message_slow", "rdps_message")
    )
  }
}

# As learner_self_predict(). With `report`, that is told how long all the cells
# will take. It goes by the faster of two, since one may load a package.
predict_cells <- function(fit, rows, outcomes, report) {
  run <- function(outcomes) {
    held_out <- fit$residuals == "held_out"
    learner_self_predict(fit$learner, rows, outcomes, held_out, fit$seed)
  }
  if (is.null(report) || ncol(outcomes) < 3) {
    return(run(outcomes))
  }
  timed <- lapply(1:2, function(cell) {
    started <- proc.time()[["elapsed"]]
    values <- run(outcomes[, cell, drop = FALSE])
    list(values = values, seconds = proc.time()[["elapsed"]] - started)
  })
  report(min(timed[[1]]$seconds, timed[[2]]$seconds) * ncol(outcomes))
  rest <- run(outcomes[, -(1:2), drop = FALSE])
  cbind(timed[[1]]$values, timed[[2]]$values, rest)
}

refit_row <- function(i, fit, rows, options, workers) {
  new <- slice_rows(rows, i)
  report <- if (i == 1 && fit$learner$black_box) {
    function(seconds) announce_refits(seconds, row_count(rows), workers)
  }
  cells <- withCallingHandlers(
    cell_atoms(fit, new, options$members, report),
    rdps_error_learner = function(e) {
      fail(
        "learner", "The refits for row %d of the new data failed.", new$id,
        parent = e
      )
    }
  )
  centre <- options$shift[i] - new$offset
  spread <- options$spread
  if (length(options$weights) > 0) {
    options$weights <- options$weights[options$members]
  }
  options[c("members", "scale", "new_scale", "shift")] <-
    list(seq_along(options$members), numeric(), numeric(), options$shift[i])
  if (length(options$new_weights) > 0) {
    options$new_weights <- options$new_weights[i]
  }
  # These fits were not centred, so they rounded in proportion to the centre
  # too.
  options$spread <- spread * cells$magnification + shift_share * abs(centre)
  edges <- fit$plan$edges - centre
  result <- in_core(
    cpp_cell_path(cells$atoms - centre, cells$middles - centre, edges, options)
  )
  if (spread > 0) result$tolerance <- result$tolerance * options$spread / spread
  result
}

# The atoms of the training rows `members`, with a column for each cell.
cell_atoms <- function(fit, new, members, report = NULL) {
  new$id <- sprintf("%d of the new data", new$id)
  all <- bind_rows(fit$rows, new)
  last <- row_count(all)
  held_out <- fit$residuals == "held_out"
  rounded <- rbind(fit$plan$outcomes, fit$plan$own)
  fitted <- predict_cells(fit, all, rounded, report)
  leverage <- if (identical(fit$scale, "leverage")) attr(fitted, "leverage")
  tolerance <- attr(fitted, "tolerance") %||% fit_tolerance()
  attributes(fitted) <- list(dim = dim(fitted))

  scale <- array(all$scale %||% leverage %||% 1, dim(fitted))
  if (refits_scale(fit)) {
    sizes <- settle(abs(rounded - fitted), rounded)
    scale[] <- learner_self_predict(fit$scale, all, sizes, held_out, fit$seed)
    scale <- pmax(scale, rep(by_column(sizes, scale_floor), each = last))
  }
  atoms <- function(shape) {
    scores <- to_scores(slice_shape(shape, members), fit$rows$y[members])
    from_scores(slice_shape(shape, rep(last, length(members))), scores)
  }
  atoms_with_curve <- function(cell) {
    seen <- settle(rounded[, cell] - fitted[, cell], rounded[, cell])
    curve <- learn_transform(fit$transform, all$data, seen / scale[, cell])
    atoms(new_shape(fitted[, cell], scale[, cell], curve, all$data, all$id))
  }
  list(
    atoms = if (is.null(fit$transform) || length(members) == 0) {
      atoms(new_shape(fitted, scale))
    } else {
      do.call(cbind, lapply(seq_len(ncol(fitted)), atoms_with_curve))
    },
    middles = fitted[last, ],
    magnification = tolerance / fit_tolerance()
  )
}

# Residuals that are only rounding error become zero, so nothing learns from
# them.
settle <- function(residuals, outcomes) {
  negligible <- by_column(cbind(outcomes), function(y) {
    negligible_share * diff(range(y)) + 1e-14 * max(abs(y))
  })
  residuals * (abs(residuals) > rep(negligible, each = NROW(residuals)))
}
