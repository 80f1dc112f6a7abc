# Fewer members, so that the oracle is quick.
with_few_members <- function(fit) {
  fit$model$members <- fit$model$members[1:12 * 8 - 1:12 %% 3, ]
  fit
}

expect_family_matches <- function(frame, y, label) {
  train <- cbind(frame[seq_along(y), , drop = FALSE], y = y)
  new <- frame[nrow(frame), , drop = FALSE]
  learner <- replace(learner_auto(), "infers", FALSE)
  for (reduction in names(full_fits)) {
    fit <- quietly(full_fits[[reduction]](y ~ ., train, learner))
    fit <- with_few_members(fit)
    oracle <- function(...) {
      oracle_family(frame, y, fit$model, reduction == "envelope", ...)
    }
    # A tie is a cell of its own, and the envelope's extremes lie at the ends of
    # cells, of which there are hundreds.
    ends <- unique(
      c(y, outer(range(y), diff(range(y)) * seq(-2, 2, 0.02), "+"))
    )
    trials <- c(oracle_trials(500), ends)
    if (reduction == "envelope") {
      trials <- c(
        trials,
        seq(sort(y)[1] - 1, sort(y)[length(y) - 2] + 3, length.out = 1500)
      )
    }
    fit <- sealed(fit)
    ps <- quietly(predict(fit, new))
    symmetric <- quietly(
      predict(fit, new, "interval", c(0.5, 0.8), side = "symmetric")
    )
    # Wild outcomes widen the outward rounding, so look a little further inside.
    claimed <- Filter(is.finite, unlist(c(bounds_of(ps), symmetric[4:5])))
    inside <- c(outer(claimed, c(-1, 1) %o% 10^seq(-6, -4, 0.5), "+"))
    expect_matches_oracle(
      ps, oracle(), reduction, paste(label, reduction), c(trials, inside)
    )
    expect_symmetric(
      symmetric, oracle(scores = TRUE), c(oracle_trials(300), y, inside)
    )
  }
}

test_that("the family matches its refits, inside the data and far from them", {
  for (seed in 1:2) {
    data <- oracle_data(seed, size = 14)
    data$x[15, 1] <- c(0.1, -25)[seed]
    y <- if (seed == 1) data$y else exp(data$y)
    expect_family_matches(as.data.frame(data$x), y, seed)
  }
})

test_that("it does so with gaps, levels, a pile and wild outcomes at once", {
  withr::local_seed(2)
  a <- rnorm(21)
  frame <- data.frame(
    a, b = replace(runif(21), c(2, 5, 9), NA), c = c(rnorm(20), NA), d = 1,
    f = c(sample(c("u", "v", NA), 20, TRUE), "new"), id = paste0("r", 1:21)
  )
  y <- pmax(1 + 2 * a + rnorm(21, sd = exp(a) / 2), 0)[1:20]
  y[order(-y)[2:3]] <- c(60, 90)
  expect_gte(sum(y == 0), 4)
  expect_family_matches(frame, y, "untidy")
})

test_that("the span's cells are those of its definition", {
  withr::local_seed(1)
  for (case in 1:40) {
    y <- as.double(untidy_rows(sample(6:90, 1))$y)
    if (case %% 4 == 0) y[-seq_len(sample(5, 1))] <- 0
    settings <- cpp_draw_family(1, 1)$settings
    cells <- cpp_span_cells(y, settings)
    reach <- diff(range(y)) * 10^runif(150, -3, 1)
    trials <- c(y, sample(y, 150, TRUE) + rnorm(150) * reach)
    is_among_cells <- function(trial) {
      at <- head(cells$edges, -1) <= trial & trial <= cells$edges[-1]
      spans <- cells$spans[cells$cells[at], , drop = FALSE]
      own <- cpp_span_cells(c(y, trial), settings)$spans[1, ]
      any(colSums(t(spans) != own) == 0)
    }
    expect_true(all(vapply(trials, is_among_cells, NA)))
  }
})

