test_that("a job too large for memory is refused, with the alternative", {
  big <- withr::with_seed(1, simulate_linear(200000))
  for (fit in list(rdps, cps, split_rdps)) {
    expect_error(
      fit(y ~ x, big, learner_krr()), "split_rdps.*rdps.max_memory",
      class = "rdps_error_memory"
    )
  }
  half <- big[1:100000, ]
  for (fit in list(rdps(y ~ x, half), conformal_idr(y ~ x, half))) {
    expect_error(
      predict(fit, half), "type = \"interval\"",
      class = "rdps_error_memory"
    )
    expect_error(
      predict_online(fit, big[-(1:100000), ]), "type = \"interval\"",
      class = "rdps_error_memory"
    )
  }
  expect_error(
    rdps(y ~ factor(x), half), "100,000 levels",
    class = "rdps_error_memory"
  )
})

test_that("an option moves the limit, and streaming stays under it", {
  fit <- rdps(dist ~ speed, cars)
  withr::local_options(rdps.max_memory = 20000)
  expect_error(predict(fit, cars), class = "rdps_error_memory")
  expect_identical(nrow(predict(fit, cars, "interval")), 50L)
  withr::local_options(rdps.max_memory = Inf)
  expect_length(predict(fit, cars), 50)
})

test_that("an exception in a worker thread becomes an R error", {
  fit <- rdps(dist ~ speed, cars)
  broken <- fit
  broken$model$residuals[1] <- NaN
  many <- cars[rep(1:50, 20), ]
  expect_error(
    predict(broken, many, threads = 2), "not finite",
    class = "rdps_error_numerical"
  )
  expect_length(predict(fit, many, threads = 2), 1000)
})

test_that("a damaged fit is an error, never a crash", {
  withr::local_seed(1)
  learners <- list(
    learner_ols(), learner_krr(), learner_knn(), learner_quantile(),
    learner_online_quantile()
  )
  for (learner in learners) {
    fit <- rdps(dist ~ speed, cars, learner)
    fit$model$x <- fit$model$x[1:3, , drop = FALSE]
    expect_error(predict(fit, cars), class = "rdps_error_damaged")
    # The core checks too, since fits from formats 1 to 3 have no seal.
    expect_error(
      predict(sealed(fit), cars), "differ in size",
      class = "rdps_error_numerical"
    )
  }
  expect_error(
    krrpm(dist ~ speed, cars, "gaussian", 1, 1e-20), "`lambda`",
    class = "rdps_error_numerical"
  )
})

test_that("prediction works in a fork after the parent has used threads", {
  skip_on_os("windows")
  fit <- rdps(dist ~ speed, cars, learner_krr())
  run <- function(...) predict(fit, cars, "interval", threads = 2)
  expected <- run()
  expect_identical(
    parallel::mclapply(1:2, run, mc.cores = 2), list(expected, expected)
  )
})

# The job would take hours. How soon it stops is measured in the benchmarks.
test_that("an interrupt stops the work and leaves the fit usable", {
  skip_on_cran()
  skip_on_os("windows")
  skip_if_not_installed("callr")
  session <- callr::r_session$new(wait_timeout = 60000)
  withr::defer(session$kill())
  started <- withr::local_tempfile()
  session$call(args = list(started), function(started) {
    fit <- rdps::rdps(y ~ x, rdps::simulate_linear(200000))
    new <- rdps::simulate_linear(1e6)
    before <- predict(fit, new[1, ], "interval")
    file.create(started)
    outcome <- tryCatch(
      predict(fit, new, "interval"),
      interrupt = function(e) "interrupted"
    )
    list(outcome, identical(predict(fit, new[1, ], "interval"), before))
  })
  while (!file.exists(started) && session$poll_process(100) == "timeout") next
  Sys.sleep(1)
  session$interrupt()
  expect_identical(session$poll_process(120000), "ready")
  expect_identical(session$read()$result, list("interrupted", TRUE))
})

test_that("a deletion that rounding could decide is not called exact", {
  tiny <- learner_krr("laplacian", 1, 1e-9, standardize = FALSE)
  expect_warning(
    fit <- rdps(dist ~ speed, cars, tiny), "`lambda`",
    class = "rdps_warning_validity"
  )
  expect_false(glance(fit)$exact)
  fit <- cps(dist ~ speed, cars, tiny)
  expect_true(glance(fit)$exact && check_validity(fit)$valid)
})
