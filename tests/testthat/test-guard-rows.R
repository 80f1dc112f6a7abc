is_exact <- function(fit) glance(fit)$exact

coverage <- function(fit, new) assess(predict(fit, new), new$y, 0.9)$coverage

# Every fit that takes more rows. Each has used all of `rows` and of `other`.
growing_fits <- function(rows, other) {
  both <- rbind(rows, other)
  list(
    cps(y ~ a, both), rdps(y ~ a, rows, learner_ridge(), tuning = other),
    cps(y ~ a, both, learner_knn(), tuning = 0.5), conformal_idr(y ~ a, both),
    split_rdps(y ~ a, both, learner_knn(1, FALSE)),
    split_rdps(y ~ a, other, calibration = rows),
    split_rdps(y ~ a, rows, learner_ridge(), tuning = other),
    conformalize(lm(y ~ a, other), rows),
    conformalize(
      lm(y ~ a, line_rows(9)), rows, scale = learner_ols(), tuning = other
    ),
    conformal_bins(y ~ a, both, bins_kmeans(2)),
    conformal_bins(y ~ a, rows, bins_kmeans(2), tuning = other)
  )
}

test_that("rows that a fit has used are noticed, by every way in", {
  withr::local_seed(1)
  rows <- line_rows(60)
  other <- line_rows(40)
  through_file <- function(x) {
    read.csv(text = capture.output(write.csv(x, row.names = FALSE)))
  }
  for (fit in growing_fits(rows, other)) {
    grown <- expect_silent(update(fit, fresh <- line_rows(20)))
    expect_true(is_exact(grown))
    for (again in list(rows[7, ], through_file(other[1:9, ]), fresh[3, ])) {
      mixed <- rbind(line_rows(5), again)
      expect_warning(
        spoiled <- update(grown, mixed), "seems to have used.*rows? 6",
        class = "rdps_warning_validity"
      )
      expect_false(is_exact(update(spoiled, line_rows(2))))
      expect_warning(ps <- predict_online(grown, mixed), "have used")
      expect_output(print(ps), "approximate")
    }
  }
  saved <- conformalize(10 * rows$a + 50, rows$y)
  expect_warning(update(saved, 10 * rows$a[1] + 50, y = rows$y[1]), "have used")
})

test_that("rounded rows are noticed too, and so after a fit is made afresh", {
  expect_warning(update(cps(mpg ~ wt, mtcars[1:20, ]), mtcars[13:32, ]), "used")
  expect_warning(update(split_rdps(dist ~ speed, cars), cars), "used")
  rows <- withr::with_seed(
    1, cbind(line_rows(40), f = rep(c("u", "v"), c(38, 2)))
  )
  spoiled <- quietly(update(cps(y ~ a + f, rows[1:30, ]), rows[30:35, ]))
  afresh <- expect_silent(update(spoiled, rows[36:40, ]))
  expect_false(is_exact(afresh))
  expect_warning(update(afresh, rows[2, ]), "used")
})

test_that("the guards stay quiet on ordinary use", {
  withr::local_seed(1)
  tables <- list(
    function(n) data.frame(a = sample(5, n, TRUE), y = rpois(n, 2)),
    function(n) data.frame(a = rep_len(1:4, n), y = rbinom(n, 1, 0.1)),
    function(n) data.frame(a = sample(30, n, TRUE) / 3, y = log1p(rpois(n, 9))),
    function(n) round(line_rows(n), 2), line_rows
  )
  for (draw in rep(tables, 8)) {
    for (way in list(cps, split_rdps)) {
      fit <- way(y ~ a, draw(pick(20, 60, 400)))
      new <- draw(pick(1, 10, 300))
      said <- warning_classes({
        score(predict(update(fit, new), new), new$y)
        predict(fit, data.frame(a = max(fit$ranges[, "a"]) + 1:5 / 100))
      })
      alarms <- paste0("rdps_warning_", c("validity", "range", "scale"))
      expect_identical(intersect(said, alarms), character())
    }
  }
})

test_that("clusters that were trained on are noticed, by every way in", {
  withr::local_seed(1)
  whole <- sampling_clusters(~id)
  clustered <- function(ids) cbind(line_rows(3 * length(ids)), id = ids)
  first <- clustered(1:10)
  second <- clustered(11:30)
  fits <- list(
    split_rdps(y ~ a, first, calibration = second, sampling = whole),
    conformalize(lm(y ~ a, first), second, sampling = whole),
    conformal_bins(
      y ~ a, second, bins_kmeans(2), tuning = first, sampling = whole
    )
  )
  for (fit in fits) {
    expect_true(is_exact(expect_silent(update(fit, clustered(31:33)))))
    expect_warning(spoiled <- update(fit, clustered(1)), "cluster of rows 1")
    expect_false(is_exact(spoiled))
    expect_warning(joined <- update(fit, clustered(11)), "cluster of rows 1")
    expect_true(is_exact(joined))
    expect_warning(predict(fit, clustered(1)), "new clusters")
    expect_warning(predict_online(fit, clustered(1)), "new clusters")
  }
})

