# Measures rdps against baselines and peers, side by side, on 2 threads unless
# one-thread.R has the benchmark:
#
#   Rscript inst/bench/speed.R [names of benchmarks]
#
# Times are for each new row, end to end from R. A peer that is not installed is
# skipped. RDPS_PYTHON names a Python that can import online_cp and crepes.
library(rdps)
script <- grep("^--file=", commandArgs(), value = TRUE)
here <- dirname(sub("--file=", "", script))
source(file.path(here, "timing.R"))
source(file.path(here, "grid.R"))
options(rdps.threads = 2, cli.progress_show_after = Inf)

installed <- function(package) requireNamespace(package, quietly = TRUE)

source(file.path(here, "one-thread.R"))
benchmarks <- lapply(one_thread, on_one_thread)

benchmarks$paper <- function() {
  train <- simulate_linear(100)
  new <- simulate_linear(1000)
  cases <- list(
    OLS = list(learner_ols(), lm_predictions),
    KRR = list(learner_krr("laplacian", 1, 1, FALSE, FALSE), krr_predictions)
  )
  for (name in names(cases)) {
    exact <- function() {
      predict(
        rdps(
          y ~ x, train, cases[[name]][[1]], robust_delete(5, "residual"),
          "fitted"
        ), new
      )
    }
    brute <- function() grid_bounds(train, new$x[1], cases[[name]][[2]])
    steps <- as.data.frame(suppressWarnings(exact())[1])
    stopifnot(steps$.lower <= brute()$lower, brute()$upper <= steps$.upper)
    times <- time_calls(function() suppressWarnings(exact()), brute)
    report(
      paste("n = 100, delete 5,", name), "a grid in R", times[1] / 1000,
      times[2], 5000
    )
  }
}

benchmarks$intervals <- function() {
  new <- linear_data(2000, 10)
  fits <- lapply(c(1000, 10000), function(n) rdps(y ~ ., linear_data(n, 10)))
  intervals <- function(fit, ...) {
    function() predict(fit, new, "interval", 0.9, ...)
  }
  times <- time_calls(
    intervals(fits[[1]]), intervals(fits[[2]]),
    intervals(fits[[2]], threads = 1)
  ) / 2000
  report("intervals, n = 10,000", "n = 1,000", times[2], times[1], 15, TRUE)
  report("intervals, n = 10,000", "1 thread", times[2], times[3], 1.7)
}

benchmarks$machines <- function() {
  train <- linear_data(1000, 10)
  new <- linear_data(1000, 10)
  fits <- list(
    lspm = lspm(y ~ ., train),
    krrpm = krrpm(y ~ ., train, "gaussian", 3, 1, FALSE, FALSE)
  )
  for (name in names(fits)) {
    work <- paste0(name, "(), n = 1,000")
    peer <- ask_python(name, train, new)
    if (is.null(peer)) {
      report_skip(work, "online-cp")
      next
    }
    stop_unless_close(
      quantile(predict(fits[[name]], new[1, ]), 1:1000 / 1000), peer[-1]
    )
    ours <- time_calls(function() predict(fits[[name]], new)) / 1000
    report(work, "online-cp", ours, peer[1], 5)
  }
}

benchmarks$split <- function() {
  draw <- function(x = rnorm(10000)) data.frame(x, y = x + rnorm(10000))
  train <- draw()
  new <- draw()
  fit <- conformalize(train$x, train$y)
  calls <- list(
    interval = function() prediction_interval(predict(fit, new$x), 0.9),
    crps = function() score(predict(fit, new$x), new$y)
  )
  answers <- list(
    interval = unlist(calls$interval()[1, 4:5]), crps = mean(calls$crps())
  )
  for (name in names(calls)) {
    work <- paste0("split ", name, ", n = 10,000")
    peer <- ask_python(name, train, new)
    if (is.null(peer)) {
      report_skip(work, "crepes")
      next
    }
    stop_unless_close(
      answers[[name]], peer[-1], if (name == "crps") 1e-3 else 1e-6
    )
    target <- c(interval = 20, crps = 500)[[name]]
    report(work, "crepes", time_calls(calls[[name]]) / 10000, peer[1], target)
  }
}

