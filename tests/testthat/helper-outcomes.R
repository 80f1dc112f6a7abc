# Errors of two to four outcomes, with ties, copies and far values, at random.
joint_case <- function(seed) {
  withr::local_seed(seed)
  size <- sample(c(6, 10, 19, 20, 31), 1)
  pick <- function(...) sample(list(...), 1)[[1]]
  common <- pick(rnorm(size), rpois(size, 1), rcauchy(size))
  y <- replicate(sample(2:4, 1), pick(
    common, -common, common + rnorm(size), rbinom(size, 1, 0.3), rnorm(size),
    round(common + rnorm(size)), 1e6 * common, numeric(size)
  ))
  colnames(y) <- letters[seq_len(ncol(y))]
  list(
    y = y, level = c(0.3, 0.5, 0.8),
    side = pick("both", "both", "lower", "upper", "symmetric")
  )
}

# Whether few enough rows fall outside the box that the other rows give them.
joint_count_holds <- function(seed) {
  case <- joint_case(seed)
  y <- case$y
  missed <- vapply(seq_len(nrow(y)), function(i) {
    box <- quietly(predict(
      conformalize(0 * y[-i, ], y[-i, ]), 0 * y[i, , drop = FALSE], "interval",
      case$level,
      side = case$side, joint = TRUE
    ))
    outside <- !is_covered(box, y[i, box$.outcome])
    as.vector(tapply(outside, box$.level, any))
  }, logical(3))
  all(rowSums(missed) <= (1 - case$level) * nrow(y) + 1e-9)
}

# Whether the count holds for true times, of which the fits see only limits. The
# censoring is heavy, and depends on the time.
censored_count_holds <- function(seed) {
  withr::local_seed(seed)
  size <- sample(c(10, 19, 30), 1)
  forecast <- runif(size, 1, 3)
  time <- round(forecast * rexp(size), sample(c(0, 1, 8), 1)) + 1
  long <- rank(time) / size
  kind <- sample(4, 1)
  left <- kind != 1 & runif(size) < ifelse(long < 0.5, 0.7, 0.2)
  right <- kind != 2 & runif(size) < ifelse(long > 0.5, 0.8, 0.2)
  wide <- if (kind == 3) NA else 1
  from <- ifelse(left, time - wide * runif(size), time)
  to <- ifelse(right, time + wide * runif(size), time)
  from[left & kind == 2] <- NA
  to[right & kind == 1] <- NA
  from[is.na(from) & is.na(to)] <- 0
  seen <- survival::Surv(from, to, type = "interval2")
  ranges <- t(vapply(seq_len(size), function(i) {
    fit <- quietly(conformalize(forecast[-i], seen[-i]))
    pit_range(quietly(predict(fit, forecast[i])), time[i])
  }, numeric(2)))
  counting_excess(data.frame(lower = ranges[, 1], upper = ranges[, 2])) == 0 &&
    check_validity(quietly(conformalize(forecast, seen)))$valid
}
