#' Predict
#'
#' Gives each new row a predictive system. The other types give the numbers of
#' [prediction_interval()] and [quantile()][quantile.predictive_system] without
#' storing the systems, and are faster.
#'
#' Columns are matched by name. A row with `NA` gets a missing system. A row with
#' a factor level or a group that the fit has not seen gets an unbounded one, with
#' a warning. Prediction leaves the random stream alone.
#'
#' @param object A fit, of class `rdps_fit`.
#' @param newdata A data frame or a matrix; a vector will do for one predictor.
#'   For a fit to saved predictions, a numeric vector of new predictions.
#' @param type A string: `"system"`, `"interval"` or `"quantile"`.
#' @inheritParams prediction_interval
#' @inheritParams quantile.predictive_system
#' @param threads A whole number. The results do not depend on it.
#' @param ... For a fit to saved predictions, `scale` and `groups`: vectors with
#'   an entry for each new prediction. Otherwise it must be empty.
#' @returns A [predictive_system] with an element for each row, a data frame of
#'   intervals, or a matrix of quantiles.
#' @examples
#' fit <- rdps(mpg ~ wt + hp, mtcars[-(1:4), ])
#' predict(fit, mtcars[1:4, ])
#' predict(fit, mtcars[1:4, ], type = "interval", level = 0.9)
#' predict(fit, mtcars[1:4, ], type = "quantile", probs = c(0.25, 0.75))
#' @export
predict.rdps_fit <- function(object, newdata, type = c("system", "interval", "quantile"),
                             level = 0.95, probs = c(0.1, 0.5, 0.9),
                             side = c("both", "lower", "upper"),
                             bound = c("crisp", "lower", "upper"),
                             threads = getOption("rdps.threads", 2), ...) {
  fit <- current_format(object)
  request <- new_request(type, level, probs, side, bound)
  rlang::local_options(rdps.threads = check_count(threads, "threads"))
  check_extra_columns(fit, ...)
  if (missing(newdata)) {
    fail("argument", "`newdata` is missing.", i = "Give the rows to predict.")
  }
  rows <- fit_read(fit, newdata, "newdata", FALSE, ...)
  if (is.null(request)) check_footprint(fit_footprint(fit, rows), row_count(rows))
  result <- row_systems(fit, rows, request)
  warn_about_rows(fit, rows$id, result$unseen, result$status)
  answer_request(result$systems, request)
}

# Only a fit to saved predictions takes anything in `...`.
check_extra_columns <- function(fit, ...) {
  if (!inherits(fit$source, "rdps_saved")) {
    check_no_dots(..., .function = sys.function(sys.parent()))
  }
}

check_footprint <- function(doubles, count) {
  check_memory(
    doubles, sprintf("Storing %s", count_of(count, "system")),
    paste(
      "Stream them with `type = \"interval\"` or `type = \"quantile\"`,",
      "or use `split_rdps()`."
    )
  )
}

# The systems of any rows, with what is unseen in each and the engine's status.
row_systems <- function(fit, rows, request = NULL) {
  count <- row_count(rows)
  usable <- is_usable(rows)
  unseen <- replace(rows$unseen, rows$missing, NA)
  status <- integer(count)
  fields <- empty_fields(count)
  tables <- list()
  about <- list(support = fit$support, title = fit$title, caveats = fit$caveats)

  groups <- if (is.null(rows$group)) {
    if (any(usable)) list(which(usable))
  } else {
    split(which(usable), rows$group[usable])
  }
  for (j in seq_along(groups)) {
    at <- groups[[j]]
    group <- names(groups)[j]
    part <- if (length(at) == count) rows else slice_rows(rows, at)
    result <- fit_systems(fit, part, group, request)
    table <- c(result$table, about)
    key <- rlang::hash(table)
    tables[[key]] <- table
    result$fields$table <- key
    for (name in names(result$fields)) fields[[name]][at] <- result$fields[[name]]
    status[at] <- result$status %||% 0L
    if (table$size == 1) unseen[at] <- sprintf("%s \"%s\"", fit$group_noun %||% "group", group)
  }
  fields$pred <- clamp(fields$pred, fit$support)

  vacuous <- which(!is.na(unseen) | status == status_unbounded)
  if (length(vacuous) > 0) {
    table <- c(score_table(numeric(), 0), about)
    key <- rlang::hash(table)
    tables[[key]] <- table
    fields$table[vacuous] <- key
    fields$location[vacuous] <- 0
    fields$scale[vacuous] <- 1
    fields$bounds[vacuous] <- list(NULL)
  }
  list(systems = new_system(fields, tables), unseen = unseen, status = status)
}

warn_about_rows <- function(fit, id, unseen, status) {
  new <- !is.na(unseen)
  outside <- status == status_unbounded & !new
  if (any(new | outside)) {
    caution(
      "unbounded",
      sprintf("The system is unbounded in %s.", name_rows(id[new | outside])),
      i = if (any(new)) {
        sprintf("The fit has not seen %s.", enumerate(unique(unseen[new])))
      },
      i = if (any(outside)) {
        paste(
          sprintf("The leverage is 1 in %s:", name_rows(id[outside])),
          "columns that are constant or collinear in training are not so there,",
          "there are as many columns as rows, or it is an extreme extrapolation.",
          "Drop columns, or use `learner_ridge()`."
        )
      }
    )
  }
  thick <- status == status_thick
  if (any(thick)) {
    caution(
      "vacuous",
      sprintf(
        "The bounds are nearly vacuous (thickness 0.75 or more) in %s.",
        name_rows(id[thick])
      ),
      i = thickness_advice(fit)
    )
  }
}
