# With scores 1 to n and a forecast of 0, an end is its own rank.
ranks_of <- function(n, level, side, confidence) {
  fit <- conformalize(numeric(n), seq_len(n))
  ends <- quietly(
    predict(fit, 0, "interval", level, side = side, confidence = confidence)
  )
  round(c(max(ends$.pred_lower, 0), min(ends$.pred_upper, n + 1)))
}

test_that("the rank is the least that keeps the promise", {
  cases <- expand.grid(
    n = c(20, 29, 46, 100, 1000), level = c(0.5, 0.9),
    confidence = c(0.5, 0.95),
    side = c("both", "lower", "upper", "symmetric"), stringsAsFactors = FALSE
  )
  for (case in split(cases, seq_len(nrow(cases)))) {
    gaps <- diff(do.call(ranks_of, case))
    chance <- function(k) 1 - pbeta(case$level, k, case$n + 1 - k)
    # A median of an odd number of scores has exactly the chance 0.5.
    expect_gte(round(chance(gaps), 12), case$confidence)
    expect_lt(chance(gaps - 1 - (case$side == "both")), case$confidence)
  }
})

test_that("that share of calibration sets reaches the level", {
  withr::local_seed(1)
  sets <- rep(1:2000, each = 80)
  fit <- conformalize(0 * sets, rnorm(length(sets)), groups = sets)
  coverage <- function(...) {
    ends <- predict(fit, numeric(2000), "interval", 0.8, groups = 1:2000, ...)
    pnorm(ends$.pred_upper) - pnorm(ends$.pred_lower)
  }
  expect_lt(mean(coverage() >= 0.8), 0.6)
  expect_gte(mean(coverage(confidence = 0.9) >= 0.8), 0.9)
})

test_that("every way to ask gives the same interval", {
  fit <- split_rdps(
    stations ~ mag, quakes[1:600, ], calibration = 1:300, scale = ~mag
  )
  new <- quakes[601:603, ]
  ps <- predict(fit, new)
  expected <- predict(fit, new, "interval", 0.9, confidence = 0.95)
  expect_true(
    all(expected$.pred_upper > predict(fit, new, "interval", 0.9)$.pred_upper)
  )
  expect_equal(prediction_interval(ps, 0.9, confidence = 0.95), expected)
  expect_equal(
    augment(fit, new, 0.9, confidence = 0.95)$.pred_upper, expected$.pred_upper
  )
  expect_equal(
    prediction_interval(-ps, 0.9, confidence = 0.95)$.pred_lower,
    -expected$.pred_upper
  )
  expect_equal(
    score(ps, new$stations, "interval", 0.9, confidence = 0.95),
    interval_score(expected, new$stations)
  )
  online <- predict_online(fit, new, "interval", 0.9, confidence = 0.95)
  last <- predict(
    update(fit, new[1:2, ]), new[3, ], "interval", 0.9, confidence = 0.95
  )
  expect_equal(
    online$.pred_upper[c(1, 3)], c(expected$.pred_upper[1], last$.pred_upper)
  )
})

test_that("the warning says how many rows are needed", {
  for (case in list(list("both", 46), list("upper", 29))) {
    ask <- function(n) {
      fit <- conformalize(numeric(n), seq_len(n))
      predict(fit, 0, "interval", 0.9, side = case[[1]], confidence = 0.95)
    }
    expect_warning(
      ask(case[[2]] - 1), sprintf("confidence 0.95 needs %d rows", case[[2]]),
      class = "rdps_warning_few_rows"
    )
    expect_true(is.finite(expect_silent(ask(case[[2]]))$.pred_upper))
  }
})

test_that("fits that cannot promise it refuse", {
  withr::local_seed(1)
  fits <- list(
    cps(dist ~ speed, cars), rdps(dist ~ speed, cars),
    cross_rdps(dist ~ speed, cars),
    conformal_idr(dist ~ speed, cars),
    split_rdps(dist ~ speed, cars, within = ~speed),
    split_rdps(dist ~ speed, cars, sampling = sampling_drift())
  )
  for (fit in fits) {
    refused <- function(expr) {
      expect_error(
        expr, "It can for `split_rdps", class = "rdps_error_unsupported"
      )
    }
    refused(predict(fit, cars[20, ], "interval", 0.5, confidence = 0.9))
    refused(
      prediction_interval(predict(fit, cars[20, ]), 0.5, confidence = 0.9)
    )
  }
})
