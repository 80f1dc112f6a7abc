# Boosted trees from xgboost and LightGBM. Both take their columns by position
# and a factor by the numbers of its levels, and keep no record of the levels.
#
# xgboost needs a newer R than rdps does, so neither package is suggested, and
# their functions are looked up by name.

xgboost <- function(name) getExportedValue("xgboost", name)

# `coded` names the columns that the model takes as categories, and `names` is
# NULL if it was given no column names.
describe_booster <- function(names, coded, data, objective, ...) {
  if (grepl("^(multi|rank|lambdarank|survival:cox)", objective)) {
    fail_not_regression(objective)
  }
  about <- describe_matrix(names, data, ...)
  levels <- column_levels(data, coded)
  about$levels[names(levels)] <- levels
  about$codes <- lapply(levels, empty_factor)
  about
}

# For each leaf of some trees: its tree, how many training rows it `held`, and
# how many of some other rows it `got`, with a `key` that stands for which.
# `leaves` has a column for each tree.
leaf_table <- function(tree, leaf, held, leaves) {
  width <- max(leaf) + 1
  places <- (col(leaves) - 1) * width + leaves + 1
  sums <- rowsum(cbind(1, sqrt(c(row(leaves)) + 0.5)), c(places))
  at <- match((tree - 1) * width + leaf + 1, as.double(rownames(sums)))
  sums <- replace(sums[at, , drop = FALSE], is.na(at), 0)
  data.frame(tree, held, got = unname(sums[, 1]), key = unname(sums[, 2]))
}

# As many rounds as keep the table of leaves small.
rounds_to_count <- function(data) max(min(100, 2e6 %/% nrow(data)), 1)

xgb_features <- function(model) {
  names <- stats::variable.names(model)
  types <- xgboost("getinfo")(model, "feature_type")
  list(names = names, coded = names[types %in% "c"])
}

# Unless the data bring a reading, the model's attribute says if 0 is a gap.
xgb_matrix <- function(model, data) {
  features <- xgb_features(model)
  sparse <- isTRUE(attr(model, "sparse", exact = TRUE))
  usual <- list(gaps = if (sparse) 0 else NA, levels = "from_0")
  booster_matrix(features$names, features$coded, data, usual)
}

# For each split: its `column`, its `cut` or else its `levels`, and whether gaps
# go the way of `yes`.
xgb_splits <- function(model) {
  lines <- xgboost("xgb.dump")(model)
  lines <- grep("] yes=", lines, fixed = TRUE, value = TRUE)
  field <- function(pattern) sub(pattern, "\\1", lines)
  tests <- field("^[0-9]+:\\[(.*)\\] yes=.*")
  list(
    column = sub("(<[^<]*|:[{][0-9,]*[}])$", "", tests),
    cut = guessed_values(sub(".*<", "", tests), "double"),
    levels = strsplit(sub(".*:[{]([0-9,]*)[}]$|.*", "\\1", tests), ","),
    yes = field(".* yes=([0-9]+).*") == field(".*missing=([0-9]+).*")
  )
}

# The values that may have stood for a gap, from the `splits` and the matrix `x`
# of the calibration rows. A sparse matrix has no zeros, only gaps, and so has
# no `coded` levels.
gap_choices <- function(splits, x, coded) {
  names <- colnames(x) %||% paste0("f", seq_len(ncol(x)) - 1)
  places <- match(splits$column, names)
  has <- function(f) apply(x, 2, f)[places] %in% TRUE & !is.na(splits$cut)
  zeros <- has(function(x) any(x == 0))
  counts <- zeros & has(function(x) all(x >= 0 & x == round(x), na.rm = TRUE))
  full <- zeros & !has(anyNA)
  cut <- splits$cut
  # Only a zero that was a number can be parted from 1. Gaps are parted from all
  # the numbers by a cut just beyond those, and only gaps can go either way.
  dense <- coded || any(counts & cut > 0 & cut <= 1 | zeros & cut == 0)
  sparse <- any(counts & full & (cut < 0 | cut %% 1 > 0 & cut %% 1 < 2e-5))
  ways <- c(sum(splits$yes[full]), sum(!splits$yes[full]))
  choices <- if (dense || !sparse && min(ways) == 0 && max(ways) >= 30) {
    NA
  } else if (sparse) {
    0
  } else if (min(ways) > max(2, sum(ways) / 10)) {
    c(0, NA)
  } else {
    c(NA, 0)
  }
  codes <- unlist(apply(x, 2, function(x) far_pile(x[!is.na(x)])))
  as.list(c(choices, unique(codes)))
}

# The numbers that a factor of `count` levels has had, from the `sets` that it
# was split into. A set may hold 0 though no row did. So that counts only if it
# stands alone, or if the number `count` is in none of many sets.
xgb_seen_levels <- function(sets, count) {
  seen <- setdiff(as.double(unlist(sets)), 0)
  short <- count > 2 && length(sets) >= 10 && !count %in% seen
  c(seen, if (short || is_among("0", sets)) 0)
}

