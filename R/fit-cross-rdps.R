#' Cross-conformal predictive systems
#'
#' For a learner that is too slow for [rdps()], and rows that are too few to
#' split. The learner is fitted once for each fold, without it. Each row gives
#' an atom: the new row's forecast by the model that did not see it, plus its
#' own residual from that model. This is CV+, or jackknife+ with a fold for each
#' row.
#'
#' **The guarantee is weaker.** An interval at level \eqn{1 - \alpha} is proven
#' to cover \eqn{1 - 2 \alpha} for jackknife+ and for bags. With equal folds
#' the proof loses at most `sqrt(2 / n)` more. Unless the learner is very
#' unstable, the coverage is near \eqn{1 - \alpha}. `side = "symmetric"` gives
#' the intervals of the reference, from absolute residuals.
#'
#' Each fold chooses its own unset parameters. The folds are fitted under the
#' current [future::plan()]. The fit keeps every model, and cannot be updated.
#'
#' [learner_ranger()] grows one forest, unless it is given `folds` or clusters.
#' A row's model is then the trees that did not see it. The proof needs a random
#' number of trees, which is drawn around `num.trees`.
#'
#' @inheritParams rdps
#' @param folds A whole number of random folds; a vector with a label for each
#'   row of `data`; or an rsample object that holds each row out once, such as
#'   `vfold_cv(data)`. As many folds as rows, or `Inf`, gives jackknife+.
#' @param scale `NULL`, or a one-sided formula that computes a positive number
#'   to divide each residual by.
#' @returns A fit, of class `rdps_cross` and `rdps_fit`, to pass to
#'   [predict()][predict.rdps_fit].
#' @references Barber, R. F., Candès, E., Ramdas, A. and Tibshirani, R. J.
#'   (2021). Predictive inference with the jackknife+. *The Annals of
#'   Statistics*, 49, 486-507.
#'
#'   Kim, B., Xu, C. and Barber, R. F. (2020). Predictive inference is free with
#'   the jackknife+-after-bootstrap. *NeurIPS*.
#' @family fits
#' @examples
#' set.seed(1)
#' fit <- cross_rdps(eruptions ~ waiting, faithful, learner_spline())
#' fit
#' predict(fit, data.frame(waiting = c(55, 80)))
#' @export
cross_rdps <- function(formula = NULL, data = NULL, learner = learner_ols(),
                       folds = 10, ..., scale = NULL, groups = NULL,
                       support = c(-Inf, Inf), x = NULL, y = NULL,
                       na.action = getOption("na.action"), subset = NULL,
                       sampling = NULL, resolution = NULL, exposure = NULL) {
  check_no_dots(...)
  learner <- check_learner(learner)
  support <- check_range(support, "support")
  given_scale <- scale
  if (identical(scale, "none")) scale <- NULL
  check_one_sided(scale, "scale")
  input <- as_formula_input(formula, data, x, y, rlang::enquo(subset))
  input$carried <- carried_columns(learner)
  input$sampling <- check_sampling(sampling)
  input$gaps <- keeps_gaps(na.action, !missing(na.action), learner)
  input$exposure <- exposure
  training <- read_training(input, scale, groups, na.action)
  settings <- list(
    title = "Cross-conformal predictive system", row_noun = "training row",
    support = support, sampling = sampling, learner = learner,
    resolution = resolution,
    scale = if (!is.null(scale)) deparse1(scale)
  )
  fit <- draft_fit(training, settings, needed_fields(learner), NULL, learner)
  taken <- take_rows(with_rate_scale(fit, given_scale), training, "training")
  fit <- taken$fit
  fit$sampling <- sampling_settle(fit$sampling, fit$blueprint, taken$rows)
  rows <- weighted_rows(fit$sampling, taken$rows, training$gaps)

  bagged <- missing(folds) && is.null(rows$cluster) && isTRUE(learner$bagged)
  members <- (if (bagged) forest_bags(learner, rows)) %||%
    fit_folds(learner, rows, fit$blueprint, read_folds(folds, training, rows))
  learned <- learned_terms(fit$blueprint, learner$basis_free)
  fit$notes <- with_notes(
    new_note("cross"),
    if (length(learned) > 0) new_note("tuned_on_folds", learned), fit$notes
  )
  if (learner$black_box && !is.null(members$fold)) {
    # One fold's model stands for all, on rows that it is sure to take.
    first <- c(fit, list(forecaster = members$models[[1]]))
    batch <- replace(training, "role", "fitted")
    guard_rows(first, slice_rows(rows, members$fold != 1), batch)
  }
  sealed(new_cross_fit(fit, members, rows))
}
