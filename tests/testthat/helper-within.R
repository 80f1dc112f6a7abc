# The bound of `within` for a new row `point`, by one refit with quantreg. The
# row's score is far out, and its weight a hair below 1, which picks the
# innermost of several minimisers.
oracle_within <- function(x, scores, point, tau, side) {
  all <- rbind(x, point)
  kept <- with(qr(all), pivot[seq_len(rank)])
  far <- side * 1e5 * max(abs(scores), 1)
  weights <- c(rep(1, nrow(x)), 1 - 1e-6)
  fit <- suppressWarnings(quantreg::rq.fit.br(
    all[, kept, drop = FALSE] * weights, c(scores, far) * weights, tau
  ))
  bound <- sum(point[kept] * fit$coefficients)
  if (side * bound > 0.99 * side * far) side * Inf else bound
}

# Small groups, ties, copies, far values and collinear columns, at random.
within_case <- function(seed, sizes = c(8, 19, 20, 39, 60)) {
  withr::local_seed(seed)
  size <- sample(sizes, 1)
  pick <- function(...) sample(list(...), 1)[[1]]
  data <- data.frame(
    a = sample(c("p", "q", "r"), size, TRUE, pick(c(1, 1, 1), c(10, 3, 1))),
    b = runif(size) < pick(0.5, 0.15),
    x = pick(
      rnorm(size), sample(3, size, TRUE), rexp(size)^4, 1e6 + runif(size)
    )
  )
  data$twice <- 2 * data$b
  noise <- pick(
    rnorm(size), rpois(size, 1), rcauchy(size), rbinom(size, 1, 0.2)
  )
  data$y <- noise * pick(
    1, 1 + data$b, 0 * noise + (noise > 0)
  ) * pick(1, 1e-6, 1e6)
  if (runif(1) < 0.2) data <- data[sample(size, replace = TRUE), ]
  within <- pick(~a, ~ a + b, ~ a * b, ~x, ~ a + b + x, ~ b + twice, ~ b * x)
  list(data = data, within = within)
}

# Scores that are the outcomes themselves.
within_fit <- function(data, within) {
  predictions <- cbind(data[names(data) != "y"], .pred = 0)
  quietly(conformalize(predictions, data$y, within = within))
}

within_intervals <- function(fit, rows, level, ...) {
  rows$.pred <- 0
  quietly(predict(fit, rows, "interval", level, ...))
}

# What is wrong with the case of this seed, if anything. Each row is really left
# out, and its interval is counted, compared with the oracle's, and compared
# with what check_validity() finds without refitting.
within_faults <- function(seed, level = 0.8) {
  case <- within_case(seed)
  data <- case$data
  fit <- within_fit(data, case$within)
  check <- check_validity(fit, level)
  unit <- max(abs(data$y), 1e-300)
  ends <- t(vapply(seq_len(nrow(data)), function(i) {
    others <- within_fit(data[-i, ], case$within)
    found <- within_intervals(others, data[i, ], level)
    whole <- quietly(predict(others, cbind(data[i, ], .pred = 0)))
    c(found$.pred_lower, found$.pred_upper, pit_range(whole, data$y[i]))
  }, numeric(4)))
  weights <- cbind(1, check$rows$within)
  allowed <- (1 - level) / 2 * colSums(weights) + 1e-8
  centred <- data
  centred$x <- data$x - mean(data$x)
  centred$a <- factor(data$a, c("p", "q", "r"))
  x <- stats::model.matrix(case$within, centred)
  expected <- t(vapply(seq_len(nrow(data)), function(i) {
    one <- function(tau, side) {
      oracle_within(x[-i, , drop = FALSE], data$y[-i] / unit, x[i, ], tau, side)
    }
    c(one((1 - level) / 2, -1), one((1 + level) / 2, 1))
  }, numeric(2)))
  near <- function(a, b) all(a == b | abs(a - b) <= 1e-5 * (1 + abs(b)))
  faults <- c(
    check = !check$valid,
    count = any(
      colSums(weights * (data$y < ends[, 1])) > allowed,
      colSums(weights * (data$y > ends[, 2])) > allowed
    ),
    oracle = !isTRUE(near(ends[, 1:2] / unit, expected)),
    ranges = !near(ends[, 3:4], as.matrix(check$rows[c("lower", "upper")]))
  )
  names(which(faults))
}
