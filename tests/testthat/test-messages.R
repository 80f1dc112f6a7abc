# A snapshot of every error and warning, with its class and the call it names.

# Runs each line of `code`, and prints what rdps said. The words of other
# packages change with their versions, so they are left out.
transcript <- function(code, env) {
  say <- function(condition) {
    text <- sub("\nCaused by.*", "", conditionMessage(condition))
    call <- conditionCall(condition)
    place <- if (!is.null(call)) paste0(" in ", deparse1(call[[1]]), "()")
    writeLines(c(paste0("<", class(condition)[1], place, ">"), text))
    tryInvokeRestart("muffleWarning")
  }
  for (line in as.list(code)[-1]) {
    if (!rlang::is_call(line, "<-")) writeLines(c("", deparse1(line)))
    tryCatch(
      withCallingHandlers(eval(line, env), rdps_warning = say),
      rdps_error = say
    )
  }
}

expect_messages <- function(code) {
  withr::local_seed(1)
  withr::local_pdf(NULL)
  code <- substitute(code)
  env <- new.env(parent = parent.frame())
  testthat::expect_snapshot_output(transcript(code, env))
}

tab <- transform(cars, g = c("a", "b"), id = rep(1:10, each = 5))
fit <- cps(dist ~ speed, tab)
ps <- predict(fit, tab[1:12 * 4, ])
saved <- conformalize(3 * tab$speed, tab$dist)
model <- lm(dist ~ speed, transform(tab, dist = dist + 0.25))
line_of <- function(n, from = 0) {
  x <- from + runif(n)
  data.frame(x, y = 50 + 10 * x + rnorm(n))
}

test_that("arguments", {
  expect_messages({
    predict(fit, tab, levle = 0.9)
    predict(fit, tab, colour = 1)
    coef(fit, 1)
    predict(fit)
    predict(fit, tab, "intervals")
    predict(fit, tab, type = 1)
    predict(fit, tab, level = 95)
    predict(fit, tab, threads = 0)
    predict(fit, sum)
    cps(dist ~ speed, tab, weights = 1)
    cps(dist ~ speed, tab, support = 0)
    cps(dist ~ speed, tab, learner_ols)
    cps(dist ~ speed, tab, robust = "clip")
    cps(dist ~ speed, tab, scale = 2)
    cps(dist ~ speed, tab, transform = log)
    cps(dist ~ speed, tab, groups = "g")
    cps(dist ~ speed, tab, sampling = "drift")
    cps(dist ~ speed, tab, sampling = sampling_shift(tab$speed))
    lspm(dist ~ speed, tab, scale = ~speed)
    learner_ridge(-1)
    learner_ridge(standardize = "yes")
    learner_lasso(alpha = 0)
    learner(mean)
    learner(1, 2)
    learner(mean, mean, name = 1)
    robust_round(grid = NA)
    sampling_shift()
    sampling_shift("x")
    sampling_drift(99)
    sampling_clusters("id")
    conformal_bins(dist ~ speed, tab, 5)
    check_validity(ps)
    update(fit, dist ~ 1)
    augment(fit)
    predict_online(fit, tab, adapt = TRUE)
    withr::with_options(list(rdps.max_memory = "much"), predict(fit, tab))
    withr::with_options(list(rdps.max_memory = 100), predict(fit, tab))
  })
})

