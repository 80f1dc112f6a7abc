# select_rows() and flag_outliers(), against their definitions in plain R.

tied_rows <- function(n) {
  x <- round(runif(n, 0, 3), 1)
  data.frame(
    x, g = sample(c("a", "b"), n, TRUE), limit = round(2 + 2 * x),
    y = rpois(n, exp(x))
  )
}

# For each new row: itself and the old rows that `count`, as a share of its
# group.
oracle_shares <- function(count, old, new, groups = FALSE, weight = NULL) {
  vapply(seq_len(nrow(new)), function(j) {
    weights <- (!groups | old$g == new$g[j]) * (old[[c(weight, "")[1]]] %||% 1)
    weights <- rep_len(weights, nrow(old))
    own <- new[[c(weight, "")[1]]][j] %||% 1
    (own + sum(weights * count(j))) / (own + sum(weights))
  }, 1)
}

withr::local_seed(1)
train <- tied_rows(60)
old <- tied_rows(199)
new <- tied_rows(80)
model <- lm(y ~ x + limit, train)
old$f <- unname(predict(model, old))
new$f <- unname(predict(model, new))

test_that("the p-values of picks are the oracle's", {
  for (groups in c(FALSE, TRUE)) {
    fit <- quietly(conformalize(
      model, old, scale = ~ 1 + x, groups = if (groups) ~g
    ))
    for (sign in c(1, -1)) {
      pick <- function(threshold) {
        if (sign > 0) {
          select_rows(fit, new, above = threshold, fdr = 0.2)
        } else {
          select_rows(fit, new, below = threshold, fdr = 0.2)
        }
      }
      expected <- function(old_limit, new_limit) {
        v <- sign * (old$f - old_limit) / (1 + old$x)
        own <- sign * (new$f - new_limit) / (1 + new$x)
        failed <- sign * old$y <= sign * old_limit
        oracle_shares(function(j) failed & v >= own[j] - 1e-9, old, new, groups)
      }
      picks <- pick(6)
      expect_named(picks, c(".row", ".p_value", ".selected"))
      expect_equal(picks$.p_value, expected(6, 6))
      expect_identical(picks$.selected, p.adjust(picks$.p_value, "BH") <= 0.2)
      expect_gt(sum(picks$.selected), 10)
      expect_identical(pick(rep(6, 80)), picks)
      expect_equal(pick(~limit)$.p_value, expected(old$limit, new$limit))

      errors <- sign * (old$y - old$f) / (1 + old$x)
      own <- sign * (new$limit - new$f) / (1 + new$x)
      expect_equal(
        pick(new$limit)$.p_value,
        oracle_shares(function(j) errors <= own[j] + 1e-9, old, new, groups)
      )
    }
  }
})

test_that("the p-values of flags are the oracle's", {
  new$y[1:15] <- new$y[1:15] + 60
  errors <- (old$y - old$f) / (1 + old$x)
  own <- (new$y - new$f) / (1 + new$x)
  for (groups in c(FALSE, TRUE)) {
    fit <- quietly(conformalize(
      model, old, scale = ~ 1 + x, groups = if (groups) ~g
    ))
    beyond <- function(f) {
      oracle_shares(function(j) f(errors) >= f(own[j]) - 1e-9, old, new, groups)
    }
    expected <- list(
      upper = beyond(identity), lower = beyond(`-`), symmetric = beyond(abs),
      both = pmin(2 * beyond(identity), 2 * beyond(`-`), 1)
    )
    for (side in names(expected)) {
      flags <- quietly(flag_outliers(fit, new, 0.2, side))
      expect_named(flags, c(".row", ".p_value", ".flagged", ".surprise"))
      expect_equal(flags$.p_value, expected[[side]])
      expect_identical(flags$.flagged, p.adjust(flags$.p_value, "BH") <= 0.2)
      expect_identical(all(flags$.flagged[1:15]), side != "lower")
    }
    if (!groups) {
      expect_identical(order(flags$.surprise[1:15]), order(own[1:15]))
    }
  }
})

test_that("a column of thresholds is never taken from the workspace", {
  fit <- quietly(conformalize(model, old))
  asking <- 100
  offers <- transform(new, asking = limit)
  expect_identical(
    select_rows(fit, offers, ~asking), select_rows(fit, offers, offers$asking)
  )
  expect_equal(
    select_rows(fit, new, ~ limit * asking / 100), select_rows(fit, new, ~limit)
  )
})

test_that("weights count in the p-values, and make the control approximate", {
  fit <- quietly(conformalize(model, old, sampling = sampling_survey(~limit)))
  picks <- select_rows(fit, new, 6)
  count <- function(j) old$y <= 6 & old$f >= new$f[j] - 1e-9
  expect_equal(picks$.p_value, oracle_shares(count, old, new, weight = "limit"))
  expect_output(print(picks), "approximate")
})

