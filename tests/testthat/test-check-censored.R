# Censoring that is assumed to be independent, and the scores of censored rows.
skip_if_not_installed("survival")
withr::local_seed(1)

lives <- function(n, end = rexp(n, 1 / 75), effect = 0) {
  x <- rnorm(n)
  y <- rweibull(n, 2, exp(4 + 0.7 * x))
  end <- end * exp(effect * x)
  data.frame(x, y, time = pmin(y, end), status = as.integer(y <= end))
}
outcome <- function(rows) survival::Surv(rows$time, rows$status)
formula <- survival::Surv(time, status) ~ x
weibull <- function(rows, ...) split_rdps(formula, rows, learner_survreg(), ...)

# One over survfit()'s chance of being uncensored until just before `at`.
oracle_weights <- function(rows, at) {
  curve <- survival::survfit(survival::Surv(time, 1 - status) ~ 1, rows)
  1 / c(1, curve$surv)[findInterval(at, curve$time, left.open = TRUE) + 1]
}

test_that("with no predictor, the weights give Kaplan and Meier's estimate", {
  rows <- transform(
    lives(300, pmin(rexp(300, 1 / 75), 90)), time = ceiling(time)
  )
  ps <- predict(
    conformalize(0 * rows$x, outcome(rows), censoring = "independent"), 0
  )
  curve <- survival::survfit(survival::Surv(time, status) ~ 1, rows)
  expect_equal(c(cdf(ps, curve$time)), 1 - curve$surv)
  expect_identical(quietly(cdf(ps, 91))[1], NA_real_)
  # The band is thin until the follow-up ends.
  gaps <- cdf(ps, 1:80 + 0.5, "upper") - cdf(ps, 1:80 + 0.5, "lower")
  expect_true(all(gaps > 0 & gaps <= 2 / 301 + 1e-12))
})

test_that("a lower limit is the weighted quantile of the events' scores", {
  rows <- lives(400)
  forecast <- exp(4 + 0.5 * rows$x)
  fit <- conformalize(
    forecast, outcome(rows), scale = forecast, censoring = "independent"
  )
  limit <- predict(fit, 1, "interval", 0.9, side = "lower", scale = 1)
  ratios <- rows$time / forecast
  weights <- rows$status * oracle_weights(rows, rows$time)
  # Each step is rounded outward, by less than one row's weight.
  expect_lte(sum(weights[ratios < limit$.pred_lower]), 39)
  expect_gt(sum(weights[ratios <= limit$.pred_lower + 1e-9]), 39)
  expect_false(glance(fit)$exact)
  expect_output(print(fit), "assumes\\sthat\\sthe\\scensoring")
})

test_that("limits are near the true ones, if the formula names what matters", {
  for (effect in c(0, -0.6)) {
    rows <- lives(10000, effect = effect)
    fit <- weibull(rows, censoring = if (effect == 0) "independent" else ~x)
    new <- lives(5000)
    limit <- predict(fit, new["x"], "interval", 0.9, side = "lower")$.pred_lower
    expect_lt(abs(mean(new$y >= limit) - 0.9), 0.02)
    truth <- qweibull(0.1, 2, exp(4 + 0.7 * new$x))
    expect_lt(abs(median(limit / truth) - 1), 0.1)
  }
})

test_that("the censoring's model is that of coxph(), and takes gaps", {
  rows <- transform(lives(400, effect = -0.6), g = c("a", "b", "c", "a"))
  fit <- weibull(rows[1:100, ], rows[-(1:100), ], censoring = ~ x + g)
  theirs <- survival::coxph(
    survival::Surv(time, 1 - status) ~ x + g, rows[-(1:100), ]
  )
  expect_equal(fit$calibration$dropout$slopes, unname(coef(theirs)))
  grown <- update(
    weibull(
      rows[1:100, ], rows[101:200, ], censoring = ~ x + g
    ), rows[201:400, ]
  )
  new <- data.frame(x = 0:2, g = c("b", NA, "z"))
  expect_same_systems(predict(grown, new), predict(fit, new["x"]))
  expect_false(anyNA(censoring_risks(predict(fit, new))))
  rows$g[101:110] <- NA
  expect_identical(nobs(weibull(rows, 101:400, censoring = ~g)), 300L)
})

test_that("with no censored row, nothing changes", {
  rows <- lives(200, Inf)
  new <- lives(50, Inf)
  ps <- predict(weibull(rows, 1:100), new)
  expect_same_systems(predict(weibull(rows, 1:100, censoring = ~x), new), ps)
  expect_identical(score(ps, outcome(new)), score(ps, new$y))
  expect_identical(assess(ps, outcome(new)), assess(ps, new$y))
  # A horizon is then only a map of the outcome.
  cut <- transform_outcome(ps, function(t) pmin(t, 60))
  for (rule in c("crps", "interval", "quantile")) {
    expect_equal(
      score(ps, new$y, rule, horizon = 60), score(cut, pmin(new$y, 60), rule)
    )
  }
})

