# The trees as nested lists, from the bytes that src/models/trees.h describes.
oracle_trees <- function(state) {
  bytes <- as.integer(state$trees$nodes)
  at <- 0
  take <- function(count = 1) {
    at <<- at + count # nolint: assignment_linter.
    bytes[at - count + seq_len(count)]
  }
  whole <- function() {
    byte <- take()
    if (byte < 128) byte else byte - 128 + 128 * whole()
  }
  node <- function() {
    head <- whole()
    if (head %% 2 == 0) {
      leaf <- list(id = at, size = whole() / 2)
      for (code in seq_len(head / 2)) whole()
      return(leaf)
    }
    rule <- take()
    left <- 0:255 <= rule
    if (head %/% 4 >= length(state$reader$bins$cuts)) {
      bits <- as.logical(rawToBits(as.raw(take(rule %/% 2))))
      left <- c(bits, rep(rule %% 2 == 1, 256 - length(bits)))
    }
    left[256] <- head %% 4 == 3
    whole()
    list(column = head %/% 4 + 1, left = left, children = list(node(), node()))
  }
  trees <- list()
  while (at < length(bytes) && whole() > 0) trees <- c(trees, list(node()))
  trees
}

# The `id` or the `size` of each row's leaf in each tree, by a walk in plain R.
oracle_leaves <- function(state, table, what) {
  x <- flat_table(table)$x
  reader <- state$reader
  columns <- function(kind) asplit(x[, reader$places[[kind]], drop = FALSE], 2)
  bins <- cbind(
    mapply(findInterval, columns("numbers"), reader$bins$cuts),
    mapply(match, columns("levels"), reader$bins$known) - 1
  )
  bins[is.na(bins)] <- 255
  walk <- function(node, own) {
    if (is.null(node$column)) {
      return(node[[what]])
    }
    walk(node$children[[2 - node$left[own[node$column] + 1]]], own)
  }
  sapply(oracle_trees(state), function(tree) apply(bins, 1, walk, node = tree))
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
      table <- encode_rows(fit$blueprint, rows, "data", "table")$table
      leaves <- oracle_leaves(fit$model$state, table, "id")
      sizes <- oracle_leaves(fit$model$state, table, "size")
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
  x <- as.matrix(data[1:2])
  state <- list(reader = cpp_learn_reader(list(x = x, kinds = matrix(0, 2, 3))))
  growth <- replace(tree_growth(1, 1, tries = 1, least_rows = 7), "share", 1)
  tree <- with_forest(state, x, data$y, growth)
  theirs <- rpart::rpart(
    y ~ ., data, cp = 0, minbucket = 7, minsplit = 14, xval = 0
  )
  expect_equal(predict_trees(tree, x), unname(predict(theirs)))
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
  nodes <- fit$model$state$trees$nodes
  for (byte in as.raw(c(1, 127, 255))) {
    damaged <- fit
    damaged$model$state$trees$nodes <- replace(nodes, -1, byte)
    expect_error(predict(damaged, cars), class = "rdps_error_numerical")
  }
})
