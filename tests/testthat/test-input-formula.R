formula_data <- withr::with_seed(1, data.frame(
  a = rnorm(90), b = runif(90, 1, 3), k = sample(4L, 90, TRUE),
  f = gl(3, 1, 90, c("z", "x", "y")), g = sample(c("p", "q"), 90, TRUE),
  o = gl(3, 5, 90, ordered = TRUE), l = runif(90) > 0.5, y = rnorm(90)
))

random_test <- function(depth = 1) {
  if (depth > 0 && runif(1) < 0.4) {
    return(call(pick("&", "|"), random_test(0), call("(", random_test(0))))
  }
  pick(
    quote(a > 0), quote(k == 2), quote(b <= 2), quote(f != "x"), quote(!l),
    quote(I(k %in% c(1, 3))), quote(a + b > 2)
  )
}

random_term <- function(depth) {
  if (depth == 0 || runif(1) < 0.15) {
    return(pick(
      quote(a), quote(b), quote(k), quote(f), quote(g), quote(o), quote(l),
      quote(log(b)), quote(I(a^2)), quote(poly(b, 2)), quote(factor(k)),
      quote(cut(b, c(0, 2, 4))), quote(pmax(a, 0)), quote(ifelse(l, a, b)),
      call("(", random_test()), call("(", random_test())
    ))
  }
  operator <- pick("+", "+", "+", "*", ":", "/", "-", "%in%", "^")
  side <- function() call("(", random_term(depth - 1))
  if (operator == "^") call("^", side(), 2) else call(operator, side(), side())
}

random_formula <- function(seed) {
  withr::local_seed(seed)
  terms <- random_term(2)
  terms <- pick(
    terms, terms, terms, call("-", terms, 1), call("+", 0, terms),
    call("+", terms, quote(offset(2 * b)))
  )
  stats::as.formula(
    call("~", pick(quote(y), quote(exp(y))), terms), globalenv()
  )
}

test_that("every fit has the design of lm(), for formulas from a grammar", {
  train <- formula_data[1:80, ]
  new <- formula_data[81:90, ]
  for (seed in 1:120) {
    formula <- random_formula(seed)
    label <- deparse1(formula)
    model <- lm(formula, train)
    design <- model.matrix(delete.response(terms(model)), new)
    design <- design[, attr(design, "assign") > 0, drop = FALSE]
    fits <- quietly(list(
      rdps(formula, train), cps(formula, train), lspm(formula, train),
      krrpm(formula, train, bandwidth = 1, lambda = 1),
      split_rdps(formula, formula_data, calibration = 81:90),
      conformal_bins(formula, formula_data, bins_kmeans(1), tuning = train)
    ))
    for (fit in fits) {
      found <- encode_rows(fit$blueprint, new, "new", "x")$x
      expect_equal(unname(found), unname(design), label = label)
    }
    expect_equal(coef(fits[[1]]), coef(model), label = label)
    expect_equal(fitted(fits[[3]]), fitted(model), label = label)
    wrapped <- suppressWarnings(conformalize(model, new))
    expected <- suppressWarnings(predict(model, new))
    expect_equal(fitted(wrapped), expected, label = label)
  }
})

test_that("a bracketed term keeps its neighbours, in every kind of fit", {
  new <- mtcars[c(1, 15, 20), ]
  forecast <- function(fit) summary(quietly(predict(fit, new)))$.pred
  formula <- mpg ~ wt + (cyl == 4)
  expected <- unname(predict(lm(formula, mtcars), new))
  expect_equal(forecast(rdps(formula, mtcars)), expected)
  box <- cps(formula, mtcars, lm_learner(), robust_round(3), "fitted")
  expect_equal(forecast(box), expected)
  expect_equal(
    forecast(conformal_bins(mpg ~ am + (cyl == 4), mtcars)),
    with(mtcars, ave(mpg, am, cyl == 4))[c(1, 15, 20)]
  )
  expect_same_systems(
    predict(conformal_idr(mpg ~ (cyl == 4), mtcars), new),
    predict(conformal_idr(mpg ~ I(1 * (cyl == 4)), mtcars), new)
  )
})

test_that("`%in%` with no column on its right tests for membership", {
  expected <- unname(coef(lm(mpg ~ wt * I(cyl %in% c(4, 6)), mtcars)))
  small <- c(4, 6)
  for (formula in list(
    mpg ~ wt * (cyl %in% c(4, 6)), mpg ~ wt * (cyl %in% small)
  )) {
    expect_equal(unname(coef(rdps(formula, mtcars))), expected)
  }
})

test_that("a random effect is refused, with the way to bring a mixed model", {
  for (formula in list(
    mpg ~ wt + (1 | cyl), mpg ~ (0 + wt | cyl), mpg ~ wt + (wt || cyl),
    mpg ~ wt | cyl, mpg ~ wt + (1 | cyl / gear)
  )) {
    for (fit in list(rdps, split_rdps, conformal_bins, conformal_idr)) {
      expect_error(
        fit(formula, mtcars), "lmer.*conformalize",
        class = "rdps_error_unsupported"
      )
    }
  }
})

