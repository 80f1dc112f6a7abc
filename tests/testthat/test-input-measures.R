# Columns that carry a unit, a time zone or labels.

test_that("units are converted to those of the fit, or refused", {
  skip_if_not_installed("units")
  metres <- function(x) units::set_units(x, "m")
  data <- data.frame(x = metres(cars$speed), y = metres(cars$dist))
  new <- data.frame(x = metres(c(10, 20)), y = metres(c(30, 50)))
  small <- as.data.frame(lapply(new, units::set_units, "cm"))
  fits <- c(every_fit(y ~ x, data), list(conformal_idr(y ~ x, data)))
  for (fit in fits) {
    expect_same_systems(predict(fit, small), predict(fit, new))
    expect_error(
      predict(fit, data.frame(x = units::set_units(1, "kg"))), "kg.* m",
      class = "rdps_error_data"
    )
  }
  for (fit in fits[names(fits) != "cross"]) {
    expect_same_systems(
      predict(update(fit, small), new), predict(update(fit, new), new)
    )
  }
  expect_equal(summary(predict(fits$cps, small))$.pred[1], 21.744993)
  expect_identical(plot(fits$cps)$labels$x, "x (m)")

  saved <- conformalize(3 * data$x, units::set_units(data$y, "cm"))
  expect_same_systems(
    predict(saved, small$x),
    predict(conformalize(3 * cars$speed, cars$dist), c(10, 20))
  )
})

test_that("a time is read in the time zone of the fit", {
  times <- as.POSIXct("2024-01-01", "UTC") + 3600 * 1:50
  data <- data.frame(t = times, y = cars$dist)
  fit <- lspm(y ~ as.integer(format(t, "%H")), data)
  moved <- data.frame(t = structure(times, tzone = "Asia/Tokyo"))
  expect_same_systems(predict(fit, moved), predict(fit, data))
})

test_that("the columns of a matrix column are matched by name", {
  data <- data.frame(y = mtcars$mpg, x = I(as.matrix(mtcars[c("wt", "hp")])))
  swapped <- transform(data, x = I(x[, 2:1]))
  fit <- lspm(y ~ x, data)
  expect_same_systems(predict(fit, swapped), predict(fit, data))
})

test_that("haven's labelled columns are read as their numbers", {
  skip_if_not_installed("haven")
  labelled <- cars
  labelled$speed <- haven::labelled(cars$speed, c(slowest = 4))
  expect_equal(coef(rdps(dist ~ speed, labelled)), coef(lm(dist ~ speed, cars)))
})

test_that("a fit is plotted along durations, dates and times", {
  withr::local_pdf(NULL)
  starts <- list(
    as.difftime(0, units = "days"), as.Date("2024-01-01"),
    as.POSIXct("2024-01-01", "UTC")
  )
  for (start in starts) {
    data <- data.frame(t = start + 1:50, y = cars$dist)
    plot <- plot(lspm(y ~ t, data))
    expect_silent(print(plot))
    expect_equal(
      range(ggplot2::layer_data(plot, 1)$x), as.double(range(data$t))
    )
  }
})

test_that("a level seen once is named, with the label that it resembles", {
  typo <- transform(warpbreaks, tension = replace(paste(tension), 2, "l "))
  expect_warning(fit <- rdps(breaks ~ tension, typo), "much like")
  named <- "only 1 row with level \"l \" of `tension`.*\"L\" only in case"
  expect_warning(predict(fit, typo[1:3, ]), named)
  expect_warning(predict(fit, typo[1:3, ], "interval", 0.8), named)
  expect_silent(predict(fit, typo[-2, ]))
  expect_warning(
    predict(fit, data.frame(tension = " m")), "\"M\" only in case",
    class = "rdps_warning_unbounded"
  )
})
