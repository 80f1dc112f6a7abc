# The CRPS of cps() with learner_auto() on public tables as they come, against a
# quantile forest, boosting, and a pretrained network. The interval scores at
# levels 0.95 and 0.99 are beside it, as multiples of that rival's CRPS:
#
#   Rscript inst/bench/tables.R folder [parts]
#
# The parts are 100, 500, 2000, 8000, scoringbench and cliff; the default is all
# of them. The folder holds two files.
#
# * tables.rds is a named list. Each table has its `data`, with the outcome `y`,
#   and its `peers`: the CRPS of a `forest` and of `boosting`, for each `size`
#   and `run`. A run shuffles the rows with its number as the seed. The first
#   `size` train, and the next 300 test, or 800 from a size of 2,000.
# * scoringbench.rds has sets of ScoringBench. Each has its `data`, the `train`
#   and `test` rows of five folds, and the `published` CRPS of `tabicl` in each.
#
# Every third table was set aside while the learner's constants were chosen.
library(rdps)
options(rdps.threads = 1, cli.progress_show_after = Inf, width = 120)
arguments <- commandArgs(TRUE)
read <- function(file) readRDS(file.path(arguments[1], file))
parts <- arguments[-1]
if (length(parts) == 0) {
  parts <- c(100, 500, 2000, 8000, "scoringbench", "cliff")
}
cores <- if (.Platform$OS.type == "unix") 2 else 1

systems <- function(train, test) {
  suppressWarnings(predict(cps(y ~ ., train, learner_auto()), test))
}

# The CRPS is twice the mean pinball loss at 100 levels, as the peers were
# scored. An interval score is infinite if too few rows calibrate for its level.
scores <- function(train, test) {
  ps <- systems(train, test)
  probs <- (1:100 - 0.5) / 100
  suppressWarnings({
    errors <- quantile(ps, probs) - test$y
    intervals <- assess(ps, test$y, c(0.95, 0.99))$interval_score
  })
  crps <- 2 * mean(errors * ((errors > 0) - probs[col(errors)]))
  c(crps = crps, "interval 0.95" = intervals[1], "interval 0.99" = intervals[2])
}

# For each table, the means over its `runs()` of what `measure()` gives.
by_table <- function(tables, runs, measure) {
  jobs <- stack(Filter(length, lapply(tables, runs)))
  found <- parallel::mcmapply(
    function(run, name) measure(tables[[name]], run), jobs$values,
    as.character(jobs$ind),
    SIMPLIFY = FALSE, mc.cores = cores, mc.preschedule = FALSE
  )
  rowsum(do.call(rbind, found), jobs$ind) / c(table(jobs$ind))
}

summarise <- function(part, ratios, tables) {
  aside <- match(rownames(ratios), names(tables)) %% 3 == 0
  means <- function(at) exp(colMeans(log(ratios[at, , drop = FALSE])))
  cat(sprintf("\n%s, on %d tables:\n", part, nrow(ratios)))
  print(round(rbind(all = means(TRUE), "set aside" = means(aside), ratios), 3))
}

tables <- read("tables.rds")

for (size in as.integer(intersect(parts, c(100, 500, 2000, 8000)))) {
  peers <- function(table) table$peers[table$peers$size == size, ]
  runs <- function(table) peers(table)$run
  found <- by_table(tables, runs, function(table, run) {
    set.seed(run)
    data <- table$data[sample(nrow(table$data)), ]
    test <- head(data[-seq_len(size), ], if (size >= 2000) 800 else 300)
    theirs <- peers(table)[peers(table)$run == run, c("forest", "boosting")]
    c(scores(data[seq_len(size), ], test), unlist(theirs))
  })
  ratios <- found[, 1:3] / pmin(found[, 4], found[, 5])
  summarise(paste(size, "rows, against the better peer"), ratios, tables)
}

if ("scoringbench" %in% parts) {
  sets <- read("scoringbench.rds")
  found <- by_table(sets, function(set) 1:5, function(set, fold) {
    set.seed(fold)
    ours <- scores(set$data[set$train[[fold]], ], set$data[set$test[[fold]], ])
    c(ours, set$published$tabicl[fold])
  })
  summarise("ScoringBench, against TabICL v2", found[, 1:3] / found[, 4], sets)
}

# The method changes after 200 rows, and again after 3,000.
if ("cliff" %in% parts) {
  for (sizes in list(c(200, 201, 250), c(3000, 3001))) {
    runs <- function(table) {
      if (nrow(table$data) >= max(sizes) + 800) {
        seq_len(if (sizes[1] > 200) 1 else 3)
      }
    }
    found <- by_table(tables, runs, function(table, run) {
      set.seed(run)
      data <- table$data[sample(nrow(table$data)), ]
      test <- tail(data, if (sizes[1] > 200) 800 else 150)
      c(vapply(sizes, function(size) {
        found <- assess(
          systems(data[seq_len(size), ], test), test$y, c(0.9, 0.95)
        )
        c(found$crps[1], found$interval_score)
      }, numeric(3)))
    })
    means <- matrix(exp(colMeans(log(found))), 3)
    dimnames(means) <- list(c("CRPS", "interval 0.9", "interval 0.95"), sizes)
    cat(
      sprintf(
        "\nScores over those at %d rows, on %d tables:\n", sizes[1], nrow(found)
      )
    )
    print(round(means / means[, 1], 3))
  }
}
