# Fits that predict a sequence of rows at once. Each row is predicted from the
# first `rows$known` of the fit's rows, as if they had been added one by one.

# `fit` with the rows `added`, ready to predict `asked` that way, or NULL if it
# cannot.
fit_sequence <- function(fit, added, asked) UseMethod("fit_sequence")

#' @export
fit_sequence.default <- function(fit, added, asked) NULL

#' @export
fit_sequence.rdps_split <- function(fit, added, asked) {
  plain <- inherits(fit$calibration, "rdps_ranked") &&
    !isTRUE(fit$forecaster$blind) && all(asked$group %in% fit$rows$group) &&
    is.null(row_shape(fit, slice_rows(added, 1))$curve)
  if (!plain) {
    return(NULL)
  }
  scored <- bind_rows(fit$rows, score_rows(added, row_shape(fit, added)))
  fit$calibration <- new_object(
    list(scored = scored), c(scored = "list"), "rdps_growing"
  )
  fit
}

#' @export
calibration_systems.rdps_growing <- function(calibration, fields, rows, group,
                                             request) {
  scored <- calibration$scored
  members <- group_members(scored, group)
  sizes <- findInterval(rows$known, members) + 1L
  fields$index <- seq_along(sizes)
  noise <- tame_noise(scored, members)
  store <- growing_store(scored$score[members], noise, sizes)
  list(fields = fields, store = store)
}

#' @export
fit_sequence.rdps_full <- function(fit, added, asked) {
  extras <- c(
    fit$sampling, fit$rare_levels, fit$rows$group[1], fit$rows$tuning[1],
    fit$plan$segments, fit$refills, fit$rows[["exposure"]][1]
  )
  if (length(extras) > 0 || needs_refits(fit) ||
        !model_can_follow(fit$model, asked)) {
    return(NULL)
  }
  all <- bind_rows(fit$rows, added)
  # Rows that make a fit fragile must be warned of as they come.
  if (fit$robust$step == "delete") {
    last <- learner_train(fit$learner, all, fit$seed)
    if (is_fragile(fit$model, fit$robust) || is_fragile(last, fit$robust)) {
      return(NULL)
    }
  }
  fit$sequence <- all
  class(fit) <- c("rdps_sequence", class(fit))
  fit
}

#' @export
fit_systems.rdps_sequence <- function(fit, rows, group, request) {
  model <- fit$model
  options <- engine_options(fit, rows, group_members(fit$rows, NULL), request)
  options$progress <- progress_reporter("Predicting", row_count(rows))
  inside <- function(rows) {
    list(
      x = model_points(model, rows)$x, keys = cbind(rows$x, rows$scale),
      scale = rows$scale %||% numeric()
    )
  }
  known <- c(inside(fit$sequence), list(y = fit$sequence$y - model$centre))
  sizes <- rows$known + 1L
  ranks <- matrix(0L, 0, length(sizes))
  if (length(options$ranks) > 0) ranks <- rank_table(request, sizes)
  asked <- c(inside(rows), list(sizes = rows$known, ranks = ranks))
  result <- in_core(cpp_linear_sequence(model, fit$plan, known, asked, options))
  options$ranks <- ranks
  options$spread <- pmax(options$spread, cummax(abs(known$y))[rows$known])
  advice <- thickness_advice(fit)
  store <- list(size = max(sizes), sizes = sizes, advice = advice)
  systems <- engine_systems(result, options, request, store)
  systems$fields$index <- seq_along(sizes)
  systems
}