test_that("formulas and tables", {
  expect_messages({
    cps(dist ~ speed, tab, x = tab)
    cps(~speed, tab)
    cps(tab, dist ~ speed)
    cps(learner_ols(), x = tab["speed"], y = tab$dist)
    cps(tab)
    cps(tab["speed"], 1:3)
    cps(nowhere ~ nothing)
    cps(dist ~ speed^g, tab)
    cps(dist ~ speed:dist, tab)
    cps(dist ~ speed + dist, tab)
    cps(dist ~ speed + (1 | id), tab)
    cps(dist ~ log(g), tab)
    cps(dist ~ mean(speed), tab)
    cps(dist ~ I(speed - mean(speed)), tab)
    cps(dist ~ pace, tab)
    cps(dist ~ speed, cbind(tab, speed = 1))
    cps(dist ~ z, transform(tab, z = 1i))
    cps(dist ~ z, transform(tab, z = 1 / (speed - 4)))
    cps(dist ~ z, transform(tab, z = paste0(speed, ",5")))
    cps(g ~ speed, tab)
    cps(survival::Surv(dist) ~ speed, tab)
    cps(dist ~ z, transform(tab, z = NA_real_))
    cps(dist ~ z, transform(tab, z = c(NA, 1)), na.action = na.fail)
    cps(dist ~ speed, tab, subset = pace > 1)
    cps(dist ~ speed, tab, subset = 99)
    cps(dist ~ speed, tab, scale = ~g)
    cps(dist ~ speed, tab, scale = ~ speed - 4)
    cps(dist ~ speed, tab, sampling = sampling_shift(~g))
    cps(dist ~ speed, tab, sampling = sampling_shift(~ 0 * speed))
    cps(dist ~ speed, tab, sampling = sampling_shift(target = tab[1, ]))
    cps(dist ~ speed, tab, tuning = data.frame(speed = 5, dist = 5))
    cps(dist ~ speed, tab, tuning = 3)
    split_rdps(dist ~ speed, tab, calibration = 99)
    split_rdps(dist ~ speed, tab, calibration = 1:50)
    split_rdps(dist ~ speed, tab, calibration = 1:9, tuning = 1:5)
    whole <- sampling_clusters(~id)
    split_rdps(dist ~ speed, tab, calibration = 1:7, sampling = whole)
    cross_rdps(dist ~ speed, tab, folds = "five")
    cross_rdps(dist ~ speed, tab, folds = c(NA, 2:50))
    cross_rdps(dist ~ speed, tab, folds = rep(1, 50))
    cross_rdps(dist ~ speed, tab, folds = tab$g, sampling = whole)
    parse_times("31 January", Sys.Date(), "day")
  })
})

test_that("guards", {
  expect_messages({
    rows <- line_of(60)
    plain <- cps(y ~ x, rows, support = c(0, 100))
    update(plain, rows[1:3, ])
    split_rdps(y ~ x, rows, calibration = rows)
    conformalize(lm(y ~ x, rows), rows)
    predict(plain, line_of(20, 1))
    update(plain, transform(line_of(2), y = -1))
    score(predict(plain, rows[1, ]), -1)
    update(plain, line_of(2), from = "target")
    shifted <- cps(y ~ x, rows, sampling = sampling_shift(~x))
    update(shifted, line_of(2))
    predict(shifted, data.frame(x = -1))
    cps(y ~ x, rows, scale = ~ abs(y), groups = ~ y > 55)
    cps(y ~ log(y), rows)
    cps(y ~ z, transform(rows, z = 2 * y))
    cps(y ~ stats::lag(x, -1), rows)
    dated <- transform(rows, day = as.Date("2024-01-01") - 1:60)
    cps(y ~ x, dated, sampling = sampling_drift())
    whole <- sampling_clusters(~id)
    predict(split_rdps(dist ~ speed, tab, sampling = whole), tab[1, ])
    score(predict(cps(log(y) ~ x, rows), rows), rows$y)
    score(predict(cps(y ~ x, rows), rows), 3 * rows$y)
    conformalize(log(fitted(plain)), rows$y)
    conformalize(lm(log(y) ~ x, line_of(30)), rows, "y")
    conformalize(lm(y ~ I(x - mean(x)), line_of(30)), rows)
    first <- learner(function(x, y) y[1], function(m, x) m + 0 * x$x, "first")
    cps(y ~ x, rows, first)
    rdps(dist ~ speed, tab, learner_krr("laplacian", 1, 1e-9, FALSE))
  })
})

