# Several outcomes, and censored ones: Rscript inst/bench/outcomes.R
library(rdps)
library(survival)
source(system.file("bench", "timing.R", package = "rdps"))
options(rdps.threads = 1, cli.progress_show_after = Inf)
set.seed(1)

width <- function(ends) ends$.pred_upper - ends$.pred_lower
boxes <- replicate(500, {
  crabs <- MASS::crabs[sample(200), ]
  new <- crabs[1:20, ]
  fit <- split_rdps(cbind(FL, CL, CW) ~ sp + sex, crabs[-(1:20), ])
  box <- predict(fit, new, "interval", 0.9, joint = TRUE)
  y <- c(t(new[names(fit)]))
  inside <- matrix(box$.pred_lower <= y & y <= box$.pred_upper, 3)
  divided <- predict(fit, new, "interval", 1 - 0.1 / 3)
  c(mean(width(box) / width(divided)), mean(colSums(inside) == 3))
})
cat("Crabs: the box's width over that of divided levels, and its coverage\n")
print(rowMeans(boxes), digits = 3)

totals <- replicate(1000, {
  new <- simulate_linear(200)
  ps <- predict(cps(y ~ x, simulate_linear(50)), new)
  vapply(c(plain = FALSE, joint = TRUE), function(joint) {
    sums <- colSums(suppressMessages(simulate(ps, 200, joint = joint)))
    abs(mean(sums < sum(new$y)) - 0.5) <= 0.45
  }, NA)
})
cat("Coverage of the total of 200 rows, from a fit to 50, at level 0.9\n")
print(rowMeans(totals))

rows <- linear_data(2000, 10)
rows[c("u", "v")] <- rows$y + rnorm(4000)
terms <- paste0("x", 1:10)
ways <- c(
  full = cps, split = split_rdps,
  kernel = function(formula, data) {
    split_rdps(formula, data, learner_krr(lambda = 0.1, bandwidth = 3))
  },
  auto = function(formula, data) {
    set.seed(1)
    cps(formula, data[1:500, ], learner_auto())
  }
)
cat("Three outcomes at once, over three fits: the fit and 1,000 systems\n")
print(digits = 3, vapply(ways, function(way) {
  run <- function(left) {
    predict(way(reformulate(terms, left), rows), rows[1:1000, ])
  }
  times <- time_calls(
    function() run(quote(cbind(y, u, v))),
    function() lapply(c("y", "u", "v"), run),
    rounds = 31
  )
  times[1] / times[2]
}, 1))

size <- 1e5
forecast <- exp(runif(size))
time <- forecast * rweibull(size, 1.5)
end <- rexp(size, 0.3)
before <- sum(gc(reset = TRUE)[, 2])
seconds <- system.time({
  fit <- conformalize(
    forecast, Surv(pmin(time, end), time <= end), scale = forecast
  )
  medians <- median(predict(fit, forecast, scale = forecast))
})[["elapsed"]]
cat(sprintf(
  "100,000 censored rows: %.1f s, %.0f MB, median %.3f of the true one\n",
  seconds, sum(gc()[, 6]) - before,
  mean(medians / forecast) / qweibull(0.5, 1.5)
))
