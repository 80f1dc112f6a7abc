test_that("augment(), tidy(), glance() and required_pkgs() describe a fit", {
  fit <- rdps(dist ~ splines::ns(speed, 2), cars, learner_ridge(3))
  augmented <- augment(fit, cars[1:3, ], level = 0.8)
  expect_named(
    augmented,
    c(
      "speed", "dist", ".pred", ".pred_lower", ".pred_upper", ".thickness",
      ".system", ".median", ".level"
    )
  )
  expect_identical(
    augmented$.pred_upper,
    predict(fit, cars[1:3, ], "interval", 0.8)$.pred_upper
  )
  expect_identical(augment(fit, new_data = cars[1:3, ], level = 0.8), augmented)
  expect_identical(
    tidy(fit), data.frame(term = "lambda", estimate = 3, tuned = FALSE)
  )
  expect_identical(
    tidy(augmented$.system, 0.8)$.pred_lower, augmented$.pred_lower
  )
  expect_identical(
    as.list(glance(fit)[-1]),
    list(
      learner = "ridge regression", nobs = 50L, dropped = 0L, groups = 1L,
      exact = FALSE
    )
  )
  expect_identical(required_pkgs(fit), c("rdps", "splines"))
  for (fit in list(
    conformalize(1:9, 9:1), conformal_idr(dist ~ speed, cars),
    conformal_bins(dist ~ 1, cars)
  )) {
    expect_identical(c(nrow(tidy(fit)), nrow(glance(fit))), 0:1)
    expect_identical(required_pkgs(fit), "rdps")
  }
})

test_that("a column of systems survives dplyr's verbs", {
  skip_if_not_installed("dplyr")
  rows <- dplyr::tibble(
    id = 1:4, g = c("a", "b", "a", "b"), speed = c(20, 8, 12, 16)
  )
  fits <- list(
    rdps(dist ~ speed, cars), split_rdps(dist ~ speed, cars),
    conformal_idr(dist ~ speed, cars)
  )
  tables <- lapply(
    fits,
    function(fit) dplyr::mutate(rows, ps = predict(fit, rows), mean = mean(ps))
  )
  all <- dplyr::bind_rows(tables)
  results <- list(
    all, dplyr::filter(all, thickness(ps) < 0.2), dplyr::arrange(all, speed),
    dplyr::slice(all, c(9, 1)),
    dplyr::left_join(dplyr::tibble(id = 3:6), tables[[2]], "id"),
    dplyr::distinct(all, id, .keep_all = TRUE),
    dplyr::summarise(dplyr::group_by(all, g), ps = ps[6], mean = mean[6]),
    dplyr::mutate(dplyr::rowwise(all), mean = mean(ps)),
    dplyr::mutate(
      tables[[1]],
      ps = dplyr::if_else(id > 2, ps, tables[[3]]$ps),
      mean = ifelse(id > 2, mean, tables[[3]]$mean)
    )
  )
  for (result in results) expect_identical(mean(result$ps), result$mean)
  expect_output(print(all), "<system>")
})

test_that("systems convert to distributional vectors", {
  skip_if_not_installed("distributional")
  new <- data.frame(speed = c(10, NA, 20))
  for (fit in list(
    rdps(dist ~ speed, cars), split_rdps(dist ~ speed, cars),
    conformal_idr(dist ~ speed, cars)
  )) {
    ps <- predict(fit, new)
    converted <- as_distribution(ps)
    expect_length(converted, 3)
    expect_equal(mean(converted[-2]), mean(ps[-2]))
    probs <- unname(unlist(cdf(converted[-2], 33.3)))
    expect_equal(probs, cdf(ps[-2], 33.3)[, 1])
    levels <- c(0, 0.04, 0.05, 0.5, 0.95, 1)
    expect_equal(
      unlist(quantile(converted[3], levels), use.names = FALSE),
      as.vector(quantile(ps[3], levels))
    )
    expect_equal(unname(median(converted[-2])), median(ps[-2]))
  }
})

test_that("cdf() and score() work whichever package is attached last", {
  skip_on_cran()
  skip_if_not_installed("callr")
  skip_if_not_installed("distributional")
  skip_if_not_installed("scoringutils")
  ps <- predict(rdps(dist ~ speed, cars), cars[1:2, ])
  packages <- c("rdps", "distributional", "scoringutils")
  for (order in list(packages, rev(packages))) {
    found <- callr::r(args = list(order, ps), function(order, ps) {
      for (package in order) library(package, character.only = TRUE)
      points <- data.frame(observed = 3, predicted = 1, model = "m", id = 1)
      list(
        cdf(ps, c(5, 9), bound = "upper"), cdf(ps = ps, q = 5),
        score(ps, c(2, 10), "interval", level = 0.5),
        score(ps = ps, y = 2), cdf(distributional::dist_normal(), 0),
        score(scoringutils::as_forecast_point(points))$ae_point
      )
    })
    expect_identical(
      found,
      list(
        cdf(ps, c(5, 9), "upper"), cdf(ps, 5),
        score(ps, c(2, 10), "interval", level = 0.5), score(ps, 2), 0.5, 2
      )
    )
  }
})
