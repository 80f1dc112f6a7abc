light <- function(x, ..., y = quake_train$stations) {
  lightgbm::lightgbm(x, y, ..., nrounds = 40, verbose = -1, num_threads = 1)
}
x <- as_numbers_matrix(quake_train)
new_x <- as_numbers_matrix(shuffled)

test_that("a booster gets its columns by name, on the outcome's scale", {
  for (objective in c("regression", "poisson")) {
    model <- light(x, objective = objective)
    expect_works(model, predict(model, new_x), "stations")
    expect_knows_training(model, "stations")
  }
  expect_knows_training(model, "stations", rows = quake_train[1:480, ])
  model <- light(`colnames<-`(x, c("depth in km", "mag", "long")))
  spaced <- stats::setNames(
    shuffled, sub("depth", "depth in km", names(shuffled))
  )
  expect_equal(
    fitted(conformalize(model, spaced, "stations")), predict(model, new_x),
    ignore_attr = TRUE
  )
  expect_refused(
    conformalize(light(x, y = quake_train$zone), shuffled, "stations"),
    "a classifier"
  )
})

test_that("factors work as indicators, and as numbered categories", {
  model <- light(indicators(quake_train))
  expect_works(model, predict(model, indicators(shuffled)), "stations")
  columns <- c("zone", "mag", "layer")
  coded <- lightgbm::lgb.convert_with_rules(quake_train[columns])
  model <- light(as.matrix(coded$data), categorical_feature = c(1, 3))
  expect_works(
    model, predict(model, data.matrix(shuffled[columns])), "stations"
  )
})

test_that("a list of boosters gives quantiles", {
  models <- lapply(probs, function(p) {
    light(x, params = list(alpha = p), objective = "quantile")
  })
  forecasts <- vapply(models, predict, new_x[, 1], new_x)
  expect_works(models, forecasts, "stations", quantiles = probs)
})

test_that("the fit keeps the trees that the booster had", {
  rows <- lightgbm::lgb.Dataset(x, label = quake_train$stations)
  held <- lightgbm::lgb.Dataset.create.valid(
    rows, new_x[1:50, ], label = shuffled$stations[1:50]
  )
  settings <- list(objective = "regression", num_threads = 1, verbose = -1)
  model <- lightgbm::lgb.train(settings, rows, 10, serializable = FALSE)
  forecasts <- predict(model, new_x)
  fit <- conformalize(model, shuffled, "stations")
  model$update()
  expect_gt(max(abs(predict(model, new_x) - forecasts)), 1)
  rm(model)
  gc()
  expect_own_systems(fit, forecasts)

  stopped <- lightgbm::lgb.train(
    c(settings, learning_rate = 0.5), rows, 200, list(held = held),
    early_stopping_rounds = 5, verbose = -1
  )
  expect_works(stopped, predict(stopped, new_x), "stations")
})

test_that("a booster inside learner() survives saving", {
  boosted <- learner(
    function(x, y) {
      lightgbm::lightgbm(
        as.matrix(x), y,
        nrounds = 10, verbose = -1, num_threads = 1, serializable = FALSE
      )
    },
    function(model, x) model$predict(as.matrix(x))
  )
  fit <- split_rdps(stations ~ mag + depth, quakes, boosted, 1:500)
  new <- quakes[1:3, ]
  expect_same_systems(in_new_process(fit, new), predict(fit, new))
})

test_that("the remedy for a lost `init_score` works", {
  model <- light(x, init_score = quake_train$lat, objective = "regression")
  expect_warning(
    fit <- conformalize(model, quake_other, "stations"), "`init_score`",
    class = "rdps_warning_forecasts"
  )
  expect_output(print(fit), "Offset: +none")
  own <- function(model, rows) {
    predict(model, as.matrix(rows[numbers])) + rows$lat
  }
  fit <- expect_silent(
    conformalize(model, quake_other, stations ~ depth + mag + long + lat, own)
  )
  expect_equal(fitted(fit), own(model, quake_other))
})
