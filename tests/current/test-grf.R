grow <- function(f, x = indicators(quake_train), ...) {
  f(x, quake_train$stations, ..., num.trees = 60, seed = 1, num.threads = 1)
}

test_that("forests get their columns by name", {
  kinds <- list(
    grf::regression_forest, grf::ll_regression_forest,
    function(...) grf::boosted_regression_forest(..., boost.steps = 2)
  )
  for (kind in kinds) {
    model <- grow(kind)
    forecasts <- predict(model, indicators(shuffled))$predictions
    expect_works(model, forecasts, "stations")
    expect_knows_training(model, "stations")
  }
  model <- grow(grf::regression_forest, quake_train[numbers])
  expect_works(model, predict(model, shuffled[numbers])$predictions, "stations")
})

test_that("a quantile forest gives any quantiles, or its median", {
  model <- grow(grf::quantile_forest)
  own <- function(p) predict(model, indicators(shuffled), p)$predictions
  expect_works(model, own(probs), "stations", quantiles = probs)
  expect_works(model, own(0.5)[, 1], "stations")
})

test_that("a forest of treatment effects is refused", {
  model <- grow(grf::causal_forest, W = rep(0:1, 250))
  expect_refused(conformalize(model, shuffled, "stations"), "causal_forest")
})
