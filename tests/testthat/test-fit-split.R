split_data <- withr::with_seed(1, {
  data <- simulate_nonlinear(90)
  data$g <- rep(c("a", "b", "b"), 30)
  list(fit = data[1:40, ], calibration = data[41:85, ], new = data[86:90, ])
})

test_that("the split RDPS is the split conformal predictive system", {
  model <- lm(y ~ x, split_data$fit)
  skew <- function(r, x) ifelse(r > 0, r * x$x, r^3)
  unskew <- function(s, x) ifelse(s > 0, s / x$x, -abs(s)^(1 / 3))
  cases <- list(
    list(measure = function(r, x) r),
    list(measure = function(r, x) r / (1 + x$x), scale = ~ 1 + x),
    list(measure = skew, transform = residual_transform(skew, unskew)),
    list(
      measure = function(r, x) skew(r / (1 + x$x), x),
      scale = ~ 1 + x, transform = residual_transform(skew, unskew)
    )
  )
  y <- seq(-20, 50, by = 0.1)
  for (case in cases) {
    conformity <- function(rows) {
      case$measure(rows$y - predict(model, rows), rows)
    }
    scores <- conformity(split_data$calibration)
    fits <- list(
      split_rdps(
        y ~ x, split_data$fit,
        calibration = split_data$calibration,
        scale = case$scale, transform = case$transform
      ),
      conformalize(
        model, split_data$calibration,
        scale = case$scale,
        transform = case$transform
      )
    )
    for (fit in fits) {
      ps <- predict(fit, split_data$new)
      own <- t(
        sapply(split_data$new$x, function(x) conformity(data.frame(x, y)))
      )
      expect_equal(
        cdf(ps, y, "lower"), apply(own, 1:2, function(a) sum(scores < a)) / 46,
        ignore_attr = TRUE
      )
      expect_equal(
        cdf(ps, y, "upper"),
        apply(own, 1:2, function(a) 1 + sum(scores <= a)) / 46,
        ignore_attr = TRUE
      )
      expect_equal(thickness(ps), rep(1 / 46, 5))
    }
  }
})

test_that("calibration is a share, rows or a data frame, for any learner", {
  both <- rbind(split_data$fit, split_data$calibration)
  learners <- list(
    learner_ols(), learner_ridge(), learner_krr(), learner_spline(),
    learner_knn(), learner_kernel(),
    learner_quantile(), learner_online_quantile(), lm_learner()
  )
  for (learner in learners) {
    by_rows <- withr::with_seed(1, split_rdps(y ~ x, both, learner, 41:85))
    by_frame <- withr::with_seed(
      1, split_rdps(y ~ x, split_data$fit, learner, split_data$calibration)
    )
    expect_same_systems(
      predict(by_rows, split_data$new), predict(by_frame, split_data$new)
    )
    # The model is the one that a full system forecasts with.
    full <- withr::with_seed(1, cps(y ~ x, split_data$fit, learner))
    expect_equal(
      summary(predict(by_rows, split_data$new))$.pred,
      summary(predict(full, split_data$new))$.pred
    )
  }
  expect_equal(glance(split_rdps(y ~ x, both, calibration = 0.2))$nobs, 17)
  expect_error(
    split_rdps(y ~ x, both, calibration = 1:85), "both sides",
    class = "rdps_error_data"
  )
  expect_error(
    split_rdps(y ~ x, both, calibration = 500), "row numbers",
    class = "rdps_error_argument"
  )
})

test_that("a learned scale comes from rows that do not calibrate", {
  model <- lm(y ~ x, split_data$fit)
  sizes <- abs(resid(model) / (1 - hatvalues(model)))
  sigma <- function(rows) {
    pmax(predict(lm(sizes ~ x, split_data$fit), rows), mean(sizes) / 5)
  }
  saved <- with(
    split_data,
    conformalize(
      predict(model, calibration), calibration$y,
      scale = sigma(calibration)
    )
  )
  fit <- split_rdps(
    y ~ x, split_data$fit,
    calibration = split_data$calibration,
    scale = learner_ols()
  )
  expect_same_systems(
    predict(fit, split_data$new),
    predict(
      saved, predict(model, split_data$new),
      scale = sigma(split_data$new)
    )
  )
  expect_equal(
    glance(
      conformalize(model, split_data$calibration, scale = learner_knn())
    )$nobs, 23
  )
  tuned <- conformalize(
    model, split_data$calibration,
    scale = learner_knn(),
    tuning = split_data$fit
  )
  expect_equal(glance(tuned)$nobs, 45)
})

