#' Full conformal predictive systems
#'
#' Every row is used both to fit and to calibrate. For a new row, the learner is
#' fitted to all the rows with every possible value of the new outcome, exactly
#' and without a grid. The two functions have the same guarantee:
#'
#' * `cps()`, the conformal predictive system, gives the thinnest band, and so
#'   the shortest intervals.
#' * `rdps()`, the residual distribution predictive system, gives a band that
#'   holds the distribution of the residuals from every one of those fits. It
#'   thickens where one more row could change the fit.
#'
#' @section Defaults:
#' In `rdps()`:
#'
#' | `learner` | `robust` | `residuals` |
#' |---|---|---|
#' | least squares, ridge, kernel ridge, spline | delete | held out |
#' | neighbours, kernel average | clip | held out |
#' | lasso | clip | fitted |
#' | quantile, online quantile | none | fitted |
#' | one that is refitted, such as your own | round | held out |
#'
#' `cps()` neither deletes nor clips. For the learners in the first line it uses
#' fitted residuals, with `scale = "leverage"`.
#'
#' A learned `scale` or a `transform` needs [robust_round()], which is then the
#' default, with held-out residuals. It has 64 levels if both learners are in
#' the first two lines of the table, since they are cheap to refit.
#'
#' @section The guarantee:
#' It is exact if the rows are exchangeable and nothing was learned from the
#' training rows outside the fit. Parameters left unset, the standardisation of
#' the predictors and the knots of `ns()` are learned from `tuning`. Without
#' `tuning` they are learned from the training rows, and printing the fit says
#' that the guarantee is approximate. [learner_auto()] needs no `tuning` to be
#' exact.
#'
#' With `tuning` as a share or as row numbers, every row is still fitted, but
#' only the others calibrate. Those rows also learn any `scale` or `transform`
#' once and for all, so a learned scale needs no rounding and is as fast as a
#' formula.
#'
#' @param formula A formula, read as [lm()] reads it. `cbind(a, b) ~ x` has
#'   [several outcomes][several_outcomes]. Or the predictors, as for `x`.
#' @param data A data frame or a matrix. Or the outcomes, as for `y`.
#' @param learner A learner, such as [learner_ols()] or [learner()].
#' @param robust A [robust step][robust], or `NULL` for the default.
#' @param residuals A string, or `NULL` for the default. With `"fitted"` a row
#'   helps to predict itself. With `"held_out"` it does not: the prediction is
#'   leave-one-out for linear smoothers, out-of-bag for forests, and from five
#'   folds otherwise.
#' @param scale What to divide each residual by, or `NULL` for the default:
#'   * `"none"`.
#'   * A one-sided formula that computes a positive number, such as `~ sqrt(x)`.
#'   * `"leverage"`, for OLS, ridge, KRR and splines: `sqrt(1 - leverage)`
#'     for fitted residuals, and its reciprocal for held-out or deleted rows.
#'   * A learner, which is fitted to the absolute residuals. Its predictions are
#'     kept above a fifth of their mean.
#' @param transform A [residual_transform()], or `NULL`.
#' @param groups A one-sided formula, such as `~ g`, or `NULL`. There is one
#'   fit, but a system uses the residuals of its own group only, so the
#'   guarantee holds in each group.
#' @param support Two numbers, the known range of the outcome. It limits the
#'   trial outcomes and every result.
#' @param tuning The rows that choose whatever is learned: a share of `data`,
#'   drawn at random; row numbers; a data frame of separate rows; or `NULL`.
#' @param ... Must be empty.
#' @param x,y In place of `formula` and `data`: a data frame, matrix or vector
#'   of predictors, and a numeric vector of outcomes.
#' @param na.action A function, such as [na.omit()] or [na.fail()], for training
#'   rows with `NA`. With [na.pass()], rows with missing predictors are used and
#'   answered. That is the default for [learner_auto()] and the
#'   [trees][learner_forest]: see [tables].
#' @param subset `NULL`, or an expression in the columns of `data` that picks
#'   rows: logical values, row numbers or row names. The other rows play no
#'   part, so unlike in [lm()] they do not place the knots of `ns()`.
#' @param sampling `NULL` for exchangeable rows, or a description of a shift, of
#'   drift or of clusters: see [sampling].
#' @param exposure `NULL`, or a one-sided formula such as `~ years`, for a known
#'   positive amount that the outcome grows in proportion to. The learner then
#'   forecasts the rate, and the results are for the outcome. See [tables].
#' @param resolution A positive number of which every outcome is a multiple,
#'   such as 1 for counts; 0 for none; or `NULL`, which is none unless
#'   [learner_auto()] infers one. Every result then takes only those values. See
#'   [tables].
#' @returns A fit, of class `rdps_full` and `rdps_fit`, to pass to
#'   [predict()][predict.rdps_fit].
#' @references Allen, S., Pescara, E. and Ziegel, J. (2025). Residual
#'   Distribution Predictive Systems. arXiv:2510.26914.
#'
#'   Vovk, V., Shen, J., Manokhin, V. and Xie, M. (2019). Nonparametric
#'   predictive distributions based on conformal prediction. *Machine Learning*.
#' @family fits
#' @examples
#' fit <- rdps(mpg ~ wt + hp, mtcars[-(1:4), ])
#' fit
#' ps <- predict(fit, mtcars[1:4, ])
#' prediction_interval(ps, level = 0.9)
#'
#' # A spread that grows with speed, and a distance that cannot be negative
#' fit <- cps(dist ~ speed, cars, scale = ~ sqrt(speed), support = c(0, Inf))
#' predict(fit, data.frame(speed = c(5, 25)))
#' @export
rdps <- function(formula = NULL, data = NULL, learner = learner_ols(),
                 robust = NULL, residuals = NULL, scale = NULL,
                 transform = NULL, groups = NULL, support = c(-Inf, Inf),
                 tuning = NULL, ..., x = NULL, y = NULL,
                 na.action = getOption("na.action"), subset = NULL,
                 sampling = NULL, resolution = NULL, exposure = NULL) {
  check_no_dots(...)
  input <- as_formula_input(formula, data, x, y, rlang::enquo(subset))
  input$gaps <- keeps_gaps(
    na.action, !missing(na.action), check_learner(learner)
  )
  fit_outcomes(input, mget(full_arguments), function(input, given) {
    build_full_fit("envelope", input, given, na.action)
  })
}

#' @rdname rdps
#' @export
cps <- function(formula = NULL, data = NULL, learner = learner_ols(),
                robust = NULL, residuals = NULL, scale = NULL, transform = NULL,
                groups = NULL, support = c(-Inf, Inf), tuning = NULL, ...,
                x = NULL, y = NULL, na.action = getOption("na.action"),
                subset = NULL, sampling = NULL, resolution = NULL,
                exposure = NULL) {
  check_no_dots(...)
  input <- as_formula_input(formula, data, x, y, rlang::enquo(subset))
  input$gaps <- keeps_gaps(
    na.action, !missing(na.action), check_learner(learner)
  )
  fit_outcomes(input, mget(full_arguments), function(input, given) {
    build_full_fit("diagonal", input, given, na.action)
  })
}

full_arguments <- c(
  "learner", "robust", "residuals", "scale", "transform", "groups", "support",
  "tuning", "sampling", "resolution", "exposure"
)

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