# The kernel of a tuned process, between all of the rows at `places`.
oracle_gram <- function(kernel, places) {
  count <- nrow(kernel$multipliers)
  part <- function(k) t(t(places[, seq_len(count)]) * kernel$multipliers[, k])
  levels <- function(k, same) {
    each <- lapply(seq_len(nrow(kernel$levels)), function(j) {
      codes <- places[, count + j]
      kernel$levels[j, k] * (outer(codes, codes, "==") == same)
    })
    Reduce(`+`, each, 0)
  }
  r <- sqrt(5 * (as.matrix(dist(part(1)))^2 + levels(1, FALSE)))
  rough <- as.matrix(dist(part(2), "manhattan")) + levels(2, FALSE)
  kernel$smooth * (1 + r + r^2 / 3) * exp(-r) + kernel$rough * exp(-rough) +
    tcrossprod(part(3)) + levels(3, TRUE)
}

test_that("the latent process matches its refits", {
  data <- oracle_data(4, size = 40)
  rows <- data.frame(
    data$x, f = rep_len(c("u", "v", "w"), 41), y = c(exp(data$y), 0)
  )
  rows$x2[c(3, 35, 41)] <- NA
  for (reduction in names(full_fits)) {
    fit <- withr::with_seed(1, {
      full_fits[[reduction]](y ~ ., rows[1:40, ], tuned_auto(), tuning = 1:28)
    })
    state <- fit$model$state
    process <- state$stack$process
    all <- encode_rows(fit$blueprint, rows, "data", c("table", "outcome"))
    scored <- latent_model(state, slice_rows(all, 29:41), 1)
    tuning <- cbind(process$numbers, process$levels)
    places <- scored$places[, seq_len(ncol(tuning))]
    gram <- oracle_gram(process$kernel, rbind(tuning, places))

    # The posterior, with a flat intercept, given the tuning rows.
    inverse <- solve(gram[1:28, 1:28] + diag(28))
    links <- gram[29:41, 1:28]
    left <- 1 - rowSums(links %*% inverse)
    posterior <- gram[29:41, 29:41] - links %*% inverse %*% t(links) +
      tcrossprod(left) / sum(inverse)
    share <- state$stack$share
    leaves <- score_model(scored)$derived$factors$leaves
    together <- apply(leaves, 1, function(own) colMeans(t(leaves) == own))
    expect_gt(state$stack$leaf_height * max(together - diag(13)), 0)
    noise <- diag(13) + state$stack$leaf_height * together
    p <- oracle_precision(share * cov2cor(posterior) + (1 - share) * noise)$p

    # A model with no scored rows gives the stack's own quantile functions.
    bare <- latent_model(state, list(id = 1, tuning = TRUE), 1)
    shape <- model_shape(bare, slice_rows(all[c("id", "table")], 29:41))
    knots <- shape$data$knots
    knots[, 1:49] <- knots[, 1:49] + shape$location
    ends <- function(i) knots[i, c(1, 49)] + c(-1e12, 1e12) * knots[i, 50:51]
    through <- function(from, to, x) {
      j <- findInterval(x, from, all.inside = TRUE)
      near <- pmax(j, 2)
      to[near] + (x - from[near]) * (diff(to) / diff(from))[j]
    }
    grid <- c(-3 - 1e12, seq(-3, 3, 0.125), 3 + 1e12)
    curve <- function(i) c(ends(i)[1], knots[i, 1:49], ends(i)[2])
    known <- vapply(
      1:12, function(i) through(curve(i), grid, rows$y[28 + i]), 1
    )
    atoms_at <- function(trials) {
      vapply(trials, function(trial) {
        u <- c(known, through(curve(13), grid, trial))
        seen <- pmin(pmax(u, -3.5), 3.5)
        s <- drop(u - seen + p %*% seen / diag(p)) * sqrt(diag(p))
        forecast <- -sum(p[13, -13] * seen[-13]) / p[13, 13]
        c(through(grid, curve(13), forecast + s[-13] / sqrt(p[13, 13])), trial)
      }, numeric(13))
    }
    expect_matches_oracle(
      predict(fit, rows[41, ]), atoms_at, reduction, reduction
    )
    # The process's own weights are those of a direct solve.
    targets <- gram[1:28, 1:28] %*% process$patches[[1]]$weights +
      process$patches[[1]]$weights + process$patches[[1]]$intercept
    expect_equal(rank(round(targets, 6)), rank(state$held_out$y))
  }
})

test_that("the portable instructions give the same systems", {
  data <- withr::with_seed(1, simulate_nonlinear(70))
  for (learner in list(learner_auto(), tuned_auto(), learner_lasso(0.1))) {
    fit <- withr::with_seed(1, rdps(y ~ x, data[-(1:3), ], learner))
    systems <- function(portable) {
      withr::local_options(rdps.portable = portable)
      remembered_values$entries <- NULL
      quietly(predict(fit, data[1:3, ]))
    }
    expect_same_systems(systems(TRUE), systems(FALSE), 1e-7)
  }
})

