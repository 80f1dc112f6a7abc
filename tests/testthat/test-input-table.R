# Tables as they come, with learner_auto() and the trees.

auto <- function(formula, data, ...) cps(formula, data, learner_auto(), ...)

line_table <- function(size) {
  rows <- data.frame(a = runif(size), b = runif(size))
  cbind(rows, y = 50 + 10 * rows$a + rnorm(size))
}

widths <- function(fit, new, level = 0.9) {
  ends <- predict(fit, new, "interval", level)
  ends$.pred_upper - ends$.pred_lower
}

# Each row from a fit that is made afresh, and has never read it.
count_by_refits <- function(data, fit) {
  ranges <- vapply(seq_len(nrow(data)), function(i) {
    ps <- quietly(predict(withr::with_seed(1, fit(data[-i, ])), data[i, ]))
    c(pit_range(ps, data$y[i]))
  }, c(0, 0))
  counting_excess(data.frame(lower = ranges[1, ], upper = ranges[2, ]))
}

test_that("gaps, levels and dates are read alike for all the rows", {
  learner <- replace(learner_auto(), "infers", FALSE)
  for (seed in 1:6) {
    data <- withr::with_seed(seed, untidy_rows(16))
    way <- if (seed %% 3 == 0) rdps else cps
    expect_equal(
      count_by_refits(data, function(rows) way(y ~ ., rows, learner)), 0
    )
  }
})

test_that("the count holds on untidy rows, for every learner of tables", {
  withr::local_seed(1)
  for (case in 1:5) {
    data <- untidy_rows(40)
    fits <- quietly(list(
      auto(y ~ ., data[1:20, ]), split_rdps(y ~ ., data, learner_auto()),
      rdps(y ~ ., data, tuned_auto()), split_rdps(y ~ ., data, tuned_auto()),
      cps(y ~ ., data, tuned_auto(12), sampling = sampling_drift(0.9)),
      rdps(y ~ ., data, learner_forest(20)),
      split_rdps(y ~ ., data, learner_boost())
    ))
    for (fit in fits) {
      expect_true(glance(fit)$exact)
      expect_true(check_validity(fit, side = "symmetric")$valid)
    }
  }
})

test_that("every row with an outcome is used, and every new row is answered", {
  withr::local_seed(1)
  data <- cbind(airquality[-1], y = airquality$Ozone, empty = NA)
  new <- data[1:4, ]
  new[1, ] <- NA
  new$Wind[2] <- NA
  new$empty <- c("x", NA, "z", NA)
  for (learner in list(learner_auto(), tuned_auto(), learner_forest(50))) {
    for (way in list(cps, split_rdps, cross_rdps)) {
      fit <- way(y ~ ., data, learner)
      expect_identical(glance(fit)$dropped, 37L)
      expect_true(all(is.finite(widths(fit, new))))
    }
  }
  fit <- auto(y ~ . - empty, data, na.action = na.omit)
  expect_identical(nobs(fit), 111L)
  expect_identical(is.na(predict(fit, new)), c(TRUE, TRUE, FALSE, FALSE))
  expect_identical(nobs(update(auto(y ~ ., data[-(1:6), ]), data[1:6, ])), 116L)
})

test_that("that a value is missing can itself predict", {
  withr::local_seed(1)
  data <- line_table(120)
  data[1:30, c("b", "y")] <- list(NA, data$y[1:30] + 8)
  new <- data.frame(a = 0.5, b = c(NA, 0.5))
  for (learner in list(learner_auto(), tuned_auto(), learner_ols())) {
    fit <- cps(y ~ ., data, learner, na.action = na.pass)
    expect_equal(median(predict(fit, new)), c(63, 55), tolerance = 0.02)
  }
})

test_that("an identifier changes nothing, and a new level is answered", {
  withr::local_seed(1)
  data <- transform(line_table(100), f = sample(letters[1:4], 100, TRUE))
  data$y <- data$y + 5 * (data$f == "a")
  named <- cbind(id = paste0("r", 1:100), data)
  for (learner in list(learner_auto(), tuned_auto())) {
    fit <- function(rows) {
      withr::with_seed(1, cps(y ~ ., rows[4:100, ], learner))
    }
    new <- data.frame(id = "new", a = 0.5, b = 0.5, f = c("a", "b", "new"))
    expect_no_warning(found <- widths(fit(named), new))
    expect_equal(found, widths(fit(data), new), tolerance = 1e-6)
    expect_true(all(is.finite(found)))
    expect_equal(
      median(predict(fit(named), new[1:2, ])), c(60, 55), tolerance = 0.02
    )
  }
})

