# How often the guards raise a false alarm on real tables:
#
#   Rscript inst/bench/guards.R folder [runs]
#
# The folder holds tables.rds. Each run shuffles a table, so that its parts are
# exchangeable, and takes them in by every way there is.
library(rdps)
options(cli.progress_show_after = Inf, rdps.threads = 1)
arguments <- commandArgs(TRUE)
tables <- readRDS(file.path(arguments[1], "tables.rds"))
runs <- if (length(arguments) > 1) as.integer(arguments[2]) else 10

guards <- c(
  "rows used twice" = "seems to have used", "beyond the range" = "any value",
  "another scale" = "different scales", "a leak" = "perfect|outcome's own",
  copies = "are copies", labels = "much like"
)

# Which guards speak during `expr`.
alarms <- function(expr) {
  heard <- new.env()
  heard$said <- ""
  withCallingHandlers(expr, warning = function(w) {
    heard$said <- paste(heard$said, conditionMessage(w))
    invokeRestart("muffleWarning")
  })
  vapply(guards, grepl, NA, heard$said)
}

one_run <- function(data, size) {
  data <- data[sample(nrow(data)), ]
  part <- function(from, count) utils::head(data[-seq_len(from), ], count)
  old <- utils::head(data, size)
  new <- part(size, 300)
  learner <- learner_ridge(1)
  full <- suppressWarnings(cps(y ~ ., old, learner))
  split <- suppressWarnings(split_rdps(y ~ ., old, learner))
  rbind(
    calibration = alarms(split_rdps(y ~ ., old, learner, calibration = new)),
    "predict()" = alarms(ps <- predict(split, new)),
    "score()" = alarms(score(ps, new$y)),
    "update(), 300 rows" = alarms(update(full, new)),
    "update(), 10 rows" = alarms(update(split, part(size, 10))),
    "update(), 1 row" = alarms(update(split, part(size, 1))),
    "predict_online()" = alarms(predict_online(split, part(size, 50)))
  )
}

set.seed(1)
found <- list()
for (name in names(tables)) {
  data <- stats::na.omit(tables[[name]]$data)
  sizes <- c(30, 120, 700)
  for (size in rep(sizes[sizes + 100 < nrow(data)], runs)) {
    run <- one_run(data, size)
    spoke <- toString(names(which(colSums(run) > 0)))
    if (any(run)) cat(sprintf("%s, %d rows: %s\n", name, size, spoke))
    found <- c(found, list(run))
  }
}
cat("\nFalse alarms in", length(found), "runs\n")
print(Reduce(`+`, found))
