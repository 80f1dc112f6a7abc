test_that("the spline equals its kernel form, at ties and beyond the range", {
  data <- withr::with_seed(1, data.frame(x = runif(60), y = rnorm(60)))
  data$x[1:6] <- data$x[7] + c(0, 0, 1e-15, 1e-12, 1e-9, 1e-6)
  new <- data.frame(x = c(-3, min(data$x), data$x[7], 0.5, max(data$x), 1.2))
  for (lambda in c(1e-5, 0.01, 1e4)) {
    for (make in full_fits) {
      fit <- make(y ~ x, data, learner_spline(lambda))
      model <- fit$model
      kernel <- kernel_model(
        fit$rows, model$map, "cubic", 1, model$lambda, c(1, 60)
      )
      other <- sealed(with_training_rows(fit, fit$rows, kernel))
      expect_same_systems(
        quietly(predict(fit, new)), quietly(predict(other, new)), 1e-6
      )
    }
  }
})

# With no penalty, the spline passes through the mean outcome at each knot.
interpolate <- function(data, x) splinefun(data$x, data$y, "natural", mean)(x)

test_that("a tiny penalty loses no digits at repeated knots", {
  data <- data.frame(
    x = c(0, 0, 1, 2, 2, 2, 4, 5, 5), y = c(3, 1, 4, 1, 5, 9, 2, 6, 8)
  )
  new <- data.frame(x = c(-1, 0.5, 3, 4.5, 7))
  fit <- quietly(cps(y ~ x, data, learner_spline(1e-13), robust_none()))
  expect_equal(
    quietly(predict(fit, new, "interval"))$.pred, interpolate(data, new$x),
    tolerance = 1e-10
  )
  expect_equal(unname(fitted(fit)), ave(data$y, data$x), tolerance = 1e-10)
})

test_that("a tiny penalty does not widen the bounds of a far row", {
  data <- data.frame(x = c(0, 1, 3, 4, 7, 8, 10), y = c(3, 1, 4, 1, 5, 9, 2))
  fit <- cps(
    y ~ x, data, learner_spline(1e-9), robust_none(), "held_out",
    scale = "none"
  )
  refit <- function(y) {
    all <- data.frame(x = c(data$x, 300), y)
    left_out <- function(i) interpolate(all[-i, ], all$x[i])
    list(predictions = vapply(seq_along(y), left_out, 1))
  }
  # Each atom is a line in the trial outcome, and meets it once.
  gaps <- t(t(oracle_atoms(refit, data$y, 0:1)) - 0:1)[1:7, ]
  meetings <- sort(gaps[, 1] / (gaps[, 1] - gaps[, 2]))
  expect_equal(
    bounds_of(quietly(predict(fit, data.frame(x = 300)))),
    list(lower = c(-Inf, meetings), upper = c(meetings, Inf)),
    tolerance = 1e-6
  )
})

test_that("a large spline keeps no square matrix", {
  size <- 30000
  data <- withr::with_seed(1, data.frame(x = runif(size), e = rnorm(size)))
  fit <- cps(sin(6 * x) + e / 10 ~ x, data, learner_spline())
  expect_lt(length(serialize(fit, NULL)), 200 * size)
  ends <- predict(fit, data.frame(x = 0.3), "interval", 0.9)
  expect_equal(
    c(ends$.pred_lower, ends$.pred_upper), sin(1.8) + qnorm(c(0.05, 0.95)) / 10,
    tolerance = 0.02
  )
})
