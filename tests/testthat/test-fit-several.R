paired_rows <- function(n) {
  x <- runif(n)
  shared <- rnorm(n)
  data.frame(
    x, g = c("p", "q"), a = 2 * x + shared,
    b = 100 * (x + shared + rnorm(n) / 3)
  )
}

test_that("each outcome is fitted as it would be alone, with its own gaps", {
  withr::local_seed(1)
  rows <- paired_rows(60)
  rows$a[3:5] <- NA
  new <- paired_rows(4)
  ways <- list(
    rdps, cps, function(...) cps(..., learner = learner_auto()),
    function(...) split_rdps(..., calibration = 31:60, groups = ~g)
  )
  for (way in ways) {
    fit <- way(cbind(a, b) ~ ., rows, support = list(a = c(-9, 9)))
    ps <- predict(fit, new)
    expect_named(ps, c("a", "b"))
    alone <- way(a ~ x + g, rows, support = c(-9, 9))
    expect_same_systems(ps$a, predict(alone, new))
    expect_same_systems(ps$b, predict(way(b ~ x + g, rows), new))
    expect_identical(nobs(fit)[["a"]], nobs(alone))
  }
  random <- function(formula) {
    withr::with_seed(2, split_rdps(formula, rows[-(3:6), ]))
  }
  expect_same_systems(
    predict(random(cbind(a, b) ~ x), new)$b, predict(random(b ~ x), new)
  )
})

test_that("outcomes share a factorisation only where it would be the same", {
  withr::local_seed(1)
  rows <- paired_rows(40)
  new <- paired_rows(4)
  is_shared <- function(data, learner) {
    fit <- cps(cbind(a, b) ~ x, data, learner)
    alone <- cps(b ~ x, data, learner)
    expect_same_systems(predict(fit, new)$b, predict(alone, new))
    rlang::is_reference(fit$a$model$root, fit$b$model$root)
  }
  gaps <- rows
  gaps$a[1] <- gaps$b[2] <- NA
  kernel <- learner_krr(bandwidth = 1, lambda = 0.1)
  for (learner in list(learner_ols(), learner_ridge(1), kernel)) {
    expect_true(is_shared(rows, learner))
    expect_false(is_shared(gaps, learner))
  }
  # Each outcome tunes a kernel of its own.
  rows$b <- sin(20 * rows$x)
  expect_false(is_shared(rows, learner_krr()))
})

test_that("no step is kept after a fit, even one that fails", {
  rows <- withr::with_seed(1, paired_rows(20))
  expect_error(
    cps(cbind(a, b) ~ x, rows, support = list(b = c(0, 1))),
    class = "rdps_error"
  )
  expect_null(kept_steps$all)
})

test_that("matrices, fitted models and saved predictions give the same", {
  withr::local_seed(1)
  train <- paired_rows(40)
  held <- paired_rows(40)
  new <- paired_rows(4)
  model <- lm(cbind(a, b) ~ x, train)
  expected <- predict(conformalize(lm(b ~ x, train), held), new)
  expect_same_systems(predict(conformalize(model, held), new)$b, expected)
  saved <- conformalize(predict(model, held)[, 2:1], held[c("a", "b")])
  expect_same_systems(predict(saved, predict(model, new))$b, expected)
  split <- split_rdps(cbind(a, b) ~ x, train, calibration = held)
  expect_same_systems(predict(split, new)$b, expected)
  by_matrix <- cps(x = train["x"], y = as.matrix(train[c("a", "b")]))
  expect_same_systems(
    predict(by_matrix, new)$b, predict(cps(b ~ x, train), new)
  )
  grown <- update(saved, predict(model, new), y = new[c("b", "a")])
  expect_identical(nobs(grown), c(a = 44L, b = 44L))
})

test_that("the joint count holds, with ties and identical outcomes", {
  expect_identical(Filter(Negate(joint_count_holds), 1:25), integer())
})

test_that("a split box is the one of the definition, and beats dividing", {
  skip_if_not_installed("MASS")
  withr::local_seed(1)
  y <- matrix(rnorm(300), 100, dimnames = list(NULL, c("a", "b", "c")))
  y <- y + 2 * rnorm(100)
  ranks <- apply(y, 2, rank)
  depth <- apply(pmin(ranks, 101 - ranks), 1, min)
  k <- max(which(vapply(1:50, function(k) 1 + sum(depth <= k) <= 20.2, NA)))
  fit <- conformalize(0 * y, y)
  box <- predict(fit, 0 * y[1, , drop = FALSE], "interval", 0.8, joint = TRUE)
  expect_equal(box$.pred_lower, unname(apply(y, 2, sort)[k, ]))
  expect_equal(box$.pred_upper, unname(apply(y, 2, sort)[101 - k, ]))

  crabs <- MASS::crabs
  ratios <- replicate(10, {
    ps <- predict(split_rdps(cbind(FL, CL, CW) ~ sp + sex, crabs), crabs[1, ])
    width <- function(...) interval_width(prediction_interval(ps, ...))
    mean(width(0.9, joint = TRUE) / width(1 - 0.1 / 3))
  })
  expect_lt(mean(ratios), 0.85)
})

test_that("a full system divides the chance of a miss", {
  rows <- withr::with_seed(1, paired_rows(60))
  fit <- cps(cbind(a, b) ~ x, rows)
  box <- predict(fit, rows[1:2, ], "interval", 0.8, joint = TRUE)
  each <- predict(fit, rows[1:2, ], "interval", 0.9)
  expect_equal(box[-3], each[-3])
  expect_identical(box$.level, rep(0.8, 4))
  expect_identical(box$.outcome, c("a", "b", "a", "b"))
  expect_equal(
    prediction_interval(predict(fit, rows[1:2, ]), 0.8, joint = TRUE), box
  )
})

