# Counts, zeros and caps.

count_rows <- function(size) {
  x <- runif(size, -1, 1)
  data.frame(x, y = rpois(size, exp(1.2 * x - 0.3)))
}

test_that("a resolution rounds every result, in every kind of fit", {
  withr::local_seed(1)
  data <- count_rows(80)
  model <- lm(y ~ x, count_rows(40))
  new <- data.frame(x = c(-0.5, 0.8))
  ways <- list(
    function(...) rdps(y ~ x, data, ...), function(...) lspm(y ~ x, data, ...),
    function(...) cps(y ~ x, data, sampling = sampling_drift(), ...),
    function(...) split_rdps(y ~ x, data, ...),
    function(...) cross_rdps(y ~ x, data, ...),
    function(...) conformalize(model, data, ...),
    function(...) conformal_bins(y ~ I(x > 0), data, ...),
    function(...) conformal_idr(y ~ x, data, support = c(0, 9), ...)
  )
  for (way in ways) {
    fit <- withr::with_seed(1, way(resolution = 1))
    ps <- predict(fit, new)
    plain <- predict(withr::with_seed(1, way()), new)
    expect_equal(bounds_of(ps), lapply(bounds_of(plain), round))
    expect_equal(quantile(ps), floor(quantile(plain) + 0.5))
    draws <- function(systems) simulate(systems[2], 9, 1)
    expect_equal(draws(ps), floor(draws(plain) + 0.5))
    expect_equal(
      predict(fit, new, "interval", 0.8), prediction_interval(ps, 0.8)
    )
    expect_equal(cdf(ps, 1), cdf(plain, 1.5 - 1e-9), ignore_attr = TRUE)
    expect_equal(
      density(ps, c(1, 1.5)), cbind(cdf(ps, 1) - cdf(ps, 0), 0),
      ignore_attr = TRUE
    )
    if (!inherits(fit, "rdps_cross")) expect_true(check_validity(fit)$valid)
  }
  saved <- conformalize(data$x, data$y, resolution = 1)
  expect_true(all(quantile(predict(saved, 0.3)) %in% -3:9))
  ends <- predict(
    ways[[1]](resolution = 1), new, "interval", side = "symmetric"
  )
  expect_true(all(c(ends$.pred_lower, ends$.pred_upper) %in% -9:9))
})

test_that("means and scores are those of the rounded atoms", {
  skip_if_not_installed("scoringRules")
  withr::local_seed(1)
  data <- count_rows(1500)
  for (size in c(40, 1500)) {
    ps <- predict(
      split_rdps(y ~ x, data[1:size, ], resolution = 1), data[1:5, ]
    )
    atoms <- quantile(ps, ppoints(size / 2, 0.5))
    y <- c(0, 1, 2, 30, -20)
    expect_equal(mean(ps), rowMeans(atoms))
    expect_equal(score(ps, y), scoringRules::crps_sample(y, atoms))
  }
})

test_that("pit() is uniform on counts, and the plots show their chances", {
  withr::local_seed(1)
  new <- count_rows(2000)
  ps <- predict(split_rdps(y ~ x, count_rows(4000), resolution = 1), new)
  expect_gt(ks.test(pit(ps, new$y), "punif")$p.value, 0.01)
  curves <- density(ps[1:2])
  expect_true(all(curves$.discrete))
  expect_equal(c(rowsum(curves$.density, curves$.row)), c(1, 1))
  expect_identical(plot(curves)$labels$y, "Chance")
  expect_no_warning(ggplot2::ggplot_build(plot(curves)))
})

test_that("a decimal step gives the very numbers that were typed", {
  tenths <- transform(cars, dist = round(dist / 37, 1))
  for (y in list(tenths$dist, round(tenths$dist * 10) * 0.1)) {
    fit <- cps(dist ~ speed, transform(cars, dist = y), resolution = 0.1)
    values <- quantile(predict(fit, cars), 1:9 / 10)
    expect_true(all(values[round(values, 1) %in% round(y, 1)] %in% y))
    expect_true(check_validity(fit)$valid)
  }
  ps <- predict(cps(dist ~ speed, tenths, resolution = 0.1), cars[9, ])
  expect_identical(cdf(ps, 0.7 - 1e-16), cdf(ps, 0.7))
  inside <- cps(dist ~ speed, cars, resolution = 1, support = c(1.3, 120.6))
  expect_identical(range(bounds_of(predict(inside, cars[1, ]))), c(2, 120))
})

