test_that("a least squares fit answers as lm() does", {
  data <- transform(mtcars, twice = 2 * wt, hp = replace(hp, 3, NA))
  names(data)[7] <- "quarter mile"
  for (formula in list(
    mpg ~ ., mpg ~ wt + `quarter mile`, log(mpg) ~ factor(cyl) * hp - 1,
    mpg ~ poly(wt, 2) + offset(disp / 10), mpg ~ 1
  )) {
    for (action in list(na.omit, na.exclude)) {
      model <- lm(formula, data, na.action = action)
      fit <- rdps(formula, data, na.action = action)
      expect_equal(coef(fit), coef(model))
      expect_equal(fitted(fit), fitted(model))
      expect_equal(resid(fit), resid(model))
      expect_identical(nobs(fit), nobs(model))
      expect_equal(formula(fit), formula(model), ignore_formula_env = TRUE)
    }
    table <- na.omit(tidy(fit, conf.int = TRUE, conf.level = 0.9))
    expect_equal(
      as.matrix(table[-c(1, 3)]),
      cbind(coef(summary(model)), na.omit(confint(model, level = 0.9))),
      ignore_attr = TRUE
    )
    expect_identical(table$term, rownames(coef(summary(model))))
  }
  expect_equal(
    model.frame(lspm(log(mpg) ~ wt, mtcars)),
    model.frame(log(mpg) ~ wt, mtcars),
    ignore_attr = "terms"
  )
})

test_that("the coefficients of any linear learner give its fitted values", {
  withr::local_seed(1)
  learners <- list(
    learner_ridge(2), learner_quantile(0.3), learner_online_quantile(),
    lm_learner()
  )
  for (formula in list(mpg ~ wt + factor(cyl), mpg ~ wt + hp)) {
    for (learner in learners) {
      fit <- rdps(formula, mtcars, learner)
      expect_equal(
        drop(model.matrix(formula, mtcars) %*% coef(fit)), fitted(fit)
      )
      expect_equal(tidy(fit, coefficients = TRUE)$estimate, unname(coef(fit)))
    }
  }
  wide <- mtcars[1:8, ]
  for (formula in list(mpg ~ ., mpg ~ . - 1)) {
    fit <- cps(formula, wide, learner_ridge(2))
    expect_equal(drop(model.matrix(formula, wide) %*% coef(fit)), fitted(fit))
  }
})

test_that("a learner with no coefficients says so, and still has residuals", {
  fits <- list(
    rdps(dist ~ speed, cars, learner_krr()), conformal_idr(dist ~ speed, cars),
    rdps(dist ~ speed, cars, learner_knn()),
    conformal_bins(dist ~ speed > 15, cars)
  )
  for (fit in fits) {
    expect_error(coef(fit), "no coefficients", class = "rdps_error_unsupported")
    expect_equal(
      unname(fitted(fit)), summary(quietly(predict(fit, cars)))$.pred
    )
    expect_equal(unname(fitted(fit) + residuals(fit)), cars$dist)
  }
  expect_error(residuals(fit, "pearson"), class = "rdps_error_argument")
  expect_error(
    formula(conformalize(1:9, 9:1)), class = "rdps_error_unsupported"
  )
})

test_that("a split fit describes its model and its calibration rows", {
  model <- lm(mpg ~ wt, mtcars[1:16, ])
  other <- mtcars[17:32, ]
  fits <- list(
    split_rdps(mpg ~ wt, mtcars, calibration = 17:32, scale = ~wt),
    conformalize(model, other)
  )
  for (fit in fits) {
    expect_equal(coef(fit), coef(model))
    expect_equal(residuals(fit), other$mpg - predict(model, other))
    expect_identical(nobs(fit), 16L)
  }
})

test_that("added rows come last, also when they bring a new level", {
  data <- transform(mtcars, cyl = paste("n", cyl))[order(mtcars$cyl), ]
  for (first in c(15, 25)) {
    fit <- lspm(mpg ~ wt + cyl, data[1:first, ])
    fit <- quietly(update(fit, data[-(1:first), ]))
    expect_equal(residuals(fit), residuals(lm(mpg ~ wt + cyl, data)))
  }
})
