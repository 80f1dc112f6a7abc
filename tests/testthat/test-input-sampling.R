shift <- sampling_shift(~ exp(x1))

# L and U at each of `probs`, from the atoms at each trial outcome and their
# weights. The last atom is the trial outcome.
weighted_oracle <- function(atoms, weights, probs, reduction) {
  weights <- weights / sum(weights)
  size <- nrow(atoms)
  if (reduction == "envelope") {
    levels <- apply(atoms, 2, function(z) {
      sort(z)[findInterval(probs, cumsum(weights[order(z)])) + 1]
    })
    return(list(lower = apply(levels, 1, min), upper = apply(levels, 1, max)))
  }
  trials <- atoms[size, ]
  gaps <- t(t(atoms) - trials)
  at_most <- colSums(weights * (gaps <= 0))
  below <- colSums(weights * (gaps < 0))
  list(
    lower = vapply(probs, function(p) min(trials[at_most >= p], Inf), 1),
    upper = vapply(probs, function(p) max(trials[below < p], -Inf), 1)
  )
}

test_that("weighted bounds match their refits, for each reduction", {
  probs <- (1:60 - 0.37) / 60
  cases <- list(
    list(learner_ols(), oracle_ridge(), robust_delete(), "held_out"),
    list(learner_ols(), oracle_ridge(), robust_none(), "fitted"),
    list(learner_knn(3, FALSE), oracle_knn(3), robust_clip(), "held_out"),
    list(lm_learner(), oracle_ridge(), robust_round(6), "fitted")
  )
  for (seed in seq_along(cases)) {
    case <- cases[[seed]]
    data <- oracle_data(seed, size = if (seed == 2) 70 else 16)
    weights <- exp(data$x[, 1])
    refit <- oracle_smoother_fit(
      case[[2]], data$x, case[[3]], case[[4]] == "held_out"
    )
    atoms <- oracle_atoms(refit, data$y, oracle_trials(6000))
    for (reduction in names(full_fits)) {
      fit <- full_fits[[reduction]](
        y ~ ., data$train, case[[1]], case[[3]], case[[4]], "none",
        sampling = shift
      )
      ps <- quietly(predict(fit, data$new))
      bounds <- lapply(c(lower = "lower", upper = "upper"), function(bound) {
        as.vector(quantile(ps, probs, bound))
      })
      gaps <- oracle_gaps(
        bounds, weighted_oracle(atoms, weights, probs, reduction)
      )
      expect_gte(min(gaps), -1e-9)
      expect_lte(max(gaps), 0.005)
    }
    scores_at <- function(trials) {
      vapply(
        trials, function(t) c(data$y, t) - refit(c(data$y, t))$predictions,
        weights
      )
    }
    intervals <- quietly(
      predict(fit, data$new, "interval", c(0.5, 0.7), side = "symmetric")
    )
    expect_symmetric(intervals, scores_at, oracle_trials(2000), weights)
  }
})

test_that("a weighted split system has the steps of its definition", {
  withr::local_seed(1)
  scores <- round(rnorm(30), 1)
  weights <- c(0, rexp(29))
  fit <- conformalize(numeric(30), scores, sampling = sampling_shift(weights))
  ps <- predict(fit, c(0, 0), ratio = c(0.5, 3))
  q <- seq(-3.05, 3.05, by = 0.1)
  below <- colSums(weights * outer(scores, q, "<="))
  total <- sum(weights) + c(0.5, 3)
  expect_equal(unname(cdf(ps, q, "lower")), outer(1 / total, below))
  expect_equal(
    unname(cdf(ps, q, "upper")), outer(c(0.5, 3), below, "+") / total
  )
  expect_equal(unname(cdf(ps, q)[1, ]), below / sum(weights))
  expect_equal(thickness(ps), c(0.5, 3) / total)
  expect_equal(mean(ps), rep(weighted.mean(scores, weights), 2))
  intervals <- prediction_interval(ps[2], c(0.5, 0.8), "symmetric")
  scores_at <- function(trials) {
    rbind(matrix(scores, 30, length(trials)), trials)
  }
  expect_symmetric(intervals, scores_at, oracle_trials(200), c(weights, 3))
  skip_if_not_installed("scoringRules")
  expect_equal(
    score(ps, 0.33)[1], scoringRules::crps_sample(0.33, scores, w = weights)
  )
})

