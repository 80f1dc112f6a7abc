# The fixtures come from tools/fixtures.R. Those of a released format never
# change. Format 2 has a second, with a Cox model that had no adapter then.
# Format 3 has one with an earth model, whose GLM needs a migration.
for (file in Sys.glob(test_path("fixtures", "format-*.rds"))) {
  saved <- readRDS(file)
  for (name in names(saved$cases)) {
    test_that(paste(basename(file), "opens:", name), {
      case <- saved$cases[[name]]
      for (package in case$packages) skip_if_not_installed(package)
      expect_equal(as.data.frame(case$systems), case$steps)
      expect_equal(quietly(score(case$systems, 40)), case$crps)
      expect_output(print(case$fit), "Guarantee")
      expect_declared_fields(current_format(case$fit))
      ps <- quietly(suppressMessages(predict(case$fit, case$new)))
      both <- c(case$systems, ps)
      expect_identical(both[1:2] == case$systems, c(TRUE, TRUE))
      # Another package's refits may change with its version, but not their
      # shape.
      if (case$reproducible) {
        expect_equal(as.data.frame(ps), case$steps, tolerance = 1e-7)
      }
      expect_identical(dim(as.data.frame(ps)), dim(case$steps))
      if (is.data.frame(case$new) && !inherits(case$fit, "rdps_cross")) {
        updated <- suppressMessages(update(case$fit, case$new, from = "source"))
        expect_identical(glance(updated)$nobs, glance(case$fit)$nobs + 2L)
        expect_declared_fields(updated)
      }
    })
  }
  for (name in names(saved[["series"]])) {
    test_that(paste(basename(file), "opens the series:", name), {
      case <- saved$series[[name]]
      expect_output(print(case$fit), "Guarantee")
      expect_equal(predict(case$fit, type = "quantile"), case$quantiles)
      expect_equal(quantile(case$systems), quantile(predict(case$fit)$.system))
      expect_equal(predict_total(case$fit, type = "interval"), case$total)
      expect_false(anyNA(backtest(case$fit, 2)$.system))
      # A fit keeps its forecasts, but makes them again in order to adapt.
      if (!is.null(case$fit$ahead)) {
        expect_equal(series_outlook(case$fit, case$fit$panel), case$fit$ahead)
      }
    })
  }
  for (name in names(saved$others)) {
    test_that(paste(basename(file), "opens the systems:", name), {
      case <- saved$others[[name]]
      expect_equal(as.data.frame(case$systems), case$steps)
    })
  }
}

test_that("a fit of several outcomes opens, and so do its systems", {
  case <- readRDS(test_path("fixtures", "format-3.rds"))$several
  expect_equal(prediction_interval(case$systems, 0.5, joint = TRUE), case$box)
  expect_equal(
    predict(case$fit, case$new, "interval", 0.5, joint = TRUE), case$box
  )
})

test_that("systems of format 1 can be mapped", {
  case <- readRDS(test_path("fixtures", "format-1.rds"))$cases$split
  expect_equal(bounds_of(case$systems * 2)$upper, case$steps$.upper * 2)
})

test_that("there is a fixture for the current format", {
  expect_true(
    file.exists(test_path("fixtures", sprintf("format-%d.rds", format_version)))
  )
})

test_that("a newer format gets a clear error", {
  newer <- function(x) structure(x, format_version = format_version + 1L)
  fit <- rdps(dist ~ speed, cars)
  ps <- newer(predict(fit, cars[1, ]))
  fit <- newer(fit)
  uses <- list(
    function() predict(fit, cars), function() print(fit),
    function() update(fit, cars),
    function() check_validity(fit), function() print(ps),
    function() quantile(ps),
    function() score(ps, 1), function() plot(ps), function() c(ps, ps)
  )
  for (use in uses) {
    expect_error(use(), "newer release", class = "rdps_error_format")
  }
})

fits_in_a_crowded_frame <- function() {
  list2env(list(clutter = numeric(1e6), bs = splines::bs), environment())
  power <- 2
  raise <- function(x) x^power
  shift <- function(r, x) r + raise(x$speed)
  box <- learner(function(x, y) mean(y), function(model, x) {
    clutter <- raise(x$speed)
    model + clutter / 10
  })
  list(
    rdps(
      dist ~ raise(speed) + bs(speed, 3), cars,
      scale = ~ speed^power,
      groups = ~ I(speed > 7 * power)
    ),
    cps(dist ~ speed, cars, box, robust_round(3)),
    split_rdps(
      dist ~ speed, cars,
      transform = residual_transform(shift, function(r, x) r - raise(x$speed))
    ),
    conformalize(lm(dist ~ poly(speed, power), cars[1:25, ]), cars[26:50, ]),
    conformal_bins(dist ~ speed, cars, ~ I(speed > 7 * power)),
    conformal_idr(dist ~ raise(speed), cars)
  )
}

test_that("a saved fit has no stray environment, and works elsewhere", {
  skip_if_not_installed("callr")
  fits <- fits_in_a_crowded_frame()
  systems <- lapply(
    fits, function(fit) quietly(predict(fit, cars[c(10, 30), ]))
  )
  for (object in c(fits, systems)) {
    expect_lt(length(serialize(object, NULL)), 60000)
  }
  file <- withr::local_tempfile()
  saveRDS(list(fits, systems), file)
  found <- callr::r(args = list(file), function(file) {
    loadNamespace("rdps")
    saved <- readRDS(file)
    lapply(
      c(lapply(saved[[1]], predict, datasets::cars[c(10, 30), ]), saved[[2]]),
      as.data.frame
    )
  })
  expect_identical(found, rep(lapply(systems, as.data.frame), 2))
})

# These were made with format 2's learner_auto(), some with its limits lowered
# so that 40 rows take the methods for many and for very many.
test_that("learner_auto() of format 2 keeps its numbers, also with more rows", {
  saved <- readRDS(test_path("fixtures", "auto-format-2.rds"))
  steps <- function(fit) as.data.frame(quietly(predict(fit, saved$new)))
  for (case in saved$cases) {
    expect_equal(as.data.frame(case$systems), case$steps)
    expect_equal(steps(case$fit), case$steps)
    expect_equal(tidy(case$fit), case$tidy)
    if (!is.null(case$updated)) {
      expect_equal(steps(update(case$fit, saved$more)), case$updated)
    }
  }
  many <- withr::with_seed(
    1, data.frame(speed = runif(250, 4, 25), g = "a", dist = rexp(250))
  )
  expect_output(print(quietly(update(saved$cases$family$fit, many))), "Members")
  expect_identical(
    predict(cps(dist ~ speed, cars, saved$learner), cars[1, ]),
    predict(cps(dist ~ speed, cars, learner_auto()), cars[1, ])
  )
})