test_that("scores, summaries, updates and saving go by the outcomes' names", {
  withr::local_seed(1)
  rows <- paired_rows(120)
  new <- paired_rows(30)
  fit <- split_rdps(cbind(a, b) ~ x, rows, calibration = 61:120)
  ps <- predict(fit, new)
  y <- new[c("b", "x", "a")]
  expect_identical(score(ps, y)[, "b"], score(ps$b, new$b))
  expect_identical(dim(pit(ps, y)), c(30L, 2L))
  expect_identical(mean(ps)[, "b"], mean(ps$b))
  expect_identical(median(ps)[, "a"], median(ps$a))
  expect_identical(summary(ps)$.pred[2], summary(ps$b)$.pred[1])
  expect_no_warning(summary(cbind(new, system = ps$a)))
  both <- assess(ps, y, 0.8)
  expect_identical(both$.outcome, c("a", "b"))
  expect_identical(both$crps[2], assess(ps$b, new$b, 0.8)$crps)
  added <- augment(fit, new, 0.8, joint = TRUE)
  box <- prediction_interval(ps, 0.8, joint = TRUE)
  expect_identical(added$.pred_upper_b, box$.pred_upper[box$.outcome == "b"])
  expect_identical(glance(fit)$nobs, c(60L, 60L))
  expect_true(check_validity(fit)$b$valid)
  expect_output(print(fit), "2 outcomes, with 60 calibration rows in common")

  whole <- split_rdps(cbind(a, b) ~ x, rbind(rows, new), calibration = 61:150)
  boxes <- lapply(list(update(fit, new), whole), function(x) {
    x <- unserialize(serialize(x, NULL))
    predict(x, new[1:3, ], "interval", 0.8, joint = TRUE)
  })
  expect_equal(boxes[[1]], boxes[[2]])
  online <- predict_online(fit, new)
  expect_same_systems(online$b, predict_online(fit$b, new))
})

test_that("each plot has panels for each outcome", {
  withr::local_seed(1)
  withr::local_pdf(NULL)
  new <- paired_rows(30)
  fit <- cps(cbind(a, b) ~ x, paired_rows(60))
  ps <- predict(fit, new)
  panels <- function(plot) nrow(ggplot2::ggplot_build(plot)$layout$layout)
  expect_identical(panels(plot(ps, new)), 8L)
  expect_identical(panels(plot(ps, new, type = "density")), 8L)
  expect_identical(panels(plot(ps, new, type = "interval")), 2L)
  expect_identical(panels(plot(ps, new, type = "pit")), 2L)
  expect_identical(panels(plot(ps, type = "fan", along = new$x)), 2L)
  expect_identical(panels(plot(fit)), 2L)
  expect_identical(panels(plot(assess(ps, new))), 6L)
})

test_that("draws keep the outcomes' dependence, and each one's distribution", {
  withr::local_seed(1)
  rows <- paired_rows(200)
  expected <- cor(residuals(lm(cbind(a, b) ~ x, rows)))[1, 2]
  for (way in list(cps, split_rdps)) {
    ps <- predict(way(cbind(a, b) ~ x, rows), rows[1:2, ])
    draws <- simulate(ps, 4000)
    expect_lt(abs(cor(draws$a[1, ], draws$b[1, ]) - expected), 0.03)
    expect_lt(abs(cor(draws$a[1, ], draws$a[2, ])), 0.06)
    expect_lt(abs(mean(draws$b[2, ] <= quantile(ps$b[2], 0.3)[1]) - 0.3), 0.03)
    ps$b <- -ps$b
    draws <- simulate(ps, 4000)
    expect_lt(abs(cor(draws$a[1, ], draws$b[1, ]) + expected), 0.03)
  }
})

test_that("draws keep the dependence of the rows that did not tune", {
  withr::local_seed(1)
  rows <- paired_rows(320)
  for (learner in list(learner_ridge(), learner_auto())) {
    fit <- cps(cbind(a, b) ~ x, rows[1:300, ], learner, tuning = 1:150)
    fit <- update(fit, rows[301:320, ])
    errors <- residuals(lm(cbind(a, b) ~ x, rows[151:320, ]))
    draws <- simulate(predict(fit, rows[1, ]), 4000)
    found <- cor(draws$a[1, ], draws$b[1, ], method = "spearman")
    expect_lt(abs(found - cor(errors, method = "spearman")[1, 2]), 0.05)
  }
})

test_that("totals of joint draws cover, and those of plain draws do not", {
  withr::local_seed(1)
  covered <- replicate(200, {
    new <- line_rows(200)
    ps <- predict(cps(y ~ a, line_rows(50)), new)
    vapply(c(FALSE, TRUE), function(joint) {
      totals <- colSums(suppressMessages(simulate(ps, 100, joint = joint)))
      abs(mean(totals < sum(new$y)) - 0.5) <= 0.45
    }, NA)
  })
  expect_lt(mean(covered[1, ]), 0.65)
  expect_gt(mean(covered[2, ]), 0.85)
  expect_lt(mean(covered[2, ]), 0.95)
  ps <- predict(cps(dist ~ speed, cars), cars)
  expect_message(draws <- simulate(ps, joint = TRUE), "approximate")
  expect_identical(attr(draws, "guarantee"), "approximate")
})
