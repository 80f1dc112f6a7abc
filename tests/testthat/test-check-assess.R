two_methods <- function(n = 200) {
  withr::local_seed(1)
  train <- line_rows(100)
  new <- line_rows(n)
  ps <- lapply(c(flat = y ~ 1, line = y ~ a), function(f) {
    predict(cps(f, train), new)
  })
  list(ps = ps, new = new, y = new$y)
}

test_that("standard errors and differences are those of t.test()", {
  case <- two_methods()
  found <- assess(case$ps, case$y, c(0.5, 0.9))
  crps <- lapply(case$ps, score, case$y)
  interval <- lapply(case$ps, score, case$y, "interval", 0.9)
  expect_identical(found$method, rep(c("flat", "line"), each = 2))
  expect_equal(found$crps_se[1], t.test(crps$flat)$stderr)
  paired <- t.test(interval$flat, interval$line, paired = TRUE)
  expect_equal(found$interval_score_diff[c(2, 4)], c(paired$estimate[[1]], 0))
  expect_equal(found$interval_score_diff_se[2], paired$stderr)
  expect_equal(found$crps_diff[1], mean(crps$flat - crps$line))
  expect_equal(
    found$coverage_se, sqrt(found$coverage * (1 - found$coverage) / 199)
  )
  expect_output(print(found), "Above the best method")
  expect_output(print(found["crps_se"]), "crps_se")
})

test_that("`by` is the same as assessing each group", {
  case <- two_methods()
  side <- replace(ifelse(case$new$a > 0.5, "high", "low"), 1:9, NA)
  found <- assess(case$ps, case$y, 0.8, by = side)
  expect_identical(found$group, rep(c("high", "low", NA), each = 2))
  at <- which(side == "low")
  expect_equal(
    found[3:4, -1], assess(lapply(case$ps, `[`, at), case$y[at], 0.8),
    ignore_attr = TRUE
  )
  both <- assess(
    case$ps$line, case$y, 0.8, by = data.frame(side, b = case$new$b > 0.5)
  )
  expect_identical(names(both)[1:3], c("side", "b", "method"))
  expect_identical(sum(both$n), 200L)
})

test_that("unbounded and missing rows are counted, and hide nothing", {
  withr::local_seed(1)
  train <- transform(line_rows(100), g = c("p", "q"))
  new <- transform(line_rows(50), g = c("new", rep("p", 49)))
  new$a[2] <- NA
  new$y[3] <- NA
  ps <- quietly(lapply(c(with = y ~ a + g, without = y ~ b), function(f) {
    predict(cps(f, train), new)
  }))
  found <- quietly(assess(ps, new$y, 0.8))
  expect_identical(found$n, c(48L, 48L))
  expect_identical(found$n_missing, c(2L, 1L))
  expect_identical(found$n_unbounded, c(1L, 0L))
  expect_identical(c(found$width[1], found$crps[1]), c(Inf, NA))
  rest <- assess(lapply(ps, `[`, 4:50), new$y[4:50], 0.8)
  for (name in c("width", "interval_score", "crps")) {
    expect_equal(found[[paste0(name, "_finite")]][1], rest[[name]][1])
  }
  expect_equal(found$crps_diff, rest$crps_diff)
  expect_output(print(found), "no finite score")
})

test_that("one side is scored by its pinball loss", {
  case <- two_methods()
  for (side in c("lower", "upper")) {
    tau <- if (side == "lower") 0.2 else 0.8
    error <- case$y - quantile(case$ps$line, tau, side)[, 1]
    found <- assess(case$ps$line, case$y, 0.8, side = side)
    expect_equal(found$interval_score, mean(error * (tau - (error < 0))) / 0.2)
    expect_equal(found$coverage, mean((error > 0) == (side == "lower")))
    expect_identical(found$n_unbounded, 0L)
  }
})

test_that("an argument with no effect gives a warning, and a used one none", {
  withr::local_pdf(NULL)
  fit <- cps(dist ~ speed, cars)
  two <- cps(cbind(mpg, hp) ~ wt, mtcars)
  ps <- predict(fit, cars)
  y <- cars$dist
  new <- data.frame(speed = 9.5, dist = 9)
  ignored <- rlang::exprs(
    predict(fit, new, level = 0.8), predict(fit, new, side = "upper"),
    predict(fit, new, "interval", probs = 0.5),
    predict(fit, new, bound = "lower"),
    predict(fit, new, "quantile", 0.5), predict(fit, new, confidence = 0.9),
    predict_online(fit, new, level = 0.8), augment(fit, new, probs = 0.5),
    predict(two, mtcars, level = 0.8), predict(two, mtcars, joint = TRUE),
    prediction_interval(ps, joint = TRUE), score(ps, y, level = 0.8),
    score(ps, y, "interval", prob = 0.2), score(ps, y, threshold = 3),
    plot(ps, level = 0.8), plot(ps, along = y), plot(ps, y, type = "thickness"),
    tidy(fit, conf.level = 0.8), glance(fit, level = 0.8), summary(fit, 1),
    summary(ps, side = "upper"), median(ps, na.rm = TRUE),
    rolling_coverage(prediction_interval(ps), y, 10, level = 0.8),
    update(fit, new, from = "target"),
    cps(dist ~ speed, cars, tuning = new[c(1, 1), ] + 1:2),
    conformalize(3 * cars$speed, y, tuning = 0.5),
    split_rdps(dist ~ speed, cars, tuning = 0.5), robust_clip(2, c(0, 1)),
    robust_round(4, 1:3)
  )
  for (call in ignored) {
    expect_identical(
      warning_classes(eval(call)), "rdps_warning_ignored",
      label = deparse1(call)
    )
  }
  used <- rlang::exprs(
    predict(fit, new, "interval", 0.8, side = "upper"), augment(fit, new, 0.8),
    predict(fit, new, "quantile", probs = 0.5, bound = "upper"),
    predict(two, mtcars, "interval", 0.8, joint = TRUE),
    plot(ps, y, type = "fan", along = seq_along(y), level = 0.8),
    plot(fit, level = 0.8)
  )
  for (call in used) expect_no_warning(eval(call))
})
