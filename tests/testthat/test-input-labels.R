interval <- function(fit, new) predict(fit, new, "interval", 0.8)

# One fit of each way in, to `rows` with the outcome `y`.
each_way <- function(formula, rows, ...) {
  half <- seq_len(nrow(rows) / 2)
  list(
    cps(formula, rows, ...), cps(formula, rows, learner_auto(), ...),
    split_rdps(formula, rows, learner_boost(10), ...),
    cross_rdps(formula, rows, folds = 3, ...),
    conformalize(lm(formula, rows[half, ]), rows[-half, ], ...)
  )
}

test_that("times are read as in the process that made the fit", {
  withr::local_seed(1)
  withr::local_timezone("America/New_York")
  rows <- data.frame(t = .POSIXct(1.7e9 + 3600 * sample(1900, 80)))
  hour <- function(t) as.POSIXlt(t)$hour
  rows$y <- 10 * cospi(hour(rows$t) / 12) + rnorm(80)
  fits <- c(
    each_way(y ~ cospi(hour(t) / 12), rows[1:70, ]),
    list(cps(y ~ t, rows[1:70, ], learner_auto()))
  )
  uses <- function(fit) {
    new <- rows[71:80, ]
    grows <- !inherits(fit, "rdps_cross")
    list(
      interval(fit, new), if (grows) predict_online(fit, new, "quantile"),
      if (grows) interval(update(fit, new[1:5, ]), new[6:10, ])
    )
  }
  at_home <- lapply(fits, uses)
  Sys.setenv(TZ = "Asia/Tokyo")
  expect_identical(lapply(fits, uses), at_home)
  expect_identical(Sys.getenv("TZ"), "Asia/Tokyo")
  expect_error(predict(fits[[1]], data.frame(z = 1)), class = "rdps_error")
  expect_identical(Sys.getenv("TZ"), "Asia/Tokyo")
})

test_that("an old fit finds its time zone, or says that it rests on it", {
  withr::local_seed(1)
  withr::local_timezone("America/New_York")
  rows <- data.frame(t = .POSIXct(1.7e9 + 3600 * sample(1900, 60)))
  rows$y <- 10 * cospi(as.POSIXlt(rows$t)$hour / 12) + rnorm(60)
  flat <- function(family) {
    family[names(family$settings)] <- family$settings
    family
  }
  aged <- function(fit) {
    fit$settings <- NULL
    if (inherits(fit, "rdps_full")) {
      fit$model <- flat(fit$model)
      fit$learner$state$family <- flat(fit$learner$state$family)
    } else {
      fit$forecaster$model <- flat(fit$forecaster$model)
      fit$calibration$stores <- lapply(fit$calibration$stores, unclass)
    }
    structure(fit, format_version = 3L, seal = NULL)
  }
  full <- cps(y ~ t, rows, learner_auto())
  split <- split_rdps(y ~ t, rows, learner_auto())
  at_home <- interval(aged(full), rows[1:5, ])
  Sys.setenv(TZ = "Asia/Tokyo")
  expect_identical(interval(aged(full), rows[1:5, ]), at_home)
  expect_output(print(aged(split)), "only in the time\\s+zone")
})

test_that("numbers are labelled as they were, whatever the options or type", {
  withr::local_seed(1)
  rows <- data.frame(dose = c(0.5, 2.5), id = c(1e5L, 1e5L, 7L, 7L))
  rows <- transform(rows[rep(1:4, 10), ], y = rnorm(40))
  fit <- cps(y ~ factor(dose), rows, groups = ~id)
  expected <- interval(fit, rows[1:4, ])
  withr::local_options(OutDec = ",", scipen = -3)
  new <- transform(rows[1:4, ], id = as.double(id))
  expect_identical(interval(fit, new), expected)
})

test_that("an ordered column of numbers has the same meaning in every table", {
  withr::local_seed(1)
  ranked <- function(k) data.frame(o = ordered(k), y = k + rnorm(length(k)))
  fit <- cps(y ~ o, ranked(2 * (1:60)), learner_auto())
  expect_lt(max(abs(interval(fit, ranked(c(31, 75)))$.pred - c(31, 75))), 1)
})

test_that("a new level that has no position gets an unbounded system", {
  withr::local_seed(1)
  rows <- data.frame(g = factor(c("a", "c", "d")), y = 1:3 + rnorm(60))
  rows$o <- ordered(rows$g)
  new <- data.frame(g = factor(c("b", "c")), o = ordered(c("b", "c")))
  fits <- list(
    cps(y ~ o, rows, learner_auto()), cps(y ~ as.integer(g), rows),
    split_rdps(y ~ I(o > "a"), rows), cps(y ~ 1, rows, scale = ~ as.integer(g))
  )
  for (fit in fits) {
    expect_warning(ends <- interval(fit, new), class = "rdps_warning_unbounded")
    expect_identical(is.finite(ends$.pred_upper), c(FALSE, TRUE))
  }
  grown <- update(fits[[1]], transform(new, y = 1:2))
  expect_identical(grown$blueprint$ranks$o, c("a", "b", "c", "d"))
  expect_null(cps(y ~ relevel(g, "c"), rows)$blueprint$closed)
})