test_that("predict() makes at most ten calls to C++", {
  data <- withr::with_seed(1, untidy_rows(330))
  fits <- quietly(lapply(c(100, 300), function(size) {
    withr::with_seed(1, cps(y ~ ., data[seq_len(size), ], learner_auto()))
  }))
  calls <- new.env()
  space <- asNamespace("rdps")
  names <- grep("^cpp_", ls(space), value = TRUE)
  for (name in names) {
    tracer <- bquote(assign("count", .(calls)$count + 1, .(calls)))
    suppressMessages(trace(name, tracer, where = space, print = FALSE))
  }
  withr::defer(for (name in names) {
    suppressMessages(untrace(name, where = space))
  })
  for (fit in fits) {
    for (type in c("system", "interval")) {
      calls$count <- 0
      remembered_values$entries <- NULL
      quietly(predict(fit, data[301:330, ], type))
      expect_true(calls$count %in% 2:10)
    }
  }
})

test_that("a fit holds its stack once, and predicts the same from a file", {
  data <- withr::with_seed(1, simulate_nonlinear(305))
  for (way in list(cps, split_rdps)) {
    for (learner in list(tuned_auto(), learner_forest(50))) {
      fit <- withr::with_seed(1, way(y ~ x, data[-(1:5), ], learner))
      bytes <- serialize(fit, NULL)
      state <- model_of(fit)$state
      expect_lt(length(bytes), length(serialize(state, NULL)) + 60000)
      before <- predict(fit, data[1:5, ])
      remembered_values$entries <- NULL
      expect_same_systems(predict(unserialize(bytes), data[1:5, ]), before, 0)
    }
  }
})

test_that("a saved fit predicts with its own constants", {
  fit <- withr::with_seed(1, cps(dist ~ speed, cars, tuned_auto()))
  other <- fit
  other$model$state$stack$settings$score_limit <- 0.5
  expect_false(predict(sealed(other), cars[1, ]) == predict(fit, cars[1, ]))
})

test_that("the count holds on awkward data, by each of the three methods", {
  withr::local_seed(1)
  for (kind in names(awkward_kinds)) {
    fit <- pick(rdps, cps)
    few <- quietly(fit(y ~ ., awkward_kinds[[kind]](10), learner_auto()))
    data <- awkward_kinds[[kind]](36)
    fits <- quietly(list(
      few, fit(y ~ ., data, tuned_auto()), fit(y ~ ., data, tuned_auto(12)),
      split_rdps(y ~ ., data, learner_auto())
    ))
    for (fit in fits) {
      expect_true(glance(fit)$exact)
      expect_true(check_validity(fit, side = "symmetric")$valid, label = kind)
    }
  }
})

test_that("the family has the properties of every learner, on awkward data", {
  for (seed in 1:10) {
    expect_identical(quietly(check_case(auto_case(seed)))$broken, character())
  }
})

test_that("it is exact when rows are really left out and tuned again", {
  data <- withr::with_seed(1, simulate_nonlinear(44))
  for (learner in list(tuned_auto(), tuned_auto(12))) {
    upper <- vapply(31:44, function(i) {
      fit <- withr::with_seed(1, cps(y ~ x, data[-i, ], learner, tuning = 1:30))
      cdf(predict(fit, data[i, ]), data$y[i], "upper")
    }, 1)
    expect_true(all(sort(upper) >= 1:14 / 14 - 1e-12))
    expect_lt(mean(upper), 0.6)
  }
})

test_that("its systems follow the units, and ignore order, batch and threads", {
  data <- withr::with_seed(1, round(simulate_nonlinear(60) * 64) / 64)
  data$y <- data$y - 8
  for (learner in list(learner_auto(), tuned_auto(), tuned_auto(16))) {
    for (fit in list(rdps, cps, split_rdps)) {
      systems <- function(rows, new = 1:2, ...) {
        fitted <- withr::with_seed(1, fit(y ~ x, rows[21:60, ], learner))
        quietly(predict(fitted, rows[new, ], ...))
      }
      bounds <- function(...) unlist(bounds_of(systems(transform(data, ...))))
      expected <- bounds()
      expect_equal(bounds(y = y * 1e-9) * 1e9, expected, tolerance = 1e-5)
      expect_equal(bounds(y = y + 1e9) - 1e9, expected, tolerance = 1e-5)
      expect_equal(
        bounds(x = .POSIXct(1.7e9 + 64 * x)), expected, tolerance = 1e-5
      )
      all <- systems(data, 20:1, threads = 2)
      expect_same_systems(systems(data, threads = 1), all[20:19], 0)
    }
  }
  forward <- predict(cps(y ~ x, data, learner_auto()), data[1, ])
  expect_same_systems(
    predict(cps(y ~ x, data[60:1, ], learner_auto()), data[1, ]), forward, 0
  )
})

