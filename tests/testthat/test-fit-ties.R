rain <- function(n) {
  s <- rnorm(n)
  members <- s + 0.4 + matrix(rnorm(20 * n, 0, 0.3), n)
  list(y = pmax(s + rnorm(n, 0, 0.7), 0)^2, draws = pmax(members, 0)^2)
}

test_that("members that are tied at zero give an even PIT", {
  withr::local_seed(1)
  old <- rain(3000)
  new <- rain(3000)
  for (support in list(c(0, Inf), c(-Inf, Inf))) {
    fit <- conformalize(
      old$draws, old$y, quantiles = "draws", support = support
    )
    shares <- table(cut(pit(predict(fit, new$draws), new$y), 0:10 / 10)) / 3000
    expect_lt(max(abs(shares - 0.1)), 0.03)
  }
})

test_that("they keep the count, wherever their scores are placed", {
  withr::local_seed(2)
  rows <- rain(40)
  missed <- vapply(1:40, function(i) {
    fit <- quietly(conformalize(
      rows$draws[-i, ], rows$y[-i], quantiles = "draws", support = c(0, Inf)
    ))
    ends <- predict(fit, rows$draws[i, , drop = FALSE], "interval", 1:9 / 10)
    rows$y[i] < ends$.pred_lower | rows$y[i] > ends$.pred_upper
  }, logical(9))
  expect_true(all(rowSums(missed) <= 4 * 9:1))
})

test_that("one wild calibration outcome changes no interval", {
  withr::local_seed(1)
  rows <- data.frame(x = runif(600), g = c("u", "v"), y = rnorm(600))
  ways <- list(
    list(), list(within = ~ g + x), list(sampling = sampling_drift(0.999))
  )
  for (way in ways) {
    ends <- function(y) {
      rows$y[1] <- y
      fit <- do.call(split_rdps, c(list(y ~ x, rows, calibration = 1:300), way))
      predict(fit, rows[2:3, ], "interval", 0.8)
    }
    expect_equal(ends(1e12), ends(100), tolerance = 1e-3)
    expect_equal(ends(-1e12), ends(-100), tolerance = 1e-3)
  }
})

test_that("nor does it widen those of learner_auto()", {
  withr::local_seed(1)
  rows <- data.frame(x = runif(150), y = rnorm(150))
  for (fit in list(cps, function(...) split_rdps(..., calibration = 1:75))) {
    ends <- function(y) {
      rows$y[1] <- y
      made <- quietly(fit(y ~ x, rows, learner_auto()))
      predict(made, rows[2:3, ], "interval", 0.8)
    }
    expect_equal(ends(1e12), ends(1e3), tolerance = 0.03)
  }
  for (seed in 1:5) {
    withr::local_seed(seed)
    tied <- data.frame(x = 1:3, y = c(1e12, sample(12, 23, TRUE) / 3))
    fit <- quietly(cps(y ~ x, tied, learner_auto(), resolution = 0))
    expect_count_holds(fit)
  }
})
