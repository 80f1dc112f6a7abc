model <- glm(stations ~ mag + zone, poisson, quake_train)
forecasts <- on_response(model, quake_other)

test_that("`.pred` in `scale` and `groups` is the model's forecast", {
  fit <- conformalize(
    model, quake_other, scale = ~ sqrt(.pred), groups = ~ I(.pred > 30) + layer
  )
  groups <- paste(forecasts > 30, quake_other$layer)
  saved <- conformalize(
    forecasts, quake_other$stations, scale = sqrt(forecasts), groups = groups
  )
  at <- 1:8
  expected <- predict(
    saved, forecasts[at], scale = sqrt(forecasts[at]), groups = groups[at]
  )
  expect_same_systems(predict(fit, quake_other[at, ]), expected)
  expect_same_systems(predict(fit, quake_other[3, ]), expected[3])
  expect_length(predict(fit, quake_other[0, ]), 0)
  half <- conformalize(
    model, quake_other[1:250, ],
    scale = ~ sqrt(.pred), groups = ~ I(.pred > 30) + layer
  )
  grown <- update(half, quake_other[-(1:250), ])
  expect_same_systems(predict(grown, quake_other[at, ]), expected)

  odd <- data.frame(mag = c(5, NA, 5, 5), zone = c(rep("east", 3), "north"))
  odd$layer <- c("deep", "deep", NA, "deep")
  expect_warning(ps <- predict(fit, odd), "level \"north\"")
  expect_identical(thickness(ps) == 1, c(FALSE, NA, NA, TRUE))
})

test_that("it is the learner's forecast in a split system", {
  line <- lm(sqrt(stations) ~ mag, quake_train)
  fit <- split_rdps(
    sqrt(stations) ~ mag, quake_train, calibration = quake_other, scale = ~.pred
  )
  expect_same_systems(
    predict(fit, quake_other[1:3, ]),
    predict(conformalize(line, quake_other, scale = ~.pred), quake_other[1:3, ])
  )
})

test_that("a column of that name is still a column, and misuse is refused", {
  rows <- transform(quake_other, .pred = depth)
  expect_same_systems(
    predict(conformalize(model, rows, scale = ~.pred), rows[1:3, ]),
    predict(conformalize(model, rows, scale = ~depth), rows[1:3, ])
  )
  for (f in list(cps, cross_rdps)) {
    expect_error(f(dist ~ speed, cars, scale = ~.pred), "needs a split system")
  }
  expect_error(
    conformalize(model, quake_other, groups = ~ cut(.pred, 3)), "other rows"
  )
  expect_error(
    conformalize(model, quake_other, scale = ~ abs(stations - .pred)),
    "must not use the outcome"
  )
})
