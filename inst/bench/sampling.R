# Coverage under shift, drift and clusters:
#
#   Rscript inst/bench/sampling.R folder
#
# The folder holds airfoil.rds (Brooks, Pope and Marcolini, 1989) and elec2.rds
# (Harries, 1999; the morning half-hours, as in Barber et al., 2023).
library(rdps)
options(cli.progress_show_after = Inf, digits = 3)
folder <- commandArgs(TRUE)[1]
set.seed(1)

summarise <- function(intervals, y) {
  miss <- pmax(intervals$.pred_lower - y, y - intervals$.pred_upper, 0)
  width <- intervals$.pred_upper - intervals$.pred_lower
  c(
    coverage = mean(miss == 0), length = median(width),
    score = mean(width + 20 * miss)
  )
}

symmetric <- function(fit, new, how = predict, ...) {
  suppressWarnings(how(fit, new, "interval", 0.9, side = "symmetric", ...))
}

# The experiment of Tibshirani et al. (2019).
airfoil <- readRDS(file.path(folder, "airfoil.rds"))
logged <- c("frequency", "thickness")
airfoil[logged] <- log(airfoil[logged])
known <- sampling_shift(~ exp(thickness - frequency))
runs <- replicate(1000, {
  shuffled <- airfoil[sample(nrow(airfoil)), ]
  old <- shuffled[1:752, ]
  rest <- shuffled[-(1:752), ]
  odds <- exp(rest$thickness - rest$frequency)
  new <- rest[sample(nrow(rest), 188, TRUE, odds), ]
  samplings <- list(
    none = NULL, known = known, estimated = sampling_shift(target = new)
  )
  vapply(samplings, function(sampling) {
    fit <- split_rdps(
      sound ~ ., old, calibration = 377:752, sampling = sampling
    )
    summarise(symmetric(fit, new), new$sound)[1:2]
  }, c(0, 0))
})
cat("Airfoil: mean coverage, and median length\n")
print(
  rbind(
    coverage = rowMeans(runs[1, , ]), length = apply(runs[2, , ], 1, median)
  )
)

# The new rows have larger x than the old ones, and so less noise.
shifted <- function(n, centre) {
  x <- rnorm(n, centre)
  data.frame(x, y = x + exp(-x) * rnorm(n))
}
runs <- replicate(10, {
  vapply(list(full = cps, split = split_rdps), function(way) {
    fit <- way(y ~ x, shifted(600, 0), sampling = sampling_shift(~ exp(x)))
    later <- shifted(1500, 1)
    new <- shifted(2000, 1)
    grown <- update(fit, later, from = "target")
    at_90 <- function(how, fit, rows) {
      intervals <- suppressWarnings(how(fit, rows, "interval", 0.9))
      summarise(intervals, rows$y)[["coverage"]]
    }
    c(
      "update()" = at_90(predict, grown, new),
      "predict_online()" = at_90(predict_online, fit, later)
    )
  }, c(0, 0))
})
cat("\nCoverage with 1,500 rows of the target added\n")
print(apply(runs, 1:2, mean))

elec <- readRDS(file.path(folder, "elec2.rds"))
later <- elec[-(1:100), ]
online <- function(sampling = NULL, ...) {
  fit <- lspm(transfer ~ ., elec[1:100, ], "ordinary", sampling = sampling)
  summarise(symmetric(fit, later, predict_online, ...), later$transfer)
}
cat("\nELEC2\n")
print(cbind(
  none = online(), drift = online(sampling_drift(0.99)),
  adapted = online(adapt = TRUE)
))

# Subjects with their own levels and 2 to 20 rows each. The learner can tell
# them apart by a covariate of the subject.
subjects <- function(ids) {
  sizes <- sample(2:20, length(ids), TRUE)
  each <- function(x) rep(x, sizes)
  data <- data.frame(id = each(ids), age = each(runif(length(ids))))
  transform(data, y = each(rnorm(length(ids))) + rnorm(nrow(data), sd = 0.1))
}
runs <- replicate(500, {
  old <- subjects(1:80)
  new <- subjects(81:280)
  new <- new[!duplicated(new$id), ]
  samplings <- list(none = NULL, clusters = sampling_clusters(~id))
  vapply(samplings, function(sampling) {
    fit <- split_rdps(y ~ age, old, learner_knn(2), sampling = sampling)
    summarise(symmetric(fit, new), new$y)[["coverage"]]
  }, 1)
})
cat("\nCoverage on new subjects\n")
print(rowMeans(runs))
