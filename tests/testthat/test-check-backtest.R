test_that("no forecast depends on a value after its origin", {
  rows <- withr::with_seed(1, shop_sales(13, 40, 1))[-(1:30), ]
  rows$sales <- round(rows$sales)
  origin <- as.Date("2017-09-01")
  changed <- rows
  later <- rows$date > origin
  changed$sales[later] <- withr::with_seed(1, rnorm(sum(later)))
  origins <- seq(origin, by = "-1 month", length.out = 3)
  for (adapt in c(FALSE, TRUE)) {
    found <- lapply(list(rows, changed), function(rows) {
      backtest(fit_shops(rows), origins, adapt = adapt)
    })
    expect_identical(quantile(found[[1]]$.system), quantile(found[[2]]$.system))
    expect_false(identical(found[[1]]$.outcome, found[[2]]$.outcome))
  }
})

test_that("a backtest is a loop of fits, and assess() takes it", {
  rows <- withr::with_seed(1, shop_sales(3, 40))
  past <- backtest(fit_shops(rows), 4)
  expect_identical(unique(past$.origin), rows$date[34:37])
  own <- past[past$.origin == rows$date[35], ]
  expected <- predict(fit_shops(rows[rows$date <= rows$date[35], ]))
  expect_true(all(own$.system == expected$.system))
  expect_identical(own$.outcome, merge(expected[1:2], rows)$sales)

  ends <- prediction_interval(past$.system, 0.8)
  y <- past$.outcome
  inside <- ends$.pred_lower <= y & y <= ends$.pred_upper
  for (by in c(".step", "shop")) {
    found <- assess(past, level = 0.8, by = reformulate(by))
    expect_equal(found$coverage, as.vector(tapply(inside, past[[by]], mean)))
  }
})

test_that("assess() takes intervals, such as adapted ones", {
  withr::local_seed(1)
  fit <- split_rdps(y ~ x, simulate_linear(100))
  new <- simulate_linear(60)
  new$y[3] <- NA
  ps <- predict(fit, new)
  plain <- prediction_interval(ps, c(0.5, 0.8))
  adapted <- predict_online(fit, new, "interval", c(0.5, 0.8), adapt = TRUE)
  found <- assess(list(ps = ps, plain = plain, adapted = adapted), new$y)
  expect_equal(found[1:2, 2:6], found[3:4, 2:6], ignore_attr = TRUE)
  own <- adapted[adapted$.level == 0.8, ]
  expect_equal(found$coverage[6], share_inside(own[-3, 4:5], new$y[-3]))
  expect_true(is.na(found$crps[6]))
  expect_error(assess(plain, new$y, 0.9), class = "rdps_error_argument")
})

test_that("adapting restores the coverage of a series that has changed", {
  withr::local_seed(1)
  # The forecaster falls ever further behind the first series.
  values <- ts(matrix(rnorm(600), 300, dimnames = list(NULL, c("a", "b"))))
  values[, 1] <- values[, 1] + pmax(1:300 - 100, 0) / 10
  zero <- function(y, h) numeric(h)
  start <- series_rdps(window(values, 1, 100), horizon = 2, forecaster = zero)
  fit <- update(start, window(values, 101, 200), adapt = TRUE)
  expect_output(print(fit), "Adapted:.*100\\s+origins")
  inside <- NULL
  for (t in seq(200, 296, 2)) {
    ends <- series_ends(fit)
    y <- c(values[t + 1:2, ])
    inside <- cbind(inside, ends[, 1] <= y & y <= ends[, 2])
    fit <- update(fit, window(values, t + 1, t + 2))
  }
  expect_lt(max(abs(rowMeans(inside) - 0.8)), 0.15)
  expect_lt(abs(mean(inside) - 0.8), 0.06)
  plain <- update(fit, window(values, 299), adapt = FALSE)
  expect_null(plain$issued)
})

test_that("scenarios follow each system, and the errors' dependence", {
  rows <- withr::with_seed(1, shop_sales(6, 90, 2))
  fit <- fit_shops(rows, 4)
  draws <- simulate(fit, 4000, seed = 1)
  ps <- predict(fit)$.system
  shares <- rowMeans(draws <= quantile(ps, 0.8)[, 1])
  expect_lt(max(abs(shares - 0.8)), 0.025)
  across <- function(draws) mean(cor(t(draws[1:6 * 4, ]))[upper.tri(diag(6))])
  expect_gt(across(draws), 0.5)
  expect_gt(cor(draws[3, ], draws[4, ]), 0.6)
  apart <- fit_shops(withr::with_seed(1, shop_sales(6, 90)), 4)
  expect_lt(abs(across(simulate(apart, 2000, seed = 1))), 0.15)

  totals <- predict_total(fit, ~.step, type = "interval", level = 0.8)
  sums <- apply(rowsum(draws, rep(1:4, 6)), 1, quantile, c(0.1, 0.9))
  ratios <- (totals$.pred_upper - totals$.pred_lower) / (sums[2, ] - sums[1, ])
  expect_true(all(ratios > 0.95 & ratios < 1.12))
  expect_equal(
    median(predict_total(fit)$.system), median(colSums(draws)), tolerance = 1e-3
  )
  expect_identical(predict_total(fit, ~shop)$shop, unique(rows$shop))
  expect_warning(predict_total(fit_shops(rows[-90, ])), "different times")
})

test_that("totals cover under shocks that all series share", {
  inside <- vapply(1:100, function(seed) {
    rows <- withr::with_seed(seed, shop_sales(4, 63, 1))
    is_late <- rows$date >= "2020-01-01"
    fit <- fit_shops(rows[!is_late, ])
    vapply(c(~date, ~shop), function(by) {
      ends <- predict_total(fit, by, type = "interval", level = 0.9)
      y <- rowsum(rows$sales[is_late], format(rows[is_late, all.vars(by)]))
      share_inside(ends[c(".pred_lower", ".pred_upper")], y)
    }, 1)
  }, numeric(2))
  expect_lt(max(abs(rowMeans(inside) - 0.9)), 0.07)
})
