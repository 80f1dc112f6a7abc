# Three shops up to December 2017. The third lacks its last month, and one more.
ragged <- withr::with_seed(1, shop_sales(3, 36))[-c(100, 108), ]
ragged_fit <- fit_shops(ragged)
winter <- as.Date(c("2018-01-01", "2018-02-01"))

test_that("a summary says when each series starts and ends", {
  found <- summary(ragged_fit)
  expect_identical(found$shop, unique(ragged$shop))
  expect_equal(found$.first, rep(min(ragged$date), 3))
  expect_equal(format(found$.last), paste0("2017-", c(12, 12, 11), "-01"))
  expect_identical(found$.n, c(36L, 36L, 34L))
  expect_identical(found$.n_missing, c(0L, 0L, 1L))
})

test_that("`between` adds up the same times of series that end apart", {
  total <- expect_no_warning(predict_total(ragged_fit, between = winter))
  draws <- simulate(ragged_fit, 2000, seed = 1)
  dates <- predict(ragged_fit)$date
  sums <- colSums(draws[dates %in% winter, ])
  expect_equal(median(total$.system), median(sums), tolerance = 1e-3)
  text <- c("2017-12-02", "2018-02-28")
  expect_identical(predict_total(ragged_fit, between = text), total)
  monthly <- predict_total(ragged_fit, ~date, between = winter)
  expect_equal(monthly$date, winter)
  expect_equal(
    median(monthly$.system)[2], median(colSums(draws[dates == winter[2], ])),
    tolerance = 1e-3
  )
  for (wider in list(winter - c(31, 0), winter + c(0, 28))) {
    expect_warning(
      predict_total(ragged_fit, between = wider), class = "rdps_warning_series"
    )
  }
  expect_warning(predict_total(ragged_fit, ~.step, between = winter), "steps")
  for (bad in list(rev(winter), winter[1], winter + 400, c(winter[1], NA))) {
    expect_error(
      predict_total(ragged_fit, between = bad), class = "rdps_error"
    )
  }
})

test_that("`between` takes the times of a ts, and a weekend as an end", {
  fit <- series_rdps(AirPassengers, horizon = 6)
  found <- predict_total(fit, ~.step, between = c(1961.083, 1961.25))
  expect_identical(found$.step, 2:4)
  days <- as.Date("2024-01-01") + 0:55
  days <- days[as.POSIXlt(days)$wday %in% 1:5]
  rows <- data.frame(day = days, y = withr::with_seed(1, rnorm(40)))
  fit <- series_rdps(y ~ 1, rows, horizon = 10)
  week <- c("2024-02-25", "2024-03-03")
  expect_identical(predict_total(fit, ~.step, between = week)$.step, 1:5)
})

test_that("the plot of a total has the sums that every series is part of", {
  plot <- plot(ragged_fit, level = 0.8, total = TRUE)
  expect_draws(plot)
  ends <- predict_total(
    ragged_fit, ~date, type = "interval", level = 0.8, between = winter
  )
  layers <- ggplot2::ggplot_build(plot)$data
  expect_equal(layers[[1]]$ymax[-1], ends$.pred_upper)
  sums <- tapply(ragged$sales, as.double(ragged$date), function(x) {
    if (length(x) == 3) sum(x) else NA
  })
  line <- layers[[3]][!is.na(layers[[3]]$y), ]
  expect_equal(line$y, c(sums[as.character(line$x)]), ignore_attr = TRUE)
  expect_gt(nrow(line), 25)

  closed <- ragged[ragged$shop != "001" | ragged$date < "2017-05-01", ]
  plot <- plot(fit_shops(closed), total = TRUE)
  expect_match(plot$labels$caption, "sum of 2 series.*Left out: 1")
  expect_draws(plot(ragged_fit, "002", total = TRUE, history = 1))
  expect_draws(plot(series_rdps(UKgas, horizon = 2), total = TRUE))
})

test_that("the plot of a backtest has its coverage at each step", {
  past <- backtest(ragged_fit, 3)
  plot <- plot(past, level = 0.8)
  expect_draws(plot)
  shown <- plot$data[plot$data$measure == "Coverage", ]
  ends <- prediction_interval(past$.system, 0.8)
  hit <- ends$.pred_lower <= past$.outcome & past$.outcome <= ends$.pred_upper
  expect_equal(shown$along, 1:3)
  expected <- tapply(hit, past$.step, mean, na.rm = TRUE)
  expect_equal(shown$value, c(expected), ignore_attr = TRUE)
})