test_that("so are those that a model from elsewhere has seen", {
  for (package in c("lme4", "nlme", "mgcv", "ranger", "rpart", "workflows")) {
    skip_if_not_installed(package)
  }
  sleep <- lme4::sleepstudy
  whole <- sampling_clusters(~Subject)
  models <- function(rows) {
    list(
      lme4::lmer(Reaction ~ Days + (1 | Subject), rows),
      nlme::lme(Reaction ~ Days, rows, ~ 1 | Subject),
      glm(Reaction ~ Days, gaussian, rows), lm(Reaction ~ Days, rows),
      mgcv::gam(Reaction ~ s(Days, k = 4), data = rows),
      rpart::rpart(Reaction ~ Days, rows),
      ranger::ranger(Reaction ~ Days, rows, seed = 1)
    )
  }
  odd <- sleep$Days %% 2 == 1
  rows <- sleep[odd, ]
  spec <- parsnip::linear_reg()
  flow <- generics::fit(workflows::workflow(Reaction ~ ., spec), rows)
  by_subject <- list(lm(Reaction ~ Days + Subject, rows), flow)
  for (model in c(models(rows), by_subject)) {
    expect_warning(
      fit <- conformalize(model, sleep[!odd, ], sampling = whole),
      "new clusters"
    )
    expect_false(is_exact(fit))
  }
  early <- as.integer(sleep$Subject) <= 9
  rows <- sleep[early, ]
  for (model in models(rows)) {
    fit <- expect_silent(conformalize(model, sleep[!early, ], sampling = whole))
    expect_true(is_exact(fit))
  }
  hidden <- lm(Reaction ~ Days, droplevels(rows))
  fit <- conformalize(hidden, sleep[!early, ], sampling = whole)
  expect_output(print(fit), "only\\s+if\\s+the\\s+model\\s+saw\\s+none")
})

test_that("nothing that places a row may read its outcome", {
  rows <- withr::with_seed(1, transform(line_rows(60), n = 1:60))
  model <- lm(y ~ a, withr::with_seed(2, line_rows(20)))
  ways <- list(
    function(...) cps(y ~ a, rows, ...),
    function(...) rdps(log(y) ~ a, rows, ...),
    function(...) split_rdps(y ~ a, rows, ...),
    function(...) cross_rdps(y ~ a, rows, ...),
    function(...) conformalize(model, rows, ...)
  )
  refused <- function(expr, what) {
    expect_error(expr, paste0(what, ".*outcome"), class = "rdps_error_argument")
  }
  for (way in ways) {
    refused(way(scale = ~ abs(y - 55) + 0.1), "scale")
    refused(way(groups = ~ y > 55), "groups")
    refused(way(sampling = sampling_shift(~y)), "ratio")
  }
  refused(ways[[3]](sampling = sampling_clusters(~ round(y))), "clusters")
  refused(conformal_bins(y ~ a, rows, ~ y > 55), "bins")
  refused(conformal_bins(y ~ I(y > 55), rows), "bins")
  refused(cps(I(y / n) ~ n, rows, scale = ~y), "scale")
  expect_warning(cps(y ~ a + offset(y / 2), rows), "outcome's own")
  rate <- expect_silent(cps(I(y / n) ~ a, rows, scale = ~ 1 / n))
  expect_output(print(rate), "exact.*`n` is\\s+known")
})

test_that("a batch beyond the fit's rows is named, with the remedy", {
  withr::local_seed(1)
  days <- data.frame(day = as.Date("2020-01-01") + 1:240, z = rnorm(240))
  days$y <- 5 * sin(1:240 / 14) + rnorm(240)
  old <- days[1:150, ]
  later <- days[151:240, ]
  fits <- c(every_fit(y ~ z + day, old), list(
    conformal_idr(y ~ day, old),
    conformalize(lm(y ~ day, old[c(TRUE, FALSE), ]), old[c(FALSE, TRUE), ])
  ))
  for (fit in fits[names(fits) != "box"]) {
    quietly(expect_warning(
      ps <- predict(fit, later), "`day` is above.*predict_online.*sampling",
      class = "rdps_warning_range"
    ))
    expect_output(print(ps[0:1]), "approximate")
    expect_false(
      "rdps_warning_range" %in% warning_classes(predict(fit, later[1:5, ]))
    )
  }
  expect_warning(predict(cps(y ~ day, later), old), "`day` is below")
  expect_warning(grown <- update(fits$cps, later), class = "rdps_warning_range")
  expect_false(is_exact(grown))
  expect_silent(predict(grown, later))
  expect_silent(predict_online(cps(y ~ day, old), later))
  expect_silent(predict(cps(y ~ day, old, sampling = sampling_drift()), later))
  # A split fit's model may come from anywhere.
  split <- split_rdps(y ~ day, old, calibration = later[c(TRUE, FALSE), ])
  expect_silent(predict(split, later[c(FALSE, TRUE), ]))
})