benchmarks$idr <- function() {
  if (!installed("ConformalIDR")) {
    return(report_skip("conformal_idr()", "ConformalIDR"))
  }
  train <- simulate_linear(1000)
  new <- simulate_linear(1000)
  ours <- function() predict(conformal_idr(y ~ x, train), new)
  theirs <- function() ConformalIDR::conformal_idr(train$x, train$y, new$x)
  peer <- theirs()
  for (bound in c("lower", "upper")) {
    # The peer names each bound for where the new outcome lies.
    expected <- peer[[c(lower = "cdf_upper", upper = "cdf_lower")[[bound]]]]
    stop_unless_close(
      t(cdf(ours(), sort(train$y), bound)), expected[1 + 1:1000, ]
    )
  }
  times <- time_calls(ours, theirs) / 1000
  report("conformal_idr(), n = 1,000", "ConformalIDR", times[1], times[2], 2)
}

# The peer ranks absolute residuals, so its intervals are close to ours, not
# equal.
benchmarks$probably <- function() {
  if (!installed("probably")) {
    return(report_skip("OLS intervals, n = 100", "probably"))
  }
  train <- simulate_linear(100)
  new <- simulate_linear(1000)
  model <- generics::fit(
    workflows::workflow(y ~ x, parsnip::linear_reg()), train
  )
  peer <- probably::int_conformal_full(model, train)
  fit <- rdps(y ~ x, train)
  ours <- function() predict(fit, new, "interval", 0.9)
  theirs <- function() predict(peer, new[1:5, ], level = 0.9)
  stopifnot(abs(unlist(ours()[1:5, 4:5]) - unlist(theirs())) < 0.5)
  times <- time_calls(ours, theirs, rounds = 3) / c(1000, 5)
  report("OLS intervals, n = 100", "probably", times[1], times[2], 1000)
}

benchmarks$quantile <- function() {
  if (!installed("quantreg")) {
    return(report_skip("quantile path", "quantreg"))
  }
  train <- linear_data(1000, 5)
  new <- linear_data(200, 5)
  fit <- rdps(y ~ ., train, learner_quantile())
  x <- cbind(1, as.matrix(train[1:5]))
  times <- time_calls(
    function() predict(fit, new, threads = 1),
    function() quantreg::rq.fit(x, train$y)
  )
  report(
    "quantile path, 1 thread", "one rq.fit()", times[1] / 200, times[2], 3, TRUE
  )
}

benchmarks$forest <- function() {
  if (!installed("ranger")) {
    return(report_skip("black box overhead", "ranger"))
  }
  # Sampled by the profiler: the share of the time with no ranger() on the
  # stack.
  for (rows in c(100, 1000)) {
    fit <- rdps(y ~ ., linear_data(rows, 5), learner_ranger())
    new <- linear_data(if (rows == 100) 20 else 2, 5)
    file <- tempfile()
    Rprof(file, interval = 0.005)
    times <- system.time(predict(fit, new, threads = 1))
    total <- times[["elapsed"]] / nrow(new)
    Rprof(NULL)
    stacks <- readLines(file)[-1]
    outside <- mean(!grepl("ranger::ranger|predict.ranger", stacks))
    work <- paste("outside the forest, n =", rows)
    report(work, "the whole row", outside * total, total, 0.1, TRUE)
  }
}

