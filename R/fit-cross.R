# A cross-conformal fit: models that each leave some rows out.

cross_fields <- c(
  learner = "list", scale = "text?", sample = "list",
  models = "list",  # together they predict a matrix, with a column for each
  fold = "number?", # the column that did not see each row
  blend = "number?" # or else a row of weights on the columns, for each row
)

# `members` has the `models`, the `fold` or the `blend`, and each row's forecast
# as `held_out`.
new_cross_fit <- function(fields, members, rows) {
  shape <- new_shape(
    members$held_out + rows$offset, rows$scale, exposure = rows[["exposure"]]
  )
  fields$rows <- score_rows(rows, shape, exact = TRUE)
  fields$sample <- row_sample(rows)
  members$held_out <- NULL
  new_fit(c(fields, members), cross_fields, "rdps_cross")
}

fit_folds <- function(learner, rows, layout, fold) {
  size <- as.double(row_count(rows))
  each <- sum(NCOL(rows$x), 4, learner$row_doubles, if (learner$dense) size)
  check_memory(
    max(fold) * size * each,
    sprintf("Keeping %s", count_of(max(fold), "model")),
    "Use fewer `folds`, or `split_rdps()`."
  )
  # In an order of their values, the rows are treated alike by any black box.
  if (learner$black_box) learner$shuffle <- TRUE
  seed <- if (learner$random) draw_seed()
  fits <- run_tasks(
    max(fold), fit_fold, "Fitting folds", learner, rows, layout, fold, seed
  )
  held_out <- unsplit(lapply(fits, `[[`, "held_out"), fold)
  list(models = lapply(fits, `[[`, "model"), fold = fold, held_out = held_out)
}

fit_fold <- function(k, learner, rows, layout, fold, seed) {
  train <- slice_rows(rows, fold != k)
  train$tuning <- rep(TRUE, row_count(train))
  prepared <- prepare_learner(learner, train, layout, seed = seed)
  model <- learner_train(prepared, train, seed)
  if (learner$black_box) {
    fields <- list(
      model = model, mean = mean(train$y),
      levels = distinct_values(Filter(is.factor, train$frame))
    )
    types <- c(model = "list", mean = "number", levels = "list")
    model <- new_model(fields, types, "rdps_fold_model")
  }
  held_out <- model_predict(model, slice_rows(rows, fold == k))
  list(model = model, held_out = held_out)
}

#' @export
model_predict.rdps_fold_model <- function(model, rows) {
  predict_known(model$model, rows, model$levels, model$mean)
}

# The two ends of a symmetric interval are one-sided, from absolute residuals.
#' @export
fit_systems.rdps_cross <- function(fit, rows, group, request) {
  members <- group_members(fit$rows, group)
  scores <- fit$rows$score[members]
  if (!is_symmetric(request)) {
    return(cross_systems(fit, rows, members, list(scores), list(request))[[1]])
  }
  requests <- lapply(c("lower", "upper"), function(side) {
    new_request("interval", request$level, side = side)
  })
  sizes <- list(-abs(scores), abs(scores))
  ends <- cross_systems(fit, rows, members, sizes, requests)
  values <- Map(function(end, request) {
    store <- with_fields(end$store, fit["support"])
    requested_values(new_bundle(end$fields, store), request)
  }, ends, requests)
  lower <- seq_along(request$level)
  values[[2]][, lower] <- values[[1]][, lower]
  result <- ends[[1]]
  result$store <- answer_store(values[[2]], result$store)
  result
}

# What fit_systems() returns, for each of `scores` with its request. The rows
# go in batches, so the forecasts of many models are never all held.
cross_systems <- function(fit, rows, members, scores, requests) {
  engine <- list(
    reduction = "diagonal", support = fit$support,
    rows = list(y = fit$rows$outcome, offset = 0, weight = fit$rows$weight)
  )
  options_for <- function(rows, request) {
    rows$offset <- numeric(row_count(rows))
    options <- engine_options(engine, rows, members, request)
    options$weights <- options$weights[if (!is.null(rows$weight)) members]
    options[c("members", "new_scale")] <- list(seq_along(members), numeric())
    options
  }
  problem <- list(
    folds = as.integer(fit$fold[members]), blend = matrix(0, 0, 0)
  )
  if (!is.null(fit$blend)) problem$blend <- fit$blend[members, , drop = FALSE]
  width <- max(length(fit$models), ncol(problem$blend))
  all <- seq_len(row_count(rows))
  batches <- lapply(split(all, all %/% ceiling(4e6 / width)), function(at) {
    rows <- slice_rows(rows, at)
    forecasts <- do.call(cbind, lapply(fit$models, model_predict, rows))
    forecasts <- at_exposure(forecasts, rows) + rows$offset
    problem$scales <- at_exposure(rows$scale %||% rep(1, length(at)), rows)
    Map(function(scores, request) {
      options <- options_for(rows, request)
      problem$forecasts <- forecasts - options$shift
      problem$scores <- scores
      result <- if (length(members) > 0) {
        in_core(cpp_cross_path(problem, options))
      }
      result$forecast <- rowMeans(forecasts)
      result
    }, scores, requests)
  })
  lapply(seq_along(requests), function(j) {
    result <- bind_engine_results(lapply(unname(batches), `[[`, j))
    if (length(members) == 0) {
      fields <- list(forecast = result$forecast, location = 0, scale = 1)
      return(list(fields = fields, store = score_store(numeric(), 0)))
    }
    store <- list(size = length(members) + 1L)
    options <- options_for(rows, requests[[j]])
    engine_systems(result, options, requests[[j]], store)
  })
}

#' @export
fit_details.rdps_cross <- function(fit) {
  count <- length(fit$models)
  c(
    Learner = format(fit$learner),
    Folds = if (!is.null(fit$blend)) {
      paste("the bags of", count_of(ncol(fit$blend), "tree"))
    } else if (count == row_count(fit$rows)) {
      "one for each row (jackknife+)"
    } else {
      paste(big_number(count), "(CV+)")
    },
    Scale = fit$scale
  )
}

#' @export
fit_fitted.rdps_cross <- function(fit) fit$rows$forecast

#' @export
fit_grow.rdps_cross <- function(fit, rows) {
  fail(
    "unsupported", "A cross-conformal fit cannot take more rows.",
    i = "Fit it again, or use `split_rdps()` or `cps()`."
  )
}

#' @export
fit_subset.rdps_cross <- function(fit, keep) fail_no_exact_ranks()

fail_no_exact_ranks <- function() {
  fail(
    "unsupported", "This check does not apply to a cross-conformal fit.",
    i = "Use `assess()` on rows that it has not seen."
  )
}