test_that("the rule that picks is that of p.adjust(), also at its very edge", {
  for (run in 1:200) {
    p <- c(sample(20, 10, TRUE) / sample(c(100, 200), 1), if (run %% 2) NA)
    expected <- p.adjust(p, "BH") <= 0.1 + 1e-12
    expect_identical(are_picked(p, 0.1), expected %in% TRUE)
  }
})

test_that("saved predictions and saved fits give the same results", {
  fit <- quietly(conformalize(model, old, scale = ~ 1 + x, groups = ~g))
  saved <- conformalize(old$f, old$y, scale = 1 + old$x, groups = old$g)
  saved <- unserialize(serialize(saved, NULL))
  expect_equal(
    select_rows(saved, new$f, 6, scale = 1 + new$x, groups = new$g)$.p_value,
    select_rows(fit, new, 6)$.p_value
  )
  flags <- flag_outliers(
    saved, new$f, y = new$y, scale = 1 + new$x, groups = new$g
  )
  expect_equal(flags$.p_value, flag_outliers(fit, new)$.p_value)
  grown <- update(
    quietly(conformalize(model, old[1:99, ], scale = ~ 1 + x, groups = ~g)),
    old[100:199, ]
  )
  expect_equal(
    select_rows(grown, new, 6)$.p_value, select_rows(fit, new, 6)$.p_value
  )
})

# Leaving each calibration row out in turn, its p-value must be no smaller than
# its rank allows. That holds only if no calibration row informs the ranking.
test_that("learner_auto() ranks by its tuning rows alone", {
  withr::local_seed(2)
  rows <- tied_rows(240)
  rows$x[sample(240, 20)] <- NA
  fit_to <- function(rows) {
    withr::with_seed(1, cps(y ~ ., rows, learner_auto(), tuning = 1:220))
  }
  p <- vapply(221:240, function(i) {
    fit <- fit_to(rows[-i, ])
    quietly(c(
      select_rows(fit, rows[i, ], 5)$.p_value,
      flag_outliers(fit, rows[i, ], side = "upper")$.p_value
    ))
  }, c(0, 0))
  failed <- rows$y[221:240] <= 5
  for (k in 1:19) {
    expect_lte(sum(failed & p[1, ] <= k / 20), k)
    expect_lte(sum(p[2, ] <= k / 20), k)
  }
  expect_equal(min(p[2, ]), 1 / 20)
  expect_output(print(select_rows(fit_to(rows), new, 5)), "is exact")
})

test_that("every kind of fit picks and flags well, and says if it is exact", {
  withr::local_seed(3)
  rows <- line_rows(160)
  later <- line_rows(60)
  spoiled <- transform(later, y = y + rep(c(30, 0), c(20, 40)))
  fits <- c(every_fit(y ~ a, rows), list(
    idr = conformal_idr(y ~ a, rows), auto = cps(y ~ a, rows, learner_auto()),
    scaled = rdps(y ~ a, rows, scale = learner_ols()),
    exposed = cps(y ~ a, rows, exposure = ~ 1 + b / 100),
    within = split_rdps(y ~ a, rows, within = ~b)
  ))
  state <- .Random.seed
  for (name in names(fits)) {
    picks <- select_rows(fits[[name]], later, 55, fdr = 0.3)
    expect_gt(sum(picks$.selected & later$y > 55), 15)
    expect_lt(mean(later$y[picks$.selected] <= 55), 0.5)
    flags <- flag_outliers(fits[[name]], spoiled, 0.2)
    expect_true(all(flags$.flagged[1:20]))
    expect_lt(sum(flags$.flagged), 32)
    exact <- name %in% c("split", "bins", "within")
    expect_output(print(flags), if (exact) "is exact" else "is approximate")
  }
  expect_identical(.Random.seed, state)
})

test_that("a full fit by least squares ranks by leave-one-out forecasts", {
  forecasts <- train$y - rstandard(lm(y ~ x, train), type = "predictive")
  own <- predict(lm(y ~ x, train), new)
  count <- function(j) train$y <= 6 & forecasts >= own[j]
  expect_equal(
    select_rows(quietly(cps(y ~ x, train)), new, 6)$.p_value,
    oracle_shares(count, train, new)
  )
})

