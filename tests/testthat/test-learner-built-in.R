test_that("point forecasts are those of lm(), smooth.spline() and quantreg", {
  new <- data.frame(speed = c(6.5, 15, 30))
  forecast <- function(learner) {
    summary(quietly(predict(rdps(dist ~ speed, cars, learner), new)))$.pred
  }
  expect_equal(
    forecast(learner_ols()), unname(predict(lm(dist ~ speed, cars), new))
  )
  spline <- smooth.spline(
    cars$speed, cars$dist,
    lambda = 0.01, all.knots = TRUE
  )
  expect_equal(
    forecast(learner_spline(0.01 * 21^3)), predict(spline, new$speed)$y,
    tolerance = 1e-3
  )
  skip_if_not_installed("quantreg")
  line <- quantreg::rq(dist ~ speed, 0.3, cars)
  expect_equal(forecast(learner_quantile(0.3)), unname(predict(line, new)))
})

test_that("least squares on cut() is binning", {
  breaks <- c(0, 12, 18, 30)
  ps <- predict(
    rdps(dist ~ cut(speed, breaks), cars), data.frame(speed = c(5, 15, 25))
  )
  expect_equal(
    summary(ps)$.pred,
    as.vector(tapply(cars$dist, cut(cars$speed, breaks), mean))
  )
})

test_that("lspm() gives the critical values of its three kinds of residual", {
  data <- oracle_data(1, size = 30)
  measures <- list(
    studentized = function(model) resid(model) / sqrt(1 - hatvalues(model)),
    ordinary = resid,
    deleted = function(model) resid(model) / (1 - hatvalues(model))
  )
  for (type in names(measures)) {
    gaps <- sapply(0:1, function(trial) {
      scores <- measures[[type]](
        lm(y ~ ., rbind(data$train, cbind(data$new, y = trial)))
      )
      unname(scores[-31] - scores[31])
    })
    critical <- sort(gaps[, 1] / (gaps[, 1] - gaps[, 2]))
    ps <- predict(lspm(y ~ ., data$train, type), data$new)
    expect_equal(
      bounds_of(ps), list(lower = c(-Inf, critical), upper = c(critical, Inf))
    )
    expect_equal(thickness(ps), 1 / 31)
  }
})

test_that("a kernel fit on many rows matches a direct solve", {
  data <- oracle_data(2, size = 601)
  residual <- diag(602) - oracle_krr(
    "laplacian", 1, 0.5, TRUE
  )(data$x, rep(TRUE, 602))
  scores <- residual %*%
    cbind(c(data$y, 0), 1:602 == 602) / sqrt(diag(residual))
  critical <- sort(
    (scores[-602, 1] - scores[602, 1]) / (scores[602, 2] - scores[-602, 2])
  )
  fit <- krrpm(
    y ~ ., data$train,
    bandwidth = 1, lambda = 0.5, standardize = FALSE
  )
  expect_equal(
    as.vector(quantile(predict(fit, data$new), 1:601 / 601)), unname(critical)
  )
})

test_that("tuning minimises the leave-one-out error", {
  data <- oracle_data(3, size = 30, columns = 1)
  x <- data$x[1:30, , drop = FALSE]
  error <- function(smoother) {
    mean(
      vapply(
        1:30, function(i) data$y[i] - sum(smoother(x, 1:30 != i)[i, ] * data$y),
        1
      )^2
    )
  }
  cases <- list(
    list(learner_ridge(standardize = FALSE), oracle_ridge, 10^0.25),
    list(learner_spline(), oracle_spline, 10^0.25),
    list(
      learner_krr("gaussian", 0.5, NULL, FALSE),
      function(l) oracle_krr("gaussian", 0.5, l, TRUE), 10^0.25
    ),
    list(
      learner_krr("gaussian", NULL, 0.1, FALSE),
      function(b) oracle_krr("gaussian", b, 0.1, TRUE), 2
    ),
    list(
      learner_kernel(standardize = FALSE),
      function(b) oracle_average("laplacian", b), sqrt(2)
    )
  )
  for (case in cases) {
    best <- subset(tidy(rdps(y ~ ., data$train, case[[1]])), tuned)$estimate
    errors <- vapply(
      best * case[[3]]^(-1:1), function(value) error(case[[2]](value)), 1
    )
    expect_identical(which.min(errors), 2L)
  }
  k <- tidy(rdps(y ~ ., data$train, learner_knn()))$estimate
  expect_equal(
    error(oracle_knn(k)),
    min(vapply(c(1:8, 20), function(k) error(oracle_knn(k)), 1))
  )
})

