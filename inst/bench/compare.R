# cross_validate() and check_coverage(): Rscript inst/bench/compare.R
library(rdps)
source(system.file("bench", "timing.R", package = "rdps"))
options(rdps.threads = 1, cli.progress_show_after = Inf)
set.seed(1)

methods <- list(
  full = function(rows) cps(y ~ ., rows),
  split = function(rows) split_rdps(y ~ ., rows)
)
cat("The time of cross_validate() over that of a loop, by the rows\n")
print(digits = 3, vapply(c(`100` = 100, `2000` = 2000), function(size) {
  rows <- linear_data(size, 5)
  folds <- rep_len(1:10, size)
  loop <- function(method) {
    parts <- lapply(1:10, function(k) {
      predict(method(rows[folds != k, ]), rows[folds == k, ])
    })
    do.call(c, parts)[order(order(folds))]
  }
  times <- time_calls(
    function() cross_validate(rows, methods, folds),
    function() lapply(methods, loop),
    rounds = 15, least = 0.5
  )
  times[1] / times[2]
}, 1))

# The timing above draws as many numbers as the machine has time for.
set.seed(1)

# The noise is `factor` times as large where x3 is in its top fifth.
check <- function(factor) {
  rows <- linear_data(4000, 5)
  noise <- ifelse(rows$x3 > qnorm(0.8), factor, 1) * rnorm(4000)
  rows$y <- rowSums(rows[1:5]) + noise
  new <- rows[1:3000, ]
  ps <- predict(split_rdps(y ~ ., rows[-(1:3000), ]), new)
  found <- check_coverage(ps, new$y, new)
  c(alarm = found$found, named = found$found && identical(found$columns, "x3"))
}
cat("The share of 1,000 runs with an alarm, and with just the right column\n")
print(sapply(c(even = 1, uneven = 3), function(factor) {
  rowMeans(replicate(1000, check(factor)))
}))
