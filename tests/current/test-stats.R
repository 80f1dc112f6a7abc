test_that("an offset finds the names of the place where it was written", {
  train <- quakes[1:300, ]
  other <- quakes[301:600, ]
  model <- local({
    unit <- 99
    glm(stations ~ mag, poisson, train, offset = lat / unit)
  })
  fit <- unserialize(serialize(conformalize(model, other), NULL))
  forecasts <- unname(predict(model, other, type = "response"))
  expect_equal(
    quantile(predict(fit, other[1:5, ]), 1:9 / 10),
    quantile(predict(conformalize(forecasts, other$stations), forecasts[1:5]),
             1:9 / 10)
  )
})

test_that("the GLM in an earth model of format 3 still predicts", {
  saved <- readRDS("../testthat/fixtures/format-3-earth.rds")
  fit <- current_format(saved$cases$earth$fit)
  model <- fit$forecaster$model$glm.list[[1]]
  expect_equal(predict(model, model$model, type = "response"), fitted(model))
})
