# Each call of expect_adapts() is also an ordinary use, on which every guard
# must stay quiet.

test_that("models from stats and rpart are adapted", {
  train <- quake_train
  breaks <- c(0, 100, 300, 700)
  for (formula in list(
    stations ~ mag + zone + layer, stations ~ poly(mag, depth, degree = 2),
    stations ~ mag + relevel(factor(layer), "middle") + cut(depth, breaks),
    stations ~ scale(mag) + splines::ns(depth, 3), stations ~ lat
  )) {
    expect_adapts(lm(formula, train), predict)
  }
  expect_adapts(
    lm(log(stations) ~ mag, train), predict,
    y = log(quake_other$stations)
  )
  expect_adapts(lm(stations ~ mag, train, weights = 1 / mag), predict)
  expect_adapts(
    glm(stations ~ mag, poisson, train, offset = lat / 99), on_response
  )
  expect_adapts(glm(stations ~ mag, Gamma("log"), train), on_response)
  expect_adapts(
    glm(stations > 30 ~ mag, binomial, train), on_response,
    y = 1 * (quake_other$stations > 30), checked = FALSE
  )
  curve <- stations ~ b[1] * exp(b[2] * mag)
  expect_adapts(nls(curve, train, list(b = c(0.1, 1.2))), predict)
  expect_adapts(loess(stations ~ mag, train, surface = "direct"), predict)
  skip_if_not_installed("rpart")
  model <- rpart::rpart(stations ~ mag + layer, train)
  expect_adapts(model, predict, checked = FALSE)
})

test_that("models with no adapter of their own work by default", {
  skip_if_not_installed("MASS")
  expect_adapts(MASS::glm.nb(stations ~ mag, quake_train), on_response)
  expect_adapts(MASS::rlm(stations ~ mag, quake_train), predict)
  model <- ppr(stations ~ mag + depth, data = quake_train, nterms = 1)
  expect_adapts(model, predict, checked = FALSE)
  skip_if_not_installed("quantreg")
  for (tau in c(0.1, 0.5, 0.9)) {
    model <- quantreg::rq(stations ~ mag + depth, tau, quake_train)
    expect_adapts(model, predict, checked = FALSE)
  }
})

test_that("a model with its own `[[` works by default", {
  skip_if_not_installed("partykit")
  tree <- partykit::ctree(stations ~ mag + zone, quake_train)
  expect_adapts(tree, predict, checked = FALSE, caught = FALSE)
  tree <- partykit::glmtree(
    stations ~ mag | depth, quake_train,
    family = poisson, maxdepth = 2
  )
  expect_adapts(tree, on_response, checked = FALSE, caught = FALSE)
})

test_that("additive models are adapted", {
  skip_if_not_installed("mgcv")
  size <- 5
  formula <- stations ~ s(mag, k = size) + zone
  expect_adapts(mgcv::gam(formula, poisson, quake_train), on_response)
  expect_adapts(mgcv::bam(formula, poisson, quake_train), on_response)
  smooths <- function(model, rows) on_response(model$gam, rows)
  model <- mgcv::gamm(
    formula,
    family = poisson, data = quake_train, verbosePQL = FALSE
  )
  expect_adapts(model, smooths, checked = FALSE)
  model <- mgcv::gam(list(stations ~ s(mag), ~depth), mgcv::gaulss, quake_train)
  expect_adapts(
    model, function(model, rows) on_response(model, rows)[, 1],
    checked = FALSE
  )
  skip_if_not_installed("gamm4")
  # lme4's optimiser now and then fails on the Poisson fit. gamm() has the link.
  model <- gamm4::gamm4(formula, data = quake_train)
  expect_adapts(model, smooths, checked = FALSE)
})

test_that("lme4's models are adapted", {
  skip_if_not_installed("lme4")
  model <- lme4::lmer(stations ~ mag + zone + (1 | layer), quake_train)
  expect_adapts(model, predict)
  model <- lme4::glmer(stations ~ mag + (1 | layer), quake_train, poisson)
  fit <- expect_adapts(model, on_response)
  expect_equal(coef(fit), lme4::fixef(model))
  inside <- lme4::glmer(
    stations ~ mag + offset(lat / 99) + (1 | layer), quake_train, poisson
  )
  model <- lme4::glmer(
    stations ~ mag + (1 | layer), quake_train, poisson,
    offset = lat / 99
  )
  expect_adapts(model, function(model, rows) on_response(inside, rows))
})

