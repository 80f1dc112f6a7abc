# learner_auto() from its definition, refitted to all N rows for each rounding
# of their outcomes. Only the members' settings come from the package.

oracle_warp <- function(y, from, width, bend, inverse = FALSE) {
  if (bend == 0) {
    return(y)
  }
  u <- (y - from) / width
  inside <- pmin(pmax(u, 0), 1)
  slope <- function(u) bend / (1 + bend * u) / log(1 + bend)
  if (!inverse) {
    return(
      from + width * (log(1 + bend * inside) / log(1 + bend) +
                        (u - inside) * slope(inside))
    )
  }
  back <- ((1 + bend)^inside - 1) / bend
  from + width * (back + (u - inside) / slope(back))
}

# A warp that also jumps by `jumps` of its width, just inside either end.
oracle_chart <- function(span, bend, jumps) {
  width <- diff(span)
  warp <- function(y, ...) oracle_warp(y, span[1], width, bend, ...)
  inside <- span + c(1e-9, -1e-9) * width
  edges <- warp(inside)
  list(
    forward = function(y) {
      warp(y) + width *
        (jumps[2] * (y >= inside[2]) - jumps[1] * (y <= inside[1]))
    },
    inverse = function(z) {
      low <- pmin(z + width * jumps[1], edges[1])
      high <- pmax(z - width * jumps[2], edges[2])
      warp(ifelse(z < edges[1], low, ifelse(z > edges[2], high, z)), TRUE)
    }
  )
}

# The span of all the outcomes, and the jumps at its ends.
oracle_span <- function(y) {
  sorted <- sort(y)
  size <- length(y)
  inner <- sorted[c(3, size - 2)]
  tame <- sorted[abs(sorted - mean(inner)) <= 2.0001234 * diff(inner)]
  if (sorted[4] == sorted[size - 3]) tame <- sorted
  ends <- c(max(sorted[2], min(tame)), min(sorted[size - 1], max(tame)))
  steps <- outer(c(1, 2, 2.5, 5), 10^(-9:9))
  step <- min(steps[steps >= diff(ends) / 15 * (1 - 1e-4)])
  rounded <- step *
    c(floor(ends[1] / step + 1e-4), ceiling(ends[2] / step - 1e-4))
  piled <- function(y, end) {
    next_to <- head(sort(y[y > end]), 4)
    sum(y == end) >= 4 && length(next_to) == 4 && diff(range(next_to)) > 0
  }
  jumps <- 0.2 * c(piled(y, ends[1]), piled(-y, -ends[2]))
  list(ends = ifelse(jumps > 0, ends, rounded), jumps = jumps)
}

# The box that the members see, from a column's sorted values and its values in
# the order of the sorted rows. NULL where they see the exact box.
oracle_rounded_box <- function(known, in_order) {
  size <- length(known)
  depth <- min(size %/% 9, 2)
  ends <- known[c(1 + depth, size - depth)]
  if (all(ends == range(known)) || diff(ends) == 0) {
    return(NULL)
  }
  nearest <- function(x) floor(x + 0.5001234)
  first <- in_order[1]
  unit <- abs(tail(in_order[in_order != first], 1) - first)
  width <- unit * 2^nearest(log2(1.25 * diff(ends) / unit))
  from <- if (known[1 + size %/% 10] - known[1] < width / 16.0001234) {
    floor((ends[1] - first) / (width / 16) + 0.0001234) * width / 16
  } else {
    nearest((ends[1] - diff(ends) / 8 - first) / (width / 2)) * width / 2
  }
  first + from + c(0, width)
}