test_that("labels that read.csv() has changed are read as they were", {
  withr::local_seed(1)
  rows <- data.frame(
    zip = c("01002", "02134"), sex = rep(c("F", "M"), each = 2),
    note = rep(c("", "late"), each = 4), y = rnorm(80) + 1:4
  )
  file <- capture.output(write.csv(rows[2, ], row.names = FALSE))
  new <- read.csv(text = file)
  expect_identical(new[1:3], data.frame(zip = 2134L, sex = FALSE, note = NA))
  for (fit in each_way(y ~ zip + sex, rows, groups = ~note)) {
    expect_identical(quietly(interval(fit, new)), interval(fit, rows[2, ]))
    expect_setequal(warning_classes(interval(fit, new)), "rdps_warning_labels")
  }
  classes <- c(zip = "character", sex = "character", note = "character")
  expect_no_warning(interval(fit, read.csv(text = file, colClasses = classes)))
})

test_that("a label is the same in any encoding, and may be blank", {
  withr::local_seed(1)
  rows <- data.frame(x = runif(60), g = c("caf\xe9", "th\xe9"), y = rnorm(60))
  marked <- transform(rows[1:2, ], g = c("caf\u00e9", "th\u00e9"))
  fits <- c(each_way(y ~ x, rows, groups = ~g), each_way(y ~ g, rows))
  for (fit in fits) {
    expected <- interval(fit, rows[1:2, ])
    expect_true(all(is.finite(expected$.pred_upper)))
    expect_identical(interval(fit, marked), expected)
  }
  expect_no_warning(interval(cps(y ~ x, rows, groups = ~ g + (x > 2)), marked))
  rows$g <- c("", "", rep(c("u", "v"), 29))
  expect_true(is.finite(interval(cps(y ~ g, rows), rows[1, ])$.pred_upper))
})

test_that("codes that SPSS declares missing are gaps", {
  skip_if_not_installed("haven")
  withr::local_seed(1)
  plain <- data.frame(x = replace(runif(60), 1:6, NA))
  plain$y <- replace(rnorm(60), 58:60, NA)
  coded <- plain
  coded$x <- haven::labelled_spss(
    replace(plain$x, 1:6, 97:99), na_range = c(97, Inf)
  )
  coded$y <- haven::labelled_spss(replace(plain$y, 58:60, -9), na_values = -9)
  results <- function(rows) {
    set.seed(1)
    lapply(each_way(y ~ x, rows), function(fit) {
      ps <- quietly(predict(fit, rows[c(1, 10, 60), ]))
      list(nobs(fit), score(ps, rows$y[c(1, 10, 60)]))
    })
  }
  expect_equal(results(coded), results(plain))
})

test_that("months and quarters give the season, as their first days do", {
  skip_if_not_installed("zoo")
  withr::local_seed(1)
  days <- seq(as.Date("2005-01-01"), by = "3 months", length.out = 60)
  y <- 10 * (format(days, "%m") == "10") + rnorm(60)
  ends <- function(t) {
    rows <- data.frame(y)
    rows$t <- t
    interval(cps(y ~ t, rows[1:56, ], learner_auto()), rows[53:56, ])
  }
  expect_identical(ends(zoo::as.yearmon(days)), ends(days))
  expect_identical(ends(zoo::as.yearqtr(days)), ends(days))
  # This is how tsibble stores a quarter.
  quarters <- vctrs::new_vctr(as.double(days), class = "yearquarter")
  expect_identical(ends(quarters), ends(days))
})

test_that("a status is read by the model's coding, in every batch", {
  skip_if_not_installed("survival")
  lung <- survival::lung
  model <- survival::coxph(survival::Surv(time, status) ~ age, lung[1:100, ])
  later <- lung[-(1:100), ]
  alive <- later[later$status == 1, ]
  expect_output(print(conformalize(model, alive)), "Censored: +54 of them")
  fit <- function(rows) {
    split_rdps(survival::Surv(time, status) ~ age, rows, learner_survreg())
  }
  zero_one <- transform(later, status = status - 1)
  expect_error(fit(survival::pbc), "status == 2", class = "rdps_error_data")
  expect_error(update(fit(lung[1:100, ]), zero_one), "an event is 2")
  expect_error(update(fit(zero_one), lung[1:100, ]), "an event is 1")
})

test_that("a model that can predict just one calibration row gives a fit", {
  withr::local_seed(1)
  model <- lm(y ~ g, data.frame(g = c("a", "b"), y = rnorm(20)))
  fit <- conformalize(model, data.frame(g = letters[2:13], y = rnorm(12)))
  expect_identical(nobs(fit), 1L)
})