test_that("nlme's models are adapted", {
  skip_if_not_installed("nlme")
  skip_if_not_installed("MASS")
  fixed <- stations ~ mag + zone
  model <- nlme::lme(fixed, quake_train, ~ 1 | layer)
  expect_adapts(model, function(model, rows) {
    predict(nlme::lme(stations ~ mag + zone, quake_train, ~ 1 | layer), rows)
  })
  model <- nlme::lme(stations ~ mag, quake_train, ~ 1 | zone / layer)
  expect_adapts(model, predict)
  expect_adapts(nlme::gls(stations ~ mag + zone, quake_train), predict)
  model <- nlme::gnls(
    stations ~ a * exp(b * mag), quake_train,
    start = c(a = 0.1, b = 1.2), control = list(nlsTol = 0.1)
  )
  expect_adapts(model, predict)
  model <- MASS::glmmPQL(
    stations ~ mag, ~ 1 | layer, poisson, quake_train,
    verbose = FALSE
  )
  expect_adapts(model, on_response, checked = FALSE, caught = FALSE)
})

test_that("new clusters are predicted only if some were calibrated on", {
  skip_if_not_installed("lme4")
  skip_if_not_installed("nlme")
  sleep <- lme4::sleepstudy
  seen <- as.integer(sleep$Subject) <= 9
  train <- sleep[seen & sleep$Days %% 2 == 0, ]
  new <- data.frame(Days = 3, Subject = "stranger")
  models <- list(
    lme4::lmer(Reaction ~ Days + (1 | Subject), train),
    nlme::lme(Reaction ~ Days, train, ~ 1 | Subject)
  )
  for (model in models) {
    within <- conformalize(model, sleep[seen & sleep$Days %% 2 == 1, ])
    expect_warning(predict(within, new), class = "rdps_warning_unbounded")
    ps <- expect_silent(predict(conformalize(model, sleep[!seen, ]), new))
    expect_equal(summary(ps)$.pred, sum(nlme::fixef(model) * c(1, 3)))
  }
})

test_that("gbm's models are adapted", {
  skip_if_not_installed("gbm")
  withr::local_seed(1)
  boosted <- function(model, rows) predict(model, rows, 100, type = "response")
  for (family in c("poisson", "gaussian", "laplace")) {
    model <- gbm::gbm(stations ~ mag + zone, family, quake_train)
    fit <- expect_adapts(model, boosted)
  }
  # It has its own rule for what is missing or new.
  odd <- data.frame(mag = c(NA, 5), zone = factor(c("east", "north")))
  expect_equal(summary(predict(fit, odd))$.pred, boosted(model, odd))
  model <- gbm::gbm(stations ~ lat + offset(mag), "poisson", quake_train)
  expect_adapts(model, checked = FALSE, function(model, rows) {
    suppressWarnings(boosted(model, rows)) * exp(rows$mag)
  })
})

test_that("glmnet's models are adapted", {
  skip_if_not_installed("glmnet")
  withr::local_seed(1)
  design <- function(rows) model.matrix(~ mag + depth + layer, rows)[, -1]
  x <- design(quake_train)
  y <- quake_train$stations
  on_design <- function(model, rows) on_response(model, design(rows))
  adapts <- function(model, ...) {
    expect_adapts(model, on_design, outcome = "stations", checked = FALSE, ...)
  }
  adapts(glmnet::cv.glmnet(x, y))
  adapts(glmnet::cv.glmnet(x, y, family = "poisson"), caught = FALSE)
  adapts(glmnet::glmnet(x, y, lambda = 8))
  expect_error(
    conformalize(glmnet::glmnet(x, y), quake_other, "stations"), "cv.glmnet",
    class = "rdps_error_argument"
  )
})

test_that("earth's and kernlab's models are adapted", {
  skip_if_not_installed("earth")
  skip_if_not_installed("kernlab")
  withr::local_seed(1)
  formula <- stations ~ mag + zone + layer
  expect_adapts(earth::earth(formula, quake_train), predict)
  model <- earth::earth(formula, quake_train, glm = list(family = poisson))
  expect_adapts(model, on_response)
  expect_adapts(
    kernlab::ksvm(formula, quake_train), kernlab::predict,
    checked = FALSE
  )
  x <- function(rows) as.matrix(rows[c("mag", "depth")])
  expect_adapts(
    kernlab::ksvm(x(quake_train), quake_train$stations),
    function(model, rows) kernlab::predict(model, x(rows)),
    outcome = "stations", checked = FALSE
  )
})

