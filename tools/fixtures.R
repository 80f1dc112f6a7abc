# Saves a fit and its systems of each kind, for later releases to read. Run it
# once for each new format, with rdps installed: Rscript tools/fixtures.R
library(rdps)
set.seed(1)
rows <- transform(cars[1:16 * 3, ], g = c("a", "b"))
other <- transform(cars[1:16 * 3 - 1, ], dist = dist + 0.5, g = c("a", "b"))
stretch <- residual_transform(
  function(r, x) r / x$speed, function(r, x) r * x$speed
)
line <- learner(
  function(x, y) unname(coef(lm(y ~ x$speed))),
  function(model, x) model[1] + model[2] * x$speed
)
boosted <- gbm::gbm(
  dist ~ speed, "poisson", rows,
  n.trees = 5, n.minobsinnode = 2
)
# The method for many rows, on few.
stacked <- replace(learner_auto(), "tunes_above", 5)
full <- function(..., formula = dist ~ speed) rdps(formula, rows, ...)

fits <- list(
  ols = rdps(
    dist ~ poly(speed, 2) + g, rows,
    scale = ~speed, groups = ~g,
    support = c(0, Inf)
  ),
  lspm = lspm(dist ~ speed, rows),
  ridge = full(learner_ridge(), robust_clip(), tuning = other),
  krr = full(learner_krr()),
  spline = full(learner_spline(), robust_round(5)),
  knn = full(learner_knn()),
  kernel = full(learner_kernel()),
  quantile = full(learner_quantile()),
  online = full(learner_online_quantile()),
  custom = full(line, robust_round(4)),
  generalised = full(
    robust = robust_round(4), scale = learner_ols(), transform = stretch
  ),
  ranger = full(learner_ranger(num.trees = 10), robust_round(3)),
  nnet = full(learner_nnet(size = 1), robust_round(3)),
  parsnip = full(learner_parsnip(parsnip::linear_reg()), robust_round(3)),
  split = split_rdps(
    dist ~ speed, rows,
    calibration = other, scale = learner_ols(), groups = ~g
  ),
  transformed = split_rdps(dist ~ speed, rows, transform = stretch),
  wrapped = conformalize(lm(dist ~ speed + g, rows), other),
  saved = conformalize(rows$speed * 3, rows$dist),
  bins = conformal_bins(dist ~ g, rows),
  kmeans = conformal_bins(dist ~ speed, rows, bins_kmeans(2), tuning = other),
  tree = conformal_bins(dist ~ speed, rows, bins_tree(5), tuning = other),
  idr = conformal_idr(dist ~ speed, rows),
  boosted = conformalize(boosted, other),
  forest = conformalize(ranger::ranger(dist ~ ., rows, num.trees = 5), other),
  dotted = full(formula = dist ~ ., scale = ~speed),
  split_box = split_rdps(dist ~ speed, rows, line, other, scale = line),
  auto = cps(dist ~ speed, rows, learner_auto()),
  auto_tuned = full(learner_auto(), tuning = 0.5),
  auto_split = split_rdps(dist ~ speed, rows, learner_auto(), other),
  auto_stack = cps(dist ~ speed + g, rows, stacked),
  stack_split = split_rdps(dist ~ speed, rows, stacked, other),
  trees = full(learner_forest(5)),
  boost = split_rdps(dist ~ speed, rows, learner_boost(5), resolution = 1),
  gaps = rdps(dist ~ speed, rbind(rows, list(NA, 9, "a")), na.action = na.pass),
  share = full(learner_ridge(), scale = learner_ols(), tuning = 0.5),
  shift = full(sampling = sampling_shift(~speed)),
  drift = split_rdps(dist ~ speed, rows, sampling = sampling_drift()),
  mixed = update(
    full(sampling = sampling_shift(~speed)), other[1:3, ], from = "target"
  ),
  hours = full(formula = as.difftime(dist, units = "hours") ~ speed),
  within = conformalize(lm(dist ~ speed, rows), other, within = ~ g + speed),
  censored = split_rdps(
    survival::Surv(dist, dist < 60) ~ speed, rows, learner_survreg(), other,
    support = c(0, 200)
  ),
  cox = conformalize(
    survival::coxph(survival::Surv(dist, dist > 5) ~ speed, rows), other,
    support = c(0, 200)
  ),
  survey = full(sampling = sampling_survey(~ 1 / speed)),
  followed = split_rdps(
    survival::Surv(dist, dist < 60 & speed != 13) ~ speed, rows,
    learner_boost(20), other,
    support = c(0, 200), censoring = ~speed
  ),
  hazards = conformalize(
    ranger::ranger(survival::Surv(dist, dist > 5) ~ speed, rows, num.trees = 5),
    other,
    support = c(0, 200), censoring = "independent"
  ),
  lasso = full(learner_lasso(1)),
  cross = cross_rdps(dist ~ speed, rows, line, 3),
  bagged = cross_rdps(dist ~ speed, rows, learner_ranger(num.trees = 30)),
  quantiles = conformalize(
    quantreg::rq(dist ~ speed, 1:2 / 3, rows), other,
    quantiles = 1:2 / 3
  )
)

