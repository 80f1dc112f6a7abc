# The leaf of each row in each tree, by a walk in plain R.
oracle_leaves <- function(trees, x) {
  nodes <- matrix(trees$nodes, 3)
  walk <- function(at, bins) {
    node <- nodes[, at + 1]
    if (node[1] < 0) {
      return(node[3])
    }
    bin <- as.integer(bins[node[1] + 1])
    left <- if (node[1] >= x$numbers) {
      intToBits(trees$sets[node[2] + 1:8])[bin + 1] == 1
    } else if (bin == 255) {
      node[2] >= 256
    } else {
      bin <= node[2] %% 256
    }
    walk(node[3] + !left, bins)
  }
  vapply(
    trees$roots, function(root) apply(x$bins, 1, walk, at = root),
    numeric(nrow(x$bins))
  )
}

test_that("the forest's path matches its refits", {
  data <- oracle_data(3, size = 36)
  rows <- data.frame(
    data$x, f = rep_len(c("u", "v", "w"), 37), y = c(data$y, 0)
  )
  rows$x1[c(2, 8, 30)] <- NA
  for (reduction in names(full_fits)) {
    for (residuals in c("held_out", "fitted")) {
      robust <- if (reduction == "envelope") robust_clip() else robust_none()
      fit <- withr::with_seed(1, full_fits[[reduction]](
        y ~ ., rows[1:36, ], learner_forest(15), robust, residuals,
        tuning = 1:24
      ))
      trees <- fit$model$trees
      table <- encode_rows(fit$blueprint, rows, "data", "table")$table
      leaves <- oracle_leaves(trees, read_binned(fit$model$reader, table))
      nodes <- matrix(trees$nodes, 3)
      sizes <- nodes[2, match(leaves, ifelse(nodes[1, ] < 0, nodes[3, ], NA))]
      closeness <- 15e-6 + outer(1:37, 1:37, Vectorize(function(i, j) {
        sum((leaves[i, ] == leaves[j, ]) / matrix(sizes, 37)[i, ])
      }))
      if (residuals == "held_out") diag(closeness) <- 0
      atoms_at <- function(trials) {
        vapply(trials, function(trial) {
          y <- c(data$y, trial)
          fitted <- drop(
            proportions(closeness, 1) %*% oracle_outcomes(robust, y)
          )
          c(fitted[37] + (y - fitted)[25:36], trial)
        }, numeric(13))
      }
      ps <- quietly(predict(fit, rows[37, ]))
      expect_matches_oracle(
        ps, atoms_at, reduction, paste(reduction, residuals)
      )
    }
  }
})

test_that("one full tree is rpart's", {
  withr::local_seed(1)
  data <- data.frame(a = runif(200), b = runif(200))
  data$y <- sin(6 * data$a) + data$b + rnorm(200, sd = 0.2)
  columns <- list(numbers = as.matrix(data[1:2]), levels = matrix(0, 200, 0))
  x <- binned(learn_bins(columns), columns)
  tree <- grow_trees(x, data$y, 1, 1, tries = 1, least_rows = 7, share = 1)
  theirs <- rpart::rpart(
    y ~ ., data, cp = 0, minbucket = 7, minsplit = 14, xval = 0
  )
  expect_equal(predict_trees(tree, x), unname(predict(theirs)))
})

test_that("a forest's quantiles are those of the rows in its leaves", {
  withr::local_seed(1)
  columns <- list(
    numbers = cbind(runif(60)), levels = cbind(sample(4, 60, TRUE) + 0)
  )
  y <- columns$numbers[, 1] + columns$levels[, 1] %% 2 + rnorm(60)
  x <- binned(learn_bins(columns), columns)
  trees <- with_leaves(
    grow_trees(x, y, 9, 1, tries = 0.5, least_rows = 4, share = 0.6), x
  )
  leaves <- oracle_leaves(trees, x)
  probs <- c(0.101, 0.503, 0.907)
  expected <- apply(leaves, 1, function(own) {
    weights <- rowMeans(proportions(t(t(leaves) == own), 2))[order(y)]
    sort(y)[findInterval(probs, cumsum(weights)) + 1]
  })
  expect_equal(neighbour_quantiles(trees, y, probs, x), t(expected))
})

test_that("the trees learn an interaction, the same on one thread and on two", {
  withr::local_seed(1)
  data <- data.frame(
    a = runif(900), f = sample(letters[1:6], 900, TRUE), z = rnorm(900)
  )
  data$y <- 6 * (data$a > 0.5) * (data$f %in% c("b", "e")) +
    rnorm(900, sd = 0.5)
  test <- data[601:900, ]
  ways <- list(
    function() cps(y ~ ., data[1:600, ], learner_forest(100)),
    function() split_rdps(y ~ ., data[1:600, ], learner_boost()),
    function() cross_rdps(y ~ ., data[1:600, ], learner_boost(), 3),
    function() cps(y ~ ., data[1:600, ], learner_auto())
  )
  for (way in ways) {
    systems <- function(threads) {
      withr::local_options(rdps.threads = threads)
      predict(withr::with_seed(1, way()), test)
    }
    ps <- systems(2)
    expect_same_systems(systems(1), ps, 0)
    # The noise alone gives 0.28, and a linear model 0.8.
    expect_lt(mean(score(ps, test$y)), 0.38)
  }
})

test_that("the trees serve in every role, with very few rows too", {
  withr::local_seed(1)
  fits <- list(
    cps(dist ~ speed, cars, learner_forest(20), robust_round(8)),
    cps(dist ~ speed, cars[1:12, ], learner_boost(10), robust_round(3)),
    cps(dist ~ speed, cars, learner_forest(20), scale = learner_forest(20)),
    split_rdps(dist ~ speed, cars, tuned_auto(), scale = learner_boost()),
    split_rdps(dist ~ speed, cars, tuned_auto(), tuning = 0.6),
    update(cps(dist ~ 1, cars[1:8, ], learner_forest(5)), cars[9:14, ]),
    split_rdps(dist ~ speed, cars[1:4, ], learner_boost(), 2:4)
  )
  for (fit in fits) {
    expect_true(glance(fit)$exact && check_validity(fit)$valid)
    expect_identical(required_pkgs(fit), "rdps")
  }
})

test_that("a damaged tree is an error, and no crash", {
  fit <- withr::with_seed(1, cps(dist ~ speed, cars, learner_forest(5)))
  for (part in c("nodes", "roots", "starts", "rows")) {
    damaged <- fit
    damaged$model$trees[[part]] <- fit$model$trees[[part]] + 100000L
    expect_error(predict(damaged, cars), class = "rdps_error_numerical")
  }
})
