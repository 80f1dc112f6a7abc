test_that("two quantiles give conformalised quantile regression", {
  withr::local_seed(1)
  x <- runif(60, 1, 3)
  y <- x * rnorm(60)
  saved <- cbind(-x, x) / 2
  fit <- conformalize(saved[1:49, ], y[1:49], quantiles = c(0.05, 0.95))
  margin <- sort(pmax(saved[, 1] - y, y - saved[, 2])[1:49])[45]
  ends <- predict(fit, saved[50:60, ], "interval", 0.9, side = "symmetric")
  expect_equal(ends$.pred_lower, saved[50:60, 1] - margin)
  expect_equal(ends$.pred_upper, saved[50:60, 2] + margin)
})

test_that("the count holds with crossing, tied and exceeded quantiles", {
  for (seed in 1:6) {
    withr::local_seed(seed)
    unit <- 10^sample(c(-9, 0, 9), 1)
    y <- rpois(20, 2) * unit
    draws <- matrix(rpois(20 * (seed + 1), c(0.1, 3)), 20) * unit
    fit <- function(rows) {
      quietly(conformalize(draws[rows, ], y[rows], quantiles = "draws"))
    }
    ranges <- vapply(1:20, function(i) {
      pit_range(predict(fit(-i), draws[i, , drop = FALSE]), y[i])
    }, c(1, 1))
    expect_equal(
      counting_excess(data.frame(lower = ranges[1, ], upper = ranges[2, ])), 0
    )
    expect_true(check_validity(fit(1:20))$valid)
  }
})

test_that("each row keeps the shape of its own draws", {
  withr::local_seed(1)
  skew <- rep(c(-1, 1), 1000)
  draws <- skew %o% qexp(ppoints(200), 2)
  fit <- conformalize(draws, skew * rexp(2000, 2), quantiles = "draws")
  probs <- c(0.1, 0.5, 0.9)
  expect_equal(
    unname(predict(fit, draws[1:2, ], "quantile", probs = probs)),
    rbind(-rev(qexp(probs, 2)), qexp(probs, 2)),
    tolerance = 0.06
  )
  expect_error(predict(fit, 1:3), class = "rdps_error_data")
})

test_that("quantile models from other packages equal their saved quantiles", {
  for (package in c("ranger", "quantreg", "gbm")) skip_if_not_installed(package)
  withr::local_seed(1)
  train <- quakes[1:300, c("stations", "mag", "depth")]
  other <- quakes[301:500, names(train)]
  probs <- c(0.1, 0.5, 0.9)
  forest <- ranger::ranger(stations ~ ., train, num.trees = 50, quantreg = TRUE)
  lines <- quantreg::rq(stations ~ mag + depth, probs, train)
  boosted <- lapply(probs, function(p) {
    gbm::gbm(stations ~ mag + depth, list(name = "quantile", alpha = p), train)
  })
  models <- list(forest, lines, boosted)
  saved <- list(
    predict(forest, other, type = "quantiles", quantiles = probs)$predictions,
    predict(lines, other), sapply(boosted, predict, other, 100)
  )
  for (j in 1:3) {
    fit <- conformalize(models[[j]], other, quantiles = probs)
    expect_output(print(fit), "3 quantiles of a fitted")
    expect_declared_fields(fit)
    same <- conformalize(saved[[j]], other$stations, quantiles = probs)
    for (rows in list(1, 1:4)) {
      expect_same_systems(
        predict(fit, other[rows, ]),
        predict(same, saved[[j]][rows, , drop = FALSE])
      )
    }
    expect_warning(
      conformalize(models[[j]], train, quantiles = probs),
      class = "rdps_warning_validity"
    )
  }
  expect_error(
    conformalize(lines, other, quantiles = c(0.1, 0.9)), "and no others",
    class = "rdps_error_learner"
  )
  expect_error(
    conformalize(lines, other, quantiles = probs, scale = ~mag),
    class = "rdps_error_unsupported"
  )
})

test_that("a function may give random draws", {
  model <- lm(stations ~ mag, quakes[1:300, ])
  draw <- function(model, rows) {
    matrix(rnorm(nrow(rows) * 99, predict(model, rows), 3), nrow(rows))
  }
  fit <- conformalize(
    model, quakes[301:600, ], predict = draw, quantiles = "draws"
  )
  later <- quakes[601:1000, ]
  coverage <- assess(predict(fit, later), later$stations, level = 0.8)$coverage
  expect_equal(coverage, 0.8, tolerance = 0.1)
})
