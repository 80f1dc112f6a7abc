# series_rdps() on public sets, on single series, under shared shocks, and as
# the series grow in number:
#
#   Rscript inst/bench/series.R folder [parts]
#
# The parts are sets, origins, alone, single, totals, speed and growth; the
# default is all of them. The folder holds series.rds, a named list of sets.
# Each has its `data` (`id`, `time`, `y`), `horizon`, `period`, and the
# `published` weighted quantile loss of other models, best first. The last
# `horizon` values of each series are the test.
library(rdps)
options(rdps.threads = 1, cli.progress_show_after = Inf, width = 120, warn = -1)
arguments <- commandArgs(TRUE)
parts <- arguments[-1]
if (length(parts) == 0) {
  parts <- c("sets", "origins", "alone", "single", "totals", "speed", "growth")
}
sets <- readRDS(file.path(arguments[1], "series.rds"))
cores <- if (.Platform$OS.type == "unix") 2 else 1

each <- function(x, f) {
  do.call(rbind, parallel::mclapply(x, f, mc.cores = cores))
}
seconds <- function(code) system.time(code)[["elapsed"]]
inside <- function(ends, y) ends$.pred_lower <= y & y <= ends$.pred_upper

# The rows that are at least `back` steps before their series' end.
before <- function(set, back = set$horizon) {
  ends <- ave(set$data$time, set$data$id, FUN = max)
  set$data[set$data$time <= ends - back, ]
}

forecast_set <- function(set, rows) {
  fit <- series_rdps(y ~ 1, rows, ~time, ~id, set$horizon, period = set$period)
  predict(fit)
}

# The forecasts from `back` steps before the end, with their outcomes.
tested <- function(set, back = set$horizon) {
  found <- forecast_set(set, before(set, back))
  key <- function(rows) paste(rows$id, rows$time)
  found$y <- set$data$y[match(key(found), key(set$data))]
  found[!is.na(found$y), ]
}

# The coverage at each step, with a column for each level.
step_coverage <- function(found) {
  vapply(c(0.8, 0.9), function(level) {
    covered <- inside(prediction_interval(found$.system, level), found$y)
    tapply(covered, found$.step, mean)
  }, numeric(max(found$.step)))
}

over_steps <- function(coverage) {
  found <- apply(coverage, 2, function(x) c(mean(x), range(x)))
  names <- paste(c("at", "least", "most"), rep(c(0.8, 0.9), each = 3))
  stats::setNames(c(found), names)
}

if ("sets" %in% parts) {
  found <- each(sets, function(set) {
    found <- tested(set)
    probs <- 1:9 / 10
    errors <- quantile(found$.system, probs) - found$y
    losses <- 2 * errors * ((errors > 0) - probs[col(errors)])
    loss <- sum(rowMeans(losses)) / sum(abs(found$y))
    rivals <- c(best = set$published[[1]], ets = set$published[["auto_ets"]])
    c(loss = loss, loss / rivals, over_steps(step_coverage(found)))
  })
  cat("The loss, over the published ones, and coverage in all and by step:\n")
  print(round(found, 4))
  cat("Geometric mean over the best:", exp(mean(log(found[, "best"]))), "\n")
}

if ("origins" %in% parts) {
  cat("\nCoverage from up to 8 origins, evenly spread from the middle of a",
      "typical series to its test:\n")
  print(round(each(sets, function(set) {
    middle <- median(table(set$data$id)) / 2
    backs <- unique(round(seq(set$horizon, middle, length.out = 8)))
    found <- lapply(backs, function(back) step_coverage(tested(set, back)))
    alone <- range(vapply(found, function(x) mean(x[, 1]), 1))
    c(
      over_steps(Reduce(`+`, found) / length(found)), origins = length(found),
      `least origin 0.8` = alone[1], `most origin 0.8` = alone[2]
    )
  }), 4))
  cat("\nHow often the true intervals of 1,000 random walks, from one origin,",
      "are within 0.03 of\nboth levels, and within 0.05 at each of 8 steps:\n")
  set.seed(1)
  for (shared in c(0, 0.1, 0.2)) {
    near <- replicate(1000, {
      shocks <- sqrt(shared) * rnorm(8) + sqrt(1 - shared) * rnorm(8000)
      sizes <- abs(apply(matrix(shocks, 8), 2, cumsum)) / sqrt(1:8)
      all(vapply(c(0.8, 0.9), function(level) {
        gaps <- rowMeans(sizes < qnorm(0.5 + level / 2)) - level
        abs(mean(gaps)) <= 0.03 && all(abs(gaps) <= 0.05)
      }, TRUE))
    })
    cat("Sharing", shared, "of their shocks' variance:", mean(near), "\n")
  }
}