test_that("what a fit cannot do", {
  expect_messages({
    cps(dist ~ speed, tab, learner_knn(), scale = "leverage")
    cps(dist ~ speed, tab, robust = robust_clip(), scale = learner_ols())
    cps(dist ~ speed, tab, learner_knn(), robust_delete())
    cps(dist ~ speed, tab, learner_auto(), residuals = "fitted")
    cps(dist ~ speed, tab, learner_quantile(), residuals = "held_out")
    cps(dist ~ speed, tab[1:4, ], robust = robust_round())
    cps(dist ~ speed, tab, sampling = sampling_clusters(~id))
    cps(dist ~ speed + id, tab, learner_spline())
    krrpm(dist ~ speed, tab, "gaussian", 1, 1e-20)
    cps(dist ~ I(speed * 7e306), tab)
    conformalize(rep(-1e308, 5), rep(1e308, 5))
    split_rdps(dist ~ speed, tab, scale = "leverage")
    split_rdps(dist ~ g, tab, calibration = 1:25 * 2)
    conformal_idr(dist ~ g, tab)
    conformal_bins(dist ~ g, tab, sampling = sampling_shift(target = tab))
    crossed <- cross_rdps(dist ~ speed, tab)
    update(crossed, data.frame(speed = 5, dist = 5))
    check_validity(crossed)
    check_validity(conformalize(1, 2))
    coef(saved)
    formula(saved)
    model.frame(saved)
    plot(saved)
    plot(cps(dist ~ m, list(dist = tab$dist, m = cbind(tab$speed, tab$id))))
    new_columns(saved)
    tidy(crossed, conf.int = TRUE)
    fitted(readRDS(test_path("fixtures", "format-1.rds"))$cases$split$fit)
    predict(structure(fit, format_version = 99L), tab)
    predict(structure(fit, format_version = NULL), tab)
    new_object(list(a = 1), c(b = "text"))
    sampling_drift()$ratio
    broken <- fit
    broken$model$residuals[1] <- NaN
    predict(broken, tab)
  })
})

test_that("models, saved predictions and the user's functions", {
  expect_messages({
    conformalize(model)
    conformalize(model, tab, quantiles = 0.5)
    conformalize(model, tab, quantiles = 1:2 / 3, scale = ~speed)
    conformalize(model, tab, quantiles = 1:2 / 3)
    conformalize(model, tab, out_of_bag = TRUE)
    conformalize(model, tab[1:3, ], scale = learner_ols())
    conformalize(list(1), tab, quantiles = 1:2 / 3)
    conformalize(list(model, lm(dist ~ id, tab)), tab, quantiles = 1:2 / 3)
    conformalize(list(), tab, predict = mean)
    conformalize(model, tab, predict = function(model, rows) stop("no"))
    conformalize(model, tab, predict = function(model, rows) 1:3)
    conformalize(model, tab, predict = function(model, rows) NA * rows$speed)
    holed <- function(model, rows) ifelse(rows$speed > 4, 3 * rows$speed, NA)
    conformalize(model, tab, predict = holed)
    conformalize(1:3, 1:3, outcome = "y")
    conformalize(1:3, 1:2)
    conformalize(1:3, 3:1, groups = list(1))
    conformalize(1:3, 3:1, scale = 1:2)
    predict(saved, "10")
    predict(saved, 10, scale = 2)
    update(saved, 10)
    picky <- function(x, y) if (max(x$speed) > 50) stop("too fast") else 0
    box <- learner(picky, function(model, x) 3 * x$speed, "picky")
    predict(cps(dist ~ speed, tab, box), data.frame(speed = 99))
    split_rdps(dist ~ speed, tab, transform = residual_transform(sin, sin))
  })
})