test_that("the CRPS of any kind of system can be cut at a horizon", {
  rows <- line_rows(60)
  new <- line_rows(5)
  fits <- c(every_fit(y ~ a, rows), list(
    conformal_idr(y ~ a, rows), cps(y ~ a, rows, sampling = sampling_drift()),
    split_rdps(y ~ a, rows, within = ~b), cps(
      round(y) ~ a, rows, learner_auto()
    )
  ))
  for (fit in fits) {
    ps <- quietly(predict(fit, new))
    expect_equal(
      quietly(score(ps, round(new$y), horizon = 1000)),
      quietly(score(ps, round(new$y)))
    )
  }
})

train <- lives(300)
test <- lives(150)
fit <- weibull(train, censoring = "independent", support = c(0, 1e5))
ps <- predict(fit, test)

test_that("the Brier score is that of ipred, and the CRPS its integral", {
  skip_if_not_installed("ipred")
  brier <- function(t) score(ps, outcome(test), "brier", threshold = t)
  for (t in c(20, 60)) {
    theirs <- ipred::sbrier(outcome(test), 1 - c(cdf(ps, t)), btime = t)
    expect_equal(mean(brier(t)), c(unname(theirs)), ignore_attr = TRUE)
  }
  times <- (1:300 - 0.5) / 5
  expect_equal(
    score(ps, outcome(test), horizon = 60), rowSums(sapply(times, brier)) / 5,
    tolerance = 0.005
  )
})

test_that("misses and pinball losses are weighted as defined", {
  time <- pmin(test$time, 60)
  weights <- (test$status | time == 60) * oracle_weights(test, time)
  ends <- pmin(as.matrix(quietly(prediction_interval(ps, 0.8))[4:5]), 60)
  beyond <- pmax(ends[, 1] - time, time - ends[, 2], 0)
  found <- assess(ps, outcome(test), 0.8, horizon = 60)
  expect_equal(found$coverage, 1 - mean(weights * (beyond > 0)))
  expect_equal(found$width, mean(ends[, 2] - ends[, 1]))
  expect_equal(found$interval_score, found$width + mean(weights * beyond) * 10)
  expect_identical(found$horizon, 60)
  expect_equal(
    score(ps, outcome(test), "quantile", horizon = 60),
    weights * abs(pmin(median(ps), 60) - time) / 2
  )
})

test_that("censored rows score as their true times would", {
  for (effect in c(0, -0.6)) {
    new <- lives(10000, effect = effect)
    ps <- predict(weibull(lives(400, effect = effect), censoring = ~x), new)
    found <- lapply(
      list(outcome(new), new$y), assess, ps = ps, 0.8, horizon = 60
    )
    for (name in c("coverage", "interval_score", "crps")) {
      expect_lt(abs(found[[1]][[name]] / found[[2]][[name]] - 1), 0.03)
    }
  }
})

test_that("merging steps changes the CRPS by next to nothing", {
  ps <- predict(weibull(lives(4000), censoring = "independent"), test)
  followed <- read_followed(outcome(test), list(ps), 60)
  expect_equal(
    followed_crps(ps, followed, 250), followed_crps(ps, followed),
    tolerance = 0.002
  )
})

test_that("the horizon is taken from the follow-up, and is said", {
  expect_message(
    found <- assess(ps, outcome(test)), "horizon", class = "rdps_message"
  )
  expect_identical(sum(test$time >= found$horizon[1]), 15L)
  expect_identical(found, assess(ps, outcome(test), horizon = found$horizon[1]))
  expect_warning(
    score(ps, outcome(test), horizon = max(test$time)),
    class = "rdps_warning_follow_up"
  )
})

test_that("the PIT is flat for a right model, and shows a wrong one", {
  new <- lives(3000)
  fit <- weibull(lives(6000))
  deciles <- function(ps) tabulate(ceiling(10 * pit(ps, outcome(new))), 10)
  ps <- predict(fit, new)
  expect_lt(max(abs(deciles(ps) - 300)), 80)
  # Times that are twice too long put a third of the rows in the first decile.
  expect_lt(abs(deciles(2 * ps)[1] - 3000 * (1 - 0.9^4)), 120)
  # Outcomes beyond a horizon count only as being beyond it.
  cut_at_40 <- function(y) withr::with_seed(1, pit(ps, y, horizon = 40))
  expect_identical(cut_at_40(new$y), cut_at_40(pmin(new$y, 41)))
  lost <- new$status == 0
  reached <- quietly(cdf(ps, new$time, paired = TRUE))
  expect_true(all((pit(ps, outcome(new)) >= reached)[lost], na.rm = TRUE))
})

test_that("check_coverage() finds a frail group among censored rows", {
  frail <- function(n) {
    rows <- transform(lives(n, Inf), g = runif(n) < 0.2, end = rexp(n, 1 / 75))
    rows$y <- rows$y / ifelse(rows$g, 3, 1)
    transform(rows, time = pmin(y, end), status = y <= end)
  }
  new <- frail(2000)
  ps <- predict(weibull(frail(2000), censoring = "independent"), new)
  check <- function(columns) {
    check_coverage(ps, outcome(new), new[columns], side = "lower", horizon = 60)
  }
  expect_identical(check(c("x", "g", "time", "status"))$columns[1], "g")
  expect_true(check("g")$found)
  new$idle <- runif(2000)
  expect_false(check("idle")$found)
})

