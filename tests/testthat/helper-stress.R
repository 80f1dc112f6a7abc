# Fits at the edge of floating point: tiny penalties, repeated rows, and about
# as many columns as rows. Such a fit may say that it is approximate, but one
# that calls itself exact must pass the count.

harsh_kinds <- c(awkward_kinds, list(
  saturated = function(n) {
    columns <- n - sample(1:3, 1)
    data.frame(matrix(rnorm(n * columns), n), y = rnorm(n))
  },
  tied_saturated = function(n) {
    x <- matrix(sample(0:2, n * (n - 3), TRUE), n)
    data.frame(x, y = rpois(n, 2))[sample(n, n, TRUE), ]
  },
  near_twins = function(n) {
    a <- sample(n %/% 2, n, TRUE) + 10^-sample(4:12, 1) * rnorm(n)
    data.frame(a, y = rpois(n, 2))
  },
  uneven_units = function(n) {
    a <- sample(4, n, TRUE) * 10^sample(-6:6, 1)
    data.frame(a, b = sample(2, n, TRUE), y = rpois(n, 2))
  }
))

harsh_case <- function(seed) {
  withr::local_seed(seed)
  kind <- names(harsh_kinds)[seed %% length(harsh_kinds) + 1]
  data <- harsh_kinds[[kind]](sample(9:18, 1))
  lambda <- 10^-pick(12, 12, 11, 10, 9, 8, 7, 6, 5, 4, 2)
  kernel <- pick("laplacian", "gaussian")
  learner <- pick(
    learner_ols(), learner_ridge(lambda, FALSE), learner_ridge(lambda, FALSE),
    learner_krr(kernel, pick(0.5, 1.5, 10), lambda, FALSE, pick(TRUE, FALSE)),
    if (ncol(data) == 2) learner_spline(lambda) else learner_ols()
  )
  arguments <- list(
    formula = y ~ ., learner = learner, robust = random_robust(learner),
    residuals = pick("fitted", "held_out"), scale = pick("none", "leverage")
  )
  list(
    seed = seed, kind = kind, data = data, arguments = arguments,
    reduction = pick("envelope", "diagonal"),
    first = pick(nrow(data), sample(6:8, 1))
  )
}

# One predictor, with rows very far from the rest or all but on top of others.
# Such rows leave residuals that differ in about the eleventh digit.
far_case <- function(seed) {
  withr::local_seed(seed)
  n <- sample(8:16, 1)
  far <- 10^pick(runif(1, 1, 7), sample(6, 1))
  near <- pick(rnorm(n), sample(4, n, TRUE))
  a <- pick(
    rt(n, 0.5), c(far, near), c(far + 0:1, near), c(-far, far, near),
    near + 10^-sample(4:13, 1) * rnorm(n)
  )[seq_len(n)]
  y <- pick(rt(n, 1), rpois(n, 2), rbinom(n, 1, 0.3))
  lambda <- 10^-sample(-2:12, 1)
  learner <- pick(
    learner_spline(lambda), learner_spline(lambda), learner_ols(),
    learner_ridge(lambda, FALSE), learner_krr("gaussian", 1.5, lambda, FALSE)
  )
  arguments <- list(
    formula = y ~ a, learner = learner, robust = random_robust(learner),
    residuals = pick("fitted", "held_out"), scale = pick("none", "leverage")
  )
  list(
    seed = seed, kind = "far", data = data.frame(a, y), arguments = arguments,
    reduction = pick("envelope", "diagonal"), first = n
  )
}

# "exact", "approximate", "refused" as beyond floating point, or "BROKEN". The
# rows after the first few come by update(), one at a time.
check_harsh <- function(case) {
  rows <- seq_len(nrow(case$data))
  verdict <- function() {
    fit <- fit_case(case, case$reduction, case$data[seq_len(case$first), ])
    for (i in rows[rows > case$first]) fit <- update(fit, case$data[i, ])
    if (!glance(fit)$exact) {
      return("approximate")
    }
    if (check_validity(fit)$valid) "exact" else "BROKEN"
  }
  tryCatch(quietly(verdict()), rdps_error_numerical = function(e) "refused")
}
