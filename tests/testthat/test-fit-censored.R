skip_if_not_installed("survival")
surv <- survival::Surv
lung <- survival::lung
lung <- lung[!is.na(lung$ph.ecog), ]
odd <- lung[c(TRUE, FALSE), ]
even <- lung[c(FALSE, TRUE), ]

test_that("the count holds for true times, whatever the censoring", {
  expect_identical(Filter(Negate(censored_count_holds), 1:30), integer())
})

test_that("with no censoring, the systems are the usual ones", {
  forecast <- 3 * cars$speed
  expected <- predict(conformalize(forecast, cars$dist), c(20, 50))
  kinds <- list(
    surv(cars$dist), surv(cars$dist, rep(1, 50), type = "left"),
    surv(cars$dist, cars$dist, type = "interval2")
  )
  for (y in kinds) {
    ps <- predict(conformalize(forecast, y), c(20, 50))
    expect_same_systems(ps, expected)
    expect_equal(score(ps, surv(c(10, 60))), score(expected, c(10, 60)))
  }
})

test_that("the band comes from the limits", {
  y <- surv(c(1, 2, NA, 4), c(1, NA, 3, 6), type = "interval2")
  steps <- as.data.frame(predict(conformalize(numeric(4), y), 10))
  expect_equal(steps$.lower, 10 + c(-Inf, -Inf, 1, 2, 4))
  expect_equal(steps$.upper, 10 + c(1, 3, 6, Inf, Inf))
})

test_that("the crisp distribution is survfit()'s, on the scores", {
  withr::local_seed(1)
  forecast <- round(runif(80, 5, 9))
  time <- round(forecast + 3 * rnorm(80))
  at <- seq(-4, 3) + 0.25
  crisp <- function(y) as.vector(cdf(predict(conformalize(forecast, y), 0), at))
  theirs <- function(y) 1 - summary(survival::survfit(y ~ 1), at)$surv
  seen <- runif(80) < 0.6
  expect_equal(crisp(surv(time, seen)), theirs(surv(time - forecast, seen)))
  left <- function(shift) surv(time - shift, seen, type = "left")
  expect_equal(crisp(left(0)), theirs(left(forecast)), tolerance = 0.02)
  from <- time - sample(0:2, 80, TRUE)
  to <- replace(time + sample(0:2, 80, TRUE), 1:10, NA)
  between <- function(shift) surv(from - shift, to - shift, type = "interval2")
  at <- seq(-4, 3) + 0.01
  expect_equal(crisp(between(0)), theirs(between(forecast)), tolerance = 0.02)
})

test_that("its median is near the truth under independent censoring", {
  withr::local_seed(1)
  draw <- function(n) {
    x <- runif(n)
    time <- exp(1 + x) * rweibull(n, 1.5)
    end <- rexp(n, 0.12)
    data.frame(x, time = pmin(time, end), status = time <= end)
  }
  rows <- draw(2000)
  new <- data.frame(x = c(0.25, 0.5, 0.75))
  formula <- survival::Surv(time, status) ~ x
  train <- draw(2000)
  fits <- list(
    split_rdps(formula, rows, learner_survreg()),
    conformalize(survival::survreg(formula, train, dist = "lognormal"), rows),
    conformalize(survival::coxph(formula, train, model = TRUE), rows)
  )
  truth <- exp(1 + new$x) * qweibull(0.5, 1.5)
  for (fit in fits) {
    expect_lt(max(abs(median(predict(fit, new)) / truth - 1)), 0.1)
    expect_true(check_validity(fit)$valid)
    expect_declared_fields(fit)
  }
})

test_that("the learner is survreg(), and a model's forecasts are its own", {
  formula <- survival::Surv(time, status) ~ age + factor(sex)
  for (dist in c("weibull", "lognormal", "gaussian")) {
    model <- survival::survreg(formula, odd, dist = dist)
    wrapped <- predict(conformalize(model, even), lung[1:3, ])
    expect_equal(summary(wrapped)$.pred, unname(predict(model, lung[1:3, ])))
    fit <- split_rdps(formula, odd, learner_survreg(dist), even)
    expect_same_systems(predict(fit, lung[1:3, ]), wrapped, 1e-5)
  }
})

