test_that("predict_online() equals fitting from scratch at every step", {
  data <- withr::with_seed(1, cbind(simulate_nonlinear(26), g = c("a", "b")))
  data$y[22] <- NA
  model <- lm(y ~ x, withr::with_seed(2, simulate_nonlinear(20)))
  ways <- list(
    function(rows) rdps(y ~ x + g, rows, groups = ~g, scale = ~ 1 + x),
    function(rows) cps(y ~ x, rows, learner_ridge(2, FALSE)),
    function(rows) {
      rdps(y ~ x, rows, learner_krr("gaussian", 2, 0.1, FALSE), robust_clip())
    },
    function(rows) rdps(y ~ x, rows, learner_spline(0.5)),
    function(rows) rdps(y ~ x, rows, learner_knn(3)),
    function(rows) rdps(y ~ x, rows, learner_quantile()),
    function(rows) rdps(y ~ x, rows, learner_online_quantile(step = 0.3)),
    function(rows) rdps(y ~ x, rows, lm_learner(), robust_round(3)),
    function(rows) conformalize(model, rows, groups = ~g),
    function(rows) conformal_bins(y ~ g, rows),
    function(rows) conformal_idr(y ~ x, rows)
  )
  for (way in ways) {
    fit <- function(last) withr::with_seed(1, way(data[seq_len(last), ]))
    expected <- do.call(
      c, lapply(19:26, function(i) quietly(predict(fit(i - 1), data[i, ])))
    )
    expect_same_systems(
      quietly(predict_online(fit(18), data[19:26, ])), expected
    )
    expect_equal(
      quietly(predict_online(fit(18), data[19:26, ], "interval", 0.6)),
      quietly(prediction_interval(expected, 0.6))
    )
    updated <- update(fit(18), data[19:25, ])
    expect_same_systems(quietly(predict(updated, data[26, ])), expected[8])
    expect_equal(glance(updated), glance(fit(25)))
  }
})

test_that("new levels, groups and dimensions are learned as they come", {
  data <- withr::with_seed(1, cbind(simulate_linear(30), f = "a", z = 0))
  data$f[c(5:10, 22, 24:26, 30)] <- rep(c("b", "c"), c(6, 5))
  data$z[c(23, 27:29)] <- 1:4
  for (groups in list(NULL, ~ I(z > 0))) {
    fit <- function(last) {
      lspm(y ~ x + f + z, data[seq_len(last), ], groups = groups)
    }
    expected <- do.call(
      c, lapply(21:30, function(i) quietly(predict(fit(i - 1), data[i, ])))
    )
    expect_identical(
      warning_classes(online <- predict_online(fit(20), data[21:30, ]))[1],
      "rdps_warning_unbounded"
    )
    expect_same_systems(online, expected)
  }
})

test_that("5,000 updates leave no drift", {
  withr::local_seed(1)
  data <- data.frame(a = rnorm(5021), b = 1e9 + 1:5021, y = rnorm(5021))
  fit <- rdps(y ~ a + b, data[1:20, ])
  rows <- quietly(rows_for(fit, data[21:5020, ], "added"))
  for (i in 1:5000) fit <- add_rows(fit, slice_rows(rows, i))
  expect_same_systems(
    predict(sealed(fit), data[5021, ]),
    predict(rdps(y ~ a + b, data[1:5020, ]), data[5021, ]), 1e-11
  )
})

test_that("saved predictions are updated with their outcomes", {
  y <- c(3, 1, 4, 1, 5, 9)
  online <- predict_online(
    conformalize(numeric(3), y[1:3]), c(0, 0, 10),
    y = y[4:6]
  )
  expect_equal(bounds_of(online[3])$upper, c(11, 11, 13, 14, 15, Inf))
  expect_error(
    update(conformalize(numeric(3), y[1:3]), 0), "needs `y`",
    class = "rdps_error_argument"
  )
})

test_that("online p-values are ranks among the rows so far", {
  withr::local_seed(1)
  data <- simulate_linear(30)
  path <- test_exchangeability(lspm(y ~ x, data))$path
  ranks <- vapply(
    4:30, function(j) rank(rstandard(lm(y ~ x, data[1:j, ])))[[j]], 1
  )
  expect_equal(ceiling(path$p_value * 1:30)[4:30], ranks)
  path <- test_exchangeability(conformalize(data$x, data$y))$path
  expect_equal(
    ceiling(path$p_value * 1:30),
    vapply(1:30, function(j) rank((data$y - data$x)[1:j])[j], 1)
  )
})

test_that("the martingale keeps its false alarm rate, with ties too", {
  withr::local_seed(1)
  p <- replicate(
    400, test_exchangeability(conformalize(numeric(200), rpois(200, 1)))$p.value
  )
  expect_lte(mean(p <= 0.05), 0.05)
  expect_lte(mean(p <= 0.2), 0.2)
  p <- replicate(
    60, test_exchangeability(lspm(y ~ x, simulate_nonlinear(40)))$p.value
  )
  expect_lte(mean(p <= 0.1), 0.1)
  # Its mean is 1, as a martingale's must be.
  grid <- as.matrix(expand.grid(1:20, 1:20) - 0.5) / 20
  expect_equal(mean(apply(grid, 1, function(p) 10^log10_capital(p)[2])), 1)
})

test_that("the martingale detects a shift in the mean, for every kind of fit", {
  withr::local_seed(1)
  data <- simulate_linear(160)
  data$y[101:160] <- data$y[101:160] + 3
  fits <- list(
    rdps(y ~ x, data), cps(y ~ x, data, learner_krr()),
    rdps(y ~ x, data, learner_knn(10)),
    rdps(y ~ x, data, lm_learner()), conformalize(data$x, data$y),
    conformal_idr(y ~ x, data)
  )
  for (fit in fits) {
    test <- test_exchangeability(fit)
    expect_s3_class(test, "htest")
    expect_lt(test$p.value, 1e-3)
    expect_gt(test$path$step[test$path$log10_capital > 3][1], 100)
  }
})