test_that("randomForest's forests are adapted, whatever codes their levels", {
  skip_if_not_installed("randomForest")
  withr::local_seed(1)
  grow <- function(...) randomForest::randomForest(..., ntree = 30)
  model <- grow(stations ~ mag + zone + layer, quake_train)
  expect_adapts(model, predict, checked = FALSE)
  expect_warning(conformalize(model, quake_train[101:200, ]), "100 rows")
  expect_adapts(
    grow(quake_train[c("mag", "layer")], quake_train$stations), predict,
    outcome = "stations", checked = FALSE
  )
  ranked <- function(rows) transform(rows, layer = ordered(layer))
  expect_adapts(
    grow(stations ~ mag + layer, ranked(quake_train)), predict,
    other = ranked(quake_other), train = ranked(quake_train), checked = FALSE
  )
  expect_warning(
    conformalize(model, subset(quake_other, layer != "deep")), "more levels"
  )
})

test_that("ranger's forests are adapted, however they were called", {
  skip_if_not_installed("ranger")
  withr::local_seed(1)
  withr::local_options(ranger.num.threads = 2)
  grown <- function(model, rows) predict(model, rows)$predictions
  logged <- log(stations) ~ mag + zone + layer
  model <- ranger::ranger(logged, quake_train, num.trees = 30)
  fit <- conformalize(model, quake_other)
  expect_equal(
    unname(residuals(fit)),
    log(quake_other$stations) - grown(model, quake_other)
  )
  model <- ranger::ranger(stations ~ ., quake_train, num.trees = 30)
  expect_adapts(model, grown, checked = FALSE)
  model <- ranger::ranger(stations ~ mag, quake_train, 30, oob.error = FALSE)
  expect_adapts(model, grown, checked = FALSE, caught = FALSE)

  model <- lapply(list(stations ~ mag), ranger::ranger, data = quake_train)[[1]]
  fit <- suppressMessages(conformalize(model, quake_other))
  expect_equal(
    unname(residuals(fit)), quake_other$stations - grown(model, quake_other)
  )
  expect_error(
    rdps(
      dist ~ speed, cars, learner_ranger(replace = FALSE, sample.fraction = 1)
    ),
    "out of bag",
    class = "rdps_error_unsupported"
  )
  quiet <- learner_ranger(num.trees = 20, oob.error = FALSE)
  fit <- cps(dist ~ speed, cars, quiet, robust_round(3))
  expect_lt(thickness(predict(fit, cars[20, ])), 0.2)
})

test_that("caret's models are adapted", {
  skip_if_not_installed("caret")
  withr::local_seed(1)
  train <- function(...) {
    once <- caret::trainControl("none")
    suppressPackageStartupMessages(caret::train(..., trControl = once))
  }
  formula <- stations ~ mag + layer
  expect_adapts(train(formula, quake_train, "glm", family = poisson), predict)
  expect_adapts(
    train(log(stations) ~ mag, quake_train, "lm"), predict,
    y = log(quake_other$stations)
  )
  expect_adapts(
    train(quake_train[c("mag", "depth")], quake_train$stations, "lm"), predict,
    outcome = "stations"
  )
})

test_that("workflows are adapted, with their recipes", {
  skip_without_recipes()
  plain <- recipes::recipe(stations ~ mag + lat + layer, quake_train)
  expect_adapts(fit_workflow(recipes::step_dummy(plain, layer)), predict)
  expect_adapts(
    fit_workflow(recipes::update_role(plain, lat, new_role = "id")), predict
  )
  logged <- recipes::step_log(plain, stations, skip = TRUE)
  filtered <- recipes::step_filter(logged, mag < 5.5)
  for (recipe in list(logged, filtered)) {
    fit <- expect_adapts(
      fit_workflow(recipe), predict,
      y = log(quake_other$stations)
    )
  }
  added <- utils::tail(fitted(update(fit, quake_train[1, ])), 1) +
    utils::tail(residuals(update(fit, quake_train[1, ])), 1)
  expect_equal(unname(added), log(quake_train$stations[1]))
})

