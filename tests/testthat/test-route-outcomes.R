rows <- withr::with_seed(1, {
  transform(data.frame(a = runif(120)), y = round(50 + 10 * a + rnorm(120)))
})
old <- rows[1:80, ]
new <- rows[81:120, ]

# Everything that is given observed outcomes, or values like them.
scored <- function(ps, y) {
  withr::local_seed(1)
  list(
    score(ps, y), score(ps, y, "brier", threshold = y[1]), pit(ps, y),
    assess(ps, y, 0.8), cdf(ps, y[1:2]), density(ps, y[1:2]),
    rolling_coverage(ps, y, 10), plot(ps, y, "interval")$data$y
  )
}

expected <- scored(predict(cps(y ~ a, old), new), new$y)

test_that("integer64 outcomes are read as their values", {
  skip_if_not_installed("bit64")
  big <- bit64::as.integer64(new$y)
  expect_equal(scored(predict(cps(y ~ a, old), new), big), expected)
  expect_same_systems(
    predict(conformalize(rev(big), big, scale = big), big, scale = big),
    predict(
      conformalize(rev(new$y), new$y, scale = new$y), new$y, scale = new$y
    )
  )
})

test_that("durations are scored in the fit's units", {
  hours <- function(x) as.difftime(x, units = "hours")
  minutes <- as.difftime(60 * new$y, units = "mins")
  ps <- predict(cps(y ~ a, transform(old, y = hours(y))), new)
  for (y in list(hours(new$y), minutes, new$y)) {
    expect_equal(scored(ps, y), expected)
  }
  days <- transform(old, y = as.difftime(y / 24, units = "days"))
  both <- c(ps[1:20], predict(cps(y ~ a, days), new[21:40, ]))
  expect_equal(score(both, minutes), expected[[1]] / rep(c(1, 24), each = 20))
  expect_error(score(ps, Sys.Date()), "difftime", class = "rdps_error_data")
  expect_error(score(2 * ps, minutes), "numeric", class = "rdps_error_data")

  saved <- conformalize(hours(50 + 10 * old$a), hours(old$y))
  plain <- conformalize(50 + 10 * old$a, old$y)
  expect_equal(
    score(predict(saved, minutes), minutes), score(predict(plain, new$y), new$y)
  )
})

test_that("a difference of times keeps the units that it was fitted in", {
  start <- as.POSIXct("2024-01-01", "UTC")
  spans <- data.frame(start, end = start + 3600 * (old$y - 45), y = old$y)
  fit <- cps(I(end - start) ~ y, transform(spans, end = end + 60 * 1:80))
  long <- data.frame(start, end = start + 3600 * 30, y = 75)
  grown <- update(fit, long)
  expect_equal(grown$rows$outcome[81], 30)
})

test_that("outcomes with units, dates and logical values are scored", {
  first <- as.Date("1970-01-01")
  dated <- predict(cps(y ~ a, transform(old, y = first + y)), new)
  expect_equal(score(dated, first + new$y), expected[[1]])
  high <- predict(cps(I(y > 55) ~ a, old), new)
  expect_equal(score(high, new$y > 55), score(high, (new$y > 55) + 0))
  skip_if_not_installed("units")
  ps <- predict(cps(y ~ a, transform(old, y = units::set_units(y, "m"))), new)
  expect_equal(scored(ps, units::set_units(100 * new$y, "cm")), expected)
  expect_error(score(ps, units::set_units(1, "kg")), class = "rdps_error_data")
})

test_that("outcomes on another scale give a warning, with the way back", {
  logged <- predict(cps(log(y) ~ a, old), new)
  for (way in list(score, pit, assess)) {
    expect_warning(
      way(logged, new$y), "exp\\(ps\\)", class = "rdps_warning_scale"
    )
    expect_silent(way(logged, log(new$y)))
    expect_silent(way(exp(logged), new$y))
    expect_warning(way(exp(logged), log(new$y)), class = "rdps_warning_scale")
  }
  expect_warning(score(logged[1], new$y[1]), "`log\\(y\\)`")
  expect_warning(
    score(predict(cps(sqrt(y) ~ 1, old), new), new$y), "transform_"
  )
  # Outcomes that were picked for being extreme are on the right scale.
  high <- rows[order(rows$y - 10 * rows$a)[101:120], ]
  expect_silent(score(predict(cps(y ~ a, old), high), high$y))
})

test_that("the endpoint reads each time on its own, with its zone", {
  skip_if_not_installed("vetiver")
  zone <- "America/New_York"
  hours <- data.frame(t = as.POSIXct("2024-01-01", zone) + 3600 * 1:100)
  hours$y <- 1:100 + rep(c(-0.1, 0.1, 0.1, -0.1), 25)
  hours$wait <- as.difftime(rep(1:2, each = 50), units = "mins")
  model <- vetiver::vetiver_model(cps(y ~ t + wait, hours), "hours")
  ask <- function(t) {
    request <- list(body = data.frame(t, wait = 1))
    vetiver::handler_predict(model)(request, new.env())$.pred
  }
  times <- c(
    "2024-01-03 02:00:00", "2024-01-03T07:00:00Z", "2024-01-03T08:00:00+01:00",
    "2024-01-03T01:30:00.000-0530", "2024-01-03T02:00", "2024-01-03", NA
  )
  expect_equal(ask(times), c(rep(50, 5), 48, NA), tolerance = 1e-3)
  for (bad in c("3 January", "2024-02-30", "2024-03-10 02:30:00")) {
    expect_error(ask(c(times, bad)), "`t`.*row 8", class = "rdps_error_data")
  }
})

test_that("a learner's packages are named, and loaded in a new process", {
  skip_if_not_installed("callr")
  skip_if_not_installed("mgcv")
  grow <- function(x, y) list(mgcv::gam(y ~ s(a), data = cbind(x, y)))
  smooth <- learner(
    function(x, y) grow(x, y), function(m, x) predict(m[[1]], x)
  )
  boxed <- function(model, rows) mgcv::predict.gam(model[[1]], rows)
  fits <- list(
    split_rdps(y ~ a, rows, smooth), cross_rdps(y ~ a, old, smooth, 2),
    split_rdps(y ~ a, rows, scale = smooth),
    conformalize(grow(old["a"], old$y), new, "y", boxed)
  )
  for (fit in fits) {
    expect_true("mgcv" %in% required_pkgs(fit))
    found <- callr::r(args = list(fit, new[1:2, ]), function(fit, new) {
      loadNamespace("rdps")
      rdps::prediction_interval(stats::predict(fit, new), 0.8)
    })
    expect_equal(found, predict(fit, new[1:2, ], "interval", 0.8))
  }
})

test_that("a learner keeps what it reads before it assigns", {
  k <- 2
  reads_first <- function(x, y) {
    if (length(y) == 0) k <- 0
    k <- c(k, mean(y))
    sum(k)
  }
  box <- learner(reads_first, function(model, x) model + 0 * x$a)
  rm(k)
  expect_equal(fitted(cps(y ~ a, old, box))[[1]], 2 + mean(old$y))
})