test_that("the weighted count holds on awkward data, for each reduction", {
  for (seed in 1:60) {
    case <- weighted_case(seed)
    for (reduction in names(full_fits)) {
      side <- if (reduction == "diagonal") "symmetric" else "both"
      fit <- quietly(fit_case(case, reduction))
      expect_true(
        check_validity(fit, 1:9 / 10, side = side)$valid, label = seed
      )
    }
  }
})

test_that("weighted bounds nest, and follow the units and not the order", {
  for (seed in 1:12) {
    broken <- quietly(check_case(weighted_case(seed)))$broken
    expect_identical(broken, character(), label = seed)
  }
})

test_that("the weighted count is tight, and fails with the wrong weights", {
  data <- withr::with_seed(1, simulate_linear(25))
  weights <- exp(data$x)
  fit <- lspm(y ~ x, data, sampling = sampling_shift(~ exp(x)))
  check <- check_validity(fit)
  scores <- rstandard(lm(y ~ x, data))
  expect_equal(
    check$rows$upper,
    colSums(weights * outer(scores, scores, "<=")) / sum(weights),
    ignore_attr = TRUE
  )
  expect_output(print(check), "weighted counting check holds")
  expect_s3_class(plot(check), "ggplot")
  unweighted <- check_validity(lspm(y ~ x, data))$rows
  expect_gt(counting_excess(cbind(unweighted, weight = weights)), 0.5)
})

# One of each kind of fit that takes a sampling.
sampled_fits <- function(sampling, data = transform(cars, g = c("a", "b"))) {
  withr::local_seed(1)
  stretch <- residual_transform(
    function(r, x) r / x$speed, function(r, x) r * x$speed
  )
  model <- lm(dist ~ speed, transform(cars, dist = 1.01 * dist))
  fit <- function(way, ...) way(dist ~ speed, data, ..., sampling = sampling)
  list(
    fit(rdps), fit(cps, groups = ~g, scale = ~speed, support = c(0, 130)),
    fit(rdps, learner_quantile()), fit(rdps, learner_krr(), tuning = 1:10 * 5),
    fit(cps, lm_learner(), robust_round(3), "fitted"),
    fit(cps, tuned_auto(16), na.action = na.omit),
    fit(split_rdps, scale = ~speed, support = c(0, 130)),
    fit(split_rdps, transform = stretch), fit(conformal_bins, ~g),
    conformalize(model, data, groups = ~g, sampling = sampling)
  )
}

sampled_new <- data.frame(speed = c(8, 19, NA), g = c("a", "b", NA), dist = 30)

test_that("equal weights give the numbers of no weights", {
  summaries <- function(fit) {
    ps <- predict(fit, sampled_new)
    levels <- c(0.5, 1 - 2 / 17, 1 - 2 / 13)
    list(
      thickness(ps), mean(ps), score(ps, 33), cdf(ps, c(20.5, 50.5)),
      cdf(ps, 33.3, "lower"), quantile(ps, 0:10 / 10),
      quantile(ps, 0:13 / 13, "lower"),
      quantile(ps, 0:17 / 17, "upper"), prediction_interval(ps, levels),
      predict(fit, sampled_new, "interval", levels),
      predict(fit, sampled_new, "interval", levels, side = "upper"),
      predict(fit, sampled_new, "quantile", probs = 0:10 / 10),
      predict(update(fit, sampled_new), sampled_new, "interval", 0.6)
    )
  }
  expected <- quietly(lapply(sampled_fits(NULL), summaries))
  for (sampling in list(sampling_drift(1), sampling_shift(~ 0.3 + 0 * speed))) {
    expect_equal(quietly(lapply(sampled_fits(sampling), summaries)), expected)
  }
})