xgb_readings <- function(model, about, data) {
  splits <- xgb_splits(model)
  columns <- about$columns %||% names(Filter(is.numeric, data))
  x <- or_null(xgb_matrix(model, with_codes(data[columns], about$codes)))
  sets <- split(splits$levels, factor(splits$column, names(about$codes)))
  seen <- Map(xgb_seen_levels, sets, lapply(about$codes, nlevels))
  # xgboost() numbers the levels of a data frame itself.
  levels <- if (!inherits(model, "xgboost")) {
    level_choices(about$codes, seen, "from_0")
  }
  coded <- length(about$codes) > 0
  list(
    gaps = if (is.null(x)) NA else gap_choices(splits, x, coded),
    levels = levels %||% "from_0"
  )
}

#' @export
adapter_describe.xgb.Booster <- function(model, data, env) {
  if (!is.null(attr(model, "metadata")$y_levels)) {
    fail_not_regression("a classifier")
  }
  if (!is.null(attr(model, "call")$base_margin)) {
    fail_needs_offset("base_margin")
  }
  objective <- xgboost("xgb.config")(model)$learner$objective
  text <- c(objective$quantile_loss_param$quantile_alpha, "")[1]
  probs <- as.double(strsplit(gsub("[][() ]", "", text), ",")[[1]])
  features <- xgb_features(model)
  timed <- if (objective$name == "survival:aft") TRUE
  about <- describe_booster(
    features$names, features$coded, data, objective$name,
    quantiles = if (length(probs) > 1) signif(probs, 6), packages = "xgboost",
    shaped = timed, support = if (isTRUE(timed)) c(0, Inf),
    unrecorded = if (!inherits(model, "xgboost")) "base_margin"
  )
  about$readings <- xgb_readings(model, about, data)
  about
}

#' @export
adapter_predict.xgb.Booster <- function(model, data) {
  xgb_predict(model, data)
}

# The number of threads is a setting of the booster, which is changed in place.
xgb_predict <- function(model, data, ...) {
  threads <- xgboost("xgb.config")(model)$learner$generic_param$nthread
  use <- function(count) {
    xgboost("xgb.model.parameters<-")(model, list(nthread = count))
  }
  use(default_threads())
  on.exit(use(threads))
  predict(model, xgb_matrix(model, data), ...)
}

# A fit to the logarithm of time, if it has been described as one.
#' @export
adapter_shape.xgb.Booster <- function(model, data, forecast) {
  if (!is.null(attr(data, "shaped"))) ratio_shape(forecast)
}

# A leaf's "cover" is its count of rows if the loss is squared or absolute.
#' @export
adapter_memory.xgb.Booster <- function(model) {
  new_memory(leaves = function(data) {
    rounds <- xgboost("xgb.get.num.boosted.rounds")(model)
    rounds <- min(rounds, rounds_to_count(data))
    early <- xgboost("xgb.slice.Booster")(model, 1, rounds)
    lines <- xgboost("xgb.dump")(early, with_stats = TRUE)
    tree <- cumsum(startsWith(lines, "booster["))
    ends <- grepl("^[0-9]+:leaf=", lines)
    leaves <- xgb_predict(early, data, predleaf = TRUE)
    leaf_table(
      tree[ends], as.integer(sub(":.*", "", lines[ends])),
      as.double(sub(".*cover=", "", lines[ends])), matrix(leaves, nrow(data))
    )
  })
}

# The values of each line `key=a b c` in the text of a LightGBM model.
lgb_lines <- function(model, key, rounds = 1) {
  text <- model$save_model_to_string(rounds)
  lines <- strsplit(text, "\n", fixed = TRUE)[[1]]
  lines <- lines[startsWith(lines, paste0(key, "="))]
  strsplit(substring(lines, nchar(key) + 2), " ", fixed = TRUE)
}

# LightGBM writes a space in a name as an underscore.
lgb_features <- function(model, data) {
  names <- lgb_lines(model, "feature_names")[[1]]
  if (identical(names, paste0("Column_", seq_along(names) - 1))) {
    return(list())
  }
  spelled <- c(names(data), ticked_if_awkward(names(data)))
  levels <- lapply(data, function(x) if (is_categorical(x)) unique(x))
  known <- c(spelled, unlist(Map(paste0, spelled, levels), use.names = FALSE))
  known <- known[order(-nchar(known))]
  written <- chartr(" ", "_", known)
  for (j in which(!names %in% known)) {
    start <- known[startsWith(names[j], written)][1]
    if (!is.na(start)) substr(names[j], 1, nchar(start)) <- start
  }
  list(names = names, coded = names)
}

