withr::local_seed(1)
rows <- transform(line_rows(120), w = rexp(120) + 0.2)
new <- transform(line_rows(6), w = c(0.5, 1, 2, NA, 3, 1))

test_that("a survey is a known shift, and a missing weight is the largest", {
  filled <- transform(new, w = replace(w, 4, max(rows$w)))
  survey <- every_fit(y ~ a, rows, sampling = sampling_survey(~w))
  shift <- every_fit(y ~ a, rows, sampling = sampling_shift(~w))
  for (name in names(survey)) {
    expect_same_systems(
      quietly(predict(survey[[name]], new)),
      quietly(predict(shift[[name]], filled))
    )
    expect_same_systems(
      quietly(predict(survey[[name]], new["a"])),
      quietly(predict(shift[[name]], transform(new, w = max(rows$w))))
    )
  }
})

test_that("`.` leaves out the weight, and added rows may raise the largest", {
  fit <- cps(y ~ ., rows, learner_auto(), sampling = sampling_survey(~w))
  expect_identical(all.vars(formula(fit)), c("y", "a", "b"))
  expect_no_warning(fit <- update(fit, transform(new[1, ], w = 12)))
  expect_equal(
    system_fields(predict(fit, new[2, c("a", "b")]))$share,
    12 / (24 + sum(rows$w))
  )
  expect_count_holds(fit)
})

test_that("saved predictions take their weights as vectors", {
  fit <- conformalize(
    50 + 10 * rows$a, rows$y, sampling = sampling_survey(rows$w)
  )
  shares <- function(w) w / (w + sum(rows$w))
  expect_equal(thickness(predict(fit, c(51, 52), weights = 1:2)), shares(1:2))
  expect_equal(thickness(predict(fit, 51)), shares(max(rows$w)))
})

test_that("weights in assess() count as repeated rows do", {
  fits <- list(a = cps(y ~ a, rows[1:60, ]), b = cps(y ~ b, rows[1:60, ]))
  test <- transform(rows[61:120, ], times = 0:2)
  systems <- lapply(fits, predict, test)
  copies <- rep(1:60, test$times)
  weighted <- assess(
    systems, test$y, 0.8, weights = test$times, by = test$a > 0.5
  )
  repeated <- assess(
    lapply(systems, `[`, copies), test$y[copies], 0.8, by = test$a[copies] > 0.5
  )
  means <- c("coverage", "width", "interval_score", "crps", "crps_diff")
  expect_equal(as.list(weighted)[means], as.list(repeated)[means])
  expect_identical(sum(weighted$n), 80L)
})

test_that("the weighted mean and its standard error are those of survey", {
  skip_if_not_installed("survey")
  test <- rows[61:120, ]
  ps <- predict(cps(y ~ a, rows[1:60, ]), test)
  test$crps <- score(ps, test$y)
  design <- survey::svydesign(~1, weights = ~w, data = test)
  theirs <- survey::svymean(~crps, design)
  ours <- assess(ps, test$y, 0.8, weights = test$w)
  expect_equal(
    c(ours$crps, ours$crps_se), unname(c(theirs, survey::SE(theirs)))
  )
})
