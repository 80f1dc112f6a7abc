train <- cars[c(TRUE, FALSE), ]
other <- cars[c(FALSE, TRUE), ]
forecasts_of <- function(fit) predict(fit, other, "interval", 0.5)$.pred
line <- unname(predict(lm(dist ~ speed, train), other))

test_that("a model that is an environment, or holds one, is copied", {
  state <- list2env(list(line = lm(dist ~ speed, train)))
  closures <- local({
    line <- state$line
    list(get = function() line, set = function(value) line <<- value)
  })
  made <- function(model, f) conformalize(model, other, dist ~ speed, f)
  fits <- list(
    made(state, function(model, x) predict(model$line, x)),
    made(list(list(state)), function(model, x) {
      predict(model[[1]][[1]]$line, x)
    }),
    made(list(), function(model, x) predict(state$line, x)),
    made(closures, function(model, x) predict(model$get(), x))
  )
  state$line <- lm(log(dist) ~ speed, train)
  closures$set(state$line)
  for (fit in fits) expect_equal(forecasts_of(fit), line)
})

test_that("so is what a formula, a learner or a transform refers to", {
  settings <- list2env(list(power = 2))
  power <- learner(
    function(x, y) lm(y ~ poly(speed, settings$power), cbind(x, y = y)),
    function(model, x) predict(model, x)
  )
  stretch <- residual_transform(
    function(r, x) r / x$speed^settings$power,
    function(r, x) r * x$speed^settings$power
  )
  fits <- list(
    cps(dist ~ I(speed^settings$power), train),
    cps(dist ~ speed, train, power, robust_round(4), "fitted"),
    split_rdps(dist ~ speed, cars, calibration = 1:25 * 2, transform = stretch)
  )
  before <- lapply(fits, predict, other[5, ])
  settings$power <- 1
  Map(expect_same_systems, lapply(fits, predict, other[5, ]), before)
})

test_that("folds do not share a model that is trained in place", {
  fit_into <- function(state, x, y) {
    state$line <- lm(y ~ speed, cbind(x, y = y))
    state
  }
  object <- structure(new.env(), class = "trainable")
  plain <- new.env()
  learners <- list(
    learner(function(x, y) fit_into(object, x, y), \(m, x) predict(m$line, x)),
    learner(
      function(x, y) fit_into(object, x, y), \(m, x) predict(object$line, x)
    ),
    learner(
      function(x, y) plain$line <- lm(y ~ speed, cbind(x, y = y)),
      function(m, x) predict(plain$line, x)
    )
  )
  folds <- rep(1:3, length.out = 25)
  expected <- predict(cross_rdps(dist ~ speed, train, folds = folds), other)
  for (each in learners) {
    fit <- cross_rdps(dist ~ speed, train, each, folds)
    expect_same_systems(predict(fit, other), expected)
  }
  expect_null(object$line)
  expect_s3_class(plain$line, "lm")
})

test_that("a model behind a pointer is watched, since it cannot be copied", {
  connection <- rawConnection(raw())
  withr::defer(close(connection))
  model <- list2env(list(slope = 3, handle = attr(connection, "conn_id")))
  fit <- conformalize(
    model, other, dist ~ speed, function(model, x) model$slope * x$speed
  )
  expect_equal(forecasts_of(fit), 3 * other$speed)
  model$slope <- 4
  expect_error(forecasts_of(fit), "no longer", class = "rdps_error_learner")

  inside <- learner(function(x, y) model, function(m, x) m$slope * x$speed)
  fit <- split_rdps(dist ~ speed, train, inside, other)
  expect_equal(forecasts_of(fit), 4 * other$speed)
  model$slope <- 5
  expect_error(forecasts_of(fit), "no longer", class = "rdps_error_learner")
})
