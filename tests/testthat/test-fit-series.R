shops <- withr::with_seed(1, shop_sales(16, 51))
early <- shops[shops$date < "2019-01-01", ]
late <- shops[shops$date >= "2019-01-01", ]
shop_fit <- fit_shops(early)

test_that("it gives ordinary systems, by series and then by step", {
  found <- predict(shop_fit)
  expect_named(found, c("shop", "date", ".step", ".system"))
  expect_equal(found[1:2], late[1:2], ignore_attr = TRUE)
  ps <- found$.system
  ends <- prediction_interval(ps, 0.8)
  expect_identical(series_ends(shop_fit), unname(as.matrix(ends[4:5])))
  expect_identical(
    as.matrix(predict(shop_fit, type = "quantile")[4:6]), quantile(ps)
  )
  expect_equal(cdf(ps[7], quantile(ps[7], 0.3))[1], 0.3, tolerance = 0.01)
  errors <- quantile(ps, ppoints(200)) - late$sales
  losses <- 2 * errors * ((errors > 0) - ppoints(200)[col(errors)])
  expect_equal(score(ps, late$sales), rowMeans(losses), tolerance = 0.02)
  expect_output(print(shop_fit), "16 series.*1 month.*12 steps.*approximate")
  expect_error(
    prediction_interval(ps, confidence = 0.9), class = "rdps_error_unsupported"
  )
})

test_that("it covers, and is nearly as sharp as the true model", {
  withr::local_seed(1)
  walks <- ts(apply(matrix(rnorm(44 * 400), 44), 2, cumsum))
  fit <- series_rdps(window(walks, end = 40), horizon = 4)
  y <- c(walks[41:44, ])
  ends <- series_ends(fit, 0.9)
  expect_lt(abs(share_inside(ends, y) - 0.9), 0.03)
  expect_lt(mean((ends[, 2] - ends[, 1]) / (2 * qnorm(0.95) * sqrt(1:4))), 1.15)
})

test_that("order, types, units, threads and the seed do not matter", {
  expected <- series_ends(shop_fit)
  withr::local_seed(2)
  mixed <- transform(early[sample(nrow(early)), ], date = format(date))
  state <- .Random.seed
  withr::local_options(rdps.threads = 1)
  expect_identical(series_ends(fit_shops(mixed)), expected)
  expect_identical(.Random.seed, state)
  mixed$shop <- factor(mixed$shop, rev(unique(early$shop)))
  backward <- c(matrix(1:48, 3)[, 16:1])
  expect_identical(series_ends(fit_shops(mixed))[backward, ], expected)
  tiny <- fit_shops(early, formula = sales / 2^30 ~ 1)
  expect_equal(series_ends(tiny) * 2^30, expected, tolerance = 1e-5)
})

test_that("a saved fit gives the same numbers, and a damaged one is known", {
  expect_identical(
    series_ends(unserialize(serialize(shop_fit, NULL))), series_ends(shop_fit)
  )
  shop_fit$panel$last <- 1
  expect_error(predict(shop_fit), class = "rdps_error_damaged")
})

test_that("untidy series are each answered, or named", {
  rows <- early[-c(5, 9, 30:33, 49:80, 140:144), ]
  rows$sales[c(2, 20, 200)] <- NA
  odd <- function(shop, sales) {
    data.frame(shop, date = tail(early$date, length(sales)), sales)
  }
  rows <- rbind(
    rows, odd("flat", rep(7, 20)), odd("new", 50), odd("zero", numeric(9)),
    odd("none", c(NA, NA))
  )
  expect_warning(
    expect_warning(fit <- fit_shops(rows), "no value.*\"none\""),
    "\"flat\", \"new\", \"zero\""
  )
  found <- predict(fit, type = "interval", level = 0.9)
  expect_setequal(found$shop, setdiff(rows$shop, "none"))
  expect_true(all(is.finite(found$.pred_upper) & found$.pred_lower >= 0))
  expect_identical(found$date[found$shop == "003"], early$date[44:46])
  level <- c(flat = 7, new = 50, zero = 0)
  own <- found[found$shop %in% names(level), ]
  expect_true(all(own$.pred_lower <= level[own$shop]))
  expect_true(all(own$.pred_upper >= level[own$shop]))
  expect_true(all(is.finite(simulate(fit, 5))))
})