test_that("weighted systems answer every summary, stored or streamed", {
  withr::local_pdf(NULL)
  for (fit in sampled_fits(sampling_shift(~ sqrt(speed)))) {
    ps <- quietly(predict(fit, sampled_new))
    for (bound in c("crisp", "lower", "upper")) {
      expect_equal(
        predict(fit, sampled_new, "quantile", probs = 1:9 / 10, bound = bound),
        quantile(ps, 1:9 / 10, bound)
      )
    }
    expect_equal(
      predict(fit, sampled_new, "interval", 0.6), prediction_interval(ps, 0.6)
    )
    atoms <- suppressWarnings(quantile(ps[1], ppoints(5000)))
    expect_equal(mean(ps)[1], mean(atoms), tolerance = 0.01)
    gaps <- outer(atoms[1:500 * 10], atoms[1:500 * 10 - 9], "-")
    crps <- mean(abs(atoms - 30)) - mean(abs(gaps)) / 2
    expect_equal(score(ps, 30)[1], crps, tolerance = 0.02)
    grid <- seq(-60, 160, by = 0.01) + pi / 1000
    expect_equal(
      thickness(ps)[1],
      max(cdf(ps[1], grid, "upper") - cdf(ps[1], grid, "lower")),
      tolerance = 0.05
    )
    steps <- as.data.frame(ps[2])
    expect_equal(as.vector(quantile(ps[2], steps$.prob, "upper")), steps$.upper)
    expect_identical(ps == ps[1], c(TRUE, FALSE, NA))
    expect_silent(print(plot(ps, c(20, 50, 1))))
    expect_output(print(fit), "shift.*effective rows.*under that shift")
    expect_true(check_validity(fit)$valid)
    expect_declared_fields(update(fit, sampled_new, from = "target"))
  }
})

test_that("under drift the weights follow the rows' ages, through updates", {
  data <- transform(
    withr::with_seed(1, simulate_linear(40)),
    f = rep(c("a", "b", "c"), c(15, 20, 5))
  )
  data$y[33] <- NA
  drift <- sampling_drift(0.9)
  ratios <- transform(data, w = 0.9^(40:1))
  new <- data.frame(x = 0, f = "a", w = 1)
  model <- lm(y ~ x, simulate_linear(9))
  ways <- list(
    function(rows, ...) rdps(y ~ x + f, rows, ...),
    function(rows, ...) conformalize(model, rows, ...)
  )
  for (way in ways) {
    expected <- predict(way(ratios, sampling = sampling_shift(~w)), new)
    expect_same_systems(predict(way(data, sampling = drift), new), expected)
    grown <- update(
      update(way(data[1:30, ], sampling = drift), data[31:34, ]), data[35:40, ]
    )
    expect_same_systems(predict(grown, new), expected)
  }
  expect_output(print(grown), "drift, with decay 0.9; 17 effective rows")
  dated <- transform(data, day = as.Date("2024-12-31") - 1:40)
  expect_warning(lspm(y ~ x, dated, sampling = drift), "order of `day`")
})

test_that("an estimated ratio is that of a logistic regression, and says so", {
  withr::local_seed(1)
  old <- simulate_linear(2000)
  target <- data.frame(x = rnorm(2000, 1))
  sampling <- sampling_shift(target = target)
  slope <- coef(glm(rep(0:1, each = 2000) ~ c(old$x, target$x), binomial))[[2]]
  for (fit in list(
    lspm(y ~ x, old, sampling = sampling),
    split_rdps(y ~ x, old, sampling = sampling),
    conformalize(lm(y ~ x, simulate_linear(20)), old, sampling = sampling)
  )) {
    shares <- thickness(predict(fit, data.frame(x = 0:1)))
    expect_equal(log(shares[2] / shares[1]), slope, tolerance = 0.01)
    expect_output(print(fit), "approximate.*estimated")
  }
})

