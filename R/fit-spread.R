# A scale and a transform that are learned once, and then stay fixed.

# Learns a scale and a transform from the residuals of rows that do not
# calibrate.
learn_spread <- function(settings, rows, residuals, seed) {
  if (is_learner(settings$scale)) {
    check_learner_size(settings$scale, row_count(rows))
    sizes <- with_outcomes(rows, abs(residuals))
    sizes$tuning <- rep(TRUE, row_count(rows))
    layout <- list(intercept = TRUE)
    settings$scale <- prepare_learner(
      settings$scale, sizes, layout, seed = seed
    )
    settings$scale_model <- learner_train(settings$scale, sizes, seed)
    settings$scale_floor <- scale_floor(sizes$y)
    if (settings$scale$black_box) {
      settings$scale_levels <- distinct_values(Filter(is.factor, rows$frame))
    }
  }
  if (!is.null(settings$transform)) {
    scaled <- residuals / (with_learned_scale(settings, rows)$scale %||% 1)
    settings$transform <- learn_transform(settings$transform, rows$data, scaled)
    settings$transform$fixed <- TRUE
  }
  settings
}
