# One vector of systems for each kind of storage.
system_fits <- withr::with_seed(1, {
  stretch <- residual_transform(
    function(r, x) r / x$speed, function(r, x) r * x$speed
  )
  list(
    envelope = rdps(dist ~ speed, cars),
    diagonal = cps(dist ~ speed, cars, groups = ~ I(speed > 14)),
    refitted = cps(dist ~ speed, cars, lm_learner(), robust_round(3)),
    split = split_rdps(dist ~ speed, cars, scale = ~speed),
    clamped = split_rdps(dist ~ speed, cars, support = c(2, 120)),
    transformed = split_rdps(dist ~ speed, cars, transform = stretch),
    idr = conformal_idr(dist ~ speed, cars)
  )
})
speeds <- data.frame(speed = c(6, 15, 29))
outcomes <- c(-5, 40, 99)
systems <- lapply(system_fits, function(fit) quietly(predict(fit, speeds)))
equal_steps <- systems[names(systems) != "idr"]

crisp_atoms <- function(ps) {
  with(bounds_of(ps), (utils::head(upper, -1) + lower[-1]) / 2)
}

test_that("quantiles, CDFs and means follow from the bounds", {
  probs <- c(0, 0.07, 0.5, 0.93, 1)
  q <- c(-Inf, 0, 30.3, 77.7, Inf)
  for (ps in equal_steps) {
    for (i in 1:3) {
      bounds <- bounds_of(ps[i])
      atoms <- crisp_atoms(ps[i])
      at <- function(x) x[pmax(ceiling(probs * length(x)), 1)]
      expect_equal(unname(quantile(ps, probs, "lower")[i, ]), at(bounds$lower))
      expect_equal(unname(quantile(ps, probs, "upper")[i, ]), at(bounds$upper))
      expect_equal(unname(quantile(ps, probs)[i, ]), at(atoms))
      share <- function(x) colMeans(outer(x, q, "<="))
      expect_equal(unname(cdf(ps, q, "lower")[i, ]), share(bounds$upper))
      expect_equal(unname(cdf(ps, q, "upper")[i, ]), share(bounds$lower))
      expect_equal(unname(cdf(ps, q)[i, ]), share(atoms))
      expect_equal(c(mean(ps)[i], median(ps)[i]), c(mean(atoms), at(atoms)[3]))
    }
  }
})

test_that("thickness is the widest gap between the bounds", {
  ps <- systems$envelope
  grid <- seq(-50, 200, by = 0.001)
  expect_equal(
    thickness(ps),
    apply(cdf(ps, grid, "upper") - cdf(ps, grid, "lower"), 1, max)
  )
  ties <- data.frame(y = rep(1:3, 10) / 10 + 1e9)
  expect_equal(
    thickness(predict(lspm(y ~ 1, ties), ties[1, , drop = FALSE])), 1 / 31
  )
})

test_that("scores agree with scoringRules", {
  skip_if_not_installed("scoringRules")
  # One outcome is outside a support, which gives a warning.
  score <- function(...) quietly(rdps::score(...))
  for (ps in equal_steps) {
    expected <- vapply(
      1:3,
      function(i) scoringRules::crps_sample(outcomes[i], crisp_atoms(ps[i])), 1
    )
    expect_equal(score(ps, outcomes), expected)
    intervals <- prediction_interval(ps, 0.8)
    expect_equal(
      score(ps, outcomes, "interval", level = 0.8),
      scoringRules::ints_quantiles(
        outcomes, intervals$.pred_lower, intervals$.pred_upper, 0.8
      )
    )
    expect_equal(
      score(ps, outcomes, "quantile", prob = 0.3),
      scoringRules::qs_quantiles(outcomes, quantile(ps, 0.3)[, 1], 0.3)
    )
    expect_equal(
      score(ps, outcomes, "brier", threshold = 40),
      (cdf(ps, 40)[, 1] - c(1, 1, 0))^2
    )
  }
})

