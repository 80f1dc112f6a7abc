# predictor_importance(), predictor_effect(), and what plots and printouts show.
withr::local_seed(1)

spread_rows <- function(n) {
  rows <- data.frame(
    idle = runif(n), noise = runif(n), g = c("a", "b"), x = runif(n)
  )
  errors <- rnorm(n, 0, 0.05 + 2 * rows$noise^3)
  cbind(rows, y = 8 * rows$x + (rows$g == "b") + errors)
}
train <- spread_rows(400)
test <- spread_rows(300)
scaled <- split_rdps(y ~ idle + x + g, train, scale = ~ 0.05 + 2 * noise^3)

test_that("importance is the rise in CRPS, and counts the spread", {
  state <- .Random.seed
  found <- predictor_importance(scaled, test)
  expect_identical(.Random.seed, state)
  expect_named(found, c("predictor", "importance", "std_error"))
  expect_identical(found$predictor, c("x", "g", "noise", "idle"))
  expect_identical(found$importance > 3 * found$std_error, 1:4 < 4)
  shuffled <- transform(test, x = x[with_seed(1L, sample.int(300))])
  rises <- score(predict(scaled, shuffled), test$y) -
    score(predict(scaled, test), test$y)
  expect_equal(
    unlist(found[1, -1]), c(mean(rises), sd(rises) / sqrt(300)),
    ignore_attr = TRUE
  )
  expect_equal(
    ggplot2::layer_data(plot(found, n = 2), 2)$x, found$importance[1:2]
  )
})

test_that("an effect is the mean quantile over the rows of each group", {
  found <- predictor_effect(scaled, test[-5], ~x, "g", probs = 0.9, rows = 300)
  expect_named(found, c("x", "g", ".prob", ".quantile"))
  expect_equal(range(found$x), range(test$x))
  for (k in c(1, 30, 50)) {
    rows <- transform(test[test$g == found$g[k], ], x = found$x[k])
    expect_equal(
      found$.quantile[k], mean(quantile(quietly(predict(scaled, rows)), 0.9))
    )
  }
  found <- predictor_effect(scaled, test, "noise", by = "x")
  built <- ggplot2::ggplot_build(plot(found))
  expect_identical(nrow(built$layout$layout), 4L)
  expect_equal(
    sort(built$data[[2]]$y), sort(found$.quantile[found$.prob == 0.5])
  )
})

test_that("both serve every kind of fit", {
  rows <- line_rows(60)
  new <- line_rows(20)
  fits <- c(every_fit(y ~ b + a, rows), list(
    auto = cps(y ~ ., rows, learner_auto()),
    model = conformalize(lm(y ~ b + a, line_rows(30)), rows)
  ))
  for (fit in fits[!names(fits) %in% c("bins", "box")]) {
    expect_identical(predictor_importance(fit, new)$predictor, c("a", "b"))
    effect <- predictor_effect(fit, new[1:4, ], "a", probs = 0.5)
    expect_gt(cor(effect$a, effect$.quantile), 0.9)
    expect_identical(plot(fit)$labels$x, "a")
  }
  two <- cps(cbind(y, z) ~ a + b, transform(rows, z = 5 * b + rnorm(60)))
  found <- predictor_importance(two, transform(new, z = 5 * b))
  expect_identical(found$predictor, c("a", "b", "b", "a"))
  expect_named(
    predictor_effect(two, new, "a"), c(".outcome", "a", ".prob", ".quantile")
  )
})

test_that("importance takes censored outcomes", {
  skip_if_not_installed("survival")
  pbc <- survival::pbc
  fit <- split_rdps(
    survival::Surv(time, status == 2) ~ sex + log(bili), pbc[1:300, ],
    learner_survreg()
  )
  found <- predictor_importance(fit, pbc[-(1:300), ], horizon = 2000)
  expect_identical(found$predictor, c("bili", "sex"))
})

