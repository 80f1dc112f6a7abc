# What learner_auto() costs, against ranger's quantile forest of 500 trees:
#
#   Rscript inst/bench/cost.R folder [threads] [parts]
#
# The folder holds tables.rds, as tables.R describes. The parts are 100, 500,
# 2000, 8000, forest, columns, rows and within; the default is all of them.
# Both sides fit, and then predict 300 rows.
library(rdps)
source(system.file("bench", "timing.R", package = "rdps"))
arguments <- commandArgs(TRUE)
threads <- as.integer(c(arguments[-1], 2)[1])
options(rdps.threads = threads, cli.progress_show_after = Inf, width = 120)
sizes <- c(100, 500, 2000, 8000)
parts <- arguments[-(1:2)]
if (length(parts) == 0) parts <- c(sizes, "forest", "columns", "rows", "within")

seconds <- function(code) system.time(suppressWarnings(code))[["elapsed"]]
printing <- function(fit) seconds(utils::capture.output(print(fit)))

# In memory, and as saveRDS() writes it.
bytes <- function(x) {
  plain <- serialize(x, NULL)
  c(length(plain), length(memCompress(plain, "gzip")))
}

# ranger takes no gaps and no dates.
for_ranger <- function(data) {
  data[] <- lapply(data, function(x) {
    if (is.character(x) || is.logical(x) || is.factor(x)) {
      return(addNA(factor(x), TRUE))
    }
    replace(as.double(x), is.na(x), median(as.double(x), na.rm = TRUE))
  })
  data
}

grow <- function(data) {
  ranger::ranger(y ~ ., data, quantreg = TRUE, num.threads = threads)
}

against_forest <- function(data, size) {
  data <- head(data[sample(nrow(data)), ], size + 300)
  train <- seq_len(size)
  plain <- for_ranger(data)
  ours <- seconds({
    fit <- cps(y ~ ., data[train, ], learner_auto())
    predict(fit, data[-train, ])
  })
  theirs <- seconds({
    forest <- grow(plain[train, ])
    predict(forest, plain[-train, ], type = "quantiles", num.threads = threads)
  })
  found <- c(ours / theirs, bytes(fit) / bytes(forest), printing(fit) / ours)
  stats::setNames(found, c("time", "memory", "file", "print"))
}

# The first calls load code.
invisible(against_forest(linear_data(350, 3), 50))
tables <- readRDS(file.path(arguments[1], "tables.rds"))
for (size in sizes[sizes %in% parts]) {
  offered <- Filter(function(table) size %in% table$peers$size, tables)
  found <- vapply(offered, function(table) {
    set.seed(1)
    against_forest(table$data, size)
  }, numeric(4))
  cat("\n", size, "rows. Printing is a share of our own time.\n")
  means <- exp(rowMeans(log(found)))
  print(round(cbind(mean = means, worst = apply(found, 1, max), found), 2))
}

set.seed(1)
if ("forest" %in% parts) {
  data <- linear_data(30000, 10)
  ratios <- bytes(cps(y ~ ., data, learner_forest())) / bytes(grow(data))
  cat(sprintf(
    "\nlearner_forest(), 30,000 rows: memory %.2f, file %.2f\n", ratios[1],
    ratios[2]
  ))
}

growth <- function(label, sizes, measure) {
  found <- do.call(cbind, lapply(stats::setNames(sizes, sizes), measure))
  cat("\nSeconds by", label, "\n")
  print(signif(found, 3))
}

if ("columns" %in% parts) {
  for (rows in c(80, 300)) {
    label <- paste("columns, with", rows, "rows")
    growth(label, c(100, 500, 1000, 5000), function(p) {
      data <- data.frame(matrix(rnorm((rows + 1) * p), rows + 1))
      data$y <- data$X1 + rnorm(rows + 1)
      c(
        fit = seconds(fit <- cps(y ~ ., data[-1, ], learner_auto())),
        row = seconds(predict(fit, data[1, ])), print = printing(fit)
      )
    })
  }
}

by_rows <- function(fit_to) {
  function(rows) {
    data <- linear_data(rows, 10)
    data$y <- data$y + 2 * sin(2 * data$x1)
    gc(reset = TRUE)
    taken <- seconds(predict(fit_to(data), data[1:300, ], "interval"))
    c(seconds = taken, "R's peak MB" = sum(gc()[, 6]))
  }
}
if ("rows" %in% parts) {
  auto <- function(data) cps(y ~ ., data, learner_auto())
  growth("rows", 10^(4:6), by_rows(auto))
}
if ("within" %in% parts) {
  grouped <- function(data) split_rdps(y ~ ., data, within = ~ x1 + I(x2 > 0))
  growth("rows, with `within`", 10^(4:6), by_rows(grouped))
}