benchmarks$weighted <- function() {
  shift <- sampling_shift(~ exp(x1 / 2))
  train <- linear_data(1000, 10)
  new <- linear_data(500, 10)
  for (name in c("rdps", "cps")) {
    fits <- lapply(list(shift, NULL), function(sampling) {
      match.fun(name)(y ~ ., train, sampling = sampling)
    })
    cases <- list(c("system", 1), c("system", 2), c("interval", 1))
    for (case in cases) {
      calls <- lapply(fits, function(fit) {
        asked <- list(fit, new, case[1], threads = strtoi(case[2]))
        if (case[1] == "interval") asked$level <- 0.9
        function() do.call(predict, asked)
      })
      times <- do.call(time_calls, calls) / nrow(new)
      work <- sprintf("weighted %s(), %ss", name, case[1])
      against <- paste("unweighted; threads:", case[2])
      report(work, against, times[1], times[2], 3, TRUE)
    }
  }
  new <- linear_data(10000, 1)
  calls <- lapply(c(1e6, 1000), function(rows) {
    fit <- split_rdps(y ~ ., linear_data(2 * rows, 1), sampling = shift)
    function() predict(fit, new, "interval", 0.9)
  })
  times <- do.call(time_calls, calls) / nrow(new)
  report(
    "weighted split, n = 1,000,000", "n = 1,000", times[1], times[2], 3, TRUE
  )
}

# Friedman's first function, with five idle columns.
curved_data <- function(rows) {
  x <- matrix(runif(rows * 10), rows)
  signal <- 10 * sin(pi * x[, 1] * x[, 2]) + 20 * (x[, 3] - 0.5)^2 +
    10 * x[, 4] + 5 * x[, 5]
  data.frame(x, y = signal + rnorm(rows))
}

# The same, with 75 columns, half of which are factors.
wide_data <- function(rows) {
  factors <- replicate(38, factor(sample(5, rows, TRUE), 1:5), simplify = FALSE)
  data <- data.frame(curved_data(rows), z = matrix(rnorm(27 * rows), rows))
  data[paste0("f", 1:38)] <- factors
  data$y <- data$y + 3 * (data$f1 == 2)
  data
}

benchmarks$auto <- function() {
  if (!installed("ranger")) {
    return(report_skip("learner_auto()", "ranger"))
  }
  compare <- function(draw, rows, label, target) {
    train <- draw(rows)
    new <- draw(100)
    ours <- function() {
      suppressWarnings(predict(cps(y ~ ., train, learner_auto()), new))
    }
    forest <- function() {
      grown <- ranger::ranger(y ~ ., train, quantreg = TRUE, num.threads = 2)
      predict(grown, new, type = "quantiles", num.threads = 2)
    }
    times <- time_calls(ours, forest, rounds = if (rows > 1000) 1 else 3)
    work <- sprintf("auto, %s, n = %d", label, rows)
    report(work, "a quantile forest", times[1], times[2], target, TRUE)
  }
  for (rows in c(100, 200, 300, 1000, 3000, 10000)) {
    compare(curved_data, rows, "10 columns", 5)
  }
  for (rows in c(100, 1000)) compare(wide_data, rows, "75 columns", 10)
}

benchmarks$auto_growth <- function() {
  seconds <- vapply(c(1e4, 1e5), function(rows) {
    train <- curved_data(rows)
    gc(reset = TRUE)
    taken <- system.time(
      predict(cps(y ~ ., train, learner_auto()), train[1:100, ])
    )
    cat(
      sprintf(
        "auto, n = %d: R's memory peaked at %.0f MB\n", rows, sum(gc()[, 6])
      )
    )
    taken[["elapsed"]]
  }, 1)
  report("auto, n = 100,000", "n = 10,000", seconds[2], seconds[1], 12, TRUE)
}

