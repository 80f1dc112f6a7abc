#' A learner with nothing to set
#'
#' It adapts to the data: to a linear or a curved relation, to predictors that
#' do not matter, to a skewed outcome, and to a spread that varies. It takes
#' [untidy tables][tables] as they come. For exchangeable rows, the guarantee
#' is exact at every size.
#'
#' | Rows | What it does | Rows that calibrate |
#' |---|---|---|
#' | up to 200 | averages a fixed family of Gaussian processes | all |
#' | more | blends processes and trees, with a shape for each row | some |
#'
#' Beyond 200 rows, most are set aside at random to tune it, so call
#' [set.seed()] first, or choose them with `tuning`. The others calibrate: 79 of
#' 250 rows, 159 of 1,000, and 559 of 10,000. They inform the forecasts too.
#' [update()] fits afresh once a small fit passes 250 rows, or a larger one has
#' doubled.
#'
#' It has its own residuals and its own robust step, so leave `robust` and
#' `residuals` unset. In a split system, giving `scale` or `transform` replaces
#' its own. Later releases may sharpen its numbers; a saved fit keeps its own.
#'
#' @section What it leaned on:
#' `print()` and [tidy()][tidy.rdps_fit] describe the point forecast.
#'
#' * The *warp* is `log(1 + bend * u)`, for the outcome `u` on a scale of
#'   0 to 1. A positive bend evens out a long upper tail, and 0 is no warp.
#' * *Linearity* is the share of the warped forecasts' variance that a linear
#'   function of the predictors explains.
#' * A predictor's *relevance* is how far the forecasts move when it is
#'   shuffled, in mean square, as a share of that for all predictors.
#' * Beyond 200 rows, the *members* have these shares of the forecast:
#'
#' | Member | Is |
#' |---|---|
#' | process | a Gaussian process |
#' | rotated | another, along the directions that matter most |
#' | linear | a ridge regression on the numbers |
#' | forest | extremely randomised trees |
#' | mended | the process, plus a forest for its errors |
#' | deep, shallow | boosted trees, with six splits to a leaf and with three |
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
  rlang::exec(
    new_learner, "learner_auto()",
    parameters = list(), class = "rdps_auto", exact = c("clip", "none"),
    random = TRUE, own_steps = TRUE, row_doubles = 100, !!!auto_traits
  )
}

#' @export
learner_tune.rdps_auto <- function(learner, rows) {
  size <- learner$size
  if (size <= learner$tunes_above) {
    learner$most_rows <- 1.25 * learner$tunes_above
    learner$state$family <- process_family(ncol(flat_table(rows$table)$x), size)
    return(learner)
  }
  limits <- learner$state$limits
  learner$most_rows <- max(2 * size, 200)
  dense <- size <= limits[["dense"]]
  patch <- limits[["patch"]] / if (dense) 1 else 2
  learner$state$stack <- tune_stack(rows, learner$seed, patch, dense)
  learner$learned <- c(learner$learned, "the forecasts", "their distributions")
  learner
}

#' @export
learner_train.rdps_auto <- function(learner, rows, seed) {
  state <- learner$state
  if (!is.null(state$stack)) {
    return(latent_model(state$stack, rows, learner$seed))
  }
  if (is.null(state$tuned)) {
    family_model(rows, state$family)
  } else {
    process_model(state$tuned, rows)
  }
}

# The stack has seen its tuning rows, and keeps forecasts that had not.
#' @export
learner_self_predict.rdps_auto <- function(learner, rows, outcomes, held_out,
                                           seed) {
  stack <- learner$state$stack
  if (is.null(stack) || !held_out) {
    return(NextMethod())
  }
  at <- match(rows$id, stack$held_out$id)
  tuned <- which((rows$tuning %||% TRUE) & stack$outcomes[at] == rows$y)
  others <- setdiff(seq_along(at), tuned)
  if (length(others) > 0) {
    outcomes[others, ] <- learner_self_predict.default(
      learner, slice_rows(rows, others), outcomes[others, , drop = FALSE],
      held_out, seed
    )
  }
  outcomes[tuned, ] <- stack$held_out$forecast[at[tuned]]
  outcomes
}

# The members are the same for any data of this shape. Each setting takes every
# stratum of its prior once.
process_family <- function(columns, size) {
  count <- if (size <= 60) 256 else 96
  # With many columns no draw is near the best, and more new rows need a refit.
  if (columns > 15) count <- max(count / 2, 48)
  member <- seq_len(count)
  strata <- with_seed(1L, replicate(4 + 2 * columns, sample.int(count)))
  shares <- (strata - 0.5) / count
  normals <- stats::qnorm(shares)
  of_columns <- function(x, k) x[, 2 + 2 * seq_len(columns) + k, drop = FALSE]
  own <- 0.8 * of_columns(normals, 1)
  # A fifth of the members make no less of a predictor that screening passes
  # over.
  dampings <- exp(-3 * pmax(shares[, 4] - 0.2, 0))

  # Every fourth member is linear. A short length goes with a large slope.
  heights <- exp(1.5 + 2.2 * normals[, 1]) * (member %% 4 != 0)
  lengths <- 1.5 * sqrt(columns) * exp(0.9 * normals[, 3] + own)
  slopes <- exp(0.5 + 2 * normals[, 2]) * proportions(exp(-1.4 * own), 1)
  bends <- 8 * (of_columns(shares, 2) < 0.3)
  members <- cbind(heights, member %% 2, 1 / lengths, sqrt(slopes), bends)
  settings <- list(
    levels = 48, span_levels = 16, heat = 0.35, reach = 1.0001234,
    adapts = TRUE, dampings = dampings
  )
  c(list(members = unname(members)), outcome_warps, settings)
}