test_that("outcomes on another scale are noticed as they are added", {
  withr::local_seed(1)
  logged <- transform(line_rows(40), y = log(y))
  for (fit in growing_fits(line_rows(60), line_rows(40))) {
    quietly(expect_warning(spoiled <- update(fit, logged), "`y` is below"))
    expect_false(is_exact(spoiled))
  }
  for (way in list(cps, split_rdps)) {
    expect_warning(
      predict_online(way(y ~ a, line_rows(60)), logged),
      class = "rdps_warning_scale"
    )
  }
})

shifted <- function(n, centre) {
  x <- rnorm(n, centre)
  data.frame(x, y = x + exp(-x) * rnorm(n))
}

test_that("rows of the target weigh as the average source row does", {
  withr::local_seed(1)
  shift <- sampling_shift(~ exp(x))
  source <- transform(shifted(40, 0), f = "u", w = exp(x))
  target <- transform(shifted(12, 1), f = rep(c("u", "v"), each = 6))
  new <- data.frame(x = 0:1, f = "u")
  even <- function(rows) transform(rows, w = mean(source$w))
  model <- lm(y ~ x, shifted(20, 0))
  ways <- list(
    function(rows, ...) cps(y ~ x + f, rows, ...),
    function(rows, ...) conformalize(model, rows, ...)
  )
  for (way in ways) {
    fit <- way(source[1:30, ], sampling = shift)
    expect_warning(
      unsaid <- update(fit, source[31:40, ]), "`from = \"target\"`"
    )
    said <- expect_silent(update(fit, source[31:40, ], from = "source"))
    expect_same_systems(predict(unsaid, new), predict(said, new))
    expect_true(is_exact(said))
    mixed <- update(fit, target[1:5, ], from = "target")
    mixed <- update(mixed, source[31:40, ], from = "source")
    mixed <- update(mixed, target[6:12, ], from = "target")
    by_hand <- way(rbind(source, even(target)), sampling = sampling_shift(~w))
    expect_same_systems(predict(mixed, new), predict(by_hand, even(new)))
    expect_false(is_exact(mixed))

    online <- predict_online(said, target[1:6, ])
    before <- update(said, target[1:5, ], from = "target")
    expect_same_systems(online[6], predict(before, target[6, ]))
    expect_output(print(online), "approximate")
  }
})

test_that("coverage under a shift holds after rows of the target are added", {
  withr::local_seed(1)
  for (way in list(cps, split_rdps)) {
    fit <- way(y ~ x, shifted(600, 0), sampling = sampling_shift(~ exp(x)))
    grown <- update(fit, shifted(1500, 1), from = "target")
    expect_lt(abs(coverage(grown, shifted(2000, 1)) - 0.9), 0.03)
  }
})

test_that("under drift, rows that are set aside make no row older", {
  withr::local_seed(1)
  rows <- line_rows(400)
  drift <- sampling_drift()
  model <- lm(y ~ a, line_rows(20))
  fits <- list(
    update(cps(y ~ a, rows, learner_auto(), sampling = drift), line_rows(1)),
    cps(y ~ a, rows, learner_ridge(), tuning = 0.7, sampling = drift),
    cps(y ~ a, rows, subset = 1:120, sampling = drift),
    split_rdps(y ~ a, rows, calibration = 0.3, sampling = drift),
    conformalize(
      model, rows, scale = learner_ols(), tuning = 0.7, sampling = drift
    ),
    conformal_bins(y ~ a, rows, bins_kmeans(1), tuning = 0.7, sampling = drift)
  )
  for (fit in fits) {
    for (added in c(0, 5)) {
      fit <- update(fit, line_rows(added))
      weights <- fit$rows$weight[!(fit$rows$tuning %||% FALSE)]
      expect_equal(sort(weights), 0.99^((120 + added):1))
      ends <- predict(fit, rows[1, ], "interval")
      expect_true(all(is.finite(unlist(ends))))
    }
  }
})

test_that("the counting check says what it checks", {
  check <- check_validity(cps(y ~ 1, data.frame(y = AirPassengers[1:100])))
  expect_output(
    print(check), "treats the rows alike.*nothing\\s+about the data"
  )
})

test_that("a cross fit's black box meets the guards too", {
  centring <- learner(
    function(x, y) mean(y), function(m, x) m + 4 * (x$speed - mean(x$speed))
  )
  expect_error(cross_rdps(dist ~ speed, cars, centring), "rows in the batch")
})
