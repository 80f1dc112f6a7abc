# Each row has its own number as `key`, to show what a fit was given.
panel <- withr::with_seed(1, data.frame(
  key = 1:120, date = as.Date("2021-01-01") + 10 * rep(1:40, each = 3),
  shop = 1:6, visit = rep(1:20, each = 6), x = runif(120), y = rnorm(120)
))
line <- function(rows) cps(y ~ x, rows)

# For each fit, the `train` and the `test` rows. Its forecast is its number.
recorded <- function(data, ...) {
  given <- list()
  held_out <- cross_validate(data, ..., methods = function(rows) {
    given[[length(given) + 1]] <<- rows$key
    number <- length(given)
    conformalize(
      list(), rows, y ~ x, function(model, new) rep(number, nrow(new))
    )
  })
  fits <- summary(held_out$system)$.pred
  lapply(seq_along(given), function(k) {
    list(train = panel[given[[k]], ], test = data[held_out$.row[fits == k], ])
  })
}

expect_folds <- function(fits, gap = NULL, cluster = NULL) {
  testthat::expect_gt(length(fits), 1)
  for (fit in fits) {
    testthat::expect_gt(nrow(fit$test), 0)
    testthat::expect_false(any(fit$test$key %in% fit$train$key))
    if (!is.null(gap)) {
      days <- as.double(min(fit$test$date) - max(fit$train$date))
      testthat::expect_gte(days, 10 * gap)
    }
    if (!is.null(cluster)) {
      testthat::expect_false(any(fit$test[[cluster]] %in% fit$train[[cluster]]))
    }
  }
}

shuffled <- withr::with_seed(2, panel[sample(120), ])

test_that("no fit is given a later row, or one of a held-out cluster", {
  withr::local_seed(1)
  months <- format(shuffled$date, "%b %Y")
  expect_folds(recorded(shuffled, folds = 4))
  expect_folds(recorded(shuffled, folds = 3, clusters = ~shop), NULL, "shop")
  expect_folds(recorded(panel, folds = 3, rolling = TRUE), 0)
  expect_folds(recorded(panel, folds = 3, rolling = TRUE, gap = 6), 2)
  expect_folds(
    recorded(panel, folds = 3, rolling = TRUE, clusters = ~visit), 1, "visit"
  )
  quarters <- (as.double(shuffled$date) - 18628) %/% 91
  expect_folds(recorded(shuffled, folds = quarters, rolling = TRUE, gap = 1), 9)
  expect_folds(recorded(shuffled, folds = 6, time = ~date), 1)
  expect_folds(recorded(shuffled, folds = 3, time = ~ format(date), gap = 2), 3)
  expect_folds(recorded(shuffled, folds = months, time = ~date, gap = 1), 2)
  for (name in c("shop", "visit")) {
    fits <- recorded(
      shuffled, folds = 3, time = ~date, clusters = reformulate(name)
    )
    expect_folds(fits, 1, name)
    expect_identical(sum(vapply(fits, function(x) nrow(x$test), 1L)), 90L)
  }
})

test_that("nor with rsample's folds, which are refused if they would be", {
  skip_if_not_installed("rsample")
  withr::local_seed(1)
  grouped <- rsample::group_vfold_cv(shuffled, shop, v = 3)
  expect_folds(recorded(shuffled, folds = grouped), NULL, "shop")
  sliding <- rsample::sliding_period(panel, date, "quarter", lookback = 1)
  expect_folds(recorded(panel, folds = sliding), 1)
  expect_folds(recorded(panel, folds = sliding, time = ~date, gap = 2), 3)
  plain <- rsample::vfold_cv(shuffled, 3)
  expect_error(cross_validate(shuffled, line, plain, time = ~date), "later")
  expect_error(cross_validate(shuffled, line, plain, clusters = ~shop), "separ")
  expect_error(cross_validate(panel, line, grouped), "other rows")
  expect_error(cross_rdps(y ~ x, panel, folds = plain), "other rows")
  expect_no_error(
    cross_validate(transform(shuffled, y = exp(y), z = 1), line, plain)
  )
  backward <- panel[120:1, ]
  expect_warning(
    cross_validate(backward, line, rsample::rolling_origin(backward, 100, 20)),
    class = "rdps_warning_order"
  )
  by_group <- cross_validate(shuffled, line, grouped)
  named <- cross_validate(shuffled, line, grouped, clusters = ~shop)
  expect_identical(by_group$.cluster, shuffled$shop)
  expect_identical(assess(by_group, level = 0.8), assess(named, level = 0.8))
})

