# What untidy tables cost cps() with learner_auto(), at 120 and at 700 rows:
#
#   Rscript inst/bench/untidy.R folder [repetitions] [rows to predict]
#
# The folder holds tables.rds and scoringbench.rds; see tables.R and
# scoringbench.R. With 0 rows to predict, the public tables are left out.
library(rdps)
options(rdps.threads = 1, cli.progress_show_after = Inf)
arguments <- commandArgs(TRUE)
repetitions <- as.integer(c(arguments[-1], 10)[1])
asked <- as.double(c(arguments[-(1:2)], Inf)[1])
cores <- if (.Platform$OS.type == "unix") 2 else 1
sizes <- c(120, 700)

systems <- function(train, test, ...) {
  suppressWarnings(predict(cps(y ~ ., train, learner_auto()), test, ...))
}

# The mean of `f()` over the repetitions.
averaged <- function(f) {
  found <- parallel::mclapply(seq_len(repetitions), function(seed) {
    set.seed(seed)
    f()
  }, mc.cores = cores)
  colMeans(do.call(rbind, found))
}

uniform <- function(size, columns) {
  x <- matrix(runif(size * columns), size)
  data.frame(`colnames<-`(x, paste0("X", seq_len(columns))))
}

clean <- list(
  line = function(size) {
    x <- uniform(size, 2)
    cbind(x, y = 50 + 10 * x$X1 + rnorm(size))
  },
  curved = function(size) {
    x <- uniform(size, 5)
    signal <- 10 * sin(pi * x$X1 * x$X2) + 20 * (x$X3 - 0.5)^2 + 10 * x$X4
    cbind(x, y = 20 + signal + 5 * x$X5 + rnorm(size))
  },
  Boston = function(size) {
    rows <- MASS::Boston[sample(506, min(size, 506)), ]
    cbind(rows[-14], y = rows$medv)
  },
  quakes = function(size) {
    rows <- quakes[sample(1000, size), ]
    cbind(rows[-5], y = rows$stations)
  }
)

costs <- function(draw, size) {
  data <- draw(size + 150)
  train <- seq_len(size)
  scores <- function(data, slipped = data$y) {
    set.seed(1)
    started <- proc.time()[["elapsed"]]
    ps <- systems(replace(data, "y", list(slipped))[train, ], data[-train, ])
    seconds <- proc.time()[["elapsed"]] - started
    found <- assess(ps, data$y[-train], 0.9)
    c(crps = found$crps, interval = found$interval_score, seconds = seconds)
  }
  useless <- uniform(nrow(data), 5)
  useless[matrix(runif(5 * nrow(data)) < 0.4, ncol = 5)] <- NA
  names(useless) <- paste0("useless", 1:5)
  code <- paste0("z", sample(300, nrow(data), TRUE, 1 / 1:300))
  c(
    clean = scores(data),
    identifier = scores(cbind(id = paste0("id", seq_len(nrow(data))), data)),
    postcode = scores(cbind(data, code)),
    useless = scores(cbind(data, useless)),
    wild = scores(data, data$y * replace(rep(1, nrow(data)), 1:2, 10))
  )
}

cat("Scores and seconds, over those of the clean table:\n")
for (size in sizes) {
  for (name in setdiff(names(clean), if (size > 350) "Boston")) {
    found <- averaged(function() costs(clean[[name]], size))
    ratio <- function(kind, what) {
      found[[paste0(kind, ".", what)]] / found[[paste0("clean.", what)]]
    }
    cat(sprintf(
      paste(
        "%3d %-7s CRPS: identifier %.3f, postcode %.3f, useless %.3f;",
        "interval score: wild %.3f; time: identifier %.2f, postcode %.2f\n"
      ),
      size, name, ratio("identifier", "crps"), ratio("postcode", "crps"),
      ratio("useless", "crps"), ratio("wild", "interval"),
      ratio("identifier", "seconds"), ratio("postcode", "seconds")
    ))
  }
}

# Each gives outcomes for a predictor `x`, the `value` that many of them have,
# and its true chance.
piles <- list(
  counts = function(x) {
    mean <- exp(2.4 * x - 1.5)
    list(y = rpois(length(x), mean), value = 0, chance = exp(-mean))
  },
  costs = function(x) {
    chance <- plogis(1 - 2 * x)
    y <- (runif(length(x)) > chance) * rlnorm(length(x), 5 + x)
    list(y = y, value = 0, chance = chance)
  },
  `costs, no signal` = function(x) {
    y <- (runif(length(x)) > 0.7) * rgamma(length(x), 2, 0.01)
    list(y = y, value = 0, chance = 0.7)
  },
  capped = function(x) {
    mean <- 70 + 40 * x
    y <- pmin(rnorm(length(x), mean, 12), 100)
    list(y = y, value = 100, chance = pnorm(mean, 100, 12))
  }
)

cat("\nThe mean chance of the zero or the cap:\n")
for (size in sizes) {
  for (name in names(piles)) {
    found <- averaged(function() {
      x <- uniform(size + 150, 2)
      drawn <- piles[[name]](x$X1)
      data <- cbind(x, y = drawn$y)
      ps <- systems(data[seq_len(size), ], data[-seq_len(size), ])
      truth <- rep_len(drawn$chance, nrow(x))[-seq_len(size)]
      chances <- density(ps, drawn$value)
      c(mean(chances), mean(truth), mean(abs(chances - truth)))
    })
    cat(sprintf(
      "%3d %-16s %.3f, truly %.3f; a row's is off by %.3f\n",
      size, name, found[1], found[2], found[3]
    ))
  }
}

cat(
  "\nWidths at the ends of a predictor along which the noise grows fivefold:\n"
)
for (columns in c(1, 5)) {
  found <- averaged(function() {
    x <- uniform(180, columns)
    data <- cbind(x, y = 3 * x[[columns]] + (1 + 4 * x$X1) * rnorm(180))
    new <- replace(0 * x[1:2, , drop = FALSE] + 0.5, "X1", list(0:1))
    ends <- systems(data, new, "interval", 0.9)
    ends$.pred_upper - ends$.pred_lower
  })
  cat(
    sprintf(
      "180 rows, %d predictors: %.2f times\n", columns, found[2] / found[1]
    )
  )
}

if (asked > 0) {
  read <- function(file) readRDS(file.path(arguments[1], file))
  tables <- c(read("tables.rds"), read("scoringbench.rds")["crime"])
  cat("\nFinite 90% intervals, on tables as they come:\n")
  for (size in sizes) {
    found <- parallel::mclapply(tables, function(table) {
      set.seed(1)
      data <- table$data[sample(nrow(table$data)), ]
      test <- head(data[-seq_len(size), ], asked)
      ends <- systems(data[seq_len(size), ], test, "interval", 0.9)
      c(
        rows = nrow(test),
        finite = sum(is.finite(ends$.pred_upper - ends$.pred_lower)),
        covered = sum(ends$.pred_lower <= test$y & test$y <= ends$.pred_upper)
      )
    }, mc.cores = cores, mc.preschedule = FALSE)
    found <- colSums(do.call(rbind, found))
    cat(sprintf(
      "%3d rows: %d of %d in %d tables, covering %.3f\n", size,
      found[["finite"]],
      found[["rows"]], length(tables), found[["covered"]] / found[["rows"]]
    ))
  }
}