test_that("one series' jump does not swamp the others", {
  withr::local_seed(1)
  for (count in c(3, 5, 12, 30)) {
    walks <- 100 + apply(matrix(rnorm(60 * count), 60), 2, cumsum)
    calm <- 100 + rnorm(60, 0, 1e-4)
    fit_with <- function(jump) {
      series_rdps(ts(cbind(calm + jump * (1:60 > 45), walks)), horizon = 3)
    }
    fit <- fit_with(20)
    ps <- predict(fit)$.system[-(1:3)]
    # A random walk's mean is its last value, and its spread is known.
    spread <- sqrt(1:3)
    expect_lt(max(abs(mean(ps) - rep(walks[60, ], each = 3)) / spread), 2)
    ends <- quantile(ps, c(0.025, 0.975))
    expect_lt(mean((ends[, 2] - ends[, 1]) / spread), 2 * 2 * qnorm(0.975))
    if (count == 3) {
      expect_output(print(fit), "jumps")
      expect_no_match(capture_output(print(fit_with(0))), "jumps")
    }
  }
})

test_that("a steady trend is covered, also by a forecaster that misses it", {
  withr::local_seed(1)
  lines <- 100 + outer(1:66, runif(20, 0.5, 2)) + rnorm(66 * 20, 0, 0.05)
  last_value <- function(y, h) rep(y[length(y)], h)
  mean_value <- function(y, h) rep(mean(y), h)
  for (forecaster in list(NULL, last_value, mean_value)) {
    for (some in list(1, 1:20)) {
      known <- ts(lines[1:60, some])
      fit <- series_rdps(known, horizon = 6, forecaster = forecaster)
      ends <- series_ends(fit, 0.95)
      expect_gt(share_inside(ends, c(lines[61:66, some])), 0.85)
    }
  }
})

test_that("a short series alone allows for its unknown slope", {
  withr::local_seed(1)
  covered <- replicate(150, {
    y <- cumsum(rnorm(1) + cumsum(rnorm(20, 0, 0.1)) + rnorm(20))
    ends <- series_ends(series_rdps(y[1:14], horizon = 6), 0.9)
    share_inside(ends, y[15:20])
  })
  expect_lt(abs(mean(covered) - 0.9), 0.05)
})

test_that("rare large orders are still allowed for", {
  withr::local_seed(1)
  orders <- rbinom(66 * 60, 1, 0.06) * round(rlnorm(66 * 60, 4, 0.7))
  orders <- matrix(orders * rep(10^(1:60 %% 3), each = 66), 66)
  fit <- series_rdps(ts(orders[1:60, ]), horizon = 6)
  expect_gt(share_inside(series_ends(fit, 0.99), c(orders[61:66, ])), 0.98)
})

test_that("a series that is too short to calibrate is unbounded", {
  unbounded <- cbind(c(-Inf, -Inf), Inf)
  expect_warning(fit <- series_rdps(c(1.5, 2.5), horizon = 2), "too short")
  expect_identical(series_ends(fit, 0.5), unbounded)
  fit <- series_rdps(c(1.5, 3, 2, 4.5, 4), horizon = 2)
  expect_warning(ends <- series_ends(fit, 0.9), "needs 19 rows")
  expect_identical(ends, unbounded)
})

test_that("intermittent counts stay whole, with the right chance of 0", {
  withr::local_seed(1)
  means <- rep(c(0.1, 0.7, 3), 20)
  counts <- ts(matrix(rpois(60 * 60, rep(means, each = 60)), 60))
  fit <- series_rdps(counts, horizon = 2)
  ps <- predict(fit)$.system
  expect_true(all(quantile(ps) %in% 0:20) && all(simulate(fit, 9) %in% 0:30))
  chances <- tapply(cdf(ps, 0), rep(means, each = 2), mean)
  expect_lt(max(abs(chances - exp(-means[1:3]))), 0.06)
  free <- series_rdps(counts, horizon = 2, support = c(-5, 9), resolution = 0)
  ends <- series_ends(free, 0.99)
  expect_true(min(ends) < 0 && max(ends) == 9 && any(ends != round(ends)))
})