if ("alone" %in% parts) {
  cat("\nCoverage of up to 400 series of each set, each fitted alone:\n")
  print(round(each(sets, function(set) {
    series <- split(set$data, set$data$id)
    series <- Filter(function(rows) !anyNA(rows$y), series)
    some <- series[unique(round(seq(1, length(series), length.out = 400)))]
    found <- lapply(some, function(rows) {
      step_coverage(tested(replace(set, "data", list(rows))))
    })
    over_steps(Reduce(`+`, found) / length(found))
  }), 3))
}

if ("single" %in% parts) {
  names <- c(
    "AirPassengers", "co2", "nottem", "UKgas", "USAccDeaths", "UKDriverDeaths",
    "JohnsonJohnson", "Nile", "LakeHuron", "BJsales"
  )
  found <- each(mget(names, inherits = TRUE), function(y) {
    horizon <- max(frequency(y), 6)
    past <- backtest(series_rdps(y, horizon = horizon), 12)
    theirs <- lapply(unique(past$.origin), function(origin) {
      model <- forecast::ets(window(y, end = origin + 1e-6))
      forecast::forecast(model, horizon, level = c(80, 95))
    })
    ends <- function(name) c(t(do.call(rbind, lapply(theirs, `[[`, name))))
    ets <- data.frame(
      .row = rep(seq_len(nrow(past)), each = 2), .level = c(0.8, 0.95),
      .pred_lower = ends("lower"), .pred_upper = ends("upper")
    )
    scores <- assess(list(ours = past$.system, ets = ets), past$.outcome)
    ratios <- scores$interval_score[1:2] / scores$interval_score[3:4]
    stats::setNames(ratios, c("0.8", "0.95"))
  })
  cat("\nInterval scores over those of ets(), from 12 origins:\n")
  print(round(rbind(found, mean = exp(colMeans(log(found)))), 2))
}

total_coverage <- function(rows, ahead, horizon, ...) {
  fit <- series_rdps(y ~ 1, rows[!ahead, ], ~time, ~id, horizon, ...)
  later <- rows[ahead, ]
  covers <- function(by, y) {
    mean(inside(predict_total(fit, by, type = "interval", level = 0.9), y))
  }
  c(
    each = mean(inside(predict(fit, type = "interval", level = 0.9), later$y)),
    `over series` = covers(~.step, rowsum(later$y, later$time)),
    `over steps` = covers(~id, rowsum(later$y, later$id)),
    `over both` = covers(NULL, sum(later$y))
  )
}

if ("totals" %in% parts) {
  cat("\nCoverage at 0.9, with 20 series that share half of their shocks:\n")
  for (memory in c(0.7, 1)) {
    found <- each(1:150, function(seed) {
      set.seed(seed)
      walk <- function() c(stats::filter(rnorm(106), memory, "recursive"))
      common <- 100 + 5 * sinpi(1:106 / 6) + walk()
      y <- replicate(20, exp(rnorm(1, 0, 0.5)) * (common + walk()))
      rows <- data.frame(id = c(col(y)), time = c(row(y)), y = c(y))
      total_coverage(rows, rows$time > 100, 6, period = 12)
    })
    cat("Shocks that keep", memory, "of their size at each step\n")
    print(round(colMeans(found), 3))
  }
  homes <- with(ggplot2::txhousing, {
    data.frame(id = city, time = 12 * year + month, y = sales)
  })
  homes <- homes[!homes$id %in% homes$id[is.na(homes$y)], ]
  cat("Texan cities with no gap, 12 months ahead, from 20 origins\n")
  print(round(colMeans(each(max(homes$time) - 6 * 0:19, function(end) {
    rows <- homes[homes$time <= end, ]
    total_coverage(rows, rows$time > end - 12, 12, period = 12)
  })), 3))
}

if ("speed" %in% parts) {
  set <- sets$m3_monthly
  rows <- before(set)
  series <- split(rows$y, rows$id)
  some <- series[seq(1, length(series), by = 20)]
  theirs <- seconds(for (y in some) {
    forecast::forecast(forecast::ets(ts(y, frequency = 12)), set$horizon)
  })
  ratio <- seconds(forecast_set(set, rows)) /
    (theirs * length(series) / length(some))
  cat("\nm3_monthly, over ets() as timed on every 20th series:", ratio, "\n")
}

if ("growth" %in% parts) {
  options(rdps.threads = 2)
  cat("\nSeries of 60 months, 12 steps ahead:\n")
  for (count in 10^(3:5)) {
    y <- ts(apply(matrix(rnorm(60 * count), 60), 2, cumsum), frequency = 12)
    gc(reset = TRUE)
    taken <- seconds(predict(series_rdps(y, horizon = 12), type = "interval"))
    cat(count, "series:", taken, "s,", sum(gc()[, 6]), "MB at R's peak\n")
  }
}
