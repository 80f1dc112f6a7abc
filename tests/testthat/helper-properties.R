# Awkward data, and the properties that every system must have on it. The tests
# run a few hundred cases, and tools/properties.R runs ten thousand.

awkward_kinds <- list(
  integers = function(n) data.frame(a = sample(4, n, TRUE), y = rpois(n, 2)),
  zeros = function(n) {
    data.frame(a = round(rnorm(n), 1), y = rbinom(n, 1, 0.2) * rpois(n, 4))
  },
  ratings = function(n) {
    data.frame(
      a = sample(3, n, TRUE), b = sample(2, n, TRUE), y = sample(5, n, TRUE)
    )
  },
  constant = function(n) data.frame(a = sample(5, n, TRUE), y = 3),
  exact_line = function(n) {
    transform(data.frame(a = sample(9, n, TRUE)), y = 2 * a + 1)
  },
  duplicates = function(n) {
    data.frame(
      a = rnorm(n), b = rnorm(n), y = rnorm(n)
    )[sample(n %/% 2, n, TRUE), ]
  },
  rare_levels = function(n) {
    level <- c("once", "twice", "twice", sample(c("u", "v"), n - 3, TRUE))
    data.frame(a = rnorm(n), f = level, y = round(rnorm(n), sample(0:3, 1)))
  },
  heavy_tails = function(n) data.frame(a = rt(n, 1), y = rt(n, 0.7)),
  collinear = function(n) {
    a <- rnorm(n)
    data.frame(
      a,
      b = a + 10^-sample(3:8, 1) * rnorm(n), c = 2 * a, d = 1,
      y = a + rnorm(n)
    )
  },
  wide = function(n) {
    data.frame(
      a = rnorm(n), matrix(rnorm(n * (n - sample(0:6, 1))), n), y = rnorm(n)
    )
  }
)

pick <- function(...) list(...)[[sample(...length(), 1)]]

random_learner <- function(columns) {
  lambda <- pick(1, 1, 0.01, 1e-5, 1e-8)
  kernel <- pick("laplacian", "gaussian")
  switch(sample(10, 1),
    learner_ols(),
    learner_ols(),
    learner_ridge(lambda, FALSE),
    learner_krr(kernel, 1.5, lambda, FALSE, pick(TRUE, FALSE)),
    if (columns == 1) learner_spline(max(lambda, 1e-5)) else learner_ols(),
    learner_knn(sample(4, 1), FALSE),
    learner_kernel(kernel, pick(0.3, 2), FALSE),
    learner_quantile(pick(0.5, 0.5, 0.25, 0.9)),
    learner_online_quantile(pick(0.5, 0.3), 3),
    learner(
      function(x, y) list(x = x$a, y = y + rnorm(length(y), sd = sd(y) / 10)),
      function(model, x) {
        model$y[max.col(-abs(outer(x$a, model$x, "-")), "first")]
      }
    )
  )
}

random_robust <- function(learner) {
  steps <- c(learner$exact, learner$exact[1], "round")
  switch(sample(steps, 1),
    none = robust_none(),
    delete = robust_delete(
      pick(1, 1, 2, 4), pick("studentized", "studentized", "residual")
    ),
    clip = robust_clip(pick(1, 2)),
    robust_round(pick(4, 8))
  )
}

random_case <- function(seed) {
  withr::local_seed(seed)
  kind <- names(awkward_kinds)[seed %% length(awkward_kinds) + 1]
  data <- awkward_kinds[[kind]](sample(10:20, 1))
  predictors <- setdiff(names(data), "y")
  data$g <- sample(c("p", "q"), nrow(data), TRUE)
  data$s <- sample(3, nrow(data), TRUE)
  learner <- random_learner(length(predictors))
  robust <- random_robust(learner)
  fixed <- learner$residuals == "fitted" && robust$step != "round"
  leverage <- if (inherits(learner, "rdps_penalised")) "leverage" else "none"
  arguments <- list(
    formula = reformulate(predictors, "y"), learner = learner, robust = robust,
    residuals = if (fixed) "fitted" else pick("fitted", "held_out", "held_out"),
    scale = pick("none", "none", leverage, ~s),
    groups = pick(NULL, NULL, NULL, ~g)
  )
  list(seed = seed, kind = kind, data = data, arguments = arguments)
}

fit_case <- function(case, reduction, data = case$data) {
  withr::local_seed(case$seed)
  do.call(full_fits[[reduction]], c(case$arguments, list(data = data)))
}

# Whether two sets of bounds agree, to a share of the outcomes' spread.
agree <- function(a, b, spread, tolerance) {
  a <- unlist(a)
  b <- unlist(b)
  close <- is.finite(a + b) & abs(a - b) <= tolerance * (spread + abs(a))
  length(a) == length(b) && all(a == b | close)
}

# Weighted systems have steps of their own, so they are read at shared heights.
comparable_bounds <- function(ps, steps, case) {
  if (is.null(case$arguments$sampling)) {
    return(list(lower = steps$.lower, upper = steps$.upper))
  }
  probs <- (1:500 - 1 / pi) / 500
  lapply(c(lower = "lower", upper = "upper"), function(bound) {
    c(quantile(ps, probs, bound = bound))
  })
}

