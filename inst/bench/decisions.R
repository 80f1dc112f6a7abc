# False picks, false flags, survey weights, and the cost of a million rows:
#
#   Rscript inst/bench/decisions.R [runs] [parts]
#
# The parts are rates, houses, schools and cost, and the default is all four.
# It needs the packages modeldata, for the Ames houses (De Cock, 2011), and
# survey, for California's schools.
library(rdps)
timing <- new.env()
source(system.file("bench", "timing.R", package = "rdps"), timing)
options(cli.progress_show_after = Inf, digits = 3, rdps.threads = 1)
runs <- as.integer(c(commandArgs(TRUE), 2000)[1])

over_runs <- function(count, f) {
  simplify2array(parallel::mclapply(seq_len(count), function(run) {
    set.seed(run)
    suppressWarnings(f())
  }, mc.cores = as.integer(Sys.getenv("MC_CORES", 2))))
}

# Counts, so with ties. Their spread grows with the mean, which is curved, and
# `z` takes few values. `limit` is a threshold near each row's own mean.
counts <- function(size) {
  x <- round(runif(size, 0, 3), 1)
  z <- rbinom(size, 1, 0.4)
  mean <- exp(x + z / 2)
  data.frame(x, z, limit = round(mean / 2 + 2), y = rnbinom(size, 8, mu = mean))
}

false_share <- function(picked, wrong) {
  c(false = sum(picked & wrong) / max(sum(picked), 1), picks = sum(picked))
}

ways <- list(
  "split" = function(rows) split_rdps(y ~ x + limit, rows),
  "split, scale and groups" = function(rows) {
    split_rdps(y ~ x + limit, rows, scale = ~ 1 + x, groups = ~z)
  },
  "learner_auto(), 400 rows" = function(rows) cps(y ~ ., rows, learner_auto()),
  "approximate: cps()" = function(rows) cps(y ~ x + limit, rows),
  "approximate: cross_rdps()" = function(rows) cross_rdps(y ~ x + limit, rows),
  "approximate: learner_auto(), 150 rows" = function(rows) {
    cps(y ~ ., rows[1:150, ], learner_auto())
  },
  "approximate: drift" = function(rows) {
    split_rdps(y ~ x + limit, rows, sampling = sampling_drift(0.995))
  }
)
rates <- function() {
  cat("False discovery rates at 0.2, the mean picks, and the rates' errors\n")
  for (way in names(ways)) {
    # This one refits ten times for each question.
    count <- if (grepl("150 rows", way)) runs %/% 10 else runs
    found <- over_runs(count, function() {
      fit <- ways[[way]](counts(400))
      new <- counts(100)
      pick <- function(above) select_rows(fit, new, above, fdr = 0.2)$.selected
      spoiled <- new
      spoiled$y[1:20] <- new$y[1:20] + 60
      flagged <- flag_outliers(fit, spoiled, 0.2)$.flagged
      cbind(
        fixed = false_share(pick(10), new$y <= 10),
        formula = false_share(pick(~limit), new$y <= new$limit),
        vector = false_share(pick(new$limit), new$y <= new$limit),
        flags = false_share(flagged, 1:100 > 20)
      )
    })
    cat(way, "\n")
    errors <- apply(found[1, , ], 1, sd) / sqrt(count)
    print(rbind(apply(found, 1:2, mean), errors))
  }
}

# The plain procedure splits the rows in two, and ranks by least squares.
houses <- function() {
  cat("Ames houses above $200,000, from 2,000 rows, at 0.1\n")
  ames <- as.data.frame(modeldata::ames)
  print(rowMeans(dims = 2, over_runs(20, function() {
    rows <- ames[sample(nrow(ames)), ]
    new <- -(1:2000)
    cheap <- rows$Sale_Price <= 2e5
    plain <- function(columns) {
      x <- model.matrix(Sale_Price ~ ., rows[columns])
      slopes <- lm.fit(x[1:1000, ], rows$Sale_Price[1:1000])$coefficients
      v <- drop(x %*% replace(slopes, is.na(slopes), 0))
      failed <- v[1001:2000][cheap[1001:2000]]
      p <- (1 + vapply(v[new], function(own) sum(failed >= own), 1)) / 1001
      p.adjust(p, "BH") <= 0.1
    }
    fit <- cps(Sale_Price ~ ., rows[1:2000, ], learner_auto())
    picked <- list(
      auto = select_rows(fit, rows[new, ], 2e5)$.selected,
      lm_numbers = plain(vapply(rows, is.numeric, NA)), lm_all = plain(TRUE)
    )
    vapply(picked, false_share, c(0, 0), cheap[new])
  })))
}

schools <- function() {
  cat("Share of all schools below the 80% upper limit, from 200 by enrolment\n")
  api <- new.env()
  utils::data("api", package = "survey", envir = api)
  all <- na.omit(api$apipop[c("api00", "enroll", "ell")])
  found <- over_runs(runs %/% 4, function() {
    rows <- all[sample(nrow(all), 200, prob = all$enroll), ]
    covered <- function(sampling, new = all) {
      fit <- cps(api00 ~ 1, rows, sampling = sampling)
      ends <- predict(fit, new, "interval", 0.8, side = "upper")
      mean(all$api00 <= ends$.pred_upper)
    }
    survey <- sampling_survey(~ 1 / enroll)
    c(
      unweighted = covered(NULL, all[1, ]), weighted = covered(survey),
      largest_weight = covered(survey, all[1, "ell", drop = FALSE])
    )
  })
  errors <- apply(found, 1, sd) / sqrt(ncol(found))
  print(rbind(mean = rowMeans(found), errors))
}

cost <- function() {
  cat("A million new rows against a million calibration rows\n")
  set.seed(1)
  line <- function(size) simulate_linear(size)[c("x", "y")]
  fit <- split_rdps(y ~ x, line(1000), calibration = line(1e6))
  new <- line(1e6)
  seconds <- timing$time_calls(
    intervals = function() predict(fit, new, "interval"),
    select_rows = function() select_rows(fit, new, 1),
    flag_outliers = function() flag_outliers(fit, new)
  )
  print(rbind(seconds, ratio = seconds / seconds[["intervals"]]))
}

parts <- commandArgs(TRUE)[-1]
if (length(parts) == 0) parts <- c("rates", "houses", "schools", "cost")
for (part in parts) match.fun(part)()
