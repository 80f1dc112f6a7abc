# Limits, scores and costs with half the rows censored:
#
#   Rscript inst/bench/survival.R
library(rdps)
library(survival)
options(cli.progress_show_after = Inf, digits = 3)
set.seed(1)

# With `effect`, rows that live long are censored sooner.
lives <- function(size, effect = 0) {
  x <- rnorm(size)
  y <- rweibull(size, 2, exp(4 + 0.7 * x))
  end <- rexp(size, 1 / 68) * exp(-effect * x)
  data.frame(x, y, time = pmin(y, end), status = y <= end)
}
outcome <- function(rows) Surv(rows$time, rows$status)
fit_to <- function(rows, censoring) {
  split_rdps(
    Surv(time, status) ~ x, rows, learner_survreg(), censoring = censoring
  )
}

cat("The 90% lower limit from 2,000 rows, over 100 runs\n")
cases <- expand.grid(
  censoring = list("any", "independent", ~x), effect = c(0, 0.6)
)
print(cbind(cases, do.call(rbind, Map(function(censoring, effect) {
  rowMeans(replicate(100, {
    rows <- lives(2000, effect)
    new <- lives(2000)
    ends <- predict(
      fit_to(rows, censoring), new, "interval", 0.9, side = "lower"
    )
    truth <- qweibull(0.1, 2, exp(4 + 0.7 * new$x))
    c(
      censored = mean(!rows$status), coverage = mean(new$y >= ends$.pred_lower),
      over_truth = median(ends$.pred_lower / truth)
    )
  }))
}, cases$censoring, cases$effect))))

cat("\nScores of 10,000 censored rows over those of their true times\n")
for (effect in c(0, 0.6)) {
  ratios <- replicate(10, {
    new <- lives(10000, effect)
    censoring <- if (effect == 0) "independent" else ~x
    ps <- predict(fit_to(lives(1000, effect), censoring), new)
    scores <- function(y) {
      found <- assess(ps, y, 0.8, horizon = 60)
      c(
        unlist(found[c("coverage", "interval_score", "crps")]),
        brier = mean(score(ps, y, "brier", threshold = 40, horizon = 60)),
        pinball = mean(score(ps, y, "quantile", horizon = 60))
      )
    }
    scores(outcome(new)) / scores(new$y)
  })
  cat("Censoring that depends on x by", effect, "\n")
  print(rbind(mean = rowMeans(ratios), worst = apply(abs(ratios - 1), 1, max)))
}

cat("\nFalse alarms of check_coverage() at 5%, over 400 runs\n")
fit <- fit_to(lives(1e5), "independent")
print(mean(replicate(400, {
  new <- transform(lives(2000), z = runif(2000))
  check_coverage(
    predict(fit, new), outcome(new), new[c("x", "z")], horizon = 60
  )$found
})))

cat("\nCRPS of boosting over survreg(), with a curve and an interaction\n")
curved <- function(size) {
  rows <- data.frame(x = runif(size, -2, 2), z = rnorm(size), g = c("a", "b"))
  middle <- 3 + (cos(2 * rows$x) + rows$z * (rows$g == "a")) / 2
  y <- rweibull(size, 2, exp(middle))
  end <- rexp(size, 1 / 25)
  cbind(rows, y, time = pmin(y, end), status = y <= end)
}
print(sapply(c(`300` = 300, `2,000` = 2000), function(size) {
  mean(replicate(10, {
    rows <- curved(size)
    new <- curved(2000)
    crps <- vapply(list(learner_boost(), learner_survreg()), function(learner) {
      fit <- split_rdps(
        Surv(time, status) ~ x + z + g, rows, learner, censoring = "independent"
      )
      mean(score(predict(fit, new), new$y, horizon = 30))
    }, 1)
    crps[1] / crps[2]
  }))
}))

cat("\nSeconds and peak megabytes to fit, predict and assess\n")
print(sapply(c(`30,000` = 3e4, `300,000` = 3e5), function(size) {
  rows <- lives(size, 0.6)
  new <- lives(size, 0.6)
  gc(reset = TRUE)
  seconds <- function(expr) system.time(expr)[["user.self"]]
  fitting <- system.time(fit <- fit_to(rows, ~x))[["user.self"]]
  c(
    fit = fitting,
    assess = seconds(assess(predict(fit, new), outcome(new), horizon = 60)),
    boost = seconds(split_rdps(
      Surv(time, status) ~ x, rows, learner_boost(), censoring = "independent"
    )),
    megabytes = sum(gc()[, 6])
  )
}))
