cross_rows <- withr::with_seed(1, data.frame(
  a = rnorm(44), b = rnorm(44), s = runif(44, 1, 2), g = c("p", "q"),
  id = rep(1:11, c(1:7, 4, 4, 4, 4)), y = rnorm(44)
))
cross_train <- cross_rows[1:40, ]
cross_new <- cross_rows[41:44, ]

# From the definition: each row's forecast for `new`, and its residual.
held_out_lm <- function(fold, new, train = cross_train) {
  parts <- vapply(seq_along(fold), function(i) {
    model <- lm(y ~ a + b, train[fold != fold[i], ])
    c(predict(model, new), train$y[i] - predict(model, train[i, ]))
  }, c(1, 1))
  list(forecast = unname(parts[1, ]), residual = unname(parts[2, ]))
}

test_that("jackknife+ and CV+ equal their definitions", {
  for (fold in list(1:40, rep(1:5, 8))) {
    fit <- cross_rdps(y ~ a + b, cross_train, folds = fold)
    expect_declared_fields(fit)
    parts <- held_out_lm(fold, cross_new[2, ])
    atoms <- sort(parts$forecast + parts$residual)
    ps <- predict(fit, cross_new)
    expect_equal(
      bounds_of(ps[2]), list(lower = c(-Inf, atoms), upper = c(atoms, Inf))
    )
    expect_equal(unname(residuals(fit)), parts$residual)
    expect_equal(
      predict(fit, cross_new, "interval", c(0.5, 0.9)),
      prediction_interval(ps, c(0.5, 0.9))
    )
    plus <- predict(fit, cross_new[2, ], "interval", 0.9, side = "symmetric")
    size <- abs(parts$residual)
    expect_equal(plus$.pred_lower, sort(parts$forecast - size)[floor(4.1)])
    expect_equal(plus$.pred_upper, sort(parts$forecast + size)[ceiling(36.9)])
  }
  expect_same_systems(
    predict(cross_rdps(y ~ a + b, cross_train, folds = Inf), cross_new),
    predict(cross_rdps(y ~ a + b, cross_train, lm_learner(), 40), cross_new)
  )
})

test_that("a scale, groups, an offset and a support apply to the atoms", {
  fold <- rep(1:5, 8)
  fit <- cross_rdps(
    y + a ~ a + b + offset(a), cross_train,
    folds = fold, scale = ~s, groups = ~g, support = c(-4, 4)
  )
  new <- cross_new[1, ]
  parts <- held_out_lm(fold, new)
  atoms <- new$a + parts$forecast + new$s * parts$residual / cross_train$s
  atoms <- pmin(pmax(sort(atoms[cross_train$g == "p"]), -4), 4)
  expect_equal(bounds_of(predict(fit, new))$upper, c(atoms, 4))
  new$g <- "r"
  for (side in c("both", "symmetric")) {
    ends <- quietly(predict(fit, new, "interval", side = side))
    expect_identical(c(ends$.pred_lower, ends$.pred_upper), c(-4, 4))
  }
})

test_that("clusters stay whole, and count as one row each", {
  withr::local_seed(1)
  clusters <- sampling_clusters(~id)
  fit <- cross_rdps(y ~ a + b, cross_train, folds = 5, sampling = clusters)
  expect_true(all(tapply(fit$fold, cross_train$id, sd) %in% c(0, NA)))
  parts <- held_out_lm(fit$fold, cross_new[1, ])
  atoms <- parts$forecast + parts$residual
  weights <- 1 / tabulate(cross_train$id)[cross_train$id] / 11
  reached <- cumsum(weights[order(atoms)]) >= 0.75
  expect_equal(
    predict(fit, cross_new[1, ], "interval", 0.5)$.pred_upper,
    sort(atoms)[which(reached)[1]]
  )
  expect_error(
    cross_rdps(y ~ a, cross_train, folds = rep(1:2, 20), sampling = clusters),
    "separates the rows",
    class = "rdps_error_data"
  )
})

test_that("folds may come from rsample", {
  skip_if_not_installed("rsample")
  withr::local_seed(1)
  folds <- rsample::vfold_cv(cross_train, 4)
  fit <- cross_rdps(y ~ a + b, cross_train, folds = folds)
  out <- rsample::complement(folds$splits[[3]])
  expect_setequal(which(fit$fold == fit$fold[out[1]]), out)
  expect_error(
    cross_rdps(y ~ a, cross_train, folds = rsample::bootstraps(cross_train)),
    "exactly once",
    class = "rdps_error_argument"
  )
})

test_that("a forest's atoms come from the trees that did not see each row", {
  skip_if_not_installed("ranger")
  withr::local_seed(1)
  fit <- cross_rdps(y ~ a + b, cross_train, learner_ranger(num.trees = 60))
  expect_output(print(fit), "bags of")
  forest <- fit$models[[1]]$fitted
  trees <- function(rows) {
    values <- predict(forest$forest, rows, predict.all = TRUE)$predictions
    forest$centre + forest$spread * values
  }
  own <- rowSums(trees(cross_train) * fit$blend)
  expect_equal(unname(fitted(fit)), own)
  atoms <- drop(fit$blend %*% trees(cross_new)[3, ]) + cross_train$y - own
  expect_equal(bounds_of(predict(fit, cross_new)[3])$upper, c(sort(atoms), Inf))
  expect_error(
    cross_rdps(y ~ a + b, cross_train, learner_ranger(num.trees = 2)),
    "Every tree",
    class = "rdps_error_data"
  )
})

test_that("a black box is not asked about a level that its fold lacks", {
  rows <- transform(cross_train, g = replace(g, 1, "once"))
  fit <- cross_rdps(y ~ g, rows, lm_learner(), folds = Inf)
  expect_equal(fitted(fit)[[1]], mean(rows$y[-1]))
  expect_true(is.finite(mean(predict(fit, rows[1, ]))))
})

test_that("folds on workers give the same fit", {
  skip_if_not_installed("future")
  skip_on_cran()
  systems <- function() {
    withr::local_seed(1)
    predict(cross_rdps(y ~ a, cross_train, lm_learner(), 4), cross_new)
  }
  here <- systems()
  before <- future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(before))
  expect_identical(systems(), here)
})

test_that("the fit states its weaker guarantee, and what it cannot do", {
  fit <- cross_rdps(y ~ a, cross_train, folds = Inf)
  expect_match(paste(capture.output(fit), collapse = " "), "1\\s+-\\s+2\\s+a")
  expect_false(glance(fit)$exact)
  refused <- "rdps_error_unsupported"
  expect_error(update(fit, cross_new), class = refused)
  expect_error(check_validity(fit), class = refused)
  expect_error(test_exchangeability(fit), class = refused)
  expect_error(coef(fit), class = refused)
  for (folds in list(1, 2.5, 1:3, list(), rep(1, 40), c(NA, 2:40))) {
    expect_error(
      cross_rdps(y ~ a, cross_train, folds = folds),
      class = "rdps_error"
    )
  }
})

test_that("a slow black box says how long it will take", {
  expect_message(
    announce_refits(20, 60, 2), "10 minutes.*cross_rdps",
    class = "rdps_message_slow"
  )
  expect_no_message(announce_refits(20, 2, 1))
  sleepy <- learner(
    function(x, y) {
      Sys.sleep(0.02)
      mean(y)
    },
    function(model, x) rep(model, nrow(x))
  )
  fit <- rdps(y ~ a, cross_train, sleepy, robust_round(4))
  many <- cross_train[rep(1, 1000), ]
  said <- tryCatch(predict(fit, many), rdps_message_slow = conditionMessage)
  expect_match(said, "1,000 rows")
})
