#' Forests and boosted trees
#'
#' Trees that rdps grows itself, so a saved fit needs no other package. They
#' take [untidy tables][tables] as they come: gaps, new levels and dates.
#'
#' `learner_forest()` grows its trees on the tuning rows, and then fills their
#' leaves with all the rows. A forecast is a weighted mean of the outcomes that
#' share its leaves. That gives a full system with no refits, and with an exact
#' guarantee. Unless you give `tuning`, a full system sets aside most of the
#' rows for it at random, and the others calibrate.
#'
#' `learner_boost()` is for [split_rdps()] and [cross_rdps()]. It boosts six
#' times, each without a sixth of the rows, stops when those rows are predicted
#' best, and averages the six. In a full system it is refitted, which is slow.
#'
#' In [split_rdps()], it takes [censored outcomes][censoring]. It then boosts a
#' normal likelihood: for the logarithm of the outcome if none is negative, as
#' with survival times, and otherwise for the outcome itself.
#'
#' Both draw random numbers, so call [set.seed()] before the fit.
#'
#' @param trees A whole number: how many trees to grow or, for boosting, the
#'   most rounds.
#' @param tries A number above 0 and up to 1: the share of the predictors that
#'   compete for each split. `NULL` chooses it by the out-of-bag error.
#' @param leaf_size A whole number, the fewest rows in a leaf. `NULL` chooses it
#'   by the out-of-bag error.
#' @param random_cuts `TRUE` if each predictor offers one cut at random, as in
#'   extremely randomised trees, and `FALSE` if it offers its best.
#' @param depth A whole number, the most splits on the way to a leaf.
#' @param rate A number above 0 and up to 1: the share of each tree's forecast
#'   that is added.
#' @inherit learner_ols return
#' @family learners
#' @examples
#' set.seed(1)
#' fit <- cps(stations ~ ., quakes[-(1:3), ], learner_forest())
#' predict(fit, quakes[1:3, ])
#'
#' fit <- split_rdps(stations ~ ., quakes[-(1:3), ], learner_boost())
#' predict(fit, quakes[1:3, ])
#' @export
learner_forest <- function(trees = 500, tries = NULL, leaf_size = NULL,
                           random_cuts = TRUE) {
  parameters <- list(
    trees = check_count(trees, "trees"),
    tries = if (!is.null(tries)) check_share(tries, "tries"),
    leaf_size = check_count(leaf_size, "leaf_size", optional = TRUE),
    random_cuts = check_flag(random_cuts, "random_cuts")
  )
  new_learner(
    "learner_forest()", "forest", parameters, "rdps_forest",
    reads = "table", exact = c("clip", "none"), linear = TRUE, random = TRUE,
    tunes_above = 3, row_doubles = 6 * trees
  )
}

#' @rdname learner_forest
#' @export
learner_boost <- function(trees = 2000, depth = 5, rate = 0.05, tries = 0.7,
                          leaf_size = 5) {
  parameters <- list(
    trees = check_count(trees, "trees"), depth = check_count(depth, "depth"),
    rate = check_share(rate, "rate"), tries = check_share(tries, "tries"),
    leaf_size = check_count(leaf_size, "leaf_size")
  )
  new_learner(
    "learner_boost()", "boosted trees", parameters, "rdps_boost",
    reads = "table", random = TRUE, takes_censoring = TRUE
  )
}

check_share <- function(x, arg) {
  if (!is_number(x) || x <= 0 || x > 1) {
    reject(arg, "a number above 0 and up to 1", x)
  }
  as.double(x)
}

# Outcomes for trees to split by: centred, on a unit scale, and with any wild
# ones pulled in.
tree_targets <- function(y) {
  unit <- on_unit_range(clamp(y, tame_range(y)))
  middle <- mean(unit$y)
  list(
    y = unit$y - middle, centre = unit$centre + unit$spread * middle,
    spread = unit$spread
  )
}

#' @export
learner_tune.rdps_forest <- function(learner, rows) {
  rows <- shuffled_rows(rows)
  state <- learn_reader(rows)
  x <- flat_table(rows$table)$x
  y <- tree_targets(rows$y)$y
  growth_of <- function(choice, trees) {
    tree_growth(
      trees, learner$seed, choice$tries, choice$leaf_size,
      learner$parameters$random_cuts
    )
  }
  offered <- list(tries = c(1, 0.5), leaf_size = c(1, 4))
  given <- Filter(Negate(is.null), learner$parameters[names(offered)])
  choices <- expand.grid(utils::modifyList(offered, given))
  some <- seq_len(min(length(y), 3000))
  errors <- vapply(seq_len(nrow(choices) * (nrow(choices) > 1)), function(k) {
    few <- x[some, , drop = FALSE]
    growth <- growth_of(choices[k, ], 100)
    forest <- with_forest(state, few, y[some], growth)
    mean((y[some] - predict_trees(forest, few, growth))^2)
  }, 1)
  # The first choice is usually the best, so another must clearly beat it.
  errors <- errors * (1 + 0.04 * (seq_along(errors) > 1))
  best <- as.list(choices[best_index(c(errors, Inf)), ])
  learner <- set_learned(learner, best)
  growth <- growth_of(best, learner$parameters$trees)
  learner$state <- with_forest(state, x, y, growth, counts = TRUE)
  learner$learned <- c(learner$learned, "the splits")
  learner
}

#' @export
learner_train.rdps_forest <- function(learner, rows, seed) {
  forest_model(learner$state, rows)
}

#' @export
learner_self_predict.rdps_forest <- function(learner, rows, outcomes, held_out,
                                             seed) {
  model <- forest_model(learner$state, with_outcomes(rows, outcomes[, 1]))
  centred <- outcomes - model$centre
  sums <- closeness_sums(model, centred, rows)
  own <- sums[, 1] * (held_out && nrow(sums) > 1)
  model$centre + (sums[, -(1:2), drop = FALSE] - own * centred) /
    (sums[, 2] - own)
}

#' @export
learner_train.rdps_boost <- function(learner, rows, seed) {
  rows <- shuffled_rows(rows)
  if (row_count(rows) == 1) rows <- slice_rows(rows, c(1, 1))
  given <- learner$parameters
  state <- learn_reader(rows)
  logged <- !is.null(learner$support)
  targets <- if (is.null(rows$limits)) {
    tree_targets(rows$y)
  } else if (logged) {
    censored_targets(log(without_zero_times(rows$limits)))
  } else {
    censored_targets(rows$limits - rows$offset)
  }
  size <- row_count(rows)
  growth <- tree_growth(
    given$trees, seed, given$tries, given$leaf_size,
    depth = given$depth, penalty = 1, rate = given$rate,
    folds = min(size, if (size > 20000) 4 else 6)
  )
  found <- in_core(cpp_boost(
    state, flat_table(rows$table)$x, targets$y, growth, default_threads()
  ))
  fields <- c(state, found[c("trees", "rounds")], list(
    centre = targets$centre + targets$spread * found$start,
    spread = targets$spread, logged = if (logged) TRUE
  ))
  new_model(fields, boost_fields, "rdps_boost_model")
}

# As tree_targets(), for a matrix of limits.
censored_targets <- function(limits) {
  known <- limits[is.finite(limits)]
  if (length(known) == 0) known <- 0
  targets <- tree_targets(known)
  targets$y <- without_last_bits((limits - targets$centre) / targets$spread)
  targets
}