# Each column of a frame as a `number` in its box, a `level`, or both if it has
# gaps. The members see the number `rounded`. Those that tell nothing are left
# out.
oracle_columns <- function(frame) {
  sorted <- do.call(order, unname(Filter(is.numeric, frame)))
  columns <- lapply(frame, function(x) {
    known <- sort(x)
    size <- length(known)
    marks <- if (anyNA(x) && size > 1) is.na(x)
    if (length(unique(known)) < 2) {
      return(list(level = marks, marks = TRUE))
    }
    if (is.character(x)) {
      shared <- sum(table(x) == 1) <= size / 2
      return(list(level = if (shared) match(x, x) else marks, marks = !shared))
    }
    reach <- (known[size - 1] - known[2]) / 2
    box <- c(
      max(known[1], known[2] - reach), min(known[size], known[size - 1] + reach)
    )
    if (reach <= 0) box <- range(known)
    in_box <- function(box, steps) {
      x <- pmin(pmax((x - box[1]) / diff(box), -100), 100)
      beyond <- x - pmin(pmax(x, -2), 3)
      x <- x - beyond + 0.3 * sign(beyond) * log(1 + abs(beyond) / 0.3)
      middle <- mean(pmin(pmax(x, 0), 1), na.rm = TRUE)
      replace(x, is.na(x), floor(steps * middle + 0.5001234) / steps)
    }
    coarse <- oracle_rounded_box(known, na.omit(x[sorted])) %||% box
    list(
      number = in_box(box, 8), rounded = in_box(coarse, 4), level = marks,
      marks = TRUE
    )
  })
  Filter(function(column) !is.null(c(column$number, column$level)), columns)
}

# One sweep of an additive regression in which each term may have no effect. A
# term has orthogonal `x`, and its `prior` variance, `odds` and `slopes`.
oracle_sweep <- function(terms, errors, variance) {
  for (j in seq_along(terms)) {
    term <- terms[[j]]
    partial <- errors + term$x %*% term$slopes
    information <- colSums(term$x^2) / variance
    scores <- drop(crossprod(term$x, partial)) / variance
    means <- scores / (information + 1 / term$prior)
    penalties <- log(1 + information * term$prior)
    evidence <- sum(scores * means - penalties) + term$factor * max(penalties)
    terms[[j]]$chance <- plogis(evidence / 2 + log(term$odds))
    terms[[j]]$slopes <- terms[[j]]$chance * means
    errors <- partial - term$x %*% terms[[j]]$slopes
  }
  terms
}

oracle_terms <- function(columns, basis, priors, odds) {
  term <- function(x, name, factor) {
    x <- if (factor) outer(x, unique(x), "==") + 0 else basis(x)
    list(
      x = x, name = name, factor = factor, prior = priors[1 + factor],
      odds = odds, slopes = numeric(ncol(x))
    )
  }
  part <- function(kind) {
    found <- Filter(length, lapply(columns, `[[`, kind))
    Map(term, found, names(found), kind == "level")
  }
  c(part("number"), part("level"))
}

oracle_sum <- function(terms) {
  Reduce(`+`, lapply(terms, function(term) drop(term$x %*% term$slopes)))
}

# Which columns clearly matter, and then whether the signal is strong.
oracle_screen <- function(columns, y) {
  limits <- c(0.165, 0.5, 0.835)
  classes <- rowSums(outer(y, sort(y)[floor(limits * length(y)) + 1], ">"))
  total <- mean((classes - mean(classes))^2)
  curves <- function(x) {
    degree <- min(3, length(unique(x)) - 1)
    t(t(unclass(poly(rank(x), degree))) * sqrt(length(x)) / 2^(1:degree - 1))
  }
  terms <- oracle_terms(columns, curves, c(0.1, 0.2) * total, 0.3)
  for (sweep in 1:3) {
    errors <- drop(scale(classes - oracle_sum(terms), scale = FALSE))
    limit <- if (sweep == 1) Inf else 3 * mean(abs(errors))
    errors <- drop(scale(pmin(pmax(errors, -limit), limit), scale = FALSE))
    before <- oracle_sum(terms)
    terms <- oracle_sweep(terms, errors, mean(errors^2) + 0.01 * total)
  }
  left <- mean((errors + before - oracle_sum(terms))^2)
  odds <- qlogis(vapply(terms, `[[`, 1, "chance"))
  near <- odds[abs(odds - qlogis(0.7)) < 2]
  marks <- sort(c(qlogis(0.7) + c(-2, 2), near))
  clear <- terms[odds > mean(marks[which.max(diff(marks)) + 0:1])]
  c(
    length(clear) == 0 | names(columns) %in% vapply(clear, `[[`, "", "name"),
    1 - left / total > 0.65
  )
}