test_that("systems", {
  expect_messages({
    thickness(fit)
    score(ps)
    score(ps, "10")
    score(ps, 1:2)
    score(ps, Inf)
    score(ps, as.difftime(1, units = "hours"))
    cdf(ps, "10")
    assess(list(ps, ps), 10)
    assess(list(a = ps, b = ps[1]), 10)
    rolling_coverage(tab, 10)
    rolling_coverage(ps, tab$dist[1:12 * 4])
    prediction_interval(ps[1], 0.99)
    prediction_interval(ps, side = "symmetric")
    bins <- conformal_bins(dist ~ g, tab)
    predict(bins, tab, "interval", side = "symmetric")
    mean(predict(bins, data.frame(g = "c")))
    constant <- cps(dist ~ speed + z, transform(tab, z = 1))
    predict(constant, data.frame(speed = 9, z = 2))
    predict(rdps(dist ~ speed, tab, robust = robust_none()), tab[1, ])
    predict(conformal_idr(dist ~ speed, tab), 30, "interval", 0.5)
    heavy <- cps(dist ~ speed, tab, sampling = sampling_shift(~ exp(speed)))
    predict(heavy, data.frame(speed = 30))
    expectation(ps, function(y) ifelse(y > 0, 1, NA))
    expectation(ps, function(y) y - mean(y))
    round(ps, 1:2)
    ps + ps
    ps * Inf
    ps / 0
    log(ps)
    ps^2
    ps < ps
    as.double(ps)
    vctrs::vec_cast(ps, predict(saved, 1))
    plot(ps[NA_integer_])
    plot(ps, type = "pit")
    plot(ps, type = "fan")
    plot(density(predict(conformalize(numeric(5), numeric(5)), 0)))
  })
})

test_that("other packages' models and columns", {
  packages <- c(
    "glmnet", "nnet", "parsnip", "randomForest", "ranger", "recipes", "rpart",
    "rsample", "units", "workflows"
  )
  for (package in packages) skip_if_not_installed(package)
  expect_messages({
    conformalize(rpart::rpart(g ~ speed, tab), tab)
    conformalize(randomForest::randomForest(factor(g) ~ speed, tab), tab)
    forest <- ranger::ranger(dist ~ speed, tab, num.trees = 30)
    conformalize(forest, tab, quantiles = 1:2 / 3)
    conformalize(forest, tab[1:9, ], out_of_bag = TRUE)
    coded <- transform(tab, k = letters[id])
    conformalize(ranger::ranger(dist ~ k, coded), coded[1:9, ])
    x <- model.matrix(~ speed * g, tab)[, -1]
    conformalize(glmnet::glmnet(x[, 1:2], tab$dist), tab, "dist")
    colnames(x)[3] <- "gb:speed"
    conformalize(glmnet::glmnet(x, tab$dist, lambda = 1), tab, "dist")
    learner_nnet(sise = 2)
    cross_rdps(dist ~ speed, tab, learner_ranger(num.trees = 2))
    bagless <- learner_ranger(replace = FALSE, sample.fraction = 1)
    cps(dist ~ speed, tab, bagless)
    learner_parsnip(model)
    learner_parsnip(parsnip::logistic_reg())
    spec <- parsnip::linear_reg()
    learner_parsnip(workflows::workflow(log(dist) ~ speed, spec))
    steps <- recipes::step_log(recipes::recipe(dist ~ speed, tab), "dist")
    cps(dist ~ speed, tab, learner_parsnip(workflows::workflow(steps, spec)))
    cross_rdps(dist ~ speed, tab, folds = rsample::bootstraps(tab, 2))
    metres <- transform(tab, speed = units::set_units(speed, "m"))
    grams <- transform(tab, speed = units::set_units(speed, "g"))
    predict(cps(dist ~ speed, metres), grams)
  })
})

test_that("untidy tables", {
  expect_messages({
    cps(dist ~ speed, tab, resolution = -1)
    cps(dist ~ speed, tab, resolution = 2)
    cps(dist ~ speed, tab, learner_forest(tries = 2))
    whole <- cps(dist ~ speed, tab, learner_auto())
    score(predict(whole, tab[1, ]), 2.5)
    update(whole, data.frame(speed = 9, dist = 2.5))
    cps(y ~ x, line_of(30)[c(1:30, 1:30), ])
    cps(dist ~ g, transform(tab, g = c("a", "A")))
    cps(dist ~ g, transform(tab, g = sprintf("2024-01-%02d", 1:25)))
    cps(dist ~ speed + offset(log(id)), tab)
    slipped <- transform(line_of(40), y = replace(y, 7, 550))
    cps(y ~ x, slipped, learner_auto())
    cps(y ~ a, read.csv(text = "a;y\n1;2\n2;3"))
    cps(y ~ a, read.csv(text = "Results,\na,y\n1,2"))
    cps(Dist ~ speed, tab)
  })
})