benchmarks$trees <- function() {
  if (!installed("ranger")) {
    return(report_skip("learner_forest()", "ranger"))
  }
  # Both grow 500 trees on 70% of 5,000 rows, trying 3 columns, as far as they
  # go.
  train <- curved_data(5000)
  native <- learner_forest(500, 0.3, 1, FALSE)
  ours <- function() split_rdps(y ~ ., train, native, train[1:20, ] + 0.01)
  theirs <- function() {
    ranger::ranger(
      y ~ ., train,
      mtry = 3, min.node.size = 1, replace = FALSE, sample.fraction = 0.7,
      oob.error = FALSE, num.threads = 2
    )
  }
  times <- time_calls(ours, theirs, rounds = 3)
  report("growing a forest", "ranger", times[1], times[2], 1, TRUE)

  # Refits are slow, so there are several fits with a few new rows each.
  learners <- list(learner_forest(200), learner_ranger(num.trees = 200))
  stones <- ggplot2::diamonds[c("carat", "depth", "color", "clarity", "price")]
  tables <- list(curved_data(500), MASS::Boston, quakes, stones)
  found <- vapply(tables, function(data) {
    names(data)[ncol(data)] <- "y"
    rowMeans(dims = 2, replicate(5, {
      data <- data[sample(nrow(data), 115), ]
      new <- data[1:15, ]
      vapply(learners, function(learner) {
        fit <- cps(y ~ ., data[-(1:15), ], learner)
        seconds <- system.time(ps <- predict(fit, new))[["elapsed"]]
        c(max(seconds, 1e-3) / 15, mean(score(ps, new$y)))
      }, c(0, 0))
    }))
  }, diag(2))
  means <- exp(rowMeans(log(found), dims = 2))
  work <- "a full forest, n = 100"
  report(work, "learner_ranger()", means[1, 1], means[1, 2], 100)
  cat("  its CRPS over theirs:", round(found[2, 1, ] / found[2, 2, ], 2), "\n")
}

# Seconds to refuse a job, and from an interrupt to the prompt.
benchmarks$limits <- function() {
  big <- simulate_linear(200000)
  half <- big[1:100000, ]
  fit <- rdps(y ~ x, half)
  refusal <- function(expr) system.time(try(expr, silent = TRUE))[["elapsed"]]
  cat(sprintf(
    "Refusals: %.2f s for KRR, %.2f s for stored systems\n",
    refusal(rdps(y ~ x, big, learner_krr())), refusal(predict(fit, half))
  ))
  if (.Platform$OS.type != "unix") {
    return(report_skip("interrupts", "signals"))
  }
  delay <- function(expr) {
    system(sprintf("(sleep 3; kill -INT %d)", Sys.getpid()), wait = FALSE)
    system.time(tryCatch(expr, interrupt = identity), FALSE)[["elapsed"]] - 3
  }
  plain <- rdps(y ~ x, half, robust = robust_none())
  cat(sprintf(
    "Interrupts: %.2f s (intervals), %.2f s (long rows), %.2f s (KRR fit)\n",
    delay(predict(fit, big, "interval")), delay(predict(plain, big[1:32, ])),
    delay(krrpm(y ~ x, big[1:15000, ], bandwidth = 1, lambda = 1))
  ))
  cat(sprintf(
    "Interrupts: %.2f s (learner_auto())\n",
    delay(cps(y ~ ., curved_data(50000), learner_auto()))
  ))
}

# R's own count of the most memory in use, which includes the results.
benchmarks$memory <- function() {
  peak <- function(expr) {
    before <- sum(gc(reset = TRUE)[, 2])
    force(expr)
    sum(gc()[, 6]) - before
  }
  train <- simulate_linear(2e6)
  new <- simulate_linear(1e6)
  used <- peak({
    ps <- predict(split_rdps(y ~ x, train), new)
    list(prediction_interval(ps), score(ps, new$y))
  })
  cat(
    sprintf(
      "A million calibration rows and a million new rows: %.0f MB\n", used
    )
  )
  fit <- rdps(y ~ ., linear_data(10000, 10))
  for (rows in c(1000, 10000)) {
    new <- linear_data(rows, 10)
    cat(sprintf(
      "%d new rows at n = 10,000: %.0f MB streamed, %.0f MB stored\n",
      rows, peak(predict(fit, new, "interval")), peak(predict(fit, new))
    ))
  }
}

chosen <- commandArgs(TRUE)
# Memory goes first: after a large job R collects garbage less often.
if (length(chosen) == 0) chosen <- union("memory", names(benchmarks))
for (name in chosen) {
  set.seed(1)
  benchmarks[[name]]()
}