test_that("the guarantee is approximate when the training rows tuned", {
  withr::local_seed(1)
  train <- simulate_nonlinear(40)
  tuning <- simulate_nonlinear(40)
  exact <- function(...) glance(rdps(data = train, ...))$exact
  expect_true(exact(y ~ poly(x, 3)))
  expect_true(
    exact(
      y ~ x,
      learner = learner_krr(bandwidth = 1, lambda = 1, standardize = FALSE)
    )
  )
  expect_false(exact(y ~ splines::ns(x, 4)))
  expect_false(exact(y ~ poly(x, 3), learner = learner_ridge(1, FALSE)))
  expect_false(exact(y ~ x, learner = learner_ridge(1)))
  expect_false(exact(y ~ x, learner = learner_online_quantile()))
  expect_true(
    exact(y ~ splines::ns(x, 4), learner = learner_ridge(), tuning = tuning)
  )

  fit <- rdps(y ~ x, train, learner_krr())
  expect_output(print(fit), "approximate.*bandwidth.*lambda.*tuning")
  expect_output(print(predict(fit, train[1, ])), "approximate")
  expect_identical(
    tidy(rdps(y ~ x, train, learner_krr(), tuning = tuning)),
    tidy(rdps(y ~ x, tuning, learner_krr()))
  )
  expect_warning(
    reused <- exact(y ~ x, learner = learner_krr(), tuning = train),
    class = "rdps_warning_validity"
  )
  expect_false(reused)
})

test_that("quantile regression matches quantreg's refits", {
  skip_if_not_installed("quantreg")
  for (tau in c(0.3, 0.5, 0.85)) {
    data <- oracle_data(100 * tau, size = 20)
    design <- cbind(1, data$x)
    refit <- function(y) {
      list(
        predictions = drop(
          design %*% quantreg::rq.fit(design, y, tau)$coefficients
        )
      )
    }
    atoms <- atoms_by_trial(refit, data$y)
    for (reduction in names(full_fits)) {
      ps <- quietly(
        predict(
          full_fits[[reduction]](y ~ ., data$train, learner_quantile(tau)),
          data$new
        )
      )
      expect_matches_oracle(
        ps, atoms, reduction, paste("tau", tau), oracle_trials(10000)
      )
    }
  }
})

test_that("the quantile path attains quantreg's objective, with ties too", {
  skip_if_not_installed("quantreg")
  withr::local_seed(1)
  atoms_at <- function(trial, fit, new) {
    rows <- rows_for(fit, new, "new")
    options <- engine_options(fit, rows, 1:40)
    options$trials <- c(trial, trial)
    rowMeans(
      matrix(model_trace(fit$model, fit, rows, options)$bounds[[1]], ncol = 2)
    )
  }
  for (case in 1:24) {
    tau <- c(0.5, 0.25, 0.9)[case %% 3 + 1]
    loss <- function(residuals) sum(residuals * (tau - (residuals < 0)))
    digits <- if (case %% 2 == 0) 0 else 8
    data <- round(
      data.frame(a = rnorm(41), b = rnorm(41), c = rexp(41), y = rt(41, 3)),
      digits
    )
    fit <- rdps(y ~ ., data[-41, ], learner_quantile(tau))
    trials <- c(-1e3, seq(-4, 4, by = 0.125), 1e3)
    # The atoms are the residuals plus a constant, which the intercept
    # absorbs.
    ours <- vapply(trials, function(trial) {
      atoms <- atoms_at(trial, fit, data[41, ])
      loss(atoms - atoms[ceiling(41 * tau)])
    }, 1)
    best <- vapply(trials, function(trial) {
      design <- cbind(1, as.matrix(data[1:3]))
      loss(
        suppressWarnings(
          quantreg::rq.fit(design, c(data$y[-41], trial), tau)
        )$residuals
      )
    }, 1)
    expect_equal(ours, best, tolerance = 1e-8)
  }
})