test_that("with `time`, the order of the table changes nothing", {
  methods <- list(line = line, split = function(rows) {
    split_rdps(y ~ x, rows, learner_boost(5))
  })
  for (clusters in list(NULL, ~shop)) {
    run <- function(data) {
      withr::local_seed(1)
      found <- cross_validate(
        data, methods, 2, time = ~date, gap = 1, clusters = clusters
      )
      found <- found[order(data$key[found$.row]), ]
      list(found$.fold, lapply(found[names(methods)], as.data.frame))
    }
    expect_identical(run(shuffled), run(panel))
  }
})

test_that("rows and labels that roll out of order are noticed", {
  rolls <- function(data, folds = 3, ...) {
    warning_classes(cross_validate(data, line, folds, rolling = TRUE, ...))
  }
  plain <- panel[c("x", "y")]
  for (date in list(panel$date, format(panel$date), panel$visit)) {
    expect_identical(rolls(cbind(plain, date)), character())
    expect_identical(rolls(cbind(plain, date)[120:1, ]), "rdps_warning_order")
  }
  quarter <- rep(1:4, each = 30)
  wrong <- list(
    month.name[quarter], paste("week", quarter + 7),
    c("Q3 2020", "Q4 2020", "Q1 2021", "Q2 2021")[quarter]
  )
  for (labels in wrong) {
    expect_identical(rolls(plain, labels), "rdps_warning_order")
    expect_identical(rolls(plain, factor(labels, unique(labels))), character())
    expect_error(cross_validate(plain, line, time = ~ factor(labels)), "order")
  }
  expect_identical(rolls(plain, paste0("2020-0", quarter)), character())
  expect_error(rolls(panel, clusters = ~shop), "time = ~ date")
})

test_that("a fit or a model that has seen the held-out rows is noticed", {
  withr::local_seed(1)
  cheats <- list(
    function(rows) cps(y ~ x, panel, learner_knn(2)),
    function(rows) split_rdps(y ~ x, rows, calibration = panel),
    function(rows) cps(y ~ x, rows, learner_ridge(), tuning = panel),
    function(rows) cps(cbind(y, key) ~ x, panel),
    function(rows) quietly(conformalize(lm(y ~ x, panel), rows))
  )
  for (method in cheats) {
    said <- capture_warnings(cross_validate(panel, method, 3))
    expect_true(any(grepl("rows that were held out", said)))
  }
  coarse <- transform(panel, x = round(x), y = round(y))
  expect_no_warning(cross_validate(coarse, line, 3))
})

test_that("a method that always fails is left out, with several outcomes too", {
  withr::local_seed(1)
  methods <- list(
    frail = function(rows) stop("No luck."),
    both = function(rows) cps(cbind(y, key) ~ x, rows)
  )
  run <- function(methods) {
    held_out <- quietly(cross_validate(panel, methods, panel$shop))
    expect_s3_class(autoplot(held_out, level = 0.8), "ggplot")
    as.data.frame(assess(held_out, level = 0.8))
  }
  found <- run(methods)
  expect_equal(
    found[found$method == "both", ], run(methods[2]), ignore_attr = TRUE
  )
  expect_identical(found$n[found$method == "frail"], c(0L, 0L))
})
