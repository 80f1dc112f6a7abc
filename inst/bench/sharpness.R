# Thickness and 90% interval scores of the defaults, with standard errors:
#
#   Rscript inst/bench/sharpness.R
#
# Needs MASS and ranger. Each score is compared with that of the first method,
# on the same rows.
library(rdps)
options(rdps.threads = 1, cli.progress_show_after = Inf)

compare <- function(title, draw, sizes, repetitions, methods) {
  one <- function(seed) {
    set.seed(seed)
    data <- draw(sum(sizes))
    train <- data[seq_len(sizes[1]), ]
    test <- data[-seq_len(sizes[1]), ]
    suppressWarnings(
      assess(
        lapply(methods, function(fit) predict(fit(train), test)), test$y, 0.9
      )
    )
  }
  cores <- if (.Platform$OS.type == "unix") 2 else 1
  results <- parallel::mclapply(seq_len(repetitions), one, mc.cores = cores)
  column <- function(name) sapply(results, `[[`, name)
  shown <- function(x, digits) {
    sprintf(
      "%.*f (%.*f)", digits, rowMeans(x), digits,
      apply(x, 1, sd) / sqrt(ncol(x))
    )
  }
  scores <- column("interval_score")
  change <- 100 * sweep(scores, 2, scores[1, ]) / mean(scores[1, ])
  cat(
    sprintf(
      "\n%s: %d runs of %d training and %d test rows\n", title, repetitions,
      sizes[1], sizes[2]
    )
  )
  print(data.frame(
    thickness = shown(column("thickness"), 3),
    coverage = shown(column("coverage"), 3),
    score = shown(scores, 2), percent = shown(change, 1),
    row.names = names(methods)
  ))
}

with_fit <- function(fit, ...) function(data) fit(y ~ ., data, ...)

settings <- list(linear = simulate_linear, nonlinear = simulate_nonlinear)
for (name in names(settings)) {
  for (learner in list(learner_ols(), learner_krr())) {
    methods <- list(
      cps = with_fit(cps, learner), rdps = with_fit(rdps, learner)
    )
    compare(
      paste(name, learner$label, sep = ", "), settings[[name]], c(100, 50), 500,
      methods
    )
  }
}

for (size in c(100, 300)) {
  compare(
    "nonlinear, KRR with a learned scale", simulate_nonlinear, c(size, 20), 80,
    list(
      none = with_fit(rdps, learner_krr()),
      OLS = with_fit(rdps, learner_krr(), scale = learner_ols()),
      KRR = with_fit(rdps, learner_krr(), scale = learner_krr())
    )
  )
}

boston <- function(size) {
  setNames(MASS::Boston[sample(506, size), ], c(names(MASS::Boston)[-14], "y"))
}
compare("Boston, forest", boston, c(100, 8), 40, list(
  split = with_fit(split_rdps, learner_ranger()),
  rdps = with_fit(rdps, learner_ranger())
))