oracle_scales <- function(columns, rounded, forecasts, residuals, robust) {
  line <- function(x, least = 0.05) {
    x <- scale(pmin(pmax(x, -0.25), 1.25), scale = FALSE)
    x / sqrt(mean(x^2) + least^2)
  }
  terms <- oracle_terms(columns, line, c(0.09, 0.16), NA)
  terms <- lapply(terms, replace, "odds", 0.5 / length(terms))
  own <- list(list(number = forecasts))
  terms <- c(
    oracle_terms(setNames(own, "f"), function(x) line(x, 0.03), 0.09, 0.5),
    terms
  )
  sizes <- abs(residuals) + 0.02 / sqrt(length(residuals))
  logs <- 0
  for (sweep in 1:3) {
    errors <- sizes / exp(logs)
    for (pass in 1:2) errors <- pmin(errors, 4 * mean(errors))
    errors <- errors / mean(errors) - 1
    before <- oracle_sum(terms)
    terms <- oracle_sweep(terms, errors, max(mean(errors^2), 0.3))
    logs <- logs + oracle_sum(terms) - before
    logs <- pmin(pmax(logs - mean(logs), -1.5), 1.5)
  }
  tied <- max(mean(rounded == min(rounded)), mean(rounded == max(rounded)))
  trust <- min(length(rounded) / if (robust) 200 else 64, 1)
  exp(trust * (1 - tied) * logs)
}

# One member's kernel matrix, with the noise. `shares` damps each column.
oracle_member <- function(columns, settings, shares, gain) {
  all <- (length(settings) - 2) / 3
  used <- seq_along(columns)
  closeness <- settings[2 + used] * shares * sqrt(all / sum(shares^2))
  slopes <- settings[2 + all + used] * shares
  slopes <- slopes * sqrt(sum(settings[2 + all + 1:all]^2) / sum(slopes^2))
  squares <- linear <- 0
  for (j in used) {
    column <- columns[[j]]
    if (!is.null(column$number)) {
      x <- 4 * oracle_warp(column$rounded, 0, 1, settings[2 + 2 * all + j])
      squares <- squares + (closeness[j] * outer(x, x, "-"))^2
      linear <- linear + slopes[j]^2 * outer(x, x)
    }
    if (!is.null(column$level)) {
      same <- outer(column$level, column$level, "==")
      weight <- if (column$marks) 1 / 3 else 1
      squares <- squares + 12 * weight * closeness[j]^2 * !same
      linear <- linear + 8 * weight * slopes[j]^2 * same
    }
  }
  r <- sqrt(squares * (3 + 2 * settings[2]))
  gain * (settings[1] * (1 + r + settings[2] * r^2 / 3) * exp(-r) + linear) +
    diag(nrow(r))
}

# P and the log determinant, for the rows `keep`.
oracle_precision <- function(gram, keep = TRUE) {
  inverse <- solve(gram[keep, keep])
  p <- 0 * gram
  p[keep, keep] <- inverse - tcrossprod(rowSums(inverse)) / sum(inverse)
  list(p = p, log_det = log(det(gram[keep, keep]) * sum(inverse)))
}

# One member's log likelihood, its Q, and the matrix from outcomes to scores.
oracle_member_fit <- function(gram, full, rounded, log_slopes, robust, piled) {
  least <- 31^-2 / 12 + piled * length(rounded) * 0.07^2
  squares <- function(fit) drop(rounded %*% fit$p %*% rounded) + least
  used <- full
  scores <- full$p
  freedom <- length(rounded) - 1 - robust
  log_det <- full$log_det
  if (robust) {
    misfits <- drop(full$p %*% rounded)^2 / diag(full$p)
    worst <- which.max(misfits)
    used <- oracle_precision(gram, -worst)
    # If two rows all but tie for the worst, both stay in the fit.
    if (max(misfits[-worst]) < misfits[worst] - 1e-5 * squares(full)) {
      log_slopes <- log_slopes[-worst]
      log_det <- used$log_det
      scores <- used$p
      scores[worst, ] <- full$p[worst, ]
    }
  }
  deviance <- log_det + freedom * log(squares(used))
  list(
    likelihood = sum(log_slopes) - deviance / 2,
    scores = scores / sqrt(diag(scores) * squares(used)),
    whole = full$p / sqrt(diag(full$p) * squares(used))
  )
}