expect_wraps <- function(model, forecasts, ..., rows = split_data) {
  fit <- conformalize(model, rows$calibration, groups = ~g, ...)
  saved <- conformalize(
    forecasts(rows$calibration), rows$calibration$y,
    groups = rows$calibration$g
  )
  expect_same_systems(
    predict(fit, rows$new[c("g", "x")]),
    predict(saved, forecasts(rows$new), groups = rows$new$g)
  )
}

test_that("conformalize() wraps lm, glm, nls and any predict function", {
  train <- split_data$fit
  model <- lm(y ~ poly(x, 3) + g, train)
  expect_wraps(model, function(rows) predict(model, rows))
  model <- glm(y ~ x, Gamma("log"), train)
  expect_wraps(model, function(rows) exp(predict(model, rows)))
  expect_wraps(
    list(slope = 2), function(rows) 2 * rows$x,
    outcome = "y",
    predict = function(model, newdata) model$slope * newdata$x
  )
  expect_error(
    conformalize(list(), train), "`outcome`",
    class = "rdps_error_argument"
  )
  model <- nls(y ~ a * x + b * sin(x), train, list(a = 1, b = 1))
  expect_wraps(model, function(rows) predict(model, rows))

  fit <- conformalize(lm(y ~ x + g, train), split_data$calibration)
  expect_warning(
    ps <- predict(fit, data.frame(x = 1, g = c("a", "z"))), "\"z\" of `g`",
    class = "rdps_warning_unbounded"
  )
  expect_equal(thickness(ps), c(1 / 46, 1))
})

test_that("conformalize() wraps a gam", {
  skip_if_not_installed("mgcv")
  model <- mgcv::gam(y ~ s(x), data = split_data$fit)
  expect_wraps(model, function(rows) as.vector(predict(model, rows)))
})

test_that("conformalize() wraps a forest, and its out-of-bag predictions", {
  skip_if_not_installed("ranger")
  model <- ranger::ranger(
    y ~ x + g, split_data$fit,
    num.trees = 50, seed = 1, num.threads = 1
  )
  expect_wraps(
    model, function(rows) predict(model, rows, num.threads = 1)$predictions
  )
  expect_warning(
    conformalize(model, split_data$fit),
    class = "rdps_warning_validity"
  )

  fit <- conformalize(model, split_data$fit, out_of_bag = TRUE)
  expect_output(print(fit), "approximate.*Out-of-bag")
  forecasts <- predict(model, split_data$new, num.threads = 1)$predictions
  expect_same_systems(
    predict(fit, split_data$new),
    predict(conformalize(model$predictions, split_data$fit$y), forecasts)
  )
  expect_error(
    conformalize(model, split_data$fit[40:1, ], out_of_bag = TRUE), "grown on",
    class = "rdps_error_data"
  )
})

test_that("conformalize() wraps parsnip fits and workflows", {
  skip_if_not_installed("parsnip")
  skip_if_not_installed("workflows")
  models <- list(
    generics::fit(parsnip::linear_reg(), y ~ log(x) + g, split_data$fit),
    generics::fit(
      workflows::workflow(y ~ log(x) + g, parsnip::linear_reg()), split_data$fit
    )
  )
  for (model in models) {
    expect_wraps(
      model, function(rows) predict(lm(y ~ log(x) + g, split_data$fit), rows)
    )
    expect_warning(
      conformalize(model, split_data$fit),
      class = "rdps_warning_validity"
    )
  }
})

test_that("saved predictions ask for their scales and groups", {
  fit <- conformalize(
    predictions = 1:20, y = 1:20 + rep(c(-1, 1), 10), scale = rep(2, 20)
  )
  expect_equal(
    as.vector(quantile(predict(fit, 100, scale = 6), c(0.25, 0.75))),
    c(97, 103)
  )
  expect_error(
    predict(fit, 100), "needs `scale`",
    class = "rdps_error_argument"
  )
  expect_error(
    predict(fit, 100, scale = 1, groups = "a"), "`groups`",
    class = "rdps_error_argument"
  )
  expect_error(
    predict(fit, 100, scale = 0), "positive",
    class = "rdps_error_data"
  )
  expect_error(conformalize(1:3, 1:2), "`y`", class = "rdps_error_argument")
})

