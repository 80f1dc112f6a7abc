# How many of the rows are missed at each level, when each is predicted from the
# others. `fit` takes those, and `...` goes to predict().
misses <- function(rows, fit, level, ..., whole = FALSE) {
  missed <- vapply(seq_len(nrow(rows)), function(i) {
    made <- quietly(fit(rows[-i, ]))
    ends <- quietly(if (whole) {
      prediction_interval(predict(made, rows[i, ]), level, ...)
    } else {
      predict(made, rows[i, ], "interval", level, ...)
    })
    rows$y[i] < ends$.pred_lower | rows$y[i] > ends$.pred_upper
  }, logical(length(level)))
  rowSums(matrix(missed, length(level)))
}

auto <- function(rows, ...) cps(y ~ x, rows, learner_auto(), ...)

test_that("one rare rating at each end is not missed beyond the level", {
  withr::local_seed(1)
  rows <- data.frame(x = rnorm(20), y = rep(1:5, c(1, 6, 6, 6, 1)))
  level <- c(0.8, 0.9, 0.9999)
  expect_true(all(misses(rows, auto, level) <= c(4, 2, 0)))
  expect_true(all(misses(rows, auto, level, side = "symmetric") <= c(4, 2, 0)))
  ends <- quietly(predict(auto(rows[2:19, ]), rows[1, ], "interval", 0.9999))
  expect_identical(c(ends$.pred_lower, ends$.pred_upper), c(-Inf, Inf))
})

test_that("one outcome off the step takes up a miss, also with confidence", {
  withr::local_seed(2)
  rows <- data.frame(x = rnorm(60))
  rows$y <- round(rows$x + rnorm(60, sd = 0.1))
  rows$y[60] <- rows$y[60] + 0.3
  fit <- function(others) {
    set.seed(1)
    split_rdps(y ~ x, rbind(rows[1:20, ], others), learner_auto(), 21:59)
  }
  allowed <- sum(pbinom(0:39, 39, 0.2) <= 0.2)
  expect_lte(misses(rows[21:60, ], fit, 0.8, confidence = 0.8), allowed)
  plain <- function(y) {
    rows$y[60] <- y
    fit(rows[22:60, ])
  }
  expect_null(plain(0)$broken)
  expect_length(plain(0.3)$broken, 1)
})

test_that("a lone row moves a bound by one rank, at most to its pile", {
  store <- with_fields(score_store(1:19, 0), list(support = c(-Inf, Inf)))
  ends <- function(level, ...) {
    lone <- modifyList(
      list(shares = c(0, 0), piles = c(-Inf, Inf), both = 0), list(...)
    )
    fields <- complete_fields(list(location = 0, scale = 1), 1)
    bundle <- new_bundle(fields, with_lattice(store, NULL, lone))
    c(requested_values(bundle, new_request("interval", level)))
  }
  expect_equal(ends(0.7), c(3, 17))
  expect_equal(ends(0.7, both = 0.05), c(2, 18))
  expect_equal(ends(0.7, shares = c(0.05, 0), piles = c(0, Inf)), c(2, 17))
  expect_equal(ends(0.7, shares = c(0.05, 0), piles = c(2.5, Inf)), c(2.5, 17))
  expect_equal(ends(0.9, shares = c(0, 0.05), piles = c(-Inf, 30)), c(1, 30))
  expect_equal(ends(0.9, both = 0.05), c(-Inf, Inf))
})

test_that("streamed answers with a lone row are those of the whole systems", {
  withr::local_seed(3)
  rows <- data.frame(x = runif(60), g = c("u", "v"))
  rows$y <- replace(rpois(60, 1 + rows$x), c(1, 60), c(-1, 1.5))
  fits <- list(
    auto(rows), auto(rows, groups = ~g), rdps(y ~ x, rows, learner_auto()),
    auto(rows, sampling = sampling_shift(~ 1 + x)),
    cross_rdps(y ~ x, rows, learner_auto(), 3)
  )
  for (fit in fits) {
    expect_length(fit$broken, 2)
    ps <- quietly(predict(fit, rows[2:4, ]))
    expect_equal(
      quietly(predict(fit, rows[2:4, ], "interval", c(0.5, 0.8, 0.99))),
      quietly(prediction_interval(ps, c(0.5, 0.8, 0.99)))
    )
    for (bound in c("lower", "upper", "crisp")) {
      expect_equal(
        quietly(predict(fit, rows[2:4, ], "quantile", bound = bound)),
        quietly(quantile(ps, bound = bound))
      )
    }
  }
})

test_that("counts with no lone row keep their bounds, and can be mapped", {
  withr::local_seed(4)
  rows <- data.frame(x = runif(150))
  rows$y <- pmin(rpois(150, 3 * rows$x), 4)
  fit <- auto(rows)
  expect_null(fit$broken)
  ps <- predict(fit, data.frame(x = 0.1))
  expect_identical(prediction_interval(ps, 0.9)$.pred_lower, 0)
  expect_identical(prediction_interval(sqrt(ps), 0.9)$.pred_lower, 0)
  squared <- quietly(prediction_interval(ps^2, 0.999))
  expect_identical(c(squared$.pred_lower, squared$.pred_upper), c(0, Inf))
})

test_that("an update remembers the one row that broke the pattern", {
  withr::local_seed(5)
  fit <- auto(data.frame(x = runif(40), y = rpois(40, 20)))
  added <- function(y) quietly(update(fit, data.frame(x = 0.5, y = y)))
  expect_equal(group_costs(added(20.5), NULL)$both, 1 / 42)
  expect_null(group_costs(added(c(20.5, 21.5)), NULL))
})

test_that("no one row decides a step, and a cluster counts as one row", {
  tens <- c(10 * (1:12), 10 * (1:6))
  expect_identical(inferred_step(tens), 10)
  expect_identical(inferred_step(c(tens, 25)), 1)
  expect_identical(inferred_step(c(tens, 25, 35)), 5)
  found <- function(y, units = seq_along(y)) {
    vapply(broken_steps(y, units), lattice_step_of, 1)
  }
  expect_identical(max(found(c(tens, 25))), 10)
  expect_identical(max(found(c(tens, 25, 35))), 0)
  expect_identical(max(found(c(tens, 25, 35), c(1:19, 19))), 10)
  expect_identical(piled_limits(c(rep(0, 6), 1:9), c(rep(1, 6), 2:10))[1], -Inf)
})
