test_that("the fit is glmnet's", {
  skip_if_not_installed("glmnet")
  precise <- list(thresh = 1e-20)
  if ("control" %in% names(formals(glmnet::glmnet))) {
    precise <- list(control = precise)
  }
  for (columns in c(4, 60)) {
    data <- oracle_data(3, 30, columns)
    cases <- expand.grid(alpha = c(1, 0.4), standardize = c(TRUE, FALSE))
    for (i in seq_len(nrow(cases))) {
      given <- c(list(lambda = 0.2), cases[i, ])
      theirs <- do.call(
        glmnet::glmnet, c(list(data$x[1:30, ], data$y), precise, given)
      )
      ours <- cps(y ~ ., data$train, do.call(learner_lasso, given))
      expect_equal(unname(coef(ours)), coef(theirs)[, 1],
        tolerance = 1e-7, ignore_attr = TRUE
      )
    }
  }
})

# Tries each pattern of signs, and keeps the one that is optimal.
oracle_lasso <- function(x, y, absolute, squared) {
  x <- scale(x, scale = FALSE)
  signs <- as.matrix(expand.grid(rep(list(-1:1), ncol(x))))
  fits <- apply(signs, 1, function(sign) {
    b <- 0 * sign
    on <- x[, sign != 0, drop = FALSE]
    if (ncol(on) > 0) {
      gram <- crossprod(on) + diag(squared, ncol(on))
      b[sign != 0] <- solve(gram, crossprod(on, y) - absolute * sign[sign != 0])
    }
    slope <- crossprod(x, y - mean(y) - x %*% b) - squared * b
    c(max(abs(slope) - absolute, -b * sign), mean(y) + x %*% b)
  })
  fits[-1, which.min(fits[1, ])]
}

test_that("the path matches refits", {
  data <- oracle_data(5)
  spread <- sqrt(mean((data$y - mean(data$y))^2))
  for (alpha in c(1, 0.5)) {
    robust <- if (alpha == 1) robust_clip() else robust_none()
    penalty <- 13 * 0.2 * c(alpha, (1 - alpha) / spread)
    atoms_at <- atoms_by_trial(function(y) {
      seen <- oracle_outcomes(robust, y)
      list(predictions = oracle_lasso(data$x, seen, penalty[1], penalty[2]))
    }, data$y)
    for (reduction in names(full_fits)) {
      learner <- learner_lasso(0.2, alpha, FALSE)
      fit <- full_fits[[reduction]](y ~ ., data$train, learner, robust)
      ps <- quietly(predict(fit, data$new))
      expect_matches_oracle(ps, atoms_at, reduction, paste(alpha, reduction))
    }
  }
})

test_that("a duplicated column changes nothing", {
  data <- oracle_data(2, 20, 3)
  for (fit in full_fits) {
    systems <- function(formula) {
      quietly(predict(fit(formula, data$train, learner_lasso(0.05)), data$new))
    }
    expect_same_systems(systems(y ~ . + I(-x1) + I(x2)), systems(y ~ .))
  }
})

test_that("the properties hold on awkward data", {
  for (seed in 1:30) {
    broken <- quietly(check_case(lasso_case(seed)))$broken
    expect_identical(broken, character(), label = paste("seed", seed))
  }
})

test_that("an unset penalty finds a sparse signal, in any units", {
  data <- oracle_data(1, 60, 100)$train
  data$y <- 3 * data$x1 - 2 * data$x2 + data$y / 10
  fit <- cps(y ~ ., data, learner_lasso())
  expect_equal(unname(coef(fit)[2:3]), c(3, -2), tolerance = 0.15)
  expect_named(predict(fit, data[1, ], "interval")$.pred, NULL)
  data$y <- data$y * 1e-9
  expect_equal(coef(cps(y ~ ., data, learner_lasso())) * 1e9, coef(fit))
  expect_error(learner_lasso(alpha = 0), "ridge", class = "rdps_error_argument")
})