test_that("false picks are few with ties, unequal spread and a wrong model", {
  withr::local_seed(4)
  shares <- replicate(150, {
    old <- tied_rows(100)
    new <- tied_rows(40)
    fit <- conformalize(5 * old$x, old$y)
    spoiled <- new$y + rep(c(40, 0), c(10, 30))
    picked <- select_rows(fit, 5 * new$x, 6, fdr = 0.2)$.selected
    flagged <- quietly(flag_outliers(fit, 5 * new$x, 0.2, y = spoiled))$.flagged
    c(
      sum(picked & new$y <= 6) / max(sum(picked), 1),
      sum(flagged[-(1:10)]) / max(sum(flagged), 1)
    )
  })
  expect_true(all(rowMeans(shares) <= 0.2 & rowMeans(shares) > 0.05))
})

test_that("gaps, new groups and impossible outcomes each get their answer", {
  fit <- quietly(conformalize(model, old, groups = ~g, support = c(0, Inf)))
  odd <- new
  odd$x[1] <- NA
  odd$g[2] <- "c"
  odd$y[3:4] <- c(NA, -1)
  threshold <- replace(rep(6, 80), 5, NA)
  expect_warning(
    picks <- select_rows(fit, odd, threshold), class = "rdps_warning_unbounded"
  )
  expect_identical(picks$.p_value[c(1, 2, 5)], c(NA, 1, NA))
  expect_identical(picks$.selected[c(1, 2, 5)], logical(3))
  expect_equal(
    picks$.p_value[-(1:5)], select_rows(fit, new, 6)$.p_value[-(1:5)]
  )
  flags <- quietly(flag_outliers(fit, odd))
  expect_identical(flags$.p_value[1:4], c(NA, 1, NA, 0))
  expect_identical(flags$.flagged[1:4], c(FALSE, FALSE, FALSE, TRUE))
  expect_identical(quietly(flag_outliers(fit, odd, side = "upper"))[4, 2], 1)
  expect_identical(dim(select_rows(fit, new[0, ], 6)), c(0L, 3L))
  expect_identical(dim(flag_outliers(fit, new[0, ])), c(0L, 4L))
})

test_that("the number of rows that a flag needs is the least that works", {
  withr::local_seed(5)
  flags <- function(size) {
    fit <- conformalize(numeric(size), rnorm(size))
    flag_outliers(fit, numeric(20), y = c(50, rnorm(19) / 2))
  }
  expect_warning(few <- flags(398), "399", class = "rdps_warning_few_rows")
  expect_identical(which.max(few$.surprise), 1L)
  expect_identical(which(flags(399)$.flagged), 1L)
})

test_that("a censored row fails unless it is known to pass", {
  skip_if_not_installed("survival")
  seen <- old$g == "a"
  fit <- conformalize(old$f, survival::Surv(old$y, seen))
  above <- function(j) old$y <= 6 & old$f >= new$f[j] - 1e-9
  below <- function(j) (old$y >= 6 | !seen) & old$f <= new$f[j] + 1e-9
  p <- function(...) select_rows(fit, new$f, ...)$.p_value
  expect_equal(p(above = 6), oracle_shares(above, old, new))
  expect_equal(p(below = 6), oracle_shares(below, old, new))
  lower <- function(j) old$y - old$f <= new$y[j] - new$f[j] + 1e-9
  y <- survival::Surv(new$y, 1:80 > 1)
  flags <- quietly(flag_outliers(fit, new$f, side = "lower", y = y))
  expect_equal(flags$.p_value, c(1, oracle_shares(lower, old, new)[-1]))
})

test_that("a result prints its promise and plots, and a part of it does not", {
  fit <- quietly(conformalize(model, old))
  picks <- select_rows(fit, new, 6)
  expect_output(print(picks), "at\\smost\\s10%\\sof\\ssuch\\spicks")
  expect_false(any(grepl("average", capture.output(picks[1:3, ]))))
  points <- ggplot2::layer_data(plot(picks[80:1, ]))
  expect_equal(sort(points$x[points$shape == 17]), sort(new$f[picks$.selected]))
  spoiled <- transform(new, y = y + rep(c(60, 0), c(15, 65)))
  flags <- flag_outliers(fit, spoiled)
  points <- ggplot2::layer_data(plot(flags))
  expect_setequal(points$y[points$shape == 17], spoiled$y[flags$.flagged])
  bins <- conformal_bins(y ~ g, old)
  points <- ggplot2::layer_data(plot(quietly(flag_outliers(bins, new))))
  expect_equal(
    sort(unique(points$x)), unname(sort(c(tapply(old$y, old$g, mean))))
  )
})

test_that("one new row is told that its threshold must not be its own", {
  fit <- withr::with_seed(1, split_rdps(stations ~ mag, quakes[1:200, ]))
  said <- function(rows, above) {
    picks <- select_rows(fit, quakes[rows, ], above)
    grepl("this one row", paste(capture.output(picks), collapse = " "))
  }
  expect_true(said(201, 30))
  expect_false(said(201:202, 30))
  expect_false(said(201, ~ 7 * mag))
})