test_that("steps and limits are inferred only on good evidence", {
  withr::local_seed(1)
  counts <- rpois(100, 8)
  steps <- list(
    `1` = counts, `1` = round(rlnorm(100, 10)), `1` = 2 * rbinom(100, 1, 0.5),
    `5` = 5 * counts, `0.5` = counts / 2, `0.1` = counts / 10,
    `1e-9` = counts * 1e-9,
    `0` = rnorm(100), `0` = round(rlnorm(100, 5), 2), `0` = 1:9,
    `0` = rep(3, 50)
  )
  expect_equal(unname(vapply(steps, inferred_step, 1)), as.double(names(steps)))
  expect_identical(piled_limits(pmin(pmax(rnorm(100), -1), 1.25)), c(-1, 1.25))
  expect_identical(piled_limits(c(0, 0, 1:98)), c(-Inf, Inf))
})

test_that("learner_auto() gives zeros and caps about their true chance", {
  withr::local_seed(1)
  draws <- list(
    `0` = function(x) rpois(length(x), exp(2.4 * x - 1.5)),
    `0` = function(x) (runif(x) < plogis(2 * x - 1)) * rlnorm(x, 5 + x),
    `100` = function(x) pmin(rnorm(x, 70 + 40 * x, 12), 100)
  )
  for (k in 1:3) {
    value <- as.double(names(draws)[k])
    truth <- mean(draws[[k]](ppoints(1e5)) == value)
    for (size in c(120, 400)) {
      # The share of zeros in one sample is itself off by up to 0.09.
      chances <- numeric(5)
      for (run in 1:5) {
        data <- transform(data.frame(x = runif(size)), y = draws[[k]](x))
        fit <- cps(y ~ x, data, learner_auto())
        ps <- predict(fit, data.frame(x = ppoints(30)))
        chances[run] <- mean(density(ps, value))
      }
      expect_lt(abs(mean(chances) - truth), 0.05)
      # Only the first and the last bound, which allow no miss, go beyond it.
      expect_true(value %in% range(bounds_of(ps), finite = TRUE))
    }
  }
  expect_output(print(fit), "exact.*at\\s+most\\s+100")
  expect_no_warning(ggplot2::ggplot_build(plot(ps[25], type = "density")))
})

test_that("an outcome that breaks what was inferred warns, and ends it", {
  withr::local_seed(1)
  data <- count_rows(100)
  odd <- data.frame(x = c(0, 0.1, 0.2), y = c(1, 2.5, 0))
  for (way in list(cps, split_rdps)) {
    fit <- way(y ~ x, data, learner_auto())
    expect_output(print(fit), "whole\\s+number\\s+and\\s+at\\s+least\\s+0")
    expect_warning(score(predict(fit, odd), odd$y), "2.5 in row 2")
    expect_warning(later <- update(fit, odd), "2.5 in row 2")
    expect_identical(
      describe_inferred(later$lattice, FALSE),
      "Every outcome so far is at least 0, and so is every finite bound."
    )
    expect_warning(later <- update(later, data.frame(x = 0.3, y = -1)), "-1")
    expect_null(later$lattice)
    expect_true(check_validity(later)$valid)
    medians <- median(quietly(predict_online(fit, transform(odd, x = x + 0.7))))
    expect_identical(medians == round(medians), c(TRUE, TRUE, FALSE))
  }
  told <- cps(y ~ x, data, learner_auto(), resolution = 0, support = c(-1, Inf))
  expect_null(told$lattice)
})

test_that("a given resolution is held to, and is otherwise suggested", {
  data <- withr::with_seed(1, count_rows(60))
  expect_error(cps(y ~ x, data, resolution = 2), class = "rdps_error_data")
  fit <- cps(y ~ x, data, resolution = 1)
  expect_error(
    update(fit, data.frame(x = 0, y = 0.5)), class = "rdps_error_data"
  )
  for (bad in list(-1, NA, "1", 1:2)) {
    expect_error(
      cps(y ~ x, data, resolution = bad), class = "rdps_error_argument"
    )
  }
  expect_output(print(cps(y ~ x, data)), "`resolution\\s+=\\s+1`")
})
