boost <- function(x, ..., rounds = 20, y = quake_train$stations) {
  xgboost::xgb.train(
    list(nthread = 1, ...),
    xgboost::xgb.DMatrix(x, label = y, nthread = 1), rounds
  )
}
x <- as_numbers_matrix(quake_train)
new_x <- as_numbers_matrix(shuffled)

test_that("a booster gets its columns by name, on the outcome's scale", {
  for (objective in c("reg:squarederror", "count:poisson", "reg:gamma")) {
    model <- boost(x, objective = objective)
    expect_works(model, predict(model, new_x), "stations")
  }
  model <- boost(x, booster = "gblinear")
  expect_works(model, predict(model, new_x), "stations")
})

test_that("factors work as indicators, dense or sparse, and as categories", {
  model <- boost(indicators(quake_train))
  expect_works(model, predict(model, indicators(shuffled)), "stations")
  sparse <- function(rows) Matrix::Matrix(indicators(rows), sparse = TRUE)
  model <- boost(sparse(quake_train))
  expect_works(model, predict(model, sparse(shuffled)), "stations")

  frame <- function(rows) {
    transform(rows[c("zone", "mag", "layer")], layer = factor(layer))
  }
  model <- xgboost::xgboost(
    frame(quake_train), quake_train$stations,
    nrounds = 20, nthreads = 1
  )
  fit <- expect_works(model, predict(model, frame(shuffled)), "stations")
  new <- data.frame(zone = c("east", "north"), mag = c(NA, 5), layer = "deep")
  expect_warning(ps <- predict(fit, new), "level \"north\" of `zone`")
  expect_identical(thickness(ps) < 1, c(TRUE, FALSE))
})

test_that("several quantiles are found, or checked", {
  model <- xgboost::xgboost(
    x, quake_train$stations, "reg:quantileerror",
    quantile_alpha = probs, nrounds = 30, nthreads = 1
  )
  expect_works(model, predict(model, new_x), "stations", quantiles = probs)
  fit <- conformalize(model, shuffled, "stations")
  expect_own_systems(fit, predict(model, new_x), probs)
  expect_refused(
    conformalize(model, shuffled, "stations", quantiles = 1:3 / 4),
    "0.05, 0.5, 0.95"
  )
})

test_that("training rows are known by the counts in the leaves", {
  model <- xgboost::xgboost(x, quake_train$stations, nthreads = 1)
  expect_knows_training(model, "stations")
  expect_knows_training(model, "stations", rows = quake_train[1:300, ])
  expect_knows_training(model, "stations", rows = quake_rows)
  expect_knows_training(boost(x, objective = "count:poisson"), "stations")
  withr::local_seed(1)
  for (size in rep(c(20, 100, 500), 5)) {
    expect_no_warning(
      conformalize(model, shuffled[sample(500, size), ], "stations")
    )
  }
})

test_that("levels in another order, and unnamed columns, are warned of", {
  sized <- function(rows, levels) {
    data.frame(
      zone = factor(rows$zone, levels), mag = rows$mag,
      y = rows$stations + 200 * (rows$zone == "east")
    )
  }
  train <- sized(quake_train, c("west", "east"))
  model <- xgboost::xgboost(train[1:2], train$y, nrounds = 20, nthreads = 1)
  expect_warning(
    conformalize(model, sized(shuffled, c("east", "west")), "y"),
    "times those of a constant", class = "rdps_warning_columns"
  )
  model <- boost(unname(x))
  expect_warning(
    conformalize(model, shuffled[c(numbers, "stations")], "stations"),
    "by position", class = "rdps_warning_columns"
  )
  expect_works(model, predict(model, new_x), stations ~ depth + mag + long)
})

test_that("a fit is not changed by changing its booster", {
  model <- boost(x)
  forecasts <- predict(model, new_x)
  fit <- conformalize(model, shuffled, "stations")
  xgboost::`xgb.attr<-`(model, "best_iteration", 0)
  expect_gt(max(abs(predict(model, new_x) - forecasts)), 1)
  expect_own_systems(fit, forecasts)
})