cases <- Map(function(fit, name) {
  new <- data.frame(speed = c(11, 16), g = "a", dist = 30)
  if (name == "saved") new <- c(30, 50)
  systems <- predict(fit, new)
  list(
    fit = fit, new = new, systems = systems, steps = as.data.frame(systems),
    crps = score(systems, 40), packages = required_pkgs(fit),
    reproducible = !name %in% c("ranger", "nnet")
  )
}, fits, names(fits))

# Systems that predict() does not make.
others <- list(
  mapped = 1 - exp(cases$split$systems / c(10, 20)),
  named = stats::setNames(cases$split$systems, c("slow", "fast")),
  online = predict_online(fits$wrapped, rows[1:3, ]),
  sequence = predict_online(fits$lspm, other[1:3, ])
)
others <- lapply(others, function(ps) {
  list(systems = ps, steps = as.data.frame(ps))
})

two <- split_rdps(cbind(dist, speed) ~ g, rows, calibration = other)
several <- list(
  fit = two, new = rows[1:2, ], systems = predict(two, rows[1:2, ])
)
several$box <- prediction_interval(several$systems, 0.5, joint = TRUE)

deaths <- cbind(mdeaths, fdeaths)
adapting <- update(
  series_rdps(window(deaths, end = c(1979, 6)), horizon = 2),
  window(deaths, c(1979, 7)),
  adapt = TRUE
)
belts <- as.data.frame(Seatbelts[, c("front", "PetrolPrice")])
belts$month <- seq_len(nrow(belts))
belts$front[191:192] <- NA
priced <- series_rdps(front ~ PetrolPrice, belts, ~month, NULL, 2, period = 12)
# Enough series for forests, whose features must then never change.
swings <- stats::filter(matrix(rnorm(24 * 14), 24), -0.7, "recursive")
pooled <- series_rdps(ts(swings + 20 + 1:4, frequency = 4), horizon = 1)
stopifnot(pooled$model$share > 0)
series <- list(adapting = adapting, priced = priced, pooled = pooled)
series <- lapply(series, function(fit) {
  list(
    fit = fit, systems = predict(fit)$.system,
    quantiles = predict(fit, type = "quantile"),
    total = predict_total(fit, type = "interval")
  )
})

version <- attr(fits$ols, "format_version")
file <- sprintf("tests/testthat/fixtures/format-%d.rds", version)
if (file.exists(file)) {
  stop(file, " exists, and a released fixture must never change.")
}
saved <- list(cases = cases, others = others, several = several)
saved$series <- series
saveRDS(saved, file, compress = "xz")
