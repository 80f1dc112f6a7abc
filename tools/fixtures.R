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
full <- function(...) rdps(dist ~ speed, rows, ...)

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
  idr = conformal_idr(dist ~ speed, rows)
)

cases <- Map(function(fit, name) {
  new <- if (name == "saved") {
    c(30, 50)
  } else {
    data.frame(
      speed = c(11, 16), g = "a", dist = 30
    )
  }
  systems <- predict(fit, new)
  list(
    fit = fit, new = new, systems = systems, steps = as.data.frame(systems),
    crps = score(systems, 40), packages = required_pkgs(fit),
    reproducible = !name %in% c("ranger", "nnet")
  )
}, fits, names(fits))

file <- sprintf(
  "tests/testthat/fixtures/format-%d.rds", attr(fits$ols, "format_version")
)
if (file.exists(file)) {
  stop(file, " exists, and a released fixture must never change.")
}
saveRDS(list(cases = cases), file, compress = "xz")
