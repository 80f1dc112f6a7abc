people <- function(n) {
  rows <- data.frame(
    sex = sample(c("f", "m"), n, TRUE), age = runif(n, 20, 70),
    region = factor(sample(c("n", "s", "w"), n, TRUE, c(6, 3, 1)))
  )
  spread <- (1 + (rows$sex == "m")) * (1 + (rows$region == "w")) * rows$age / 40
  transform(rows, y = 20 + rows$age / 5 + spread * rnorm(n))
}
withr::local_seed(1)
model <- lm(y ~ age, people(200))
held <- people(900)
new <- people(6)
design <- ~ sex + region + age
fit <- conformalize(model, held, within = design)

test_that("the count holds, and the bounds are the oracle's, on awkward data", {
  skip_if_not_installed("quantreg")
  # In the last four, the fit passes through rows that tie in every way.
  for (seed in c(1:12, 609, 679, 686, 735)) {
    expect_identical(within_faults(seed), character(), label = seed)
  }
})

test_that("pooling the far rows changes no bound, on any side", {
  skip_if_not_installed("quantreg")
  x <- model.matrix(design, held)
  points <- model.matrix(design, rbind(new, held))[1:6, ]
  forecasts <- unname(predict(model, new))
  for (step in c(1e-9, 2)) {
    scores <- round((held$y - predict(model, held)) / step) * step
    saved <- conformalize(0 * scores, scores, within = held[1:3])
    own <- function(tau, side, s = scores) {
      unname(
        apply(
          points, 1, oracle_within, x = x, scores = s, tau = tau, side = side
        )
      )
    }
    ask <- function(level, side) {
      found <- predict(
        saved, numeric(6), "interval", level, side = side, within = new
      )
      unname(as.list(found[4:5]))
    }
    for (level in c(0.5, 0.9, 0.937)) {
      tail <- (1 - level) / 2
      expect_equal(
        ask(level, "both"), list(own(tail, -1), own(1 - tail, 1)),
        tolerance = 1e-6
      )
      expect_equal(
        ask(level, "upper"), list(rep(-Inf, 6), own(level, 1)), tolerance = 1e-6
      )
      expect_equal(
        ask(level, "lower"), list(own(1 - level, -1), rep(Inf, 6)),
        tolerance = 1e-6
      )
      radius <- own(level, 1, abs(scores))
      expect_equal(
        ask(level, "symmetric"), list(-radius, radius), tolerance = 1e-6
      )
    }
    expect_true(check_validity(saved)$valid)
    expect_true(check_validity(saved, side = "symmetric")$valid)
  }
  saved <- conformalize(predict(model, held), held$y, within = held[1:3])
  expect_same_systems(
    predict(saved, forecasts, within = new), predict(fit, new)
  )
})

test_that("one factor gives the bounds of `groups`, and none a plain fit's", {
  pairs <- list(
    list(within = ~region, groups = ~region), list(within = ~1, groups = NULL)
  )
  for (pair in pairs) {
    ours <- conformalize(model, held, within = pair$within)
    expected <- predict(
      conformalize(model, held, groups = pair$groups), new, "interval", 0.9
    )
    expect_equal(predict(ours, new, "interval", 0.9), expected)
    expect_equal(prediction_interval(predict(ours, new), 0.9), expected)
  }
})

test_that("a system holds the direct intervals, and has every summary", {
  ps <- predict(fit, new)
  levels <- c(0.333, 0.5, 0.9, 0.95)
  read <- prediction_interval(ps, levels)
  direct <- predict(fit, new, "interval", levels)
  expect_true(all(read$.pred_lower <= direct$.pred_lower + 1e-9))
  expect_true(all(read$.pred_upper >= direct$.pred_upper - 1e-9))
  expect_equal(read, direct, tolerance = 0.01)

  q <- seq(10, 50, 0.25)
  expect_true(
    all(cdf(ps, q, "lower") <= cdf(ps, q) & cdf(ps, q) <= cdf(ps, q, "upper"))
  )
  gaps <- cdf(ps, q, "upper") - cdf(ps, q, "lower")
  expect_true(
    all(thickness(ps) >= apply(gaps, 1, max) - 1e-12 & thickness(ps) < 0.1)
  )
  draws <- simulate(ps, 4000, seed = 1)
  expect_equal(mean(ps), rowMeans(draws), tolerance = 0.01)
  sampled <- rowMeans(abs(draws - new$y)) - rowMeans(
    abs(draws - draws[, 4000:1])
  ) / 2
  expect_equal(score(ps, new$y), sampled, tolerance = 0.05)
  expect_equal(quantile(exp(ps)), exp(quantile(ps)))
  expect_equal(std_dev(ps), apply(draws, 1, sd), tolerance = 0.05)
  for (type in names(system_plots)) {
    y <- if (type != "thickness") new$y
    expect_no_warning(ggplot2::ggplot_build(
      plot(ps, y, type = type, along = if (type == "fan") new$age)
    ))
  }
  expect_no_warning(ggplot2::ggplot_build(plot(fit)))
  expect_no_warning(ggplot2::ggplot_build(plot(check_validity(fit))))
})

