#' A learner with nothing to set
#'
#' Gaussian processes that adapt to the data: to a linear or a curved relation,
#' to predictors that do not matter, to a skewed outcome and, with enough rows,
#' to a spread that varies. The guarantee is exact at every size, the scaling of
#' the predictors included.
#'
#' | Rows | What it does | Rows that calibrate |
#' |---|---|---|
#' | up to 200 | averages a fixed family of processes, and tunes nothing | all |
#' | to 2,500 | tunes one process, on up to 1,000 rows | 30% or more |
#' | more | fits that in patches, in linear time | 800, or 5% |
#'
#' Every row is fitted. Beyond 200 rows the tuning rows are drawn at random, so
#' call [set.seed()] first, or choose them with `tuning`. [update()] fits afresh
#' once the rows pass one of those limits by a quarter.
#'
#' It has its own residuals and its own robust step, so leave `robust` and
#' `residuals` unset. In a split system, giving `scale` or `transform` replaces
#' its own. Later releases may sharpen its numbers; a saved fit keeps its own.
#'
#' @section What it leaned on:
#' `print()` and [tidy()][tidy.rdps_fit] describe the point forecast.
#'
#' * The *warp* is `log(1 + bend * u)`, for the outcome `u` on a scale of 0 to
#'   1. A positive bend evens out a long upper tail, and 0 is no warp.
#' * *Linearity* is the share of the warped forecasts' variance that a linear
#'   function of the predictors explains.
#' * A predictor's *relevance* is how far the forecasts move when it is
#'   shuffled, in mean square, as a share of that for all predictors.
#'
#' @inherit learner_ols return
#' @family learners
#' @seealso `vignette("methods")` for the construction.
#' @examples
#' fit <- cps(mpg ~ wt + hp + factor(am), mtcars[-(1:4), ], learner_auto())
#' fit
#' predict(fit, mtcars[1:4, ])
#' tidy(fit)
#' @export
learner_auto <- function() {
  new_learner(
    "learner_auto()", "automatic Gaussian processes", list(), "rdps_auto",
    exact = c("clip", "none"), random = TRUE, own_steps = TRUE,
    state = list(limits = c(family = 200, dense = 2500, patch = 2500))
  )
}

# The warps on offer, and their log prior weights. No two of those are equal, so
# that symmetric data do not make a tie.
outcome_warps <- list(
  bends = c(0, 3, 25, -0.75), bonuses = c(0, -0.31, -0.73, -1.57)
)

# How many of `size` training rows a learner sets aside for tuning, unless told.
own_tuning_count <- function(learner, size) {
  limits <- learner$state$limits
  if (is.null(limits) || size <= limits[["family"]]) {
    return(0)
  }
  count <- round(0.7 * size)
  if (size <= limits[["dense"]]) {
    return(min(count, 1000))
  }
  max(count, size - round(max(800, size / 20)))
}

#' @export
learner_tune.rdps_auto <- function(learner, rows) {
  limits <- learner$state$limits
  size <- learner$size
  above <- limits[c("family", "dense")]
  learner$most_rows <- 1.25 * min(above[above >= size], Inf)
  if (size <= limits[["family"]]) {
    learner$state$family <- process_family(ncol(rows$x), size)
    return(learner)
  }
  dense <- size <= limits[["dense"]]
  learner$state$tuned <- tune_process(
    rows, outcome_warps, dense, limits[["patch"]]
  )
  learner$learned <- c(learner$learned, "the kernel", "the warp", "the scale")
  learner
}

#' @export
learner_train.rdps_auto <- function(learner, rows, seed) {
  state <- learner$state
  if (is.null(state$tuned)) {
    return(family_model(rows, state$family))
  }
  process_model(state$tuned, rows)
}

# The members are the same for any data of this shape. Each setting takes every
# stratum of its prior once.
process_family <- function(columns, size) {
  count <- if (size <= 60) 256 else 128
  member <- seq_len(count)
  strata <- with_seed(1L, replicate(3 + 2 * columns, sample.int(count)))
  shares <- (strata - 0.5) / count
  normals <- stats::qnorm(shares)
  own <- normals[, 3 + seq_len(columns), drop = FALSE]

  # Every fourth member is linear. A short length goes with a large slope.
  heights <- exp(1.5 + 2.2 * normals[, 1]) * (member %% 4 != 0)
  lengths <- 1.5 * sqrt(columns) * exp(0.9 * normals[, 3] + own)
  slopes <- exp(0.5 + 2 * normals[, 2]) * proportions(exp(-1.4 * own), 1)
  bends <- 8 * (shares[, 3 + columns + seq_len(columns), drop = FALSE] < 0.3)
  members <- cbind(heights, member %% 2, 1 / lengths, sqrt(slopes), bends)
  rounding <- list(levels = 48, span_levels = 16, heat = 0.35)
  c(list(members = unname(members)), outcome_warps, rounding)
}
