methods <- list(
  full = function(rows) cps(y ~ a, rows),
  random = function(rows) split_rdps(y ~ a + b, rows)
)
rows <- withr::with_seed(1, line_rows(120))

test_that("it equals the loop that one would write", {
  folds <- rep(c("u", "w", "v"), 40)
  found <- withr::with_seed(2, cross_validate(rows, methods, folds))
  expect_named(found, c(".row", ".fold", ".outcome", "full", "random"))
  expect_identical(found$.row, 1:120)
  expect_identical(found$.fold, folds)
  expect_identical(found$.outcome, rows$y)
  for (fold in unique(folds)) {
    for (name in names(methods)) {
      fit <- withr::with_seed(2, methods[[name]](rows[folds != fold, ]))
      expect_same_systems(
        found[[name]][folds == fold], predict(fit, rows[folds == fold, ]), 0
      )
    }
  }
  expect_equal(assess(found), assess(as.list(found)[4:5], rows$y))
  expect_identical(assess(found, level = 0.8, by = ~.fold)$n, rep(40L, 6))
  half <- rep(1:2, c(45, 75))
  by_half <- assess(found, level = 0.8, by = half[found$.row])
  expect_identical(by_half$n, rep(c(45L, 75L), each = 2))
  expect_s3_class(plot(found, level = 0.8), "ggplot")
})

test_that("workers give the same numbers, and leave the same random state", {
  skip_if_not_installed("future")
  power <- 2
  own <- c(methods, bent = function(rows) split_rdps(y ~ I(a^power), rows))
  run <- function() {
    withr::with_seed(3, list(cross_validate(rows, own, 4), runif(1)))
  }
  here <- run()
  before <- future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(before))
  there <- run()
  for (name in names(own)) {
    expect_same_systems(there[[1]][[name]], here[[1]][[name]], 0)
  }
  expect_identical(there[[2]], here[[2]])
})

# The numbers of the rows that each fold was trained on.
trained_on <- function(...) {
  seen <- new.env()
  found <- cross_validate(cbind(rows, at = 1:120, id = 1:12), function(x) {
    assign(format(length(seen)), x$at, seen)
    cps(y ~ a, x)
  }, ...)
  list(found = found, train = unname(mget(sort(names(seen)), seen)))
}

test_that("clusters stay whole, and count once in standard errors", {
  withr::local_seed(1)
  run <- trained_on(4, clusters = ~id)
  found <- run$found
  expect_identical(
    nrow(unique(as.data.frame(found)[c(".fold", ".cluster")])), 12L
  )
  expect_identical(run$train[[2]], which(found$.fold != 2))
  means <- tapply(score(found$system, rows$y), found$.cluster, mean)
  expect_equal(assess(found, level = 0.8)$crps_se, t.test(means)$stderr)
})

test_that("rolling folds see only earlier rows", {
  run <- trained_on(3, rolling = TRUE)
  expect_identical(run$train, list(1:30, 1:60, 1:90))
  expect_identical(run$found$.row, 31:120)
  expect_identical(run$found$.fold, rep(1:3, each = 30))
  years <- trained_on(rep(2022:2020, each = 40), rolling = TRUE)
  expect_identical(years$train, list(81:120, 41:120))
  skip_if_not_installed("rsample")
  origins <- rsample::rolling_origin(rows, 60, 20, FALSE, skip = 19)
  expect_identical(trained_on(origins)$train, list(1:60, 21:80, 41:100))
})

test_that("a failure loses one fold, and a warning is given once", {
  folds <- rep(1:3, each = 40)
  own <- list(
    full = methods$full,
    frail = function(x) if ("1" %in% rownames(x)) cps(y ~ a, x) else stop("no"),
    broken = function(x) lm(y ~ a, x)
  )
  expect_warning(
    expect_warning(found <- cross_validate(rows, own, folds), "fold 1, where"),
    "folds 1, 2, 3", class = "rdps_warning_fold"
  )
  expect_identical(is.na(found$frail), folds == 1)
  expect_same_systems(found$frail[41:120], found$full[41:120])
  table <- assess(found, level = 0.8)
  expect_identical(table$n, c(80L, 80L, 0L))
  expect_identical(table$n_missing, c(0L, 40L, 120L))
  noisy <- function(x) {
    warning("hm")
    cps(y ~ a, x)
  }
  expect_length(warning_classes(cross_validate(rows, noisy, folds)), 1)
})

test_that("outcomes on other scales, several outcomes and censored ones", {
  withr::local_seed(1)
  own <- list(log = function(x) cps(log(y) ~ a, x), plain = methods$full)
  expect_warning(
    found <- cross_validate(rows, own, 3), class = "rdps_warning_scale"
  )
  expect_identical(found$.outcome, rows$y)
  found$log <- exp(found$log)
  expect_lt(max(assess(found, level = 0.8)$crps_diff), 0.01)

  two <- cross_validate(rows, function(x) cps(cbind(y, b) ~ a, x), 3)
  expect_equal(
    assess(two, level = 0.8)$crps[2], mean(score(two$system$b, rows$b))
  )
  skip_if_not_installed("survival")
  times <- cross_validate(survival::lung, function(x) {
    split_rdps(survival::Surv(time, status) ~ age, x, learner_survreg())
  }, 3)
  expect_equal(
    times$.outcome, with(survival::lung, survival::Surv(time, status))
  )
  expect_identical(assess(times, level = 0.8, horizon = 365)$n, 228L)
})