test_that("useless predictors and wild outcomes cost little", {
  withr::local_seed(1)
  data <- line_table(270)
  noise <- matrix(replace(runif(1350), runif(1350) < 0.4, NA), 270)
  scores <- function(rows) {
    assess(
      predict(auto(y ~ ., rows[1:120, ]), rows[-(1:120), ]), data$y[-(1:120)],
      0.9
    )
  }
  clean <- scores(data)
  expect_lt(scores(cbind(data, noise))$crps, 1.1 * clean$crps)
  data$y[c(7, 9)] <- data$y[c(7, 9)] * c(10, 0.1)
  expect_warning(wild <- scores(data), "rows 7, 9", class = "rdps_warning_wild")
  expect_lt(wild$interval_score, 1.2 * clean$interval_score)
  expect_no_warning(auto(y ~ a, transform(data, y = rlnorm(270, 0, 1.5))))
})

test_that("the spread follows a number or a level, with few rows", {
  withr::local_seed(1)
  found <- rowMeans(replicate(5, {
    data <- transform(line_table(180), y = (1 + 4 * a) * rnorm(180))
    widths(auto(y ~ ., data), data.frame(a = 0:1, b = 0.5))
  }))
  expect_gt(found[2] / found[1], 3)
  kinds <- data.frame(k = c("A", "B"), y = rnorm(200, 20, c(20, 2)))
  for (way in list(cps, split_rdps)) {
    found <- widths(way(y ~ k, kinds, learner_auto()), kinds[1:2, ])
    expect_gt(found[1] / found[2], 6)
  }
})

test_that("a time gives its hour, weekday and season, on its own clock", {
  withr::local_seed(1)
  zone <- "America/New_York"
  at <- function(text) data.frame(t = as.POSIXct(text, zone))
  t <- at("2021-01-01")$t + runif(180, 0, 1095 * 86400)
  clock <- as.POSIXlt(t)
  effects <- list(
    hour = 5 * cospi(clock$hour / 12), weekday = 10 * (clock$wday == 3) - 5,
    season = 5 * cospi(2 * clock$yday / 365)
  )
  # A Wednesday's midnight in winter, and a Saturday's noon in summer.
  new <- at(c("2022-01-05 00:30", "2022-07-02 12:30"))
  for (effect in effects) {
    data <- data.frame(t, y = 20 + effect + rnorm(180, sd = 0.5))
    for (learner in list(learner_auto(), tuned_auto())) {
      fit <- cps(y ~ t, data, learner)
      ps <- predict(fit, new)
      expect_equal(median(ps), c(25, 15), tolerance = 0.04)
    }
    attr(new$t, "tzone") <- "Asia/Tokyo"
    expect_true(all(predict(fit, new) == ps))
  }
})

test_that("an ordered factor is a number, and a product is a predictor", {
  grades <- factor(c("low", "top", NA), c("low", "mid", "top"), ordered = TRUE)
  data <- data.frame(g = grades, a = 1:3, b = c(2, NA, 4), y = c(1, 5, 2))
  fit <- auto(y ~ g + a * b, data)
  expect_equal(
    in_arrival_order(fit$rows)$table$numbers,
    cbind(g = c(1, 3, NA), a = 1:3, b = c(2, NA, 4), `a:b` = c(2, NA, 12))
  )
})

test_that("with na.pass, least squares is lm() with an indicator", {
  data <- transform(airquality[!is.na(airquality$Ozone), ], y = Ozone)
  fit <- cps(y ~ Solar.R + Wind, data, na.action = na.pass)
  model <- lm(
    y ~ replace(Solar.R, is.na(Solar.R), 0) + Wind + is.na(Solar.R), data
  )
  expect_equal(fitted(fit), fitted(model))
  expect_named(coef(fit), c("(Intercept)", "Solar.R", "Wind", "is.na(Solar.R)"))
  new <- data.frame(Solar.R = c(NA, 100, 100), Wind = c(5, NA, 5))
  ps <- predict(fit, new)
  expect_true(glance(fit)$exact && all(is.finite(widths(fit, new))))
  for (i in 1:3) expect_same_systems(predict(fit, new[i, ]), ps[i], 1e-10)
  grown <- update(
    cps(y ~ Solar.R + Wind, data[-(1:12), ], na.action = na.pass), data[1:12, ]
  )
  expect_same_systems(predict(grown, new), ps, 1e-8)
  expect_identical(nobs(cps(y ~ Solar.R + Wind, data)), 111L)
})

test_that("the new row has the same say in a filling as the others", {
  learners <- list(
    learner_ols(), learner_knn(3, FALSE), learner_ridge(1, FALSE)
  )
  for (seed in 1:6) {
    withr::local_seed(seed)
    data <- line_table(18)
    data$a[sample(18, seed)] <- NA
    data$b[1] <- NA
    learner <- learners[[seed %% 3 + 1]]
    fit <- function(rows) cps(y ~ ., rows, learner, na.action = na.pass)
    expect_true(glance(fit(data))$exact && check_validity(fit(data))$valid)
    expect_equal(count_by_refits(data, fit), 0)
  }
  tuned <- cps(y ~ ., data, learner_ridge(), na.action = na.pass)
  expect_output(print(tuned), "approximate.*filling\\s+of\\s+gaps")
})

