test_that("a system of known atoms has its expectations", {
  y <- c(1, 2, 4, 9)
  ps <- predict(conformalize(numeric(4), y, support = c(0, 10)), c(0, NA))
  expect_equal(expectation(ps, sqrt), c(mean(sqrt(y)), NA))
  expect_equal(expectation(ps, identity, "lower"), c(mean(c(0, y)), NA))
  expect_equal(expectation(ps, `-`, "lower")[1], -mean(c(y, 10)))
  expect_equal(expectation(ps[1], function(y, k) y > k, "upper", k = 3), 3 / 5)
  # The steps span 0-1, 1-2, 2-4, 4-9 and 9-10, and the third holds the turn.
  distance <- function(y) abs(y - pi)
  expect_equal(
    expectation(ps[1], distance, "lower"), sum(distance(c(1, 2, pi, 4, 9))) / 5
  )
  expect_equal(
    expectation(ps[1], distance, "upper"), sum(distance(c(0, 1, 2, 9, 10))) / 5
  )
  expect_equal(std_dev(ps), c(sqrt(mean((y - 4)^2)), NA))
  expect_error(expectation(ps, mean), class = "rdps_error_learner")
  expect_error(
    suppressWarnings(expectation(ps, function(y) log(y - 3))),
    class = "rdps_error_argument"
  )
})

test_that("the bounds on a probability are those of the band", {
  new <- data.frame(speed = c(8, 20))
  for (make in list(rdps, conformal_idr)) {
    ps <- predict(make(dist ~ speed, cars), new)
    for (bound in c("crisp", "lower", "upper")) {
      expect_equal(
        expectation(ps, function(y) y <= 40.5, bound), c(cdf(ps, 40.5, bound))
      )
    }
    expect_identical(expectation(ps, identity, "upper"), c(Inf, Inf))
  }
})

test_that("a value or an argument can differ by row", {
  new <- data.frame(speed = c(10, 15, NA, 20))
  ps <- predict(cps(dist ~ speed, cars, support = c(0, 200)), new)
  limit <- c(20, 45, 50, 70)
  excess <- function(y, limit, rate) rate * pmax(y - limit, 0)
  for (bound in c("crisp", "lower", "upper")) {
    expect_identical(
      cdf(ps, limit, bound, paired = TRUE), unname(diag(cdf(ps, limit, bound)))
    )
    alone <- vapply(1:4, function(i) {
      expectation(ps[i], excess, bound, limit = limit[i], rate = 2)
    }, 1)
    each <- list(limit = limit)
    expect_equal(expectation(ps, excess, bound, rate = 2, .each = each), alone)
    expect_equal(expectation(ps, excess, bound, limit = limit, rate = 2), alone)
  }
  each <- list(limit = c(NA, 45, 50, 70), rate = 1)
  expect_identical(
    which(is.na(expectation(ps, excess, .each = each))), c(1L, 3L)
  )
  # An argument that works whole stays whole, whatever its length.
  expect_equal(
    expectation(ps, findInterval, vec = limit + 0.1),
    rowSums(1 - cdf(ps, limit + 0.1))
  )
})