test_that("online quantile regression matches its refits", {
  data <- oracle_data(6, size = 15)
  design <- cbind(1, data$x)
  for (reduction in names(full_fits)) {
    learner <- learner_online_quantile(0.3, runs = 4, step = 0.8)
    fit <- withr::with_seed(
      1, full_fits[[reduction]](y ~ ., data$train, learner)
    )
    orders <- withr::with_seed(
      fit$seed, replicate(4, order(data$x[, 1])[sample(16)])
    )
    refit <- function(y) {
      fits <- apply(orders, 2, function(visits) {
        Reduce(function(beta, j) {
          row <- design[visits[j], ]
          below <- y[visits[j]] <= sum(beta * row) + 8e-7
          beta + 0.8 / sqrt(j) * (0.3 - below) * row
        }, 1:16, numeric(3))
      })
      list(predictions = drop(design %*% rowMeans(fits)))
    }
    ps <- quietly(predict(fit, data$new))
    expect_matches_oracle(
      ps, atoms_by_trial(refit, data$y), reduction, "online"
    )
  }
})

test_that("online quantile regression finds the tau-quantile, in any units", {
  withr::local_seed(1)
  x <- runif(3000)
  data <- data.frame(x = 1e6 * x + 1e9, y = 1e-7 * (3 * x + rnorm(3000)))
  fit <- cps(y ~ x, data, learner_online_quantile(0.9))
  expect_equal(
    mean(fit$rows$y <= model_predict(fit$model, fit$rows)), 0.9,
    tolerance = 0.02
  )
})

test_that("a combination with no exact path names one that has it", {
  refuses <- function(pattern, ...) {
    expect_error(
      rdps(dist ~ speed, cars, ...), pattern,
      class = "rdps_error_unsupported"
    )
  }
  refuses("robust_clip", learner_knn(), robust_delete())
  refuses("robust_none", learner_quantile(), robust_clip())
  refuses("robust_round", learner_quantile(), residuals = "held_out")
  refuses("robust_round", lm_learner(), robust_none())
  refuses("robust_round", robust = robust_delete(), scale = learner_ols())
  refuses("formula", learner_knn(), scale = "leverage")
  expect_error(
    rdps(mpg ~ wt + hp, mtcars, learner_spline()), "learner_krr",
    class = "rdps_error"
  )
})

test_that("nearly vacuous bounds say why, and what helps", {
  new <- data.frame(speed = 24)
  advises <- function(pattern, ..., at = new) {
    expect_warning(
      predict(rdps(dist ~ speed, cars, ...), at), pattern,
      class = "rdps_warning_vacuous"
    )
  }
  advises("robust_delete", robust = robust_none())
  advises("robust_clip", learner_kernel(bandwidth = 1), robust_none())
  advises(
    "held_out", learner_kernel(bandwidth = 0.01),
    residuals = "fitted",
    at = new - 3
  )
  advises("far from the training rows", at = new + 500)
  fit <- rdps(dist ~ speed, cars, robust = robust_none())
  expect_warning(
    predict(fit, new, type = "interval"), "robust_delete",
    class = "rdps_warning_vacuous"
  )
})
