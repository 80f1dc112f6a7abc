# Runs the tests' properties on many awkward data sets, with rdps installed:
#
#   Rscript tools/properties.R [data sets] [first seed]
#
# As many more then go through each stress test: one has tiny penalties and
# updates, and the other very far rows, and as many random sequences of calls.
# A tenth as many test `within`, several outcomes and censoring. Half as many
# are counted as a user would count them, from the raw table.
library(rdps)
source("tests/testthat/helper-count.R")
source("tests/testthat/helper-expect.R")
source("tests/testthat/helper-properties.R")
source("tests/testthat/helper-sequences.R")
source("tests/testthat/helper-stress.R")
# These use functions that rdps does not export.
inside <- new.env(parent = asNamespace("rdps"))
sys.source("tests/testthat/helper-within.R", inside)
sys.source("tests/testthat/helper-outcomes.R", inside)
options(rdps.threads = 1, cli.progress_show_after = Inf)

arguments <- as.integer(commandArgs(TRUE))
count <- if (length(arguments) > 0) arguments[1] else 10000
seeds <- seq(if (length(arguments) > 1) arguments[2] else 1, length.out = count)

run_case <- function(seed) {
  makers <- list(auto_case, lasso_case, weighted_case, random_case)
  case <- makers[[min(seed %% 21 + 1, 4)]](seed)
  result <- tryCatch(quietly(check_case(case)), error = function(e) {
    list(
      broken = conditionMessage(e), infinite = c(envelope = NA, diagonal = NA)
    )
  })
  data.frame(
    seed = seed, kind = case$kind, learner = format(case$arguments$learner),
    robust = format(case$arguments$robust),
    residuals = case$arguments$residuals,
    scale = deparse(case$arguments$scale), broken = toString(result$broken),
    t(result$infinite)
  )
}

cores <- if (.Platform$OS.type == "unix") 2 else 1

stress <- function(make_case) {
  verdict <- function(seed) {
    tryCatch(check_harsh(make_case(seed)), error = conditionMessage)
  }
  verdicts <- unlist(parallel::mclapply(seeds, verdict, mc.cores = cores))
  broken <- seeds[!verdicts %in% c("exact", "approximate", "refused")]
  cat(sprintf("\nThe stress test of %s():\n", deparse(substitute(make_case))))
  print(table(verdicts, dnn = NULL))
  if (length(broken) > 0) cat("Broken at the seeds", toString(broken), "\n")
  length(broken) == 0 && length(verdicts) == count
}

verdicts <- unlist(parallel::mclapply(seeds, function(seed) {
  tryCatch(check_sequence(seed), error = conditionMessage)
}, mc.cores = cores))
cat("\nSequences of calls:\n")
print(table(verdicts, dnn = NULL))
sound <- verdicts %in% c("exact", "approximate")
if (!all(sound)) cat("Broken at the seeds", toString(seeds[!sound]), "\n")

holds <- function(what, check, one_in = 10) {
  some <- utils::head(seeds, max(count %/% one_in, 1))
  found <- parallel::mclapply(some, function(seed) {
    tryCatch(check(seed), error = conditionMessage)
  }, mc.cores = cores)
  broken <- some[!vapply(found, isTRUE, NA)]
  cat(
    sprintf("%s: %d data sets, %d broken\n", what, length(some), length(broken))
  )
  if (length(broken) > 0) cat("Broken at the seeds", toString(broken), "\n")
  length(broken) == 0
}

passed <- c(
  holds("Within groups", function(seed) {
    length(inside$within_faults(seed)) == 0
  }),
  holds("From the raw table", function(seed) {
    length(count_faults(seed)) == 0
  }, 2),
  holds("Several outcomes", inside$joint_count_holds),
  holds("Censored outcomes", inside$censored_count_holds),
  sum(sound) == count, stress(harsh_case), stress(far_case)
)

# The longest part comes last.
results <- do.call(rbind, parallel::mclapply(seeds, run_case, mc.cores = cores))
failures <- results[nzchar(results$broken), ]

cat(
  "\nShare of bounds that are infinite, but for the first L and the last U:\n"
)
shares <- aggregate(cbind(envelope, diagonal) ~ kind, results, mean)
overall <- colMeans(results[c("envelope", "diagonal")], na.rm = TRUE)
print(
  rbind(shares, data.frame(kind = "all", t(overall))),
  digits = 2,
  row.names = FALSE
)
if (nrow(failures) > 0) {
  write.table(failures[1:7], quote = FALSE, sep = " | ", row.names = FALSE)
}
cat(nrow(results), "data sets,", nrow(failures), "with a violation\n")
passed <- c(passed, nrow(failures) == 0, nrow(results) == count)
quit(status = as.integer(!all(passed)))