test_that("fitted models", {
  skip_if_not_installed("quantreg")
  expect_messages({
    conformalize(arima(lh, c(1, 0, 0)), data.frame(y = lh), "y")
    conformalize(
      quantreg::rq(mag ~ depth, 1:2 / 3, quakes), quakes, quantiles = 1:2 / 4
    )
    cps(dist ~ speed, tab, scale = ~.pred)
    rows <- line_of(100)
    conformalize(lm(y ~ x, line_of(50)), transform(rows, x = 1 - x))
    registerS3method("predict", "placed", function(object, x) 50 + 10 * x[[1]])
    conformalize(structure(list(), class = "placed"), cbind(rows, z = 1), "y")
    connection <- withr::local_connection(rawConnection(raw()))
    outside <- list2env(list(slope = 3, handle = attr(connection, "conn_id")))
    watched <- conformalize(
      outside, tab, dist ~ speed, \(m, x) m$slope * x$speed
    )
    outside$slope <- 4
    predict(watched, tab)
  })
})

test_that("stronger promises", {
  expect_messages({
    conformalize(model, tab, within = ~g, sampling = sampling_drift())
    conformalize(tab$speed, tab$dist, within = tab[1:2, ])
    other <- lm(dist ~ speed, data.frame(speed = 1:9, dist = 3 * 1:9 + 0:2))
    few <- conformalize(other, tab, within = ~ I(speed > 22))
    predict(few, tab[49, ], "interval", 0.9)
    predict(few, tab[1, ], "interval", confidence = 0.9)
    predict(saved, 1, "interval", confidence = 0.9)
    predict(conformalize(3 * tab$speed, tab$dist, within = tab$g), 1)
    predict_online(saved, 1, "interval", y = 1, adapt = TRUE, confidence = 0.9)
  })
})

test_that("several outcomes, and censored ones", {
  skip_if_not_installed("survival")
  expect_messages({
    two <- conformalize(
      cbind(a = 3 * tab$speed, b = 5), cbind(a = tab$dist, b = tab$id)
    )
    both <- predict(two, cbind(a = 30, b = 5))
    predict(two, cbind(a = 30, c = 5))
    prediction_interval(both, 0.99, joint = TRUE)
    thickness(both)
    test_exchangeability(two)
    both$b <- ps[1]
    simulate(both)
    cps(cbind(dist, id) ~ speed, tab, support = list(pace = c(0, 1)))
    cps(dist ~ speed, tab, learner_survreg())
    cross_rdps(cbind(dist, id) ~ speed, tab)
    times <- survival::Surv(tab$dist, tab$g == "a")
    conformalize(tab$speed, times, sampling = sampling_drift())
    conformalize(
      tab$speed, survival::Surv(tab$dist, tab$dist + 1, tab$g == "a")
    )
    score(ps, times[1:12])
    test_exchangeability(conformalize(3 * tab$speed, times))
    split_rdps(
      survival::Surv(dist - 50) ~ speed, tab, learner_survreg(),
      support = c(-99, 999)
    )
  })
})