test_that("clusters are kept whole, and count as one row each", {
  withr::local_seed(1)
  sampling <- sampling_clusters(~Chick)
  chicks <- as.data.frame(ChickWeight)
  fit <- split_rdps(weight ~ ., chicks, sampling = sampling)
  expect_named(coef(fit), c("(Intercept)", "Time", paste0("Diet", 2:4)))
  used <- chicks$Chick[as.integer(names(residuals(fit)))]
  expect_identical(sum(chicks$Chick %in% used), length(used))
  new <- data.frame(Time = 10, Diet = "1")
  ps <- predict(fit, new)
  expect_equal(thickness(ps), 1 / 26)
  weights <- 1 / ave(seq_along(used), used, FUN = length)
  expect_equal(
    mean(ps), summary(ps)$.pred + weighted.mean(residuals(fit), weights)
  )
  expect_output(print(fit), "25 effective rows.*new cluster")
  expect_true(check_validity(fit, side = "symmetric")$valid)
  expect_warning(
    predict(fit, chicks[1, ]), "new clusters", class = "rdps_warning_validity"
  )

  expect_error(
    split_rdps(weight ~ Time, chicks, calibration = 1:20, sampling = sampling),
    "separates the rows",
    class = "rdps_error_data"
  )
  expect_error(
    rdps(weight ~ Time, chicks, sampling = sampling), "split_rdps",
    class = "rdps_error_unsupported"
  )
})

test_that("the count for clusters is that of really leaving each out", {
  withr::local_seed(1)
  id <- rep(1:12, 1:12)
  y <- round(rnorm(12)[id] + rnorm(78, sd = 0.3), 1)
  fit <- function(keep) {
    conformalize(0 * y[keep], y[keep], sampling = sampling_clusters(id[keep]))
  }
  ranges <- do.call(rbind, lapply(1:12, function(k) {
    pit_range(predict(fit(id != k), numeric(k)), y[id == k])
  }))
  check <- check_validity(fit(TRUE))
  expect_equal(unname(as.matrix(check$rows[c("lower", "upper")])), ranges)
  expect_true(check$valid)
})

test_that("a bad weight is an error that names the row", {
  for (bad in c(-1, NA, Inf)) {
    data <- transform(cars, w = replace(speed, 7, bad))
    for (way in list(rdps, split_rdps)) {
      expect_error(
        way(dist ~ speed, data, sampling = sampling_shift(~w)), "row 7",
        class = "rdps_error_data"
      )
      fit <- way(dist ~ speed, data[-7, ], sampling = sampling_shift(~w))
      expect_error(
        predict(fit, data[6:7, ]), "row 2", class = "rdps_error_data"
      )
    }
    expect_error(
      conformalize(
        3 * cars$speed, cars$dist,
        sampling = sampling_shift(data$w)
      ),
      "row 7", class = "rdps_error_data"
    )
  }
  expect_error(
    lspm(dist ~ speed, cars, sampling = sampling_shift(~ 0 * speed)),
    "weight of 0"
  )
  expect_error(sampling_drift(99), "`decay`", class = "rdps_error_argument")
  expect_error(sampling_shift(), "`ratio`", class = "rdps_error_argument")
})

test_that("a new row that outweighs the rest is unbounded, with the reason", {
  data <- transform(cars, w = 1)
  for (way in list(rdps, cps, split_rdps)) {
    fit <- way(dist ~ speed, data, sampling = sampling_shift(~w))
    for (w in c(8, 1e3, 1e308)) {
      new <- data.frame(speed = 15, w = c(1, w))
      expect_identical(
        warning_classes(found <- predict(fit, new, "interval", 0.9)),
        "rdps_warning_weight"
      )
      expect_identical(found$.pred_upper == Inf, c(FALSE, TRUE))
      expect_warning(
        prediction_interval(predict(fit, new), 0.9), "row 2.*of the weight"
      )
    }
  }
})

test_that("a weighted system has no step twice", {
  fit <- rdps(dist ~ speed, cars, sampling = sampling_shift(~speed))
  steps <- as.data.frame(predict(fit, data.frame(speed = 11)))
  moves <- pmax(diff(steps$.lower), diff(steps$.upper), na.rm = TRUE)
  expect_gt(min(moves), 1e-12)
})