test_that("a Cox model's score is its cumulative hazard, in each stratum", {
  strata <- survival::strata
  model <- survival::coxph(
    survival::Surv(time, status) ~ age + strata(sex), odd, model = TRUE
  )
  fit <- conformalize(model, even)
  events <- odd[odd$status == 2, ]
  rows <- rows_for(fit, events, "new")
  scores <- to_scores(row_shape(fit, rows), events$time)
  expect_equal(scores, unname(predict(model, events, type = "expected")))
  saved <- unserialize(serialize(fit, NULL))
  expect_same_systems(predict(saved, lung[7, ]), predict(fit, lung)[7])
})

test_that("groups, updates, online prediction and plots take censoring", {
  withr::local_pdf(NULL)
  model <- survival::survreg(survival::Surv(time, status) ~ age, odd)
  whole <- conformalize(model, even, groups = ~sex)
  part <- conformalize(model, even[1:80, ], groups = ~sex)
  new <- lung[c(1, 7), ]
  expect_same_systems(
    predict(update(part, even[-(1:80), ]), new), predict(whole, new)
  )
  online <- predict_online(part, even[81:85, ])
  expect_same_systems(
    online[5], predict(update(part, even[81:84, ]), even[85, ])
  )
  expect_output(print(whole), paste("Censored: +", sum(even$status == 1)))
  curves <- ggplot2::layer_data(
    plot(predict(whole, new[1, ]), type = "survival"), 2
  )
  expect_false(is.unsorted(-curves$y))
  expect_identical(curves$y[1], 1)
})

test_that("a status of 1 and 2 keeps its meaning in a batch with no 2", {
  model <- survival::survreg(survival::Surv(time, status) ~ age, odd)
  living <- which(even$status == 1)[1:2]
  fit <- update(conformalize(model, even[-living, ]), even[living, ])
  expect_identical(sum(is_censored(fit$rows)), sum(even$status == 1))
})

test_that("neither the time nor the status may give a scale or a group", {
  formula <- survival::Surv(time, status) ~ age
  split <- function(...) split_rdps(formula, lung, learner_survreg(), ...)
  model <- survival::survreg(formula, odd)
  expect_error(split(groups = ~status), "must not use the outcome")
  expect_error(split(scale = ~time), "must not use the outcome")
  expect_error(conformalize(model, even, groups = ~status), "must not use")
  since <- survival::Surv(time + inst - inst, status) ~ age
  fit <- split_rdps(since, lung, learner_survreg(), scale = ~inst)
  expect_identical(fit$notes, new_note("known_ahead", "`inst`"))
})

test_that("nothing takes a censoring time for an event", {
  formula <- survival::Surv(time, status) ~ age
  fit <- conformalize(survival::survreg(formula, odd), even)
  ps <- predict(fit, lung)
  y <- with(lung, surv(time, status))
  counting <- survival::Surv(time, time + 1, status) ~ age
  expect_identical(unname(is.na(residuals(fit))), even$status == 1)
  refused <- rlang::exprs(
    rolling_coverage(ps, y),
    rolling_coverage(quietly(prediction_interval(ps)), y),
    test_exchangeability(fit),
    predict_online(fit, lung, "interval", adapt = TRUE),
    cps(formula, lung), rdps(formula, lung, learner_survreg()),
    cross_rdps(formula, lung, learner_survreg()), split_rdps(formula, lung),
    conformal_bins(formula, lung), conformal_idr(formula, lung),
    split_rdps(formula, lung, learner_survreg(), within = ~sex),
    split_rdps(formula, lung, learner_survreg(), scale = learner_ols()),
    split_rdps(counting, lung, learner_survreg()),
    conformalize(survival::coxph(counting, odd), even),
    conformalize(lung$age, surv(lung$time, factor(lung$ph.ecog)))
  )
  for (call in refused) {
    expect_error(
      eval(call), class = "rdps_error_unsupported", label = deparse1(call)
    )
  }
})
