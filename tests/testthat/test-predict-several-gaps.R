noise <- function(n) data.frame(x = runif(n), a = rnorm(n), b = rnorm(n))

test_that("rows that went to tuning in an update say nothing of dependence", {
  withr::local_seed(1)
  fit <- update(cps(cbind(a, b) ~ x, noise(150), learner_auto()), noise(150))
  draws <- simulate(predict(fit, noise(1)), 2000)
  expect_lt(abs(cor(c(draws$a), c(draws$b))), 0.3)
})

test_that("a group with no row that has both outcomes has no joint draws", {
  withr::local_seed(1)
  rows <- transform(noise(400), g = rep(c("1", "2"), each = 200))
  rows$a[201:300] <- rows$b[301:400] <- NA
  fit <- split_rdps(cbind(a, b) ~ x, rows, groups = ~g)
  expect_error(
    simulate(predict(fit, rows[400, ])), class = "rdps_error_unsupported"
  )
  expect_named(simulate(predict(fit, rows[1, ])), c("a", "b"))
})

test_that("a box holds if one outcome is missing where another is extreme", {
  withr::local_seed(1)
  rows <- transform(noise(2000), b = ifelse(abs(a) > 1, NA, b))
  fit <- split_rdps(cbind(a, b) ~ x, rows)
  new <- noise(4000)
  box <- predict(fit, new, "interval", 0.8, joint = TRUE)
  plain <- predict(fit, new, "interval", 0.8)
  expect_true(all(box$.pred_lower <= plain$.pred_lower))
  expect_true(all(box$.pred_upper >= plain$.pred_upper))
  y <- rbind(new$a, new$b)
  expect_gt(mean(colSums(y < box$.pred_lower | y > box$.pred_upper) == 0), 0.78)
})

test_that("with few complete rows the level is divided, for a finite box", {
  withr::local_seed(1)
  rows <- noise(400)
  rows$a[1:195] <- rows$b[206:400] <- NA
  fit <- split_rdps(cbind(a, b) ~ x, rows)
  box <- predict(fit, noise(1), "interval", 0.8, joint = TRUE)
  expect_true(all(is.finite(box$.pred_upper)))
  new <- noise(2)
  expect_equal(
    predict(fit, new, "interval", 0.8, joint = TRUE)[5:6],
    predict(fit, new, "interval", 0.9)[5:6]
  )
})

test_that("several outcomes are each mapped", {
  withr::local_seed(1)
  ps <- predict(cps(cbind(a, b) ~ x, noise(100)), noise(2))
  expect_equal(median(exp(ps))[, "b"], median(exp(ps$b)))
  expect_equal(median(2 - ps * 1:2)[, "a"], median(2 - ps$a * 1:2))
  expect_equal(median(-ps)[, "a"], median(-ps$a))
  expect_equal(
    median(transform_outcome(ps, sinh))[, "a"],
    median(transform_outcome(ps$a, sinh))
  )
  expect_error(ps + ps, class = "rdps_error_unsupported")
})

test_that("a table with systems is read back whole from a CSV file", {
  rows <- augment(cps(dist ~ speed, cars), cars[1:2, ])
  text <- capture.output(write.csv(rows, row.names = FALSE))
  expect_equal(read.csv(text = text)[1:6], rows[1:6])
  expect_match(read.csv(text = text)$.system, " to ")
})

test_that("forests and joint draws are refused before they take the memory", {
  withr::local_seed(1)
  ps <- predict(cps(a ~ x, noise(30)), noise(100))
  expect_error(simulate(ps, 1e9, joint = TRUE), class = "rdps_error_memory")
  withr::local_options(rdps.max_memory = 1e6)
  for (fit in list(cps, split_rdps, cross_rdps)) {
    expect_error(
      fit(a ~ x, noise(3000), learner_forest()), class = "rdps_error_memory"
    )
  }
})

test_that("advice to add rows counts those that went to tuning", {
  withr::local_seed(1)
  rows <- transform(noise(201), g = rep_len(c("u", "v"), 201))
  fit <- cps(a ~ x, rows, learner_auto(), groups = ~g)
  expect_warning(predict(fit, rows[1, ], "interval", 0.99), "121 rows went to")
  sizes <- range(table(fit$rows$group[!fit$rows$tuning]))
  expect_output(print(fit), paste("of", sizes[1], "to", sizes[2], "rows that"))
  fit <- conformalize(lm(a ~ x, noise(50)), noise(60), scale = learner_ols())
  expect_warning(predict(fit, rows[1, ], "interval"), "30 rows went to")
})

test_that("a damaged fit gets a classed error", {
  fits <- list(cps(dist ~ speed, cars), split_rdps(dist ~ speed, cars))
  old <- readRDS(test_path("fixtures", "format-3.rds"))$cases$ols$fit
  for (fit in c(fits, list(old))) {
    for (name in c("blueprint", "rows", "support")) {
      lost <- fit
      lost[[name]] <- NULL
      expect_error(predict(lost, cars), class = "rdps_error_damaged")
    }
    fit$rows$id <- fit$rows$id[-1]
    expect_error(print(fit), class = "rdps_error_damaged")
  }
})