test_that("predictors that are known ahead move the forecast", {
  withr::local_seed(1)
  rows <- transform(shops[1:153, ], offer = sample(c("no", "yes"), 153, TRUE))
  rows$sales <- rows$sales + 60 * (rows$offer == "yes")
  is_late <- rows$date >= "2019-01-01"
  fit <- fit_shops(rows[!is_late, ], formula = sales ~ offer)
  new <- rows[is_late, c("offer", "date", "shop")]
  medians <- function(...) median(predict(fit, ...)$.system)
  effects <- medians(transform(new, offer = "yes")) -
    medians(data.frame(date = new$date[1:3], offer = "no"))
  expect_lt(max(abs(effects - 60)), 4)
  # Rows come in any order, and a file has made the labels numbers.
  changed <- transform(new[9:1, ], shop = as.integer(shop), date = format(date))
  expect_identical(medians(changed), medians(new))
  rows$sales[is_late] <- NA
  waiting <- fit_shops(rows, formula = sales ~ .)
  expect_identical(series_ends(waiting), series_ends(fit, newdata = new))

  expect_error(predict(fit), "needs `offer`", class = "rdps_error_data")
  expect_warning(found <- predict(fit, new[-2, ]), "1 step of series \"001\"")
  expect_identical(which(is.na(found$.system)), 2L)
  new$offer[4] <- "maybe"
  expect_warning(found <- predict(fit, new), class = "rdps_warning_unbounded")
  expect_identical(thickness(found$.system[4]), 1)
  expect_false(anyNA(backtest(fit, 2)$.system))
})

test_that("ETS from the forecast package is calibrated in its place", {
  skip_if_not_installed("forecast")
  ets <- function(y, h) {
    forecast::forecast(forecast::ets(y, "AAA", damped = FALSE), h)
  }
  y <- window(UKgas, 1976)
  fit <- series_rdps(window(y, end = c(1985, 4)), horizon = 4, forecaster = ets)
  found <- predict(fit, type = "interval", level = 0.9)
  expect_equal(found$.pred, c(ets(window(y, end = c(1985, 4)), 4)$mean))
  expect_gte(share_inside(series_ends(fit, 0.9), tail(y, 4)), 0.75)
  later <- update(fit, window(y, 1986))
  expect_equal(predict(later, type = "interval")$.pred, c(ets(y, 4)$mean))
  expect_lte(length(setdiff(names(later$runs), names(fit$runs))), 4)
})

test_that("a forecaster gets a whole ts, on workers too, and may fail", {
  rows <- early[early$shop < "004", ][-c(10, 97:135), ]
  last_year <- function(y, h) {
    stopifnot(frequency(y) == 12, start(y) >= c(2015, 1), !anyNA(y))
    y[length(y) - 12 + seq_len(h) + 0 * y[[13]]]
  }
  fit_with <- function(f) fit_shops(rows, forecaster = f)
  expect_warning(fit <- fit_with(last_year), "no forecast for series \"003\"")
  found <- predict(fit, type = "interval", level = 0.8)
  expect_identical(found$.pred, c(early$sales[c(37:39, 85:87)], NA, NA, NA))
  for (bad in list(function(y, h) 1, function(y, h) stop("no"))) {
    expect_error(fit_with(bad), class = "rdps_error_learner")
  }
  skip_if_not_installed("future")
  before <- future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(before))
  expect_identical(series_ends(quietly(fit_with(last_year))), series_ends(fit))
})

test_that("update() is the fit to all the rows", {
  extra <- transform(early[1:48, ], shop = "new")
  gappy <- early
  gappy$sales[5] <- NA
  new <- rbind(late, extra, early[5, ])
  expect_identical(
    series_ends(update(fit_shops(gappy), new)),
    series_ends(fit_shops(rbind(shops, extra)))
  )
  expect_error(update(shop_fit, early[7, ]), class = "rdps_error_data")
  y <- early$sales[1:48]
  grown <- update(series_rdps(y[1:40], horizon = 2), y[41:48])
  expect_identical(series_ends(grown), series_ends(series_rdps(y, horizon = 2)))
  # With only a new series, no origin has passed, and it adapts from now on.
  waiting <- update(shop_fit, extra, adapt = TRUE)
  expect_output(print(update(waiting, late)), "Adapted:")
  expect_true(all(is.finite(series_ends(waiting))))
})

test_that("the fan follows the history, for a few of many series", {
  built <- ggplot2::ggplot_build(plot(shop_fit, level = 0.8))
  expect_identical(nrow(built$layout$layout), 6L)
  one <- ggplot2::ggplot_build(plot(shop_fit, "002", 0.8, history = 10))$data
  expect_equal(one[[1]]$ymax[-1], series_ends(shop_fit)[4:6, 2])
  expect_equal(one[[3]]$y, early$sales[87:96])
  expect_error(plot(shop_fit, "x"), class = "rdps_error_argument")
})