test_that("nothing is known beyond the follow-up, on any scale", {
  model <- survival::coxph(formula, lives(400, 25))
  ps <- predict(
    conformalize(model, lives(400, 25)), data.frame(x = c(-2, 0, 2))
  )
  expect_warning(medians <- median(ps), "ends at 25")
  expect_identical(is.na(medians), c(FALSE, TRUE, TRUE))
  expect_identical(is.na(summary(ps)$.pred), is.na(medians))
  chances <- quietly(cdf(ps[-1], c(25, 25.1)))
  expect_identical(unname(is.na(chances)), cbind(logical(2), TRUE))
  expect_equal(
    quietly(cdf(ps / 5, c(4, 6))), quietly(cdf(ps, c(20, 30))),
    ignore_attr = TRUE
  )
  expect_equal(c(1 - cdf(-ps[-1], -20)), c(cdf(ps[-1], 20)))
  expect_equal(
    expectation(ps[-1], function(t) pmin(t, 20)),
    rowSums(1 - cdf(ps[-1], (1:2000 - 0.5) / 100)) / 100,
    tolerance = 1e-4
  )
  expect_identical(
    quietly(expectation(ps[3], function(t) pmin(t, 30))), NA_real_
  )
  layers <- ggplot2::ggplot_build(plot(ps[-1], type = "survival"))$data
  expect_identical(vapply(layers, function(x) max(x$x), 1), c(25, 25))
})

test_that("an event at time 0 is taken wherever the split puts it", {
  rows <- rbind(data.frame(x = 0, y = 0, time = 0, status = 1), lives(99))
  for (learner in list(learner_survreg(), learner_boost(50))) {
    for (calibration in list(1:50, 51:100)) {
      fit <- split_rdps(formula, rows, learner, calibration)
      expect_gt(median(predict(fit, data.frame(x = 0))), 20)
    }
  }
})

test_that("flexible models beat a linear one on a curve and an interaction", {
  skip_if_not_installed("ranger")
  curved <- function(n) {
    rows <- data.frame(x = runif(n, -2, 2), z = rnorm(n), g = c("a", "b"))
    rows$y <- with(
      rows, rweibull(n, 2, exp(3 + (cos(2 * x) + z * (g == "a")) / 2))
    )
    end <- rexp(n, 1 / 40)
    transform(rows, time = pmin(y, end), status = y <= end)
  }
  rows <- curved(1200)
  new <- curved(1000)
  formula <- survival::Surv(time, status) ~ x + z + g
  gappy <- transform(rows, z = replace(z, 1:60, NA))
  forest <- ranger::ranger(
    formula, rows[1:600, ], num.trees = 50, min.node.size = 15
  )
  fits <- list(
    line = split_rdps(formula, rows, learner_survreg(), censoring = ~1),
    boost = split_rdps(formula, gappy, learner_boost(), censoring = ~1),
    forest = conformalize(forest, rows[-(1:600), ], censoring = ~1)
  )
  fits <- unserialize(serialize(fits, NULL))
  found <- assess(
    lapply(fits, predict, new), new$y, 0.9, side = "lower", horizon = 40
  )
  expect_true(all(found$crps[-1] < 0.95 * found$crps[1]))
  expect_true(all(abs(found$coverage - 0.9) < 0.05))
  odd <- data.frame(x = NA, z = 0, g = "c")
  expect_gt(median(predict(fits$boost, odd)), 5)
  expect_count_holds(conformalize(forest, rows[-(1:600), ]))
  expect_count_holds(split_rdps(formula, gappy, learner_boost(50)))
})

test_that("boosting takes a detection limit on an outcome of either sign", {
  rows <- transform(line_rows(1000), y = y - 55)
  fit <- split_rdps(
    survival::Surv(
      pmax(y, -2), y > -2, type = "left"
    ) ~ a, rows, learner_boost()
  )
  a <- 0:99 / 100
  errors <- quietly(median(predict(fit, data.frame(a)))) - (10 * a - 5)
  expect_lt(mean(abs(errors[a > 0.3])), 0.3)
  # Below the limit, the forecasts do not stop at it.
  expect_lt(max(summary(predict(fit, data.frame(a = a[1:15])))$.pred), -2.5)
})

test_that("cross-validation compares censored fits", {
  methods <- list(
    right = function(rows) weibull(rows, censoring = "independent"),
    blind = function(rows) {
      split_rdps(update(formula, . ~ 1), rows, learner_survreg())
    }
  )
  held_out <- cross_validate(train, methods, 3)
  found <- assess(held_out, level = 0.8, horizon = 50)
  expect_equal(
    found$crps[1], mean(score(held_out$right, outcome(train), horizon = 50))
  )
  expect_gt(found$crps_diff[2], 2 * found$crps_diff_se[2])
})