test_that("a workflow that takes NA or new levels keeps doing so", {
  skip_without_recipes()
  recipe <- recipes::recipe(stations ~ mag + layer, quake_train) |>
    recipes::step_impute_mean(mag) |>
    recipes::step_other(layer, threshold = 0.3)
  model <- fit_workflow(recipe)
  holes <- transform(quake_other, mag = replace(mag, 1:9, NA))
  fit <- conformalize(model, holes)
  expect_identical(nobs(fit), 500L)
  odd <- data.frame(mag = c(NA, 5), layer = c("deep", "mantle"))
  expect_equal(
    summary(expect_silent(predict(fit, odd)))$.pred, predict(model, odd)$.pred
  )
  bare <- conformalize(fit_workflow(stations ~ mag + layer), quake_other)
  expect_warning(ps <- predict(bare, odd), class = "rdps_warning_unbounded")
  expect_identical(thickness(ps), c(NA, 1))
})

test_that("a recipe as a learner gets the user's columns, in their classes", {
  skip_without_recipes()
  data <- transform(
    quake_train[1:60, ],
    day = as.Date("2024-01-01") + 1:60, id = sprintf("%03d", 1:60)
  )
  recipe <- recipes::recipe(stations ~ mag + day + layer + id, data) |>
    recipes::update_role(id, new_role = "id") |>
    recipes::step_date(day, features = "dow")
  workflow <- workflows::workflow(recipe, parsnip::linear_reg())
  learner <- learner_parsnip(workflow)
  formula <- stations ~ mag + day + layer + id
  fit <- split_rdps(formula, data, learner, calibration = 41:60)
  expected <- predict(generics::fit(workflow, data[1:40, ]), data[41:60, ])
  expect_equal(unname(fitted(fit)), expected$.pred)
  full <- cps(formula, data[-60, ], learner, robust_round(3), "fitted")
  expect_lt(thickness(predict(full, data[60, ])), 0.2)

  logged <- recipes::step_log(recipe, stations, skip = TRUE)
  learner <- learner_parsnip(workflows::update_recipe(workflow, logged))
  expect_error(
    split_rdps(formula, data, learner), "transforms its outcome",
    class = "rdps_error_unsupported"
  )
})

test_that("successes and failures are calibrated as a share", {
  train <- esoph[c(TRUE, FALSE), ]
  other <- esoph[c(FALSE, TRUE), ]
  share <- other$ncases / (other$ncases + other$ncontrols)
  paired <- glm(cbind(ncases, ncontrols) ~ agegp, binomial, train)
  train$counts <- cbind(train$ncases, train$ncontrols)
  other$counts <- cbind(other$ncases, other$ncontrols)
  for (model in list(paired, glm(counts ~ agegp, quasibinomial, train))) {
    forecasts <- on_response(model, other)
    expect_same_systems(
      predict(conformalize(model, other), other["agegp"]),
      predict(conformalize(forecasts, share), forecasts)
    )
  }
})

test_that("a model of a time series is told to save its forecasts", {
  models <- list(
    arima(lh[1:30], c(1, 0, 0)), ar(lh[1:30]),
    HoltWinters(lh[1:30], gamma = FALSE), StructTS(ts(lh[1:30]), "level")
  )
  for (model in models) {
    expect_error(
      conformalize(model, data.frame(y = lh[31:48]), "y"),
      "conformalize\\(forecasts, y\\)", class = "rdps_error_unsupported"
    )
  }
})

test_that("an unknown model is right, warned of, or shown `predict`", {
  unknown <- function(class, method) {
    registerS3method("predict", class, method)
    structure(list(), class = class)
  }
  rows <- quake_other[c("depth", "mag", "stations")]
  named <- unknown("by_name", function(object, newdata) 46 * newdata$mag - 180)
  fit <- expect_silent(conformalize(named, rows, "stations"))
  expect_equal(fitted(fit), 46 * rows$mag - 180, ignore_attr = TRUE)

  placed <- unknown("by_place", function(object, x) 46 * x[[2]] - 180)
  expect_warning(
    conformalize(placed, rows, "stations"), "by position",
    class = "rdps_warning_columns"
  )
  listed <- conformalize(placed, rev(rows), stations ~ depth + mag)
  expect_equal(fitted(listed), fitted(fit))

  broken <- list(
    unknown("in_list", function(object, x) list(mean = x$mag, sd = 1)),
    unknown("of_matrix", function(object, x) x %*% 1:2),
    unknown("of_training", function(object, ...) 1:7),
    structure(list(), class = "no_method")
  )
  for (model in broken) {
    expect_error(
      conformalize(model, rows, "stations"), "`predict = function",
      class = "rdps_error_learner"
    )
  }
})