test_that("streaming gives the numbers of the stored systems", {
  large <- withr::with_seed(
    1, data.frame(speed = runif(900, 4, 25), dist = rt(900, 3))
  )
  fits <- c(system_fits, list(
    rdps(dist ~ speed, large), rdps(dist ~ speed, large, learner_knn(20)),
    rdps(dist ~ speed, large, robust = robust_none(), support = c(-50, 50))
  ))
  for (fit in fits) {
    ps <- quietly(predict(fit, speeds))
    for (level in list(0.8, 1:9 / 10)) {
      for (side in c("both", "lower", "upper")) {
        expect_equal(
          quietly(predict(fit, speeds, "interval", level, side = side)),
          quietly(prediction_interval(ps, level, side)),
          tolerance = 1e-13
        )
      }
      for (bound in c("crisp", "lower", "upper")) {
        expect_equal(
          predict(fit, speeds, "quantile", probs = level, bound = bound),
          quantile(ps, level, bound),
          tolerance = 1e-13
        )
      }
    }
  }
})

test_that("pit() and simulate() draw from the right distributions", {
  withr::local_seed(1)
  for (ps in systems) {
    values <- pit(rep(ps[2], 2000), 40.5)
    ends <- c(cdf(ps[2], 40.5, "lower"), cdf(ps[2], 40.5, "upper"))
    expect_gt(ks.test(values, "punif", ends[1], ends[2])$p.value, 1e-3)
    draws <- simulate(ps, 4000)
    expect_lt(max(abs(rowMeans(draws <= 40.5) - cdf(ps, 40.5))), 0.03)
    expect_identical(simulate(ps, 2, seed = 3), simulate(ps, 2, seed = 3))
  }
})

test_that("what depends on an infinite atom is NA, with the remedy", {
  ps <- quietly(
    predict(
      rdps(dist ~ speed, cars, robust = robust_none()),
      speeds[1, , drop = FALSE]
    )
  )
  summaries <- list(
    mean, median, simulate, function(ps) score(ps, 1), function(ps) cdf(ps, 1)
  )
  for (summary in summaries) {
    expect_warning(
      value <- summary(ps), "robust_delete",
      class = "rdps_warning_crisp"
    )
    expect_identical(as.vector(value), NA_real_)
  }
})

test_that("assess() averages over the rows that all methods have", {
  result <- assess(
    list(a = c(systems$envelope, NA), b = systems$split[c(1:3, 1)]),
    c(outcomes, 1), c(0.5, 0.8)
  )
  expect_identical(result$method, c("a", "a", "b", "b"))
  intervals <- prediction_interval(systems$split, 0.8)
  expected <- with(intervals, c(
    3, mean(.pred_lower <= outcomes & outcomes <= .pred_upper),
    mean(.pred_upper - .pred_lower),
    mean(score(systems$split, outcomes, "interval", level = 0.8)),
    mean(score(systems$split, outcomes)), 1 / 26
  ))
  expect_equal(unlist(result[4, 3:8], use.names = FALSE), expected)
})

test_that("systems of different kinds can be combined, subset and assigned", {
  all <- do.call(c, unname(systems))
  expect_equal(
    score(all, rep(outcomes, 7)),
    unlist(quietly(lapply(unname(systems), score, outcomes)))
  )
  ps <- systems$envelope
  ps[2] <- systems$idr[1]
  ps[[3]] <- NA
  expect_identical(
    mean(ps), c(mean(systems$envelope)[1], mean(systems$idr)[1], NA)
  )
  frames <- rbind(
    data.frame(speeds, ps = systems$split), data.frame(speeds, ps = systems$idr)
  )
  expect_identical(
    mean(frames[c(4, 2), ]$ps), c(mean(systems$idr)[1], mean(systems$split)[2])
  )
})