test_that("a row's system depends on nothing but the row and the fit", {
  ps <- predict(fit, new)
  expect_identical(predict(fit, new[3, ]) == ps, 1:6 == 3)
  expect_identical(
    as.data.frame(predict(fit, new, threads = 1)), as.data.frame(ps)
  )
  expect_same_systems(
    predict(conformalize(model, held[900:1, ], within = design), new), ps
  )
  grown <- update(
    conformalize(model, held[held$region != "w", ], within = design),
    held[held$region == "w", ]
  ) |> quietly()
  expect_same_systems(predict(grown, new), ps)
  expect_same_systems(predict(unserialize(serialize(fit, NULL)), new), ps)
  online <- predict_online(fit, new[1:2, ], "interval", 0.9)
  expect_equal(
    online[2, 4:5],
    predict(update(fit, new[1, ]), new[2, ], "interval", 0.9)[4:5],
    ignore_attr = TRUE
  )
  expect_declared_fields(fit)
})

test_that("it works with shapes, groups, limits and steps", {
  skip_if_not_installed("quantreg")
  rounded <- transform(held, y = pmax(round(y), 24))
  quantiles <- quantreg::rq(y ~ age, 1:3 / 4, people(200))
  fits <- list(
    conformalize(model, rounded, scale = ~age, within = ~ sex + .pred),
    conformalize(quantiles, rounded, within = design, support = c(24, Inf)),
    conformalize(
      model, rounded, groups = ~sex, within = ~region, resolution = 1
    ),
    split_rdps(
      y ~ age, rounded, scale = learner_ols(),
      within = ~ sex + splines::ns(age, 2)
    ),
    split_rdps(y ~ ., rounded[1:300, ], learner_auto(), within = ~sex)
  )
  for (each in fits) {
    expect_true(check_validity(each)$valid)
    expect_true(glance(each)$exact)
    expect_equal(
      predict(each, new, "interval", 0.8),
      prediction_interval(predict(each, new), 0.8),
      tolerance = 0.02
    )
  }
  expect_gte(min(quantile(predict(fits[[2]], new), 0.01, "lower")), 24)
  ends <- unlist(predict(fits[[3]], new, "interval", 0.8)[4:5])
  expect_identical(ends, round(ends))
  expect_false(
    glance(conformalize(model, held, within = ~ splines::ns(age, 3)))$exact
  )
})

test_that("what cannot be bounded is infinite, and one warning says why", {
  rows <- transform(
    held, old = age > 50, older = age > 50, rare = seq_along(y) <= 7
  )
  odd <- conformalize(model, rows, within = ~ sex + old + older + rare)
  ask <- function(...) {
    predict(odd, transform(rows[c(10, 10), ], ...), "interval", 0.9)
  }
  cases <- list(
    "level \"x\" of `sex`" = quote(ask(sex = c("f", "x"))),
    "constant or collinear" = quote(ask(older = c(old[1], !old[1]))),
    "rare = TRUE has 7" = quote(ask(rare = c(FALSE, TRUE)))
  )
  for (text in names(cases)) {
    expect_length(warning_classes(eval(cases[[text]])), 1)
    expect_warning(ends <- eval(cases[[text]]), text)
    expect_identical(is.finite(ends$.pred_upper), c(TRUE, FALSE))
  }
  expect_warning(
    prediction_interval(predict(odd, rows[7:8, ]), 0.9), "row 1, .*has 7"
  )
  expect_identical(
    is.na(expect_silent(ask(sex = c("f", NA)))$.pred_upper), c(FALSE, TRUE)
  )
  expect_error(
    conformalize(model, held, within = ~ I(y > 30)), "must not use the outcome"
  )
})

test_that("print() states the promise, and the check counts in each group", {
  expect_output(
    print(fit), gsub(" ", "\\\\s+", "level of `sex` and `region`.*along `age`")
  )
  groups <- check_validity(fit)$groups
  expect_identical(
    groups$n[groups$group == "region = w"], sum(held$region == "w")
  )
  expect_true("toward high age" %in% groups$group)
  plain <- check_validity(conformalize(model, held))$rows
  expect_gt(counting_excess(plain[held$region == "w", ]), 0)
})