lgb_matrix <- function(model, data) {
  features <- lgb_features(model, data)
  usual <- list(gaps = NA, levels = "from_1")
  booster_matrix(features$names, features$coded, data, usual)
}

# Without `init_score`, the first tree starts from the mean, and is not shrunk.
# One that starts from a quantile of exactly 0 looks as if it had one.
lgb_offset <- function(model, objective) {
  text <- model$save_model_to_string(1)
  has <- function(line) grepl(paste0("\n", line, "\n"), text, fixed = TRUE)
  shows <- has("[boost_from_average: 1]") && !has("[learning_rate: 1]") &&
    !has("[boosting: rf]") && !has("[boosting: dart]")
  if (!shows || !has("shrinkage=1")) {
    of_mean <- objective %in% c("regression", "poisson", "gamma", "tweedie")
    list(unrecorded = "init_score", had_offset = if (shows && of_mean) TRUE)
  }
}

# LightGBM takes only numbers, and keeps the range or the list of each column's.
# Most ways to number a factor start from 1, as data.matrix() does.
#' @export
adapter_describe.lgb.Booster <- function(model, data, env) {
  if (!is.null(model$data_processor$factor_levels)) {
    fail_not_regression("a classifier")
  }
  features <- lgb_features(model, data)
  objective <- c(unlist(lgb_lines(model, "objective")), "")[1]
  about <- describe_booster(
    features$names, features$coded, data, objective,
    packages = "lightgbm"
  )
  infos <- gsub("[][]", "", lgb_lines(model, "feature_infos")[[1]])
  seen <- lapply(strsplit(infos, ":"), function(x) {
    setdiff(guessed_values(x, "double"), c(-1, NA))
  })
  names(seen) <- features$names
  about$readings <- list(levels = level_choices(about$codes, seen, "from_1"))
  c(about, lgb_offset(model, objective))
}

#' @export
adapter_predict.lgb.Booster <- function(model, data) {
  threads <- list(num_threads = default_threads())
  model$predict(lgb_matrix(model, data), params = threads)
}

#' @export
adapter_memory.lgb.Booster <- function(model) {
  new_memory(leaves = function(data) {
    rounds <- rounds_to_count(data)
    held <- lapply(lgb_lines(model, "leaf_count", rounds), as.double)
    leaves <- model$predict(
      lgb_matrix(model, data),
      num_iteration = rounds, predleaf = TRUE,
      params = list(num_threads = default_threads())
    )
    sizes <- lengths(held)
    leaf_table(
      rep(seq_along(held), sizes), sequence(sizes) - 1, unlist(held),
      matrix(leaves, nrow(data))
    )
  })
}

# Boosted trees from gbm, which take missing values and new levels.

#' @export
adapter_describe.gbm <- function(model, data, env) {
  name <- model$distribution$name
  if (name %in% c("coxph", "multinomial", "pairwise")) fail_not_regression(name)
  about <- describe_formula(model_formula(model$Terms), model, data)
  about$columns <- about$columns %||% model$var.names
  levels <- stats::setNames(model$var.levels, model$var.names)
  about$known <- named_levels(levels)
  # gbm.fit() takes an offset as a vector, which it keeps only with the rows.
  if (is.null(model$Terms)) {
    about$had_offset <- if (any(model$data$offset != 0, na.rm = TRUE)) TRUE
    if (is.null(model$data) || isTRUE(about$had_offset)) {
      about$unrecorded <- "offset"
    }
  }
  about
}

# predict() needs factors in the training order, and leaves out the offset.
#' @export
adapter_predict.gbm <- function(model, data) {
  levels <- named_levels(stats::setNames(model$var.levels, model$var.names))
  data <- with_codes(data, lapply(levels, empty_factor))
  terms <- model$Terms
  offsets <- formula_offsets(terms)
  model$Terms <- if (!is.null(terms)) structure(terms, offset = NULL)
  if (is.null(terms)) data <- data[model$var.names]
  link <- suppressMessages(predict(model, data))
  for (offset in offsets) link <- link + eval(offset, data, environment(terms))
  gbm_response(model, link)
}

gbm_response <- function(model, link) {
  switch(model$distribution$name,
    poisson = ,
    gamma = ,
    tweedie = exp(link),
    bernoulli = stats::plogis(link),
    adaboost = stats::plogis(2 * link),
    link
  )
}

# The fitted values use all the trees, and predict() may use fewer.
#' @export
adapter_memory.gbm <- function(model) {
  trained <- seq_len(model$nTrain)
  outcome <- model$data$y[trained]
  faithful <- model$train.fraction == 1 && is.null(model$cv.error) &&
    all(is.na(model$data$offset))
  fitted <- gbm_response(model, model$fit[trained])
  new_memory(outcome, fitted, faithful = faithful)
}