test_that("the outcome never predicts itself in silence", {
  expect_warning(
    fit <- lspm(mpg ~ mpg + wt, mtcars), "dropped",
    class = "rdps_warning_formula"
  )
  expect_equal(coef(fit), coef(lm(mpg ~ wt, mtcars)))
  expect_error(lspm(mpg ~ mpg * wt, mtcars), class = "rdps_error_argument")
  expect_warning(lspm(log(mpg) ~ ., mtcars), NA)
  expect_warning(lspm(I(mpg - wt) ~ wt, mtcars), NA)
  expect_warning(lspm(mpg ~ log(mpg) + wt, mtcars), "outcome's own `mpg`")

  leaky <- transform(cars, metres = 0.3048 * dist)
  for (learner in list(learner_ols(), learner_knn(3), lm_learner())) {
    for (fit in list(rdps, split_rdps)) {
      expect_warning(
        withr::with_seed(1, fit(dist ~ ., leaky, learner)), "perfect",
        class = "rdps_warning_validity"
      )
    }
  }
  expect_warning(conformalize(cars$dist, cars$dist), "perfect")
})

test_that("time series that are out of step give a warning", {
  ways <- list(
    function() rdps(y ~ stats::lag(y), data.frame(y = c(LakeHuron))),
    function() conformalize(stats::lag(LakeHuron, -1), LakeHuron),
    function() lspm(mdeaths ~ stats::lag(fdeaths, -1)),
    function() lspm(x = stats::lag(fdeaths, -1), y = mdeaths)
  )
  for (way in ways) {
    expect_match(capture_warnings(way()), "out of step", all = FALSE)
  }
  aligned <- ts.intersect(y = LakeHuron, before = stats::lag(LakeHuron, -1))
  expect_silent(lspm(y ~ before, aligned))
  expect_silent(lspm(mdeaths ~ fdeaths))
})

test_that("what cannot take censored outcomes refuses them as such", {
  skip_if_not_installed("survival")
  lung <- survival::lung
  formula <- survival::Surv(time, status) ~ age
  times <- with(lung, survival::Surv(time, status))
  ps <- predict(lspm(time ~ age, lung), lung)
  ways <- list(
    function() rdps(formula, lung), function() split_rdps(formula, lung),
    function() cps(lung["age"], times), function() rolling_coverage(ps, times)
  )
  for (way in ways) {
    expect_error(way(), "censor", class = "rdps_error_unsupported")
  }
})

test_that("a term that depends on other rows is refused, however rarely", {
  data <- transform(formula_data, holes = replace(a, 45, NA))
  for (formula in list(
    y ~ as.integer(factor(g)), y ~ I(k / max(k)),
    y ~ ifelse(is.na(holes), mean(holes, na.rm = TRUE), holes)
  )) {
    expect_error(rdps(formula, data), "other rows", class = "rdps_error_data")
  }
})

test_that("`subset` picks rows as it does in lm()", {
  limit <- 100
  expected <- coef(lm(mpg ~ wt + factor(cyl), mtcars, subset = hp > limit))
  fit <- lspm(mpg ~ wt + factor(cyl), mtcars, subset = hp > limit)
  expect_equal(coef(fit), expected)
  picked <- mtcars$hp > limit
  for (rows in list(
    picked, which(picked), -which(!picked), rownames(mtcars)[picked],
    ifelse(picked, TRUE, NA)
  )) {
    fit <- rdps(mpg ~ wt + factor(cyl), mtcars, subset = rows)
    expect_equal(coef(fit), expected)
    expect_named(residuals(fit), rownames(mtcars)[picked])
  }

  spoiled <- transform(mtcars, wt = ifelse(picked, wt, Inf))
  model <- lm(mpg ~ wt, mtcars[!picked, ])
  ways <- list(
    function(data, ...) cps(mpg ~ wt, data, ...),
    function(data, ...) split_rdps(mpg ~ wt, data, ...),
    function(data, ...) conformal_bins(mpg ~ am, data, ...),
    function(data, ...) conformal_idr(mpg ~ wt, data, TRUE, ...),
    function(data, ...) conformalize(model, data, ...)
  )
  for (way in ways) {
    expect_same_systems(
      predict(withr::with_seed(1, way(spoiled, subset = hp > 100)), mtcars),
      predict(withr::with_seed(1, way(mtcars[picked, ])), mtcars)
    )
  }
  expect_identical(nobs(conformalize(1:9, 9:1, subset = 1:9 > 2)), 7L)
  for (bad in list(c(TRUE, FALSE, TRUE), 40, "Tesla", factor(1))) {
    expect_error(
      rdps(mpg ~ wt, mtcars, subset = bad), "`subset`",
      class = "rdps_error_argument"
    )
  }
})

test_that("weights are refused, with what serves that need", {
  refuses <- function(expr) {
    expect_error(expr, "scale = ~ 1 / sqrt", class = "rdps_error_unsupported")
  }
  for (fit in list(rdps, lspm, split_rdps, conformal_bins, conformal_idr)) {
    refuses(fit(mpg ~ wt, mtcars, weights = hp))
  }
  refuses(conformalize(lm(mpg ~ wt, mtcars), mtcars, case_weights = hp))
  skip_if_not_installed("ranger")
  refuses(learner_ranger(case.weights = 1:32))
  skip_if_not_installed("workflows")
  weighted <- transform(mtcars, w = hardhat::importance_weights(hp))
  refuses(rdps(mpg ~ ., weighted))
  workflow <- workflows::workflow(mpg ~ wt, parsnip::linear_reg())
  refuses(learner_parsnip(workflows::add_case_weights(workflow, w)))
})

test_that("`.` stands for the columns of the data, and no others", {
  side <- rep(1:2, 25)
  fit <- lspm(dist ~ ., cars, groups = ~side)
  expect_equal(coef(fit), coef(lm(dist ~ ., cars)))
})