test_that("a fit's plot leads with what matters, and holds its points", {
  for (fit in list(scaled, cps(y ~ ., train, learner_auto()))) {
    plot <- plot(fit, level = 0.9)
    expect_identical(unlist(plot$labels[c("x", "y")]), c(x = "x", y = "y"))
    layers <- ggplot2::ggplot_build(plot)$data
    edge <- function(y) approx(layers[[1]]$x, y, layers[[3]]$x)$y
    inside <- edge(layers[[1]]$ymin) <= layers[[3]]$y &
      layers[[3]]$y <= edge(layers[[1]]$ymax)
    expect_lt(abs(mean(inside) - 0.9), 0.05)
  }
  panels <- ggplot2::ggplot_build(plot(scaled, by = "g"))$layout$layout$panel
  expect_identical(as.character(panels), c("g: a", "g: b"))
})

test_that("summary() says more than print(), and is still glance()'s table", {
  found <- summary(scaled)
  expect_equal(as.data.frame(found), glance(scaled), ignore_attr = "fit")
  lines <- capture.output(found)
  expect_true(all(capture.output(scaled) %in% lines))
  expect_match(lines, "^Predictors: x, ", all = FALSE)
  expect_match(lines, "up to 99%", all = FALSE)
})

test_that("what is shown is the calibrated median, and `.pred` is as it was", {
  fit <- conformalize(test$y + 2 + rnorm(300), test$y)
  ps <- predict(fit, c(10, 20))
  shown <- as.double(sub(" .*", "", format(ps)))
  expect_equal(shown, median(ps), tolerance = 0.01)
  expect_equal(
    ggplot2::layer_data(plot(ps, type = "fan", along = 1:2), 2)$y, median(ps)
  )
  added <- augment(fit, c(10, 20), level = 0.8)
  expect_identical(added$.pred, c(10, 20))
  expect_identical(added$.median, median(ps))
  expect_identical(added$.level, c(0.8, 0.8))
})

test_that("systems keep their names, and plots use them", {
  ps <- predict(scaled, test[1:3, ])
  named <- stats::setNames(ps, c("a", "b", "c"))
  expect_null(names(ps))
  expect_identical(unname(named), ps)
  expect_identical(unname(named == ps), rep(TRUE, 3))
  expect_named(c(exp(named[3:2]), ps[1]), c("c", "b", ""))
  expect_identical(named[c("c", "a")], named[c(3, 1)])
  named["b"] <- ps[1]
  expect_named(named, c("a", "b", "c"))
  expect_identical(median(named), median(ps[c(1, 1, 3)]))
  panels <- function(plot) {
    as.character(ggplot2::ggplot_build(plot)$layout$layout$panel)
  }
  expect_identical(panels(plot(named)), c("a", "b", "c"))
  expect_identical(
    panels(plot(ps, type = "density", labels = 7:9)), c("7", "8", "9")
  )
  ps <- predict(scaled, test)
  for (type in c("interval", "pit")) {
    expect_identical(panels(plot(ps, test$y, type, by = test$g)), c("a", "b"))
  }
})

test_that("series that share their times get a fan each, or a warning", {
  towns <- expand.grid(t = 1:12, town = c("u", "v"))
  towns$y <- rep(c(0, 100), each = 12) + rnorm(24)
  ps <- predict(cps(y ~ t + town, towns), towns)
  fan <- function(...) plot(ps, towns$y, type = "fan", along = towns$t, ...)
  expect_warning(fan(), class = "rdps_warning_fan")
  line <- ggplot2::layer_data(expect_no_warning(fan(by = towns$town)), 2)
  expect_identical(line$y > 50, line$PANEL == 2)
})

test_that("a step that is tiny beside the spread gives a smooth density", {
  rows <- transform(line_rows(300), y = round(2e4 * y))
  ps <- predict(cps(y ~ a, rows, resolution = 1), rows[1, ])
  plain <- predict(cps(y ~ a, rows), rows[1, ])
  expect_equal(density(ps), density(plain), tolerance = 1e-3)
  labels <- plain_numbers(c(2e5, 1e6, 0.001))
  expect_identical(labels, c("200,000", "1,000,000", "0.001"))
})

test_that("a note that never changes comes once in each R process", {
  skip_if_not_installed("callr")
  count <- callr::r(function() {
    ps <- stats::predict(rdps::cps(dist ~ speed, cars), cars[1:2, ])
    draw <- function() stats::simulate(ps, joint = TRUE)
    length(testthat::capture_messages(c(draw(), draw())))
  })
  expect_identical(count, 1L)
})