test_that("interval ranks are exact for every n up to 500", {
  permille <- c(500, 600, 700, 750, 800, 850, 900, 950, 975, 980, 990, 995)
  ends <- function(ps, side) {
    unname(
      as.matrix(quietly(prediction_interval(ps, permille / 1000, side))[4:5])
    )
  }
  exact <- vapply(1:500, function(n) {
    ps <- predict(conformalize(numeric(n), seq_len(n)), 0)
    critical <- c(-Inf, seq_len(n), Inf)
    size <- n + 1L
    out <- size * as.integer(1000 - permille)
    two <- cbind(
      critical[out %/% 2000L + 1L],
      critical[(2000L * size - out + 1999L) %/% 2000L + 1L]
    )
    one <- cbind(
      critical[out %/% 1000L + 1L],
      critical[(1000L * size - out + 999L) %/% 1000L + 1L]
    )
    found <- cbind(ends(ps, "both"), ends(ps, "lower"), ends(ps, "upper"))
    identical(round(found), cbind(two, one[, 1], Inf, -Inf, one[, 2]))
  }, NA)
  expect_identical(which(!exact), integer())
})

test_that("split systems take memory for the rows, not for pairs of them", {
  withr::local_seed(1)
  x <- rnorm(5e5)
  ps <- predict(conformalize(x, x + rnorm(5e5)), x)
  expect_lt(length(serialize(ps, NULL)), 100 * 5e5)
  result <- assess(ps, x + rnorm(5e5), 0.9)
  expect_equal(
    c(result$coverage, result$crps), c(0.9, 1 / sqrt(pi)),
    tolerance = 0.01
  )
})

test_that("the count holds in each group and bin, on tied data", {
  withr::local_seed(1)
  data <- data.frame(x = sample(3, 40, TRUE) / 7, y = rpois(40, 2) / 10 + 1e6)
  ways <- list(
    function(rows, new) predict(conformal_bins(y ~ x, rows), new),
    function(rows, new) {
      fit <- conformalize(rows$x / 3, rows$y, scale = rows$x, groups = rows$x)
      predict(fit, new$x / 3, scale = new$x, groups = new$x)
    },
    function(rows, new) predict(rdps(y ~ x, rows, groups = ~x), new)
  )
  for (way in ways) {
    ps <- do.call(
      c, lapply(1:40, function(i) quietly(way(data[-i, ], data[i, ])))
    )
    ranges <- pit_range(ps, data$y)
    for (at in split(1:40, data$x)) {
      expect_true(
        all(sort(ranges[at, 2]) >= seq_along(at) / length(at) - 1e-12)
      )
      expect_true(
        all(sort(ranges[at, 1]) <= (seq_along(at) - 1) / length(at) + 1e-12)
      )
    }
  }
  by_hand <- do.call(
    c, lapply(1:40, function(i) ways[[1]](data[-i, ], data[i, ]))
  )
  check <- check_validity(conformal_bins(y ~ x, data))
  expect_equal(unname(as.matrix(check$rows[3:4])), pit_range(by_hand, data$y))
})

test_that("a bin's system is the outcomes in that bin", {
  breaks <- c(0, 12, 18, 30)
  inside <- sort(cars$dist[cars$speed > 12 & cars$speed <= 18])
  fits <- list(
    conformal_bins(dist ~ cut(speed, breaks), cars),
    conformal_bins(dist ~ speed, cars, ~ cut(speed, breaks))
  )
  for (fit in fits) {
    ps <- predict(fit, data.frame(speed = 15))
    expect_identical(
      bounds_of(ps), list(lower = c(-Inf, inside), upper = c(inside, Inf))
    )
    expect_equal(summary(ps)$.pred, mean(inside))
  }
  expect_warning(
    predict(conformal_bins(dist ~ speed, cars), data.frame(speed = 5)),
    "bin \"5\"",
    class = "rdps_warning_unbounded"
  )
})

test_that("k-means and trees find bins on separate rows", {
  skip_if_not_installed("rpart")
  withr::local_seed(1)
  draw <- function(x = rep(c(0, 10), 50) + runif(100)) {
    data.frame(x, y = 5 * (x > 5) + runif(100))
  }
  data <- draw()
  for (rule in list(bins_kmeans(2), bins_tree(20, cp = 0.1))) {
    fit <- conformal_bins(y ~ x, data, rule, tuning = draw())
    expect_identical(
      bounds_of(predict(fit, data.frame(x = 9)))$upper,
      c(sort(data$y[data$x > 5]), Inf)
    )
    halved <- conformal_bins(y ~ x, data, rule)
    expect_equal(glance(halved)$nobs, 50)
    expect_true(check_validity(halved)$valid)
  }
})