test_that("systems print their forecast, interval and thickness", {
  ps <- predict(conformalize(numeric(19), -9:9), c(100, NA, 1e9))
  expect_identical(
    format(ps), c("100 [91, 109]", NA, "1000000000 [999999991, 1000000009]")
  )
  expect_output(
    print(ps),
    "predictive_system\\[3\\].*90% interval.*100 +\\[91, 109\\] +0.05"
  )
  expect_output(print(ps[0]), "predictive_system\\[0\\]")
  expect_output(print(rep(ps, 5)), "and 5 more")
  expect_output(print(data.frame(ps = ps)), "100 \\[91, 109\\]")
  expect_equal(
    unlist(summary(ps)[1, ], use.names = FALSE),
    c(1, 100, 100, 0.9, 91, 109, 0.05, 19)
  )
})

test_that("systems are equal by their content, in any batch", {
  for (name in names(systems)) {
    ps <- systems[[name]]
    alone <- quietly(predict(system_fits[[name]], speeds[2, , drop = FALSE]))
    saved <- unserialize(serialize(ps, NULL))
    expect_identical(ps == saved, rep(TRUE, 3))
    expect_identical(ps == alone, c(FALSE, TRUE, FALSE))
    expect_identical(match(alone, ps), 2L)
    expect_identical(vctrs::vec_match(alone, ps), 2L)
    expect_identical(duplicated(c(ps, alone)), c(FALSE, FALSE, FALSE, TRUE))
    expect_identical(c(ps, NA) == ps[1], c(TRUE, FALSE, FALSE, NA))
  }
  all <- do.call(c, unname(systems))
  expect_length(unique(all), 21)
  expect_identical(all %in% systems$idr, rep(c(FALSE, TRUE), c(18, 3)))
})

test_that("only a missing system is incomplete", {
  fit <- rdps(len ~ supp, ToothGrowth)
  ps <- quietly(predict(fit, data.frame(supp = c("VC", "new", NA))))
  ps <- c(ps, systems$split[1], systems$idr[1])
  expect_identical(vctrs::vec_detect_complete(ps), !is.na(ps))
  expect_identical(vctrs::vec_detect_missing(ps), 1:5 == 3)
  expect_identical(c(anyNA(ps), anyNA(ps[-3])), c(TRUE, FALSE))
  skip_if_not_installed("tidyr")
  expect_identical(tidyr::drop_na(data.frame(id = 1:5, ps))$id, c(1:2, 4:5))
})

test_that("systems cannot be compared, but can be grouped and joined", {
  ps <- systems$envelope
  expect_error(ps < ps, "no order", class = "rdps_error_argument")
  expect_error(sort(ps), "no order", class = "rdps_error_argument")
  expect_identical(vctrs::vec_order(c(rev(ps), NA)), c(3:1, 4L))
  skip_if_not_installed("dplyr")
  table <- dplyr::tibble(ps = ps[c(3, 1, 3)])
  expect_identical(dplyr::count(table, ps)$n, 1:2)
  joined <- dplyr::left_join(table, dplyr::tibble(ps, id = 1:3), "ps")
  expect_identical(joined$id, c(3L, 1L, 3L))
})

test_that("systems are assigned into a data frame", {
  ps <- systems$envelope
  table <- data.frame(id = 1:3, s = ps)
  expect_silent(table[1, "s"] <- systems$idr[2])
  expect_silent(table[2:3, "s"] <- ps[1])
  expect_silent(table[, "t"] <- systems$split)
  expect_identical(mean(table$s), c(mean(systems$idr)[2], mean(ps)[c(1, 1)]))
  expect_identical(mean(table$t[-1]), mean(systems$split)[-1])
  table[2, ] <- table[1, ]
  expect_true(table$s[2] == systems$idr[2])
})

test_that("treating a system as a number names what serves", {
  ps <- predict(lspm(dist ~ speed, cars), cars[1:2, ])
  for (compare in c(`<`, `<=`, `>`, `>=`)) {
    expect_error(compare(ps, 3), "cdf", class = "rdps_error_argument")
    expect_error(compare(3, ps), "cdf", class = "rdps_error_argument")
  }
  expect_error(sd(ps), "std_dev", class = "rdps_error_argument")
})