# The properties that `case` breaks, and the share of infinite bounds among
# those that need not be.
check_case <- function(case) {
  data <- case$data
  train <- data[-(1:2), ]
  spread <- max(abs(data$y), 1)
  bounds <- function(reduction, rows = train, back = identity, unit = 1) {
    if (!is.null(case$in_units)) case <- case$in_units(case, unit)
    ps <- predict(fit_case(case, reduction, rows), data[1:2, ])
    steps <- as.data.frame(ps)
    list(
      lower = back(steps$.lower), upper = back(steps$.upper), row = steps$.row,
      values = lapply(comparable_bounds(ps, steps, case), back),
      tolerance = max(1e-6, 100 * vctrs::vec_data(ps)$tolerance, na.rm = TRUE)
    )
  }
  holds <- list()
  found <- list()
  for (reduction in names(full_fits)) {
    base <- found[[reduction]] <- bounds(reduction)
    same <- function(other) {
      tolerance <- max(base$tolerance, other$tolerance)
      agree(base$values, other$values, spread, tolerance)
    }
    has_origin <- !identical(case$arguments$learner$parameters$intercept, FALSE)
    # The default rounding follows a shift by a whole number of its steps.
    shift <- 1000 * 10^ceiling(log10(spread))
    holds[[reduction]] <- c(
      count = check_validity(fit_case(case, reduction))$valid,
      sorted = all(base$lower <= base$upper) && !any(
        tapply(base$lower, base$row, is.unsorted),
        tapply(base$upper, base$row, is.unsorted)
      ),
      # Under drift the order sets the weights.
      order = inherits(case$arguments$sampling, "rdps_drift") ||
        same(bounds(reduction, train[rev(seq_len(nrow(train))), ])),
      units = same(
        bounds(
          reduction, transform(train, y = train$y * 1e-9), function(x) x * 1e9,
          unit = 1e-9
        )
      ),
      origin = !has_origin ||
        same(
          bounds(
            reduction, transform(train, y = train$y + shift),
            function(x) x - shift
          )
        )
    )
  }
  outer <- found$envelope$values
  inner <- found$diagonal$values
  holds$inside <- all(outer$lower <= inner$lower, inner$upper <= outer$upper)
  infinite <- vapply(found, function(x) {
    inner <- c(
      x$lower[duplicated(x$row)], x$upper[duplicated(x$row, fromLast = TRUE)]
    )
    mean(is.infinite(inner))
  }, 1)
  list(broken = names(which(!unlist(holds))), infinite = infinite)
}

# The method for many rows, on few enough to test. With `patch` it is the method
# for very many.
tuned_auto <- function(patch = NULL) {
  learner <- learner_auto()
  learner$tunes_above <- 5
  if (!is.null(patch)) learner$state <- list(limits = c(0, 2 * patch))
  learner
}

# Everything that is untidy at once: gaps, rare levels, an identifier, dates,
# copies, and an outcome that is a count, has a pile, or has wild values.
untidy_rows <- function(size) {
  gaps <- function(x, share) replace(x, runif(size) < share, NA)
  a <- rnorm(size)
  signal <- a + rnorm(size, sd = exp(a / 2))
  rows <- data.frame(
    a = gaps(a, 0.15), b = gaps(rt(size, 1), pick(0, 0.05, 0.9)),
    f = gaps(sample(letters, size, TRUE, 1 / (1:26)^2), 0.1),
    id = sample(paste0("r", seq_len(size))),
    day = as.Date("2020-01-01") + sample(pick(14, 400), size, TRUE),
    y = pick(
      rpois(size, exp(a / 2)), pmax(signal, 0) * 100, pmin(round(signal, 1), 1),
      signal * replace(rep(1, size), 1:2, c(1e3, 50)), signal
    )
  )
  rows[sample(replace(seq_len(size), size - 0:1, 3:4)), ]
}

# The same data, groups and scale, with learner_auto(). Every other case has
# untidy rows.
auto_case <- function(seed) {
  case <- random_case(seed)
  if (seed %% 2 == 0) {
    rows <- withr::with_seed(seed, untidy_rows(nrow(case$data)))
    case$data <- cbind(rows, case$data[c("g", "s")])
    case$arguments$formula <- y ~ a + b + f + id + day
  }
  # What is inferred from the outcomes is tested on its own.
  case$arguments$learner <- replace(learner_auto(), "infers", FALSE)
  case$arguments$robust <- if (seed %% 4 == 0) robust_none() else robust_clip()
  case$arguments$residuals <- "held_out"
  if (identical(case$arguments$scale, "leverage")) case$arguments$scale <- NULL
  case
}

# The same, with weights: whole numbers and zeros, widely spread ones, or drift.
weighted_case <- function(seed) {
  case <- random_case(seed)
  withr::local_seed(seed)
  size <- nrow(case$data)
  case$data$w <- pick(
    c(1, sample(0:3, size - 1, TRUE)), exp(rnorm(size, sd = 2))
  )
  shift <- sampling_shift(~w)
  case$arguments$sampling <- pick(shift, shift, sampling_drift(0.8))
  case
}

# The same, with the lasso. Its penalty has the outcome's units.
lasso_case <- function(seed) {
  case <- random_case(seed)
  withr::local_seed(seed)
  case$arguments$learner <- learner_lasso(pick(1, 0.1, 0.01), 1, FALSE)
  case$arguments$robust <- pick(robust_none(), robust_clip(), robust_clip(2))
  case$arguments$residuals <- "fitted"
  if (identical(case$arguments$scale, "leverage")) case$arguments$scale <- NULL
  case$in_units <- function(case, unit) {
    lambda <- case$arguments$learner$parameters$lambda * unit
    case$arguments$learner <- learner_lasso(lambda, 1, FALSE)
    case
  }
  case
}
