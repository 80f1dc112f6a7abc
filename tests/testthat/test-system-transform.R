every_kind <- function() {
  withr::local_seed(1)
  new <- data.frame(speed = c(8, NA, 20))
  shift <- sampling_shift(~speed)
  fits <- list(
    rdps(log(dist) ~ speed, cars), split_rdps(log(dist) ~ speed, cars),
    conformal_idr(log(dist) ~ speed, cars),
    rdps(log(dist) ~ speed, cars, sampling = shift),
    split_rdps(log(dist) ~ speed, cars, sampling = shift)
  )
  online <- predict_online(fits[[2]], cbind(new, dist = 30))
  c(lapply(fits, predict, new), list(online))
}

test_that("an increasing map takes every kind of system with it", {
  for (ps in every_kind()) {
    back <- exp(ps)
    expect_equal(bounds_of(back), lapply(bounds_of(ps), exp))
    expect_equal(quantile(back), exp(quantile(ps)))
    expect_equal(summary(back)$.pred, exp(summary(ps)$.pred))
    expect_equal(mean(back), expectation(ps, exp))
    expect_equal(thickness(back), thickness(ps))
    for (bound in c("crisp", "lower", "upper")) {
      expect_equal(c(cdf(back, 30.5, bound)), c(cdf(ps, log(30.5), bound)))
    }
    expect_equal(score(2 * ps + 1, 2 * 1:3 + 1), 2 * score(ps, 1:3))
    expect_same_systems(log(back), ps)
    expect_same_systems(unserialize(serialize(back, NULL)), back)
  }
  expect_output(print(ps), "Outcome: log(dist)", fixed = TRUE)
  expect_output(print(exp(ps) * 2), "Outcome: dist * 2", fixed = TRUE)
})

test_that("a decreasing map swaps the bounds", {
  for (ps in every_kind()) {
    ends <- quietly(prediction_interval(ps, 0.7))
    flipped <- quietly(prediction_interval(1 / exp(ps), 0.7))
    expect_equal(flipped$.pred_lower, exp(-ends$.pred_upper))
    expect_equal(flipped$.pred_upper, exp(-ends$.pred_lower))
    expect_equal(c(cdf(-ps, -3.3, "lower")), 1 - c(cdf(ps, 3.3, "upper")))
    expect_equal(c(cdf(5 - ps, 1.7)), 1 - c(cdf(ps, 3.3)))
    expect_equal(score(-ps, -(1:3)), score(ps, 1:3))
    expect_same_systems(-(-ps), ps)
    one_sided <- prediction_interval(exp(-ps), 0.7, "upper")
    expect_identical(one_sided$.pred_lower, c(0, NA, 0))
  }
})

test_that("each system may have its own number, through any subsetting", {
  ps <- every_kind()[[2]]
  mapped <- c((ps * c(2, 1, -3))[3:1] + c(10, 0, 20), ps)
  expect_equal(
    mean(mapped), c(c(-3, 1, 2) * rev(mean(ps)) + c(10, 0, 20), mean(ps))
  )
  expect_identical(is.na(ps + c(NA, 1, 1)), c(TRUE, TRUE, FALSE))
  expect_equal(mean(ps[1] * 1:2), mean(ps[1]) * 1:2)
  expect_identical(ps[1] + 1:2 == ps[1] + 1, c(TRUE, FALSE))
  expect_length(exp(ps[0]), 0)
})

test_that("what is not monotone on the support is refused", {
  ps <- every_kind()[[1]]
  refused <- "rdps_error_argument"
  expect_error(ps^2, "changes direction", class = refused)
  expect_error(log(ps), "no value", class = refused)
  expect_error(1 / ps, class = refused)
  expect_error(abs(ps), class = refused)
  expect_error(
    transform_outcome(ps, function(y) y + 2 * sin(y)), class = refused
  )
  expect_error(ps / 0, class = refused)
  expect_error(ps + 1:2, class = "rdps_error")
  expect_error(ps + ps, class = "rdps_error_unsupported")
  expect_error(cumsum(ps), class = "rdps_error_unsupported")
  expect_error(sum(ps), class = "rdps_error_unsupported")
  squared <- transform_outcome(ps, function(y) y^2, support = c(0, Inf))
  expect_equal(bounds_of(squared)$lower, pmax(bounds_of(ps)$lower, 0)^2)
  share <- transform_outcome(exp(ps), function(y) y / (1 + y))
  expect_equal(median(share), plogis(median(ps)))
})

test_that("a function that looks at the other outcomes is refused", {
  ps <- every_kind()[[1]]
  for (f in list(rank, cumsum, function(y) y / max(y[is.finite(y)]))) {
    expect_error(transform_outcome(ps, f), "alone than together")
    expect_error(expectation(ps, f), "alone than together")
  }
  stock <- c(2, 3)
  expect_error(
    expectation(ps, function(y) pmin(y, stock)), class = "rdps_error_learner"
  )
})
