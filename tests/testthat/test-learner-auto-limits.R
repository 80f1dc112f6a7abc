auto <- function(formula, data, ...) cps(formula, data, learner_auto(), ...)

upper_ends <- function(fit, new, level) {
  predict(fit, new, "interval", level)$.pred_upper
}

mean_crps <- function(fit, new) {
  mean(score(quietly(predict(fit, new)), new$y))
}

test_that("with heavy tails, a limit moves only as the true one does", {
  new <- data.frame(x = 50:95)
  truth <- exp(new$x / 100 + qt(0.975, 3) / 8)
  factors <- vapply(1:2, function(seed) {
    withr::local_seed(seed)
    x <- runif(3000, 50, 95)
    rows <- data.frame(x, y = exp(x / 100 + rt(3000, 3) / 8))
    ratios <- upper_ends(auto(y ~ x, rows), new, 0.95) / truth
    max(ratios) / min(ratios)
  }, 1)
  expect_lt(mean(factors), 1.3)
})

test_that("enough rows calibrate for level 0.99, and for 0.999", {
  calibrating <- function(sizes) {
    sizes - vapply(sizes, own_tuning_count, 1, learner = learner_auto())
  }
  expect_gte(min(calibrating(800:2100)), 199)
  expect_gte(min(calibrating(seq(20000, 60000, 77))), 1999)
  withr::local_seed(1)
  rows <- simulate_nonlinear(803)
  ends <- predict(auto(y ~ x, rows[1:800, ]), rows[801:803, ], "interval", 0.99)
  expect_true(all(is.finite(c(ends$.pred_lower, ends$.pred_upper))))
})

test_that("each group keeps enough rows to calibrate", {
  withr::local_seed(1)
  g <- rep(letters[1:6], c(200, 100, 45, 25, 20, 10))
  rows <- transform(simulate_linear(400), g = g)
  fit <- auto(y ~ x, rows, groups = ~g)
  new <- data.frame(x = mean(rows$x), g = letters[1:6])
  expect_true(all(is.finite(upper_ends(fit, new[1:3, ], 0.95))))
  expect_true(all(is.finite(upper_ends(fit, new[1:5, ], 0.9))))
  expect_true(all(is.finite(upper_ends(fit, new, 0.8))))
  expect_true(check_validity(fit)$valid)
})

# Two small peaks overlap, under two large ones. The outcome depends on one.
draw_spectra <- function(size) {
  peak <- function(centre, width) dnorm(1:100, centre, width)
  peaks <- rbind(30 * peak(50, 30), 20 * peak(30, 20), peak(60, 9), peak(66, 9))
  amounts <- matrix(runif(4 * size), size)
  noise <- rnorm(100 * size, 0, 2e-4)
  data.frame(amounts %*% peaks + noise, y = 10 * amounts[, 3]^2)
}

test_that("a spectrum does as well as its principal components, on average", {
  ratio <- function(seed, size) {
    withr::local_seed(seed)
    rows <- draw_spectra(size + min(size / 3, 100))
    train <- seq_len(size)
    scores <- predict(prcomp(rows[train, 1:100]), rows)
    components <- data.frame(scores[, 1:15], y = rows$y)
    crps <- function(x) mean_crps(auto(y ~ ., x[train, ]), x[-train, ])
    crps(rows) / crps(components)
  }
  for (size in c(60, 300)) {
    expect_lt(exp(mean(log(vapply(1:6, ratio, 1, size)))), 1.1)
  }
})

test_that("the count holds on a spectrum, whose components each row changes", {
  rows <- withr::with_seed(1, draw_spectra(16))
  rows$X7[3] <- NA
  rows[5, 1:100] <- 4 * rows[5, 1:100]
  upper <- vapply(1:16, function(i) {
    ps <- quietly(predict(auto(y ~ ., rows[-i, ]), rows[i, ]))
    cdf(ps, rows$y[i], "upper")
  }, 1)
  expect_true(all(sort(upper) >= 1:16 / 16 - 1e-12))
  expect_lt(mean(upper), 0.6)
})

test_that("one column in 500 is found, nearly as if it had been named", {
  withr::local_seed(1)
  rows <- data.frame(matrix(rnorm(120 * 500), 120))
  rows$y <- 2 * rows$X1 + rnorm(120)
  told <- cps(y ~ X1, rows[1:80, ])
  expect_lt(
    mean_crps(auto(y ~ ., rows[1:80, ]), rows[81:120, ]),
    1.25 * mean_crps(told, rows[81:120, ])
  )
})

test_that("answers beyond the rows come with a warning", {
  withr::local_seed(1)
  rows <- data.frame(x = runif(300), y = runif(300)^-0.5)
  ps <- predict(auto(y ~ x, rows), data.frame(x = 0.5))
  expect_warning(quantile(ps, 0.9999), class = "rdps_warning_beyond")
  expect_warning(cdf(ps, 1e6), class = "rdps_warning_beyond")
  expect_no_warning(quantile(ps, c(0.01, 0.99)))
  expect_no_warning(cdf(ps, c(2, 1e6)))
  expect_no_warning(expect_lt(cdf(ps, 1e6, "lower"), 1))
})
