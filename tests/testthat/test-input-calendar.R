next_times <- function(times, horizon = 3, ...) {
  rows <- data.frame(t = times, y = sin(seq_along(times)^2))
  predict(series_rdps(y ~ 1, rows, ~t, horizon = horizon, ...))$t
}

test_that("each kind of time is continued in its own class", {
  from <- as.Date("2020-01-01")
  zone <- "Europe/Berlin"
  noon <- as.POSIXct("2021-02-20 12:00", zone)
  days <- seq(from, by = "day", length.out = 60)
  all <- list(
    1:40, seq(1900, by = 5, length.out = 40), 2001 + 0:39 / 12, days[1:40],
    days[!format(days, "%u") %in% 6:7][1:40],
    seq(from, by = "week", length.out = 40),
    seq(from, by = "4 weeks", length.out = 40),
    seq(from + 14, by = "month", length.out = 40),
    seq(from, by = "month", length.out = 40) - 1,
    seq(from, by = "quarter", length.out = 40),
    seq(from, by = "year", length.out = 40),
    seq(noon, by = "DSTday", length.out = 40),
    seq(noon, by = "month", length.out = 40), noon + 900 * 0:39,
    noon + 33 * 86400 + 6 * 3600 * 0:39, as.difftime(1:40, units = "weeks")
  )
  for (times in all) {
    expect_equal(next_times(times[1:37]), times[38:40])
    expect_equal(next_times(times[37:1][-c(3, 9, 10)]), times[38:40])
  }
  text <- format(days)
  expect_identical(next_times(text[1:37]), as.Date(text[38:40]))
  rounded <- next_times(round(2001 + 0:36 / 12, 3))
  expect_equal(rounded, 2001 + 37:39 / 12, tolerance = 1e-6)
})

test_that("zoo's and tsibble's times are read and continued", {
  skip_if_not_installed("zoo")
  skip_if_not_installed("tsibble")
  all <- list(
    zoo::as.yearmon(2001 + 0:39 / 12), zoo::as.yearqtr(2001 + 0:39 / 4),
    tsibble::yearmonth("2001 Jan") + 0:39, tsibble::yearweek("2001 W01") + 0:39,
    tsibble::yearquarter("2001 Q1") + 0:39
  )
  for (times in all) expect_equal(next_times(times[1:37]), times[38:40])

  expected <- series_ends(series_rdps(cbind(fdeaths, mdeaths), horizon = 3))
  long <- tsibble::as_tsibble(cbind(fdeaths, mdeaths))
  expect_named(predict(series_rdps(long, horizon = 3))[1:2], c("key", "index"))
  expect_equal(series_ends(series_rdps(value ~ 1, long, horizon = 3)), expected)
  wide <- zoo::as.zoo(cbind(fdeaths, mdeaths))
  expect_equal(series_ends(series_rdps(wide, horizon = 3)), expected)
})

test_that("the season comes from the times", {
  period <- function(by, from = as.Date("2020-01-06")) {
    times <- seq(from, by = by, length.out = 30)
    natural_periods(learn_calendar(times, seq_along(times) > 1, "t"))
  }
  expect_identical(period("month"), 12)
  expect_identical(period("quarter"), 4)
  expect_identical(period("week"), 52)
  expect_identical(period("day"), c(7, 365))
  expect_identical(period("year"), numeric())
  expect_identical(period("hour", .POSIXct(0, "UTC")), c(24, 168))
})

test_that("hours follow the local clock when it changes", {
  withr::local_seed(1)
  for (day in c("2021-03-28", "2021-10-31")) {
    change <- as.POSIXct(day, "America/New_York")
    attr(change, "tzone") <- "Europe/Berlin"
    rows <- data.frame(t = change + 3600 * (-400:60))
    rows$y <- 50 * (format(rows$t, "%H") == "09") + rnorm(nrow(rows))
    # The horizon spans the change, and then lies after it.
    for (size in c(385, 420)) {
      fit <- series_rdps(y ~ 1, rows[seq_len(size), ], ~t, horizon = 30)
      found <- predict(fit)
      expect_identical(found$t, rows$t[size + 1:30])
      errors <- median(found$.system) - rows$y[size + 1:30]
      expect_lt(max(abs(errors[1:29])), 5)
    }
  }
})

test_that("times with no zone keep that of the fit", {
  rows <- data.frame(t = .POSIXct(1.7e9 + 3600 * 1:100), y = sinpi(1:100 / 12))
  fit <- withr::with_timezone("Asia/Tokyo", {
    series_rdps(y ~ 1, rows[1:90, ], ~t, horizon = 2)
  })
  later <- function(zone) {
    withr::with_timezone(zone, series_ends(update(fit, rows[91:100, ])))
  }
  expect_identical(later("America/Lima"), later("Asia/Tokyo"))
})

test_that("repeated and uneven times are refused", {
  days <- as.Date("2020-01-01") + 0:29 * 7
  uneven <- list(
    replace(days, 9, days[9] + 1), withr::with_seed(1, cumsum(runif(30))),
    days[1] + cumsum(rep(c(3, 11, 5, 8, 2), 6))
  )
  for (times in uneven) {
    expect_error(next_times(times), "no regular", class = "rdps_error_data")
  }
  expect_error(next_times(days[c(1, 1:9)]), "twice", class = "rdps_error_data")
})
