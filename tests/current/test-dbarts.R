withr::local_seed(1)

sample_trees <- function(formula, data = quake_train, keep = TRUE) {
  call <- bquote(dbarts::bart2(
    .(formula), data,
    keepTrees = .(keep), verbose = FALSE, n.trees = 20, n.samples = 60,
    n.burn = 60, n.chains = 2, n.threads = 1
  ))
  eval(call)
}

test_that("the forecast is the posterior mean, with factors and text", {
  model <- sample_trees(stations ~ log(depth) + mag + zone + layer)
  forecasts <- colMeans(predict(model, shuffled))
  fit <- expect_works(model, forecasts)
  expect_knows_training(model)
  turned <- transform(shuffled, zone = factor(zone, c("east", "west")))
  expect_equal(fitted(conformalize(model, turned)), fitted(fit))
  invisible(model$fit$run(0L, 60L))
  expect_own_systems(fit, forecasts)
})

test_that("a matrix is matched by name", {
  model <- withr::with_seed(1, dbarts::bart(
    as_numbers_matrix(quake_train), quake_train$stations,
    keeptrees = TRUE, verbose = FALSE, ntree = 20, ndpost = 50
  ))
  forecasts <- colMeans(predict(model, as_numbers_matrix(shuffled)))
  expect_works(model, forecasts, "stations")
})

test_that("its draws have the posterior predictive's spread", {
  model <- sample_trees(stations ~ mag + zone)
  draws <- withr::with_seed(1, predict(model, shuffled, type = "ppd"))
  own <- adapter_quantiles(model, shuffled, "draws")
  expect_equal(rowMeans(own), colMeans(predict(model, shuffled)))
  expect_equal(
    mean(apply(own, 1, sd)), mean(apply(draws, 2, sd)), tolerance = 0.03
  )
  for (quantiles in list(probs, "draws")) {
    fit <- expect_silent(conformalize(model, shuffled, quantiles = quantiles))
    ps <- predict(fit, shuffled[1:3, ])
    expect_same_systems(predict(fit, shuffled[2, ]), ps[2])
    expect_same_systems(in_new_process(fit, shuffled[1:3, ]), ps)
  }
})

test_that("a model without its trees is refused", {
  model <- sample_trees(stations ~ mag, keep = FALSE)
  expect_snapshot(conformalize(model, shuffled), error = TRUE)
})
