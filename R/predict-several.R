# The methods of a fit with several outcomes. Each does for every outcome what
# the method for one does.

# `f(fit, newdata, ...)` for each of `fits`. With saved predictions, `newdata`,
# `y` and `scale` have a column for each outcome.
each_outcome <- function(fits, f, newdata, ...) {
  check_given(newdata, "newdata")
  given <- list(newdata, ...)
  saved <- isTRUE(fits[[1]]$forecaster$vectors)
  tables <- c(1, which(names(given) %in% c("y", "scale")))
  tables <- if (saved) {
    Filter(function(i) i == 1 || NCOL(given[[i]]) > 1, tables)
  }
  args <- c("newdata", names(given)[-1])
  given[tables] <- Map(
    outcome_columns, given[tables], list(names(fits)), args[tables]
  )
  over_outcomes(fits, names(fits), f = function(fit, name) {
    given[tables] <- lapply(given[tables], `[[`, name)
    rlang::exec(f, fit, !!!given)
  })
}

#' @rdname several_outcomes
#' @inheritParams predict.rdps_fit
#' @export
predict.rdps_several <- function(object, newdata,
                                 type = c("system", "interval", "quantile"),
                                 level = 0.95, ..., joint = FALSE) {
  type <- check_choice(type, c("system", "interval", "quantile"), "type")
  check_flag(joint, "joint")
  given <- c(level = !missing(level), joint = joint)
  warn_if_ignored(given, request_arguments, "type", type)
  if (type != "interval") {
    fits <- if (type == "system") {
      with_shared_scores(object)
    } else {
      outcome_fits(object)
    }
    found <- each_outcome(fits, predict, newdata, type, ...)
    return(if (type == "system") new_systems(found) else found)
  }
  given <- list(...)
  request <- new_request(
    type, level, side = given$side %||% "both", confidence = given$confidence
  )
  fits <- outcome_fits(object)
  if (joint && inherits(fits[[1]]$calibration, "rdps_ranked")) {
    given[c("side", "confidence")] <- NULL
    return(
      several_intervals(
        rlang::exec(predict, object, newdata, !!!given), request, TRUE
      )
    )
  }
  own <- if (joint) divided_request(request, length(fits)) else request
  given$confidence <- own$confidence
  found <- rlang::exec(
    each_outcome, fits, predict, newdata, type, own$level, !!!given
  )
  bind_intervals(lapply(found, function(x) {
    replace(x, ".level", list(rep_len(request$level, nrow(x))))
  }))
}

# What `f`, which is predict_online(), gives for each outcome, as one result.
online_outcomes <- function(fit, f, newdata, ...) {
  found <- each_outcome(outcome_fits(fit), f, newdata, ...)
  if (is_system(found[[1]])) {
    return(new_systems(found))
  }
  if (is.data.frame(found[[1]])) bind_intervals(found) else found
}

#' @rdname several_outcomes
#' @export
update.rdps_several <- function(object, newdata, ...) {
  fits <- outcome_fits(object)
  before <- vapply(fits, function(fit) row_count(fit$rows), 1)
  fits <- each_outcome(fits, update, newdata, ...)
  new_several(fits, rbind(attr(object, "places"), shared_places(fits, before)))
}

#' @export
print.rdps_several <- function(x, ...) {
  fits <- outcome_fits(x)
  writeLines(sprintf(
    "%d outcomes, with %s in common", length(fits),
    count_of(nrow(attr(x, "places")), fits[[1]]$row_noun)
  ))
  for (name in names(fits)) {
    cat("\n", name, ": ", sep = "")
    print(fits[[name]])
  }
  invisible(x)
}

#' @export
augment.rdps_several <- function(x, newdata = new_data, level = 0.95, ...,
                                 new_data = NULL, side = "both",
                                 confidence = NULL, joint = FALSE) {
  ps <- augmented_systems(x, newdata, ...)
  intervals <- augmented_intervals(
    x, newdata, ps, level, side, confidence, ..., joint = joint
  )
  added <- lapply(names(ps), function(name) {
    own <- augmented_columns(
      intervals[intervals$.outcome == name, ], ps[[name]]
    )
    stats::setNames(own, paste(names(own), name, sep = "_"))
  })
  with_columns(newdata, unlist(added, recursive = FALSE))
}

#' @export
tidy.rdps_several <- function(x, ...) {
  bind_outcomes(lapply(outcome_fits(x), tidy, ...))
}

#' @export
glance.rdps_several <- function(x, ...) {
  bind_outcomes(lapply(outcome_fits(x), glance, ...))
}

#' @export
required_pkgs.rdps_several <- function(x, ...) {
  unique(unlist(lapply(outcome_fits(x), required_pkgs), use.names = FALSE))
}

#' @export
coef.rdps_several <- function(object, ...) {
  lapply(outcome_fits(object), coef, ...)
}

#' @export
nobs.rdps_several <- function(object, ...) {
  vapply(outcome_fits(object), nobs, 1L)
}

#' @export
fitted.rdps_several <- function(object, ...) {
  side_by_side(lapply(outcome_fits(object), fitted, ...))
}

#' @export
residuals.rdps_several <- function(object, ...) {
  side_by_side(lapply(outcome_fits(object), residuals, ...))
}

# A matrix of named vectors, with NA where an outcome lacks a row.
side_by_side <- function(values) {
  values <- lapply(values, function(x) `names<-`(x, make.unique(names(x))))
  rows <- Reduce(union, lapply(values, names))
  `rownames<-`(do.call(cbind, lapply(values, `[`, rows)), rows)
}

#' @export
quantile.rdps_systems <- function(x, ...) {
  warn_once(lapply(system_columns(x), quantile, ...))
}

#' @export
mean.rdps_systems <- function(x, ...) {
  do.call(cbind, warn_once(lapply(system_columns(x), mean, ...)))
}

#' @export
median.rdps_systems <- function(x, na.rm = FALSE, ...) {
  do.call(cbind, warn_once(lapply(system_columns(x), median, na.rm, ...)))
}

#' @export
summary.rdps_systems <- function(object, ...) {
  bind_intervals(warn_once(lapply(system_columns(object), summary, ...)))
}