test_that("with na.pass, every learner answers rows with gaps", {
  skip_if_not_installed("ranger")
  withr::local_seed(1)
  data <- transform(line_table(80), f = sample(c("u", "v", NA), 80, TRUE))
  data$a[1:10] <- NA
  new <- data.frame(a = c(NA, 0.5), b = c(0.5, NA), f = c("u", NA))
  learners <- list(
    learner_krr(), learner_lasso(), learner_kernel(), learner_quantile(),
    learner_ranger(num.trees = 20), learner_nnet(size = 2)
  )
  for (learner in learners) {
    for (way in list(cps, split_rdps, cross_rdps)) {
      fit <- way(y ~ ., data, learner, na.action = na.pass)
      expect_true(all(is.finite(widths(fit, new, 0.8))), label = learner$name)
    }
  }
  spline <- split_rdps(y ~ a, data, learner_spline(), na.action = na.pass)
  expect_true(all(is.finite(widths(spline, new))))
  counts_gaps <- learner(
    function(x, y) NULL, function(model, x) rowSums(is.na(x))
  )
  fit <- quietly(split_rdps(y ~ ., data, counts_gaps, na.action = na.pass))
  expect_equal(summary(predict(fit, new))$.pred, 1:2)
})

test_that("copies are counted, and chance repeats are not", {
  withr::local_seed(1)
  twice <- line_table(80)[c(1:80, 1:80), ]
  for (way in list(cps, split_rdps, cross_rdps)) {
    expect_warning(fit <- way(y ~ ., twice), "80 of the 160 rows")
    expect_false(glance(fit)$exact)
  }
  expect_warning(conformalize(lm(y ~ a, line_table(30)), twice), "copies")
  expect_warning(
    cps(y ~ ., line_table(200)[sample(200, replace = TRUE), ]), "copies"
  )
  for (data in list(faithful, quakes, iris[1:4], ChickWeight[1:2], cars)) {
    expect_no_warning(cps(reformulate(".", names(data)[1]), data))
  }
})

test_that("labels that are all but the same are named", {
  labels <- list(
    c("Small", "small"), c("big", "big "), c("caf\u00e9", "cafe\u0301")
  )
  for (pair in labels) {
    data <- transform(cars, f = rep(c(pair, "other"), length.out = 50))
    expect_warning(cps(dist ~ f, data), class = "rdps_warning_labels")
    expect_warning(
      split_rdps(dist ~ speed, data, groups = ~f), class = "rdps_warning_labels"
    )
    fit <- auto(dist ~ f, data[data$f != pair[2], ])
    expect_warning(predict(fit, data[2, ]), class = "rdps_warning_labels")
  }
})

test_that("an exposure is warned of only where it is misread", {
  data <- data.frame(x = 1:30, time = 30:1, y = rep(0:4, 6))
  expect_warning(cps(y ~ x + offset(log(time)), data), "added to the count")
  expect_no_warning(cps(log1p(y) ~ x + offset(log(time)), data))
  expect_no_warning(cps(y ~ x + offset(time), data))
  model <- glm(y ~ x + offset(log(time)), poisson, transform(data, x = x + 0.5))
  expect_no_warning(conformalize(model, transform(data, y = (y + 2) %% 5)))
})

test_that("a file that was misread gets its cause", {
  read <- function(...) cps(y ~ a, read.csv(text = c(...)))
  expect_error(read("a;y", "1;2", "2;3"), "sep = \";\"")
  expect_error(read("a;y", "1,5;2", "2,5;3"), "sep = \";\"")
  expect_error(read("a\ty", "1\t2", "2\t3"), "wrong separator")
  expect_error(read("Results,", "a,y", "1,2", "2,3"), "title row")
  expect_error(read("Results", "a,y", "1,2", "2,3"), "title row")
  expect_error(read("a,Y", "1,2", "2,3"), "It has `Y`")
  days <- format(as.Date("2024-01-01") + 1:20)
  expect_warning(
    auto(y ~ day, data.frame(day = days, y = sin(1:20))), "as.Date"
  )
})

test_that("the dot leaves out the geometry of an sf table", {
  skip_if_not_installed("sf")
  places <- sf::st_as_sf(quakes[1:60, ], coords = c("long", "lat"))
  for (way in list(cps, split_rdps)) {
    systems <- function(data) {
      predict(withr::with_seed(1, way(mag ~ ., data[-1, ])), data[1, ])
    }
    expect_same_systems(systems(places), systems(quakes[1:60, 3:5]), 0)
  }
})