test_that("comparisons", {
  skip_if_not_installed("rsample")
  expect_messages({
    predict(fit, tab, level = 0.8)
    glance(fit, 1)
    y <- tab$dist[1:12 * 4]
    plot(ps, y, type = "thickness")
    assess(ps, y, 0.8, by = 1:2)
    method <- list(line = function(rows) cps(dist ~ speed, rows))
    assess(ps, y, 0.8, by = ~region)
    assess(cross_validate(tab, method, 2), by = ~region)
    cross_validate(tab, method, clusters = ~region)
    cross_validate(tab, list(fit))
    cross_validate(tab[1, ], method)
    cross_validate(tab, method, rsample::vfold_cv(tab[1:9, ], 2))
    cross_validate(tab, method, clusters = ~ ifelse(id > 1, id, NA))
    cross_validate(tab, list(own = function(rows) model), 2)
    cross_validate(tab, c(method, frail = function(rows) stop("No luck.")), 2)
    cross_validate(
      tab, c(method, log = function(rows) cps(log(dist) ~ speed, rows)), 2
    )
    cross_validate(
      tab, list(ids = function(rows) cps(dist ~ factor(id), rows)), tab$id > 9
    )
    check_coverage(ps, y, tab)
    check_coverage(ps, y, tab[1:12, ])
  })
})

test_that("columns that could be read in two ways", {
  for (package in c("haven", "survival")) skip_if_not_installed(package)
  expect_messages({
    cps(dist ~ speed, transform(tab, dist = replace(dist, 1:5, -999)))
    cps(dist ~ speed, transform(tab, speed = paste(speed, "mph")))
    cps(log(dist - 2) ~ speed, tab)
    codes <- haven::labelled(tab$id %% 3, c(n = 0, e = 1, s = 2))
    split_rdps(dist ~ speed, cbind(tab, codes), within = ~codes)
    zip <- c("012", "12", "07", "9", "9")
    zips <- cps(dist ~ zip, cbind(tab, zip))
    predict(zips, data.frame(zip = 7))
    predict(zips, data.frame(zip = 12))
    abroad <- cps(dist ~ toupper(g), tab)
    abroad$settings$locales[] <- "xx_XX"
    predict(abroad, tab[1, ])
    predict(replace(fit, "rows", NULL), tab)
    split_rdps(survival::Surv(dist, id %% 3) ~ speed, tab, learner_survreg())
    cps(dist ~ survival::cluster(id), tab)
    cox <- local({
      gone <- data.frame(speed = 1:30, dist = rexp(30), status = 1:2)
      survival::coxph(survival::Surv(dist, status) ~ speed, gone)
    })
    conformalize(cox, transform(tab, status = 1))
  })
})

test_that("folds in time, and models that are checked", {
  for (package in c("gbm", "rsample")) skip_if_not_installed(package)
  expect_messages({
    method <- function(rows) cps(dist ~ speed, rows)
    dated <- transform(tab, day = as.Date("2020-01-01") + 50:1)
    cross_validate(dated, method, 2, rolling = TRUE)
    cross_validate(tab, method, month.name[tab$id], rolling = TRUE)
    cross_validate(tab, method, 1, rolling = TRUE, clusters = ~g)
    cross_validate(tab, method, time = ~g)
    cross_validate(tab, method, time = ~id, gap = 10)
    cross_validate(tab, method, 2, gap = 1)
    cross_validate(tab, method, time = ~id, rolling = FALSE)
    cross_validate(tab, method, rsample::vfold_cv(tab, 2), time = ~id)
    cross_validate(tab, method, rsample::vfold_cv(tab[50:1, ], 2))
    cross_validate(tab, function(rows) fit, 2)
    old <- line_of(50)
    conformalize(lm(y ~ x, old, offset = old$x), line_of(30))
    lost <- lm(y ~ 1, old, offset = 10 * x)
    lost$call$offset <- NULL
    conformalize(lost, line_of(30))
    boosted <- gbm::gbm.fit(
      old["x"], old$y, old$x, distribution = "gaussian", n.trees = 500,
      shrinkage = 0.1, verbose = FALSE
    )
    conformalize(boosted, line_of(30), "y")
    conformalize(lm(y ~ x, old), line_of(30), reading = list(gaps = 0))
    conformalize(lm(y ~ x, old), line_of(30), reading = "sparse")
  })
})

