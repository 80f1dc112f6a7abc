test_that("the count, order, units and origin hold on awkward data", {
  results <- lapply(
    1:100, function(seed) quietly(check_case(random_case(seed)))
  )
  broken <- vapply(results, function(result) toString(result$broken), "")
  expect_identical(
    paste(seq_along(broken), broken)[nzchar(broken)], character()
  )
  # Infinite bounds would pass anything.
  infinite <- rowMeans(vapply(results, `[[`, c(0, 0), "infinite"), na.rm = TRUE)
  expect_lt(infinite[[1]], 0.2)
  expect_lt(infinite[[2]], 0.05)
})

test_that("the count holds when rows are really left out and fitted again", {
  withr::local_seed(1)
  data <- data.frame(
    a = sample(4, 25, TRUE), f = gl(3, 1, 25), y = rpois(25, 3)
  )
  tuning <- data.frame(
    a = sample(4, 20, TRUE), f = gl(3, 1, 20), y = rpois(20, 3)
  )
  learners <- list(
    learner_ols(), learner_krr(), learner_knn(), learner_quantile()
  )
  for (fit in full_fits) {
    for (learner in learners) {
      ps <- do.call(c, lapply(1:25, function(i) {
        quietly(
          predict(
            fit(y ~ poly(a, 2) + f, data[-i, ], learner, tuning = tuning),
            data[i, ]
          )
        )
      }))
      upper <- diag(cdf(ps, data$y, "upper"))
      lower <- diag(cdf(ps, data$y - 1e-13, "lower"))
      expect_true(all(sort(upper) >= 1:25 / 25 - 1e-12))
      expect_true(all(sort(lower) <= 0:24 / 25 + 1e-12))
      misses <- 25 * (1 - quietly(assess(ps, data$y, c(0.6, 0.84)))$coverage)
      expect_true(all(misses <= c(10, 4) + 1e-9))
    }
  }
})

test_that("check_validity() fails if the last row is treated differently", {
  data <- withr::with_seed(1, simulate_linear(20))
  fit_mean <- function(x, y) mean(y)
  favour_last <- function(model, x) c(rep(model, nrow(x) - 1), model + 50)
  for (full in full_fits) {
    expect_warning(
      fit <- full(
        y ~ x, data, learner(fit_mean, favour_last),
        residuals = "fitted"
      ),
      class = "rdps_warning_validity"
    )
    expect_output(print(fit), "approximate.*order")
    check <- check_validity(fit, level = c(0.5, 0.8))
    expect_false(check$valid)
    expect_gt(check$groups$excess, 10)
    expect_true(all(check$intervals$misses > check$intervals$allowed))
    expect_output(print(check), "FAILS")

    shuffled <- learner(fit_mean, favour_last, random = TRUE)
    expect_true(
      check_validity(full(y ~ x, data, shuffled, residuals = "fitted"))$valid
    )
  }
})

test_that("a conformal system gives each rank once, overall and by group", {
  data <- withr::with_seed(
    2, cbind(simulate_linear(20), g = rep(c("a", "b"), c(8, 12)))
  )
  check <- check_validity(lspm(y ~ x, data), level = 0.8)
  expect_equal(check$rows$upper, unname(rank(rstandard(lm(y ~ x, data)))) / 20)
  expect_equal(
    check$intervals[c("misses", "allowed")], data.frame(misses = 4, allowed = 4)
  )

  check <- check_validity(lspm(y ~ x, data, groups = ~g))
  expect_equal(check$groups$n, c(20, 8, 12))
  expect_equal(sort(check$rows$upper[1:8]), 1:8 / 8)
  expect_output(print(check), "holds on 20 rows.*By group")
})

test_that("the paper's settings give thin systems, about as sharp as cps()", {
  withr::local_seed(1)
  for (draw in list(simulate_linear, simulate_nonlinear)) {
    for (learner in list(learner_ols(), learner_krr())) {
      results <- replicate(40, {
        train <- draw(100)
        test <- draw(50)
        ps <- lapply(
          full_fits,
          function(fit) quietly(predict(fit(y ~ x, train, learner), test))
        )
        with(assess(ps, test$y, 0.9), c(thickness[1], interval_score))
      })
      means <- rowMeans(results)
      expect_lt(means[1], 0.11)
      expect_lt(abs(means[2] / means[3] - 1), 0.04)
    }
  }
})

test_that("ties in a saturated or ill-conditioned fit survive rounding", {
  for (seed in c(372, 1779, 2055)) {
    expect_identical(
      quietly(check_case(random_case(seed)))$broken, character()
    )
  }
})

test_that("a fit that calls itself exact passes the count, under stress", {
  verdicts <- vapply(1:60, function(seed) check_harsh(harsh_case(seed)), "")
  expect_false("BROKEN" %in% verdicts)
  # Calling everything approximate would pass too.
  expect_gt(mean(verdicts == "exact"), 0.75)
  # Faint ridge penalties, and fits that update() makes ill conditioned
  for (seed in c(145, 654, 3123, 3944, 4126, 6346, 8480, 12064)) {
    expect_identical(check_harsh(harsh_case(seed)), "approximate")
  }
  # Splines that all but interpolate, and still pass the count
  for (seed in c(2325, 9479)) {
    expect_identical(check_harsh(harsh_case(seed)), "exact")
  }
})