test_that("a reading that is open is warned of, and can be given", {
  withr::local_seed(1)
  rows <- data.frame(a = rnorm(400) * rbinom(400, 1, 0.7), flag = c(1, NA))
  rows$y <- 3 * rows$a + rnorm(400)
  x <- as.matrix(rows[1:2])
  forecasts <- function(model, ...) {
    unname(fitted(conformalize(model, rows[201:400, ], "y", ...)))
  }
  sparse <- Matrix::Matrix(x, sparse = TRUE)
  model <- boost(sparse[1:200, ], y = rows$y[1:200])
  expect_snapshot(fit <- conformalize(model, rows[201:400, ], "y"))
  expect_equal(
    expect_silent(forecasts(model, reading = list(gaps = 0))),
    predict(model, sparse[201:400, ])
  )
  model <- boost(x[1:200, ], y = rows$y[1:200])
  expect_equal(expect_silent(forecasts(model)), predict(model, x[201:400, ]))

  rows$a[1:40 * 10] <- x[1:40 * 10, 1] <- -999
  coded <- function(at, ...) xgboost::xgb.DMatrix(x[at, ], missing = -999, ...)
  train <- coded(1:200, rows$y[1:200])
  model <- xgboost::xgb.train(list(nthread = 1), train, 20)
  expect_true("rdps_warning_reading" %in% warning_classes(forecasts(model)))
  expect_equal(
    quietly(forecasts(model, reading = list(gaps = -999))),
    predict(model, coded(201:400))
  )
})

test_that("a model of the logarithm of time has no negative limit", {
  times <- quake_train$stations
  rows <- xgboost::xgb.DMatrix(
    x, label_lower_bound = times, label_upper_bound = times, nthread = 1
  )
  model <- xgboost::xgb.train(
    list(objective = "survival:aft", nthread = 1), rows, 20
  )
  own <- predict(model, new_x)
  ratios <- conformalize(
    own, shuffled$stations, scale = own, support = c(0, Inf)
  )
  expected <- predict(ratios, own[1:5], scale = own[1:5])
  censored <- survival::Surv(stations) ~ depth + mag + long
  for (outcome in c("stations", censored)) {
    fit <- conformalize(model, shuffled, outcome)
    expect_same_systems(predict(fit, shuffled[1:5, ]), expected, 1e-6)
  }
  expect_output(print(fit), "does +not +record +its +`base_margin`")
})

test_that("a booster predicts on `rdps.threads`, and keeps its own setting", {
  model <- boost(x)
  threads <- function(model) {
    xgboost::xgb.config(model)$learner$generic_param$nthread
  }
  withr::local_options(rdps.threads = 2)
  used <- NULL
  local_mocked_bindings(xgb_matrix = function(model, data) {
    used <<- threads(model)
    new_x
  })
  adapter_predict(model, shuffled)
  expect_identical(c(used, threads(model)), c("2", "1"))
})

test_that("a version that is too old is named, if it fails", {
  local_mocked_bindings(
    installed_version = function(package) package_version("1.7.8.1")
  )
  expect_no_error(conformalize(boost(x), shuffled, "stations"))
  local_mocked_bindings(xgb_features = function(model) stop("Not there yet."))
  expect_snapshot(conformalize(boost(x), shuffled, "stations"), error = TRUE)
})

test_that("what is no regression of rows is refused", {
  train <- function(y, ...) {
    xgboost::xgboost(x, y, nrounds = 2, nthreads = 1, ...)
  }
  expect_refused(
    conformalize(train(quake_train$zone), shuffled, "stations"), "a classifier"
  )
  model <- train(quake_train$stations, base_margin = quake_train$mag)
  expect_snapshot(conformalize(model, shuffled, "stations"), error = TRUE)
})
