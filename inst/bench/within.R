# Coverage within groups: Rscript inst/bench/within.R
#
# First the coverage and the CRPS on wages, with and without `within`. Then the
# cost for each new row, in quantile regressions of the same size, on one
# thread.
library(rdps)
options(rdps.threads = 1, cli.progress_show_after = Inf)
set.seed(1)

wages <- get(utils::data("CPS1988", package = "AER"))
wages$schooling <- cut(wages$education, c(-1, 11, 12, 15, 16, 18))
part <- sample(rep_len(c(1, 2, 3, 3), nrow(wages)))
model <- lm(
  wage ~ education + experience + I(experience^2) + parttime + smsa + region,
  wages[part == 1, ]
)
groups <- ~ schooling + parttime + smsa + region
test <- wages[part == 3, ]
found <- sapply(list(plain = NULL, within = groups), function(within) {
  ps <- predict(conformalize(model, wages[part == 2, ], within = within), test)
  ends <- prediction_interval(ps, 0.9)
  covered <- ends$.pred_lower <= test$wage & test$wage <= ends$.pred_upper
  by_group <- lapply(test[all.vars(groups)], \(g) tapply(covered, g, mean))
  c(unlist(by_group), CRPS = mean(score(ps, test$wage)))
})
print(round(found, 3))

seconds <- function(run) median(replicate(3, system.time(run())[["elapsed"]]))
draw <- function(n, grouped) {
  x <- matrix(if (grouped) runif(9 * n) < 0.3 else rnorm(9 * n), n)
  data.frame(x, y = (2 + x[, 1]) * rnorm(n))
}
costs <- sapply(c(numbers = FALSE, groups = TRUE), function(grouped) {
  held <- draw(5000, grouped)
  new <- draw(100, grouped)
  x <- cbind(1, as.matrix(held[1:9]))
  one <- seconds(function() {
    for (tau in c(0.05, 0.95)) {
      suppressWarnings(quantreg::rq.fit(x, held$y, tau))
    }
  }) / 2
  make <- function() conformalize(0 * held$y, held$y, within = held[1:9])
  fit <- make()
  for_each <- function(count, ...) {
    rows <- new[seq_len(count), ]
    seconds(function() predict(fit, 0 * rows$y, within = rows, ...)) / count
  }
  c(
    "the fit" = seconds(make),
    "an interval, of 100" = for_each(100, type = "interval", level = 0.9),
    "an interval, alone" = for_each(1, type = "interval", level = 0.9),
    "a system, of 20" = for_each(20), "a system, alone" = for_each(1)
  ) / one
})
print(signif(costs, 2))