test_that("so does one with very far rows, or rows that nearly coincide", {
  verdicts <- vapply(1:60, function(seed) check_harsh(far_case(seed)), "")
  expect_false("BROKEN" %in% verdicts)
  expect_gt(mean(verdicts == "exact"), 0.7)
  # The rows that are left after deleting barely determine the fit.
  for (seed in c(4883, 9300, 13603, 38391, 140477, 203939)) {
    expect_identical(check_harsh(far_case(seed)), "exact")
  }
})

test_that("a tie for deletion lasts where two residuals cross shallowly", {
  # By symmetry rows 5 and 9 tie, and the rows at 1 and 4 barely move them.
  data <- data.frame(
    a = c(100, 101, 1, 4, 3, 2, 3, 4, 2, 1), y = c(0, 1, 0, 0, 1, 0, 0, 0, 1, 0)
  )
  learner <- learner_krr("gaussian", 1.5, 1e-6, standardize = FALSE)
  fit <- rdps(y ~ a, data, learner, robust_delete(1), residuals = "held_out")
  found <- check_validity(fit)
  expect_true(found$valid)
  # Three rows lie below those four, and three above.
  expect_equal(found$rows$lower[c(3, 4, 8, 10)], rep(0.3, 4))
  expect_equal(found$rows$upper[c(3, 4, 8, 10)], rep(0.7, 4))
})

test_that("a close call between rows to delete is approximate, a tie is not", {
  fit <- function(gap, k = 1) {
    data <- data.frame(y = c(-3, 3 + gap, -1, 1 - gap, 0, 0, 2, -2))
    rdps(y ~ 1, data, robust = robust_delete(k))
  }
  for (gap in c(3e-12, 3e-11, 3e-10)) {
    expect_warning(
      close <- fit(gap), "rounding may decide",
      class = "rdps_warning_validity"
    )
    expect_false(glance(close)$exact)
    expect_true(glance(expect_silent(fit(gap, k = 2)))$exact)
  }
  for (gap in c(0, 1e-7)) expect_true(glance(expect_silent(fit(gap)))$exact)
})

test_that("update() says when a fit becomes ill conditioned, once", {
  tiny <- learner_krr("laplacian", 1, 1e-9, standardize = FALSE)
  fit <- rdps(dist ~ speed, cars[!duplicated(cars$speed), ], tiny)
  expect_true(glance(fit)$exact)
  expect_warning(
    fit <- update(fit, cars[2, ]), "ill conditioned",
    class = "rdps_warning_validity"
  )
  expect_false(glance(expect_silent(update(fit, cars[4, ])))$exact)
  faint <- rdps(mpg ~ wt + qsec, mtcars, learner_ridge(1e-10, FALSE))
  expect_true(glance(faint)$exact)
})

test_that("bounds that meet beside a pile of outcomes stay in order", {
  for (seed in c(52, 2772, 5670, 8064)) {
    case <- auto_case(seed)
    fit <- quietly(fit_case(case, "diagonal", case$data[-(1:2), ]))
    steps <- as.data.frame(quietly(predict(fit, case$data[1:2, ])))
    least <- min(steps$.upper - steps$.lower)
    expect_gte(least, 0)
    expect_lt(least, 1e-10)
  }
})

test_that("the envelope finds where the new row passes many of its twins", {
  case <- auto_case(5985)
  twin <- case$data[4, ]
  fit <- fit_case(case, "envelope", case$data[-4, ])
  ps <- quietly(predict(fit, twin))
  frame <- rbind(case$data[-4, ], twin)[c("a", "b")]
  atoms <- oracle_family(frame, case$data$y[-4], fit$model, TRUE)(twin$y)
  # Five rows tie at this outcome, and L must come down to it at the last of
  # them.
  tied <- which(abs(sort(atoms) - twin$y) < 1e-7)
  expect_gte(length(tied), 5)
  expect_lte(as.data.frame(ps)$.lower[max(tied)], twin$y)
  expect_true(quietly(check_validity(fit_case(case, "envelope")))$valid)
})

test_that("the envelope holds the diagonal where the atoms move fast", {
  withr::local_seed(1)
  new <- data.frame(a = outer(c(-1, 1), 10^seq(3, 6, 0.05))[TRUE], w = 1)
  probs <- (1:50 - 1 / pi) / 50
  for (sampling in list(NULL, sampling_shift(~w))) {
    for (i in 1:10) {
      data <- data.frame(a = rt(12, 1), y = rpois(12, 2), w = runif(12))
      ps <- lapply(full_fits, function(full) {
        fit <- full(
          y ~ a, data, learner_ols(), robust_clip(2), "held_out",
          scale = "none", sampling = sampling
        )
        quietly(predict(fit, new))
      })
      lower <- lapply(ps, quantile, probs, bound = "lower")
      upper <- lapply(ps, quantile, probs, bound = "upper")
      expect_true(all(lower$envelope <= lower$diagonal))
      expect_true(all(upper$envelope >= upper$diagonal))
    }
  }
  expect_identical(quietly(check_case(random_case(9127)))$broken, character())
})
