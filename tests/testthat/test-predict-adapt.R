# A level that jumps twice, and a spread that grows tenfold and falls again.
jumpy <- withr::with_seed(1, {
  x <- rnorm(2100)
  level <- rep(c(0, 30, -10), each = 700)
  spread <- rep(c(1, 10, 0.2, 1), c(400, 600, 600, 500))
  data.frame(x, y = x + level + spread * rnorm(2100))
})
jumpy_fit <- conformalize(jumpy$x[1:100], jumpy$y[1:100])
later <- jumpy[-(1:100), ]

adapted <- function(type, ..., fit = jumpy_fit, rows = later) {
  predict_online(fit, rows$x, type, ..., y = rows$y, adapt = TRUE)
}

test_that("adaptation keeps the long-run coverage through jumps", {
  for (side in c("both", "symmetric", "lower", "upper")) {
    for (delay in c(0, 5)) {
      intervals <- adapted("interval", c(0.5, 0.9), side = side, delay = delay)
      covered <- is_covered(intervals, later$y[intervals$.row])
      expect_lt(max(abs(rowMeans(matrix(covered, 2)) - c(0.5, 0.9))), 0.02)
      ends <- matrix(c(intervals$.pred_lower, intervals$.pred_upper), 2)
      expect_true(
        all(
          ends[2, 1:2000] <= ends[1, 1:2000] &
            ends[1, -(1:2000)] <= ends[2, -(1:2000)]
        )
      )
    }
  }
  plain <- predict_online(jumpy_fit, later$x, "interval", 0.9, y = later$y)
  expect_lt(mean(is_covered(plain, later$y)), 0.8)
})

test_that("adapted quantiles are calibrated, and never cross", {
  probs <- c(0.9, 0.1, 0.5, 0.52)
  found <- adapted("quantile", probs = probs)
  expect_lt(max(abs(colMeans(later$y <= found) - probs)), 0.02)
  expect_false(any(apply(found[, order(probs)], 1, is.unsorted)))
})

test_that("adaptation works in any units, and its ends are finite", {
  rows <- later[1:300, ]
  expected <- adapted("interval", 0.9, rows = rows)
  for (unit in c(1e-9, 1e9)) {
    fit <- conformalize(unit * jumpy$x[1:100], unit * jumpy$y[1:100])
    found <- adapted("interval", 0.9, fit = fit, rows = unit * rows)
    expect_equal(found[3:5] / unit, expected[3:5])
  }
  few <- conformalize(jumpy$x[1:3], jumpy$y[1:3], support = c(-50, Inf))
  found <- expect_silent(adapted("interval", 0.99, fit = few, rows = rows))
  expect_true(all(is.finite(unlist(found))))
  expect_error(adapted("system"), "interval", class = "rdps_error_argument")
})

test_that("a delay holds each outcome back", {
  rows <- jumpy[21:30, ]
  ways <- list(
    function(data) lspm(y ~ x, data),
    function(data) rdps(y ~ x, data, sampling = sampling_drift(0.95)),
    function(data) conformalize(lm(y ~ x, jumpy[101:110, ]), data)
  )
  for (way in ways) {
    expected <- lapply(
      1:10, function(i) predict(way(jumpy[1:max(20, 17 + i), ]), rows[i, ])
    )
    expect_same_systems(
      predict_online(way(jumpy[1:20, ]), rows, delay = 2), do.call(c, expected)
    )
  }
  changed <- later[1:50, ]
  changed$y[20] <- 99
  same <- adapted("quantile", rows = changed, delay = 3) == adapted(
    "quantile", rows = later[1:50, ], delay = 3
  )
  expect_identical(which(rowSums(!same) > 0)[1], 24L)
})

test_that("time series and dated rows work as they come", {
  lake <- ts.intersect(level = LakeHuron, before = stats::lag(LakeHuron, -1))
  plain <- as.data.frame(lake)
  run <- function(old, new) {
    predict_online(
      lspm(level ~ before, old), new, "interval", 0.8, adapt = TRUE
    )
  }
  expected <- run(plain[1:25, ], plain[-(1:25), ])
  recent <- window(lake, 1901)
  expect_equal(run(window(lake, end = 1900), recent), expected)
  dated <- cbind(plain, day = as.Date("2024-01-01") + 1:97)
  expect_equal(run(dated[1:25, ], dated[-(1:25), ]), expected)
  expect_warning(run(dated[1:25, ], dated[97:26, ]), "order of `day`")

  flow <- window(Nile, end = 1900)
  expect_length(predict_online(lspm(flow ~ 1), window(Nile, 1901)), 70)

  rolling <- rolling_coverage(expected, recent[, "level"], 20)
  covered <- is_covered(expected, plain$level[-(1:25)])
  expect_equal(rolling$coverage, rowMeans(embed(covered, 20)))
  expect_equal(rolling$time, 1920:1972)
  line <- ggplot2::layer_data(plot(rolling), 3)
  expect_equal(
    line[c("x", "y")], data.frame(x = rolling$time, y = rolling$coverage)
  )
  skip_if_not_installed("zoo")
  series <- zoo::zoo(as.matrix(plain), dated$day)
  expect_equal(run(series[1:25, ], series[-(1:25), ]), expected)
  expect_identical(
    rolling_coverage(expected, series[-(1:25), "level"], 72)$time, dated$day[97]
  )
})

test_that("adapted intervals narrow again once a wild spell has ended", {
  spell <- rep(c(1, 6, 0.3), c(600, 600, 659))
  for (index in c("SMI", "FTSE")) {
    returns <- data.frame(y = diff(log(c(EuStockMarkets[, index]))) * spell)
    fit <- lspm(y ~ 1, head(returns, 100))
    rest <- tail(returns, -100)
    for (level in c(0.8, 0.9, 0.95)) {
      intervals <- predict_online(fit, rest, "interval", level, adapt = TRUE)
      calm <- tail(is_covered(intervals, rest$y), 359)
      expect_lt(abs(mean(calm) - level), 0.03)
    }
  }
})
