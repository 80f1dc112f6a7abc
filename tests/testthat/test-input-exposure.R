claims <- function(size) {
  x <- runif(size)
  years <- exp(runif(size, 0, log(50)))
  mean <- years * exp(0.5 + x)
  g <- rep_len(c("a", "b"), size)
  data.frame(x, years, g, mean, y = rpois(size, mean))
}

with_arguments <- function(f, ...) {
  fixed <- list(...)
  function(...) do.call(f, c(list(...), fixed))
}

ends <- function(ps, level = 0.8) {
  as.matrix(prediction_interval(ps, level)[c(".pred_lower", ".pred_upper")])
}

test_that("each fit gives the system of the rate, times the exposure", {
  withr::local_seed(1)
  train <- claims(80)
  new <- claims(10)
  root <- ~ 1 / sqrt(years)
  shift <- sampling_shift(ratio = ~ 1 + x)
  # Each is a fitting function, and the arguments that differ for the rate.
  ways <- list(
    list(cps, scale = root), list(rdps, scale = root),
    list(with_arguments(cps, sampling = shift), scale = root),
    list(with_arguments(cps, learner = learner_knn(5), scale = "none")),
    list(with_arguments(split_rdps, groups = ~g), scale = root),
    list(with_arguments(split_rdps, within = ~x), scale = root),
    list(cross_rdps, scale = root),
    list(with_arguments(conformal_bins, bins = ~g)), list(conformal_idr)
  )
  for (way in ways) {
    fit <- withr::with_seed(2, way[[1]](y ~ x, train, exposure = ~years))
    rate <- withr::with_seed(2, {
      do.call(way[[1]], c(list(I(y / years) ~ x, train), way[-1]))
    })
    fit <- unserialize(serialize(fit, NULL))
    suppressWarnings({
      ours <- predict(fit, new)
      theirs <- predict(rate, new)
      expect_equal(ends(ours), new$years * ends(theirs), tolerance = 1e-6)
      expect_equal(mean(ours), new$years * mean(theirs), tolerance = 1e-6)
      expect_equal(
        score(ours, new$y), new$years * score(theirs, new$y / new$years),
        tolerance = 1e-6
      )
      expect_equal(
        predict(fit, new, "interval", 0.8)[3:5],
        new$years * predict(rate, new, "interval", 0.8)[3:5],
        tolerance = 1e-6
      )
    })
  }
})

test_that("a fitted model, or saved predictions, forecast the rate", {
  withr::local_seed(1)
  old <- claims(100)
  rows <- claims(59)
  new <- claims(6)
  model <- lm(y / years ~ x, old)
  errors <- (rows$y / rows$years - predict(model, rows)) * sqrt(rows$years)
  expected <- new$years * predict(model, new) +
    outer(sqrt(new$years), sort(errors)[c(6, 54)])
  fit <- conformalize(model, rows, "y", exposure = ~years)
  expect_equal(ends(predict(fit, new)), expected, ignore_attr = TRUE)
  expect_equal(
    fitted(fit), rows$years * predict(model, rows), ignore_attr = TRUE
  )
  saved <- conformalize(predict(model, rows), rows$y, exposure = rows$years)
  ps <- predict(saved, predict(model, new), exposure = new$years)
  expect_equal(ends(ps), expected, ignore_attr = TRUE)
  expect_warning(
    conformalize(model, old, "y", exposure = ~years), class = "rdps_warning"
  )
})

test_that("the count holds with an exposure, and counts stay whole", {
  withr::local_seed(1)
  rows <- claims(20)
  rows$y[1:6] <- 0
  for (learner in list(learner_ols(), learner_auto())) {
    missed <- vapply(1:20, function(i) {
      fit <- cps(
        y ~ x, rows[-i, ], learner, exposure = ~years, resolution = 1,
        support = c(0, 500)
      )
      found <- ends(predict(fit, rows[i, ]))
      expect_true(all(found == round(found) & found >= 0 & found <= 500))
      rows$y[i] < found[1] || rows$y[i] > found[2]
    }, NA)
    expect_lte(sum(missed), 4)
  }
})

test_that("learner_auto() comes close to the Poisson distribution", {
  withr::local_seed(1)
  fit <- cps(y ~ x, claims(600), learner_auto(), exposure = ~years)
  new <- claims(400)
  best <- mapply(function(mean, y) {
    sum((ppois(0:400, mean) - (0:400 >= y))^2)
  }, new$mean, new$y)
  expect_lt(mean(score(predict(fit, new), new$y)), 1.1 * mean(best))
  expect_output(print(fit), "Exposure: +years")
  expect_true(check_validity(fit)$valid)
})

test_that("updates and online predictions keep the exposure", {
  withr::local_seed(1)
  rows <- claims(60)
  new <- claims(6)
  fit_to <- function(rows) cps(y ~ x, rows, exposure = ~years)
  expect_equal(
    ends(predict(update(fit_to(rows[1:40, ]), rows[41:60, ]), new)),
    ends(predict(fit_to(rows), new))
  )
  split_to <- function(at) {
    split_rdps(y ~ x, rows[1:20, ], calibration = rows[at, ], exposure = ~years)
  }
  for (make in list(function(at) fit_to(rows[at, ]), split_to)) {
    online <- predict_online(make(21:58), rows[59:60, ])
    expect_equal(ends(online[2]), ends(predict(make(21:59), rows[60, ])))
  }
  new$years[2] <- NA
  expect_identical(
    which(is.na(suppressWarnings(predict(fit_to(rows), new)))), 2L
  )
})