test_that("exposures, and chances beyond the rows", {
  expect_messages({
    cps(dist ~ 1, tab, exposure = ~ speed - 4)
    cps(dist ~ 1, tab, exposure = ~g)
    cps(dist ~ offset(id), tab, exposure = ~speed)
    cps(dist / speed ~ id, tab, exposure = ~speed)
    counts <- glm(dist ~ offset(log(speed)), poisson, tab[1:20, ])
    conformalize(counts, tab[21:50, ], exposure = ~speed)
    conformalize(3 * tab$speed, tab$dist, exposure = tab$speed)
    quantile(ps, c(0.5, 0.999, 0.9999))
    cdf(ps, 1000)
  })
})

test_that("series", {
  expect_messages({
    rows <- transform(shop_sales(2, 30), offer = rep_len(c("a", "b", "b"), 60))
    fit <- fit_shops(rows)
    series_rdps(sales ~ 1, rows, ~date, horizon = 3)
    series_rdps(sales ~ 1, rows[-2], horizon = 3)
    series_rdps(sales ~ 1, rows, ~ date + 1, horizon = 3)
    series_rdps(sales ~ 1, rows, ~sales, ~ shop + date, horizon = 3)
    series_rdps(rows, horizon = 3)
    series_rdps(AirPassengers)
    series_rdps(c(1.5, 2), horizon = 1)
    fit_shops(transform(rows, date = date + 9 * (1:60 == 7)))
    fit_shops(transform(rows, date = replace(date, 7, NA)))
    fit_shops(transform(rows, sales = replace(sales, 1:30, NA)))
    fit_shops(transform(rows, sales = NA_real_))
    fit_shops(transform(rows, sales = replace(sales, 1:30, 4)))
    fit_shops(transform(rows, sales = sales * 1e305 * (-1)^(1:60)))
    fit_shops(rows[-(3:15), ])
    fit_shops(rows, period = "year")
    fit_shops(rows, resolution = 1)
    fit_shops(rows, formula = sales ~ offset(sales))
    fit_shops(rows, formula = sales ~ log(sales))
    fit_shops(rows, forecaster = function(y, h) 1)
    fit_shops(rows, forecaster = function(y, h) y[26:28])
    predict(fit, rows)
    update(fit, rows[3, ])
    update(fit, transform(rows[3, ], date = 1))
    backtest(fit, 40)
    backtest(ps)
    plot(fit, "x")
    predict_total(fit, ~city)
    predict_total(fit_shops(rows[-60, ]))
    simulate(quietly(series_rdps(c(1.5, 2), horizon = 1)))
    assess(predict(fit, type = "interval"), 1:6, 0.5)
    offers <- fit_shops(rows[-(28:30), ][1:27, ], formula = sales ~ offer)
    predict(offers)
    predict(offers, rows[c(28, 28), ])
    predict(offers, transform(rows[28:29, ], offer = c("a", "c")))
  })
})

test_that("every message in the source has a snapshot", {
  files <- dir(dirname(source_path("R", "rdps-package.R")), full.names = TRUE)
  texts <- unique(unlist(lapply(files, function(f) message_texts(parse(f)))))
  current <- dir(source_path("tests", "current", "_snaps"), full.names = TRUE)
  snapshots <- c(test_path("_snaps", "messages.md"), current)
  shown <- unlist(lapply(snapshots, readLines))
  is_shown <- function(text) {
    pieces <- strsplit(one_line(text), "%[a-z]")[[1]]
    any(
      grepl(paste0("\\Q", pieces, "\\E", collapse = ".*"), shown, perl = TRUE)
    )
  }
  expect_gt(length(texts), 150)
  expect_identical(Filter(Negate(is_shown), texts), character())
})

test_that("an error names the call that the user made", {
  call_of <- function(expr) conditionCall(tryCatch(expr, error = identity))
  expect_identical(
    call_of(lspm(dist ~ pace, tab)), quote(lspm(dist ~ pace, tab))
  )
  expect_identical(call_of(score(predict(fit, 1i), 1)), quote(predict(fit, 1i)))
  expect_identical(call_of(lapply(1, thickness))[[1]], quote(thickness))
  mine <- function(rows) update(fit, rows)
  expect_identical(call_of(mine(tab[1])), quote(update(fit, rows)))
})
