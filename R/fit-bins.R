#' Conformal binning
#'
#' Predicts a new row by the outcomes of the rows in its bin. The guarantee
#' holds within each bin, and a bin of `m` rows has a thickness of 1 / (m + 1).
#'
#' Bins from k-means or a tree are grown on rows that are then set aside:
#' `tuning`, or else a random half of `data`. For k-means the columns of the
#' design are standardised.
#'
#' @inheritParams rdps
#' @param bins How to bin. `NULL` makes a bin of each combination of the
#'   formula's terms. A one-sided formula, such as `~ cut(x, c(0, 5, 10))`, does
#'   so for its own terms. Or use `bins_kmeans()` or `bins_tree()`.
#' @param tuning The rows to grow the bins on: `NULL`, a share of `data`, row
#'   numbers, or a separate data frame.
#' @param k A whole number of clusters.
#' @param min_size A whole number, the fewest rows in a leaf as the tree is
#'   grown.
#' @param cp A positive number, the complexity parameter of [rpart::rpart()].
#' @returns `conformal_bins()` returns a fit, of class `rdps_split` and
#'   `rdps_fit`, whose point forecast is the bin's mean. The other two return a
#'   rule, of class `rdps_bin_rule`.
#' @family fits
#' @examples
#' new <- data.frame(mag = c(4.2, 5.2), depth = 100)
#' predict(conformal_bins(stations ~ cut(mag, c(3, 4.5, 5, 7)), quakes), new)
#'
#' set.seed(1)
#' predict(conformal_bins(stations ~ mag + depth, quakes, bins_kmeans(6)), new)
#' if (requireNamespace("rpart", quietly = TRUE)) {
#'   predict(conformal_bins(stations ~ mag + depth, quakes, bins_tree()), new)
#' }
#' @export
conformal_bins <- function(formula = NULL, data = NULL, bins = NULL,
                           support = c(-Inf, Inf), tuning = NULL, ..., x = NULL,
                           y = NULL, na.action = getOption("na.action"),
                           subset = NULL, sampling = NULL, resolution = NULL,
                           exposure = NULL) {
  check_no_dots(...)
  sampling <- check_sampling(sampling)
  settings <- split_settings(NULL, NULL, support, sampling, resolution)
  grown <- inherits(bins, "rdps_bin_rule")
  if (!grown && !is.null(bins) && !rlang::is_formula(bins, lhs = FALSE)) {
    expected <- "a one-sided formula, `bins_kmeans()` or `bins_tree()`"
    reject("bins", expected, bins)
  }
  input <- as_formula_input(formula, data, x, y, rlang::enquo(subset))
  if (!grown && length(sampling_reads(sampling)) > 0) {
    fail(
      "unsupported",
      "Bins from a formula have no terms to estimate a shift from.",
      i = "Give `sampling_shift()` a `ratio`."
    )
  }
  input$sampling <- sampling
  input$exposure <- exposure
  training <- read_training(input, NULL, if (!grown) bins, na.action)
  if (!grown) {
    sets <- training$layout$sets
    sets$groups <- sets$groups %||% sets$predictors
    sets$predictors <- column_variables(character())
    training$layout[c("sets", "terms")] <- list(sets, NULL)
  }

  other_half <- function(size) {
    seq_len(size)[-chosen_rows(0.5, training, "calibration")]
  }
  chosen <- if (grown || !picks_rows(tuning)) {
    choose_tuning(tuning, training, if (grown) other_half)
  }
  inside <- !is.null(chosen$places)
  halves <- if (inside) {
    divide_batch(training, seq_along(training$id)[-chosen$places])
  } else {
    list(estimation = training, calibration = training)
  }
  fit <- draft_fit(
    halves$estimation, c(settings, group_noun = "bin"),
    if (grown) bins$reads, chosen$table
  )
  rule <- NULL
  if (grown) {
    taken <- if (inside) {
      take_rows(fit, halves$estimation, "tuning")
    } else {
      take_tuning(fit, chosen)
    }
    fit <- c(taken$fit, estimation_rows = row_count(taken$rows))
    if (inside) fit$tuning_rows <- length(chosen$places)
    rule <- grow_bins(bins, taken$rows)
  } else {
    warn_if_idle_tuning(fit, tuning)
  }
  fit[c("forecaster", "excluded")] <- list(bins_forecaster(rule), NULL)
  taken <- take_rows(fit, halves$calibration, "calibration")
  fit <- taken$fit
  fit$sampling <- sampling_settle(fit$sampling, fit$blueprint, taken$rows)
  sealed(calibrate(fit, taken$rows, training$gaps, "Conformal binning"))
}

#' @rdname conformal_bins
#' @export
bins_kmeans <- function(k = 5) {
  k <- check_count(k, "k")
  new_bin_rule("rdps_kmeans", k = k, reads = "x", label = "k-means")
}

#' @rdname conformal_bins
#' @export
bins_tree <- function(min_size = 40, cp = 0.005) {
  check_installed("rpart", "`bins_tree()`")
  new_bin_rule(
    "rdps_tree",
    min_size = check_count(min_size, "min_size"),
    cp = check_positive(cp, "cp", FALSE),
    reads = "frame", label = "a tree", packages = "rpart"
  )
}