test_that("far from the data the bounds widen, and stay finite", {
  new <- data.frame(speed = c(15, 60, 600, 1e300, -1e300))
  for (learner in list(learner_auto(), tuned_auto(), tuned_auto(16))) {
    fit <- withr::with_seed(1, cps(dist ~ speed, cars, learner))
    intervals <- quietly(predict(fit, new, "interval", 0.6))
    widths <- intervals$.pred_upper - intervals$.pred_lower
    expect_true(all(is.finite(c(widths, intervals$.pred))))
    expect_true(all(widths[-1] > widths[1]) && widths[3] > 3 * widths[1])
  }
})

test_that("it beats lm() where that is wrong, and near it elsewhere", {
  withr::local_seed(1)
  ratio <- function(draw, size) {
    train <- draw(size)
    test <- draw(300)
    crps <- function(learner) {
      mean(score(predict(cps(y ~ x, train, learner), test), test$y))
    }
    crps(learner_auto()) / crps(learner_ols())
  }
  for (size in c(60, 300)) {
    expect_lt(ratio(simulate_nonlinear, size), 0.5)
    expect_lt(ratio(simulate_linear, size), 1.06)
  }
})

test_that("summary() and tidy() say what it found", {
  withr::local_seed(1)
  data <- data.frame(a = rnorm(80), b = rnorm(80), f = gl(3, 1, 80))
  data$y <- exp(0.7 * data$a + rnorm(80, sd = 0.1))
  for (learner in list(learner_auto(), tuned_auto())) {
    for (way in list(cps, split_rdps)) {
      fit <- way(y ~ ., data, learner)
      found <- tidy(fit)
      expect_identical(
        found$term[1:5], c("(bend)", "(linearity)", "a", "b", "f")
      )
      weights <- found$estimate[-(1:5)]
      expect_equal(sum(weights), as.double(learner$tunes_above < 80))
      expect_true(all(found$estimate[1:3] > c(0, 0.9, 0.95)))
      expect_output(print(summary(fit)), "upper tail.*exact.*Predictors: a, ")
    }
  }
  curved <- cps(y ~ a, transform(data, y = cos(2 * a)), learner_auto())
  expect_lt(tidy(curved)$estimate[2], 0.3)
})

test_that("it takes groups, a scale, an offset, a support and more rows", {
  withr::local_seed(1)
  data <- transform(cars, g = c("a", "b"))[sample(50), ]
  for (learner in list(learner_auto(), tuned_auto(), tuned_auto(16))) {
    fit <- cps(
      dist ~ speed + offset(speed), data[1:24, ], learner,
      scale = ~speed, groups = ~g, support = c(0, Inf)
    )
    fit <- update(fit, data[25:30, ])
    expect_true(check_validity(fit)$valid)
    ps <- quietly(predict(fit, data[31:35, ]))
    expect_gte(min(bounds_of(ps)$lower), 0)
    expect_true(quietly(predict_online(fit, data[31:32, ]))[1] == ps[1])
    expect_s3_class(test_exchangeability(fit), "htest")
    expect_equal(unname(fitted(fit) + residuals(fit)), data$dist[1:30])
  }
  for (formula in list(dist ~ 1, dist ~ g)) {
    for (learner in list(learner_auto(), tuned_auto())) {
      ps <- predict(cps(formula, data, learner), data[1, ])
      expect_lt(abs(median(ps) - median(data$dist)), 15)
    }
  }
  small <- cps(y ~ x, simulate_linear(200), learner_auto())
  expect_output(
    print(update(small, simulate_linear(60))), "Tuning: +181.*exact"
  )
  expect_error(
    rdps(dist ~ speed, cars, learner_auto(), residuals = "fitted"), "its own",
    class = "rdps_error_unsupported"
  )
})
