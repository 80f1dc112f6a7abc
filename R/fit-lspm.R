#' Least squares and kernel ridge prediction machines
#'
#' Shortcuts to [cps()], for the two classical conformal predictive systems.
#'
#' @inheritParams rdps
#' @inheritParams learner_krr
#' @param type A string, the residuals to compare: `"studentized"`, `"ordinary"`
#'   or `"deleted"` (leave-one-out). Only the first always has a thickness of
#'   1 / (n + 1).
#' @param ... Other arguments of [cps()], by name.
#' @inherit rdps return
#' @family fits
#' @examples
#' new <- data.frame(speed = 15)
#' predict(lspm(dist ~ speed, cars), new)
#' predict(krrpm(dist ~ speed, cars, bandwidth = 2, lambda = 1), new)
#' @export
lspm <- function(formula = NULL, data = NULL,
                 type = c("studentized", "ordinary", "deleted"), ...) {
  type <- check_choice(type, c("studentized", "ordinary", "deleted"), "type")
  check_not_fixed(c("learner", "residuals", "scale"), "lspm()", ...)
  cps(
    formula, data, learner_ols(),
    residuals = if (type == "deleted") "held_out" else "fitted",
    scale = if (type == "studentized") "leverage" else "none", ...
  )
}

#' @rdname lspm
#' @export
krrpm <- function(formula = NULL, data = NULL, kernel = "laplacian",
                  bandwidth = NULL, lambda = NULL, standardize = TRUE,
                  intercept = TRUE, ...) {
  check_not_fixed("learner", "krrpm()", ...)
  cps(
    formula, data,
    learner_krr(kernel, bandwidth, lambda, standardize, intercept), ...
  )
}

check_not_fixed <- function(fixed, shortcut, ...) {
  given <- intersect(...names(), fixed)
  if (length(given) > 0) {
    fail(
      "argument", "`%s` sets %s itself.", shortcut, ticked(given),
      i = "Use `cps()` to choose."
    )
  }
}
