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
#' 250 rows, 199 of 1,000, and 999 of 10,000. That makes an interval finite at
#' level 0.99 from 800 rows, and at 0.999 from 20,000. With `groups`, each group
#' keeps up to 39 rows, which level 0.95 needs, as long as a third of all the
#' rows are left to tune. [update()] fits afresh once a small fit passes 250
#' rows, or a larger one has doubled.
#'
#' It takes more columns than rows. Where many columns are nearly copies of each
#' other, as in a spectrum, it finds their principal components by itself.
#'
#' It has its own residuals and its own robust step, so leave `robust` and
#' `residuals` unset. In a split system, giving `scale` or `transform` replaces
#' its own. Later releases may sharpen its numbers; a saved fit keeps its own.
#'
#' @section What it found:
#' [predictor_importance()] and [predictor_effect()] explain a fit. `print()`
#' shows its warp and its members. [tidy()][tidy.rdps_fit] has those as numbers,
#' with two quick measures of the point forecast.
#'
#' * The *warp* is `log(1 + bend * u)`, for the outcome `u` on a scale of
#'   0 to 1. A positive bend evens out a long upper tail, and 0 is no warp.
#' * *Linearity* is the share of the warped forecasts' variance that a linear
#'   function of the predictors explains.
#' * A predictor's *relevance* is how far the forecasts move when it is
#'   shuffled, in mean square, as a share of that for all predictors. With more
#'   than 50, only the 50 that go most with the forecasts are shuffled, and the
#'   others are given 0.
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
  new_learner(
    "learner_auto()", "automatic processes and trees", list(), "rdps_auto",
    reads = "table", exact = c("clip", "none"), random = TRUE, own_steps = TRUE,
    infers = TRUE, tunes_above = 200, row_doubles = 100
  )
}

#' @export
learner_tune.rdps_auto <- function(learner, rows) {
  size <- learner$size
  if (size <= learner$tunes_above) {
    learner$most_rows <- 1.25 * learner$tunes_above
    columns <- ncol(flat_table(rows$table)$x)
    learner$state <- list(family = cpp_draw_family(size, columns))
    return(learner)
  }
  learner$most_rows <- max(2 * size, 200)
  learner$state <- tune_stack(shuffled_rows(rows), learner)
  learner$learned <- c(learner$learned, "the forecasts", "their distributions")
  learner
}

# The `stack`, the tuning rows' `held_out` forecasts, and some of their table.
# Any `limits` in the learner's state replace the most rows of a dense stack
# and of a patch.
tune_stack <- function(rows, learner) {
  plan <- list(
    piles = piled_limits(rows$y), rows = learner$size, seed = learner$seed,
    limits = as.double(learner$state[["limits"]])
  )
  found <- in_core(cpp_tune_stack(
    flat_table(rows$table), rows$y, plan, default_threads(),
    progress_reporter("Tuning", cpp_tuning_steps())
  ))
  if (length(found$root) > 0) remembered(found$stack, found$root)
  list(
    stack = found$stack,
    held_out = list(id = rows$id, y = rows$y, forecast = found$held_out),
    probe = vec_slice(rows$table, seq_len(min(row_count(rows), 200)))
  )
}

#' @export
learner_train.rdps_auto <- function(learner, rows, seed) {
  state <- learner$state
  if (is.null(state[["stack"]])) {
    return(family_model(rows, state$family))
  }
  latent_model(state, rows, learner$seed)
}

# The stack has seen its tuning rows, and keeps forecasts that had not.
#' @export
learner_self_predict.rdps_auto <- function(learner, rows, outcomes, held_out,
                                           seed) {
  known <- learner$state[["held_out"]]
  if (is.null(known) || !held_out) {
    return(NextMethod())
  }
  at <- match(rows$id, known$id)
  tuned <- which((rows$tuning %||% TRUE) & known$y[at] == rows$y)
  others <- setdiff(seq_along(at), tuned)
  if (length(others) > 0) {
    outcomes[others, ] <- learner_self_predict.default(
      learner, slice_rows(rows, others), outcomes[others, , drop = FALSE],
      held_out, seed
    )
  }
  outcomes[tuned, ] <- known$forecast[at[tuned]]
  outcomes
}
