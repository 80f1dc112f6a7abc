#' Robust steps
#'
#' A full system tries every value for the new outcome, however extreme. A
#' robust step limits how far such a *trial outcome* can move the fit, which
#' keeps the bounds of [rdps()] thin. It changes only what the learner is fitted
#' to: residuals always use the true outcomes, and the guarantee holds with any
#' step.
#'
#' * `robust_none()` fits the rows as they are. In [rdps()] the bounds
#'   are then mostly infinite, except with quantile regression.
#' * `robust_delete()` fits, drops the `k` rows with the largest residuals at
#'   once, and fits again. It is for least squares, ridge regression, kernel
#'   ridge regression and splines. A row of leverage 1 is never dropped, and
#'   ties are broken by the rows' values.
#' * `robust_clip()` clips the outcomes. It is for those four learners, the
#'   lasso, nearest neighbours and kernel averages.
#' * `robust_round()` rounds the outcomes, so that any learner needs just one
#'   fit for each value that the new outcome could round to.
#'
#' With an offset, the step applies to the outcome less the offset.
#'
#' @section The default rounding:
#' The outcomes, the trial one among them, are clipped to their second smallest
#' and second largest. They are then rounded to multiples of the smallest of 1,
#' 2, 2.5 or 5 times a power of ten that spans that range in `levels - 1` steps.
#' If all but the two smallest and the two largest are equal, every outcome
#' becomes that value. This needs six training rows.
#'
#' The systems follow a change of units by a power of ten, and a shift by a
#' whole number of steps. No rounding with finitely many cells can both treat
#' the rows alike and follow every change of units, so for other changes give a
#' `grid` and convert it too.
#'
#' @param k A whole number: how many rows to drop, or how many outcomes to clip
#'   at each end.
#' @param by A string. `"studentized"` ranks rows by
#'   `abs(residual) / sqrt(1 - leverage)`, and `"residual"` by `abs(residual)`.
#' @param limits `NULL`, or two increasing numbers to clip at, in place of `k`.
#' @param levels A whole number, 2 or more: about the most values that the
#'   rounded outcomes take.
#' @param grid `NULL`, or a numeric vector of values to round to, in place of
#'   `levels`. Choose it without looking at the outcomes.
#' @returns A robust step, of class `rdps_robust`.
#' @examples
#' new <- data.frame(speed = 15)
#' steps <- list(robust_delete(), robust_clip(), robust_round())
#' sapply(steps, function(step) {
#'   thickness(predict(rdps(dist ~ speed, cars, robust = step), new))
#' })
#' @name robust
NULL

new_robust <- function(step, ...) {
  fields <- list(step = step, parameters = list(...))
  new_object(fields, c(step = "text", parameters = "list"), "rdps_robust")
}

#' @rdname robust
#' @export
robust_none <- function() new_robust("none")

#' @rdname robust
#' @export
robust_delete <- function(k = 1, by = "studentized") {
  new_robust(
    "delete",
    k = check_count(k, "k"),
    by = check_choice(by, c("studentized", "residual"), "by")
  )
}

#' @rdname robust
#' @export
robust_clip <- function(k = 1, limits = NULL) {
  if (!missing(k) && !is.null(limits)) warn_ignored("k", "beside `limits`")
  if (is.null(limits)) {
    return(new_robust("clip", k = check_count(k, "k")))
  }
  new_robust("clip", limits = check_range(limits, "limits"))
}

#' @rdname robust
#' @export
robust_round <- function(levels = 16, grid = NULL) {
  if (!missing(levels) && !is.null(grid)) {
    warn_ignored("levels", "beside `grid`")
  }
  if (is.null(grid)) {
    return(new_robust("round", levels = check_count(levels, "levels", 2)))
  }
  if (!is.numeric(grid) || length(grid) == 0 || !all(is.finite(grid))) {
    reject("grid", "finite numbers", grid)
  }
  new_robust("round", grid = sort(unique(as.double(grid))))
}

#' @export
format.rdps_robust <- function(x, ...) {
  grid <- x$parameters$grid
  shown <- if (is.null(grid)) x$parameters else list(cells = length(grid))
  describe_setting(x$step, shown)
}

#' @export
print.rdps_robust <- function(x, ...) {
  cat("Robust step: ", format(x), "\n", sep = "")
  invisible(x)
}

check_robust_size <- function(robust, size) {
  k <- robust$parameters[["k"]]
  needed <- switch(robust$step,
    delete = k,
    clip = if (!is.null(k)) 2 * k + 1,
    round = if (is.null(robust$parameters$grid)) 6
  )
  if (isTRUE(size < needed)) {
    fail(
      "data", "`robust_%s()` needs %s here, and there are only %d.",
      robust$step, count_of(needed, "training row"), size,
      i = if (is.null(k)) "Give it a `grid`." else "Lower its `k`, or add rows."
    )
  }
}