# A function from trial outcomes to their atoms, or to the N scores. `frame` has
# the predictors of all N rows.
oracle_family <- function(frame, y, model, robust, scores = FALSE) {
  columns <- oracle_columns(frame)
  cache <- new.env()
  cached <- function(key, value) {
    key <- paste(key, collapse = " ")
    cache[[key]] %||% assign(key, value, cache)
  }
  members <- function(matters) {
    lapply(seq_len(nrow(model$members)), function(m) {
      shares <- ifelse(head(matters, -1), 1, model$dampings[m])
      gain <- if (tail(matters, 1)) 20 else 1
      gram <- oracle_member(columns, model$members[m, ], shares, gain)
      list(gram = gram, full = oracle_precision(gram))
    })
  }
  blend <- function(matters, rounded, slopes, piled) {
    fits <- lapply(cached(matters, members(matters)), function(member) {
      oracle_member_fit(
        member$gram, member$full, rounded, slopes, robust, piled
      )
    })
    weights <- exp(0.2 * vapply(fits, `[[`, 1, "likelihood"))
    mean_of <- function(name) {
      Reduce(`+`, Map(`*`, lapply(fits, `[[`, name), proportions(weights)))
    }
    residuals <- drop(mean_of("whole") %*% rounded)
    forecasts <- rounded - residuals / diag(mean_of("whole"))
    list(
      evidence = log(sum(weights)) / 0.2,
      scores = mean_of("scores") /
        oracle_scales(columns, rounded, forecasts, residuals, robust)
    )
  }
  fit_with <- function(bend, all, span, matters) {
    ends <- span$ends
    chart <- oracle_chart(ends, bend, span$jumps)
    z <- chart$forward(all)
    clipped <- chart$forward(pmin(pmax(all, ends[1]), ends[2]))
    unit <- (clipped - ends[1]) / diff(ends)
    wild <- abs(all - mean(ends)) > 1.5001234 * diff(ends)
    piled <- abs(unit - 0.5) > 0.6
    rounded <- ifelse(piled, round(unit, 9), floor(unit * 31 + 0.4998766) / 31)
    rounded[wild] <- 0.5
    slopes <- if (bend == 0) {
      0
    } else {
      log(bend / log1p(bend)) - rounded * log1p(bend)
    }
    slopes <- slopes * !(wild | piled)
    seen <- replace(if (robust) clipped else z, wild, mean(ends))
    jumps <- any(span$jumps > 0)
    key <- c(matters, bend, rounded, wild, jumps)
    c(
      cached(key, blend(matters, rounded, slopes, jumps)), chart,
      list(z = z, seen = seen)
    )
  }
  one <- function(trial) {
    all <- c(y, trial)
    last <- length(all)
    matters <- cached(c("screen", rank(all)), oracle_screen(columns, all))
    fits <- lapply(c(0, 3, 25, -0.75), fit_with, all, oracle_span(all), matters)
    evidence <- vapply(fits, `[[`, 1, "evidence") - c(0, 0.31, 0.73, 1.57)
    fit <- fits[[which.max(evidence)]]
    map <- fit$scores
    s <- drop(map %*% fit$seen + diag(map) * (fit$z - fit$seen)) /
      map[last, last]
    forecast <- -sum(map[last, -last] * fit$seen[-last]) / map[last, last]
    if (scores) s else c(fit$inverse(forecast + s[-last]), trial)
  }
  function(trials) vapply(trials, one, c(y, 0))
}

# The symmetric interval from its definition. `scores_at` gives a column of N
# scores for each trial outcome.
expect_symmetric <- function(intervals, scores_at, trials, weights = NULL) {
  ends <- unlist(intervals[c(".pred_lower", ".pred_upper")])
  trials <- c(trials, outer(ends[is.finite(ends)], c(-1e-6, 1e-6), "+"))
  sizes <- abs(scores_at(trials))
  weights <- weights %||% rep(1, nrow(sizes))
  larger <- t(t(sizes) >= sizes[nrow(sizes), ])
  beyond <- colSums(weights * larger) / sum(weights)
  found <- vapply(intervals$.level, function(level) {
    range(trials[beyond > 1 - level + 1e-12])
  }, c(0, 0))
  testthat::expect_equal(
    atan(c(t(found))), atan(unname(ends)), tolerance = 1e-5
  )
}
