# A slow reference, written from the definitions. It refits at every trial
# outcome and shares no code with the package.

# A smoother is a function of the predictors and the rows to fit, which returns
# the matrix from all the outcomes to all the predictions.
oracle_ridge <- function(lambda = 0) {
  function(x, keep) {
    design <- cbind(1, x)
    kept <- design * keep
    penalty <- diag(c(0, rep(lambda, ncol(x))), ncol(design))
    design %*% solve(crossprod(kept) + penalty, t(kept))
  }
}

oracle_gram <- function(x, kernel, bandwidth) {
  d <- as.matrix(dist(x))
  if (kernel == "laplacian") {
    exp(-d / bandwidth)
  } else {
    exp(-d^2 / (2 * bandwidth^2))
  }
}

oracle_krr <- function(kernel, bandwidth, lambda, intercept) {
  function(x, keep) {
    gram <- oracle_gram(x, kernel, bandwidth)[, keep]
    system <- gram[keep, ] + diag(lambda, sum(keep))
    if (intercept) {
      system <- rbind(cbind(system, 1), c(rep(1, sum(keep)), 0))
      gram <- cbind(gram, 1)
    }
    hat <- matrix(0, nrow(x), nrow(x))
    hat[, keep] <- (gram %*% solve(system))[, seq_len(sum(keep))]
    hat
  }
}

# The roughness of the natural spline through each unit vector, by Simpson's
# rule, which is exact for it.
oracle_spline <- function(lambda) {
  function(x, keep) {
    knots <- sort(x[, 1])
    at <- c(knots[-length(knots)], knots[-1], knots[-1] - diff(knots) / 2)
    weights <- rep(diff(knots), 3) * rep(
      c(1, 1, 4) / 6,
      each = length(knots) - 1
    )
    curvature <- apply(diag(nrow(x)), 2, function(y) {
      splinefun(x[, 1], y, "natural")(at, deriv = 2)
    })
    solve(
      diag(1 * keep) + lambda * crossprod(curvature * sqrt(weights)),
      diag(1 * keep)
    )
  }
}

oracle_knn <- function(k) {
  function(x, keep) {
    t(apply(as.matrix(dist(x)), 1, function(d) {
      near <- keep & d <= sort(d[keep])[k]
      near / sum(near)
    }))
  }
}

oracle_average <- function(kernel, bandwidth) {
  function(x, keep) {
    weights <- t(t(oracle_gram(x, kernel, bandwidth)) * keep)
    weights / rowSums(weights)
  }
}

oracle_lattice <- function(y, levels) {
  limits <- sort(y)[c(2, length(y) - 1)]
  steps <- outer(c(1, 2, 2.5, 5), 10^(-9:9))
  step <- min(steps[steps >= diff(limits) / (levels - 1) * (1 - 1e-4)])
  step * floor(pmin(pmax(y, limits[1]), limits[2]) / step + 0.5001)
}

# The outcomes that the learner is fitted to.
oracle_outcomes <- function(robust, y) {
  given <- robust$parameters
  if (robust$step == "clip") {
    limits <- given$limits
    if (is.null(limits)) limits <- sort(y)[c(given$k + 1, length(y) - given$k)]
    return(pmin(pmax(y, limits[1]), limits[2]))
  }
  if (robust$step != "round") {
    return(y)
  }
  if (is.null(given$grid)) {
    return(oracle_lattice(y, given$levels))
  }
  given$grid[max.col(-abs(outer(y, given$grid, "-")), "first")]
}

# Returns a function from all N outcomes to the predictions and leverage scales.
# The `offsets` are the predictions less the last. They are found apart, since a
# far trial outcome would leave few digits in the difference.
oracle_smoother_fit <- function(smoother, x, robust, held_out) {
  everyone <- rep(TRUE, nrow(x))
  plain <- smoother(x, everyone)
  cache <- new.env()
  refit <- function(keep) {
    hat <- smoother(x, keep)
    leverage <- vapply(seq_along(keep), function(i) {
      smoother(x, replace(keep, i, TRUE))[i, i]
    }, 1)
    for (i in which(keep & held_out)) {
      hat[i, ] <- smoother(x, replace(keep, i, FALSE))[i, ]
    }
    list(
      hat = hat, offsets = sweep(hat, 2, hat[nrow(hat), ]),
      scale = (1 - leverage)^ifelse(keep & !held_out, 0.5, -0.5)
    )
  }
  function(y) {
    keep <- everyone
    if (robust$step == "delete") {
      size <- abs(y - plain %*% y)
      if (robust$parameters$by == "studentized") {
        size <- size / sqrt(1 - diag(plain))
      }
      keep[order(-size)[seq_len(robust$parameters$k)]] <- FALSE
    }
    key <- paste(c("without", which(!keep)), collapse = " ")
    if (is.null(cache[[key]])) assign(key, refit(keep), cache)
    found <- cache[[key]]
    outcomes <- oracle_outcomes(robust, y)
    list(
      predictions = drop(found$hat %*% outcomes), leverage = found$scale,
      offsets = drop(found$offsets %*% outcomes)
    )
  }
}

# The atoms at each trial outcome, in columns. The last is the trial outcome
# itself.
oracle_atoms <- function(refit, y, trials, sigma = NULL,
                         members = seq_along(y)) {
  last <- length(y) + 1
  vapply(trials, function(trial) {
    fit <- refit(c(y, trial))
    scale <- if (is.function(sigma)) {
      sigma(fit)
    } else if (is.null(sigma)) {
      rep(1, last)
    } else {
      sigma
    }
    centre <- fit$predictions[last]
    offsets <- fit$offsets %||% (fit$predictions - centre)
    ratio <- scale[last] / scale
    atoms <- (1 - ratio) * centre + ratio * (c(y, trial) - offsets)
    c(atoms[members], trial)
  }, numeric(length(members) + 1))
}

oracle_bounds <- function(atoms, reduction, tie = 1e-12) {
  size <- nrow(atoms)
  if (reduction == "envelope") {
    sorted <- matrix(atoms[order(col(atoms), atoms)], size)
    return(list(lower = apply(sorted, 1, min), upper = apply(sorted, 1, max)))
  }
  trials <- atoms[size, ]
  gaps <- t(atoms[-size, , drop = FALSE]) - trials
  tie <- tie * (1 + abs(trials))
  at_most <- 1 + rowSums(gaps <= tie)
  below <- rowSums(gaps < -tie)
  list(
    lower = vapply(
      seq_len(size), function(k) min(trials[at_most >= k], Inf), 1
    ),
    upper = vapply(seq_len(size), function(k) max(trials[below < k], -Inf), 1)
  )
}

oracle_trials <- function(count) {
  tails <- 10^seq(2, 8, length.out = count / 10)
  c(-rev(tails), sinh(seq(-5.29, 5.3, length.out = count)), tails)
}

bounds_of <- function(ps) {
  steps <- as.data.frame(ps)
  list(lower = steps$.lower, upper = steps$.upper)
}

# How far inside `bounds` the oracle's lie, on a scale where 1e5 is nearly
# infinite.
oracle_gaps <- function(bounds, oracle) {
  c(
    atan(oracle$lower / 4) - atan(bounds$lower / 4),
    atan(bounds$upper / 4) - atan(oracle$upper / 4)
  )
}

# The bounds hold every refit, and the refits reach them as the trials get
# denser. A diagonal bound can sit in a sliver that no grid meets, so the oracle
# also tries each of them: it must find the bound there, to six digits.
expect_matches_oracle <- function(ps, atoms_at, reduction, label,
                                  trials = oracle_trials(2000)) {
  bounds <- bounds_of(ps)
  atoms <- atoms_at(trials)
  if (reduction == "diagonal") {
    claimed <- Filter(is.finite, unique(unlist(bounds)))
    atoms <- cbind(atoms, atoms_at(outer(claimed, c(-1e-7, 0, 1e-7), "+")))
  }
  gaps <- oracle_gaps(bounds, oracle_bounds(atoms, reduction))
  within <- if (reduction == "diagonal") 1e-6 else 0.005
  testthat::expect_gte(min(gaps), -1e-9, label = paste("containment:", label))
  # A bound that is a single tie is rounded outward, so it is only nearly one.
  gaps <- oracle_gaps(bounds, oracle_bounds(atoms, reduction, tie = 1e-8))
  testthat::expect_lte(max(gaps), within, label = paste("convergence:", label))
}

# Remembers its first answer, which both reductions ask for.
atoms_by_trial <- function(refit, y, ...) {
  first <- new.env()
  function(trials) {
    if (is.null(first$trials)) {
      list2env(
        list(trials = trials, atoms = oracle_atoms(refit, y, trials, ...)),
        first
      )
    }
    if (identical(trials, first$trials)) {
      first$atoms
    } else {
      oracle_atoms(refit, y, trials, ...)
    }
  }
}

oracle_data <- function(seed, size = 12, columns = 2) {
  withr::with_seed(seed, {
    x <- matrix(rnorm((size + 1) * columns), size + 1)
    colnames(x) <- paste0("x", seq_len(columns))
    y <- drop(sin(2 * x[, 1]) + rowSums(x) / 2 + rnorm(size + 1, sd = 0.5))
    list(
      x = x, y = y[-(size + 1)],
      train = data.frame(x, y = y)[seq_len(size), ],
      new = data.frame(x)[size + 1, , drop = FALSE]
    )
  })
}
