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
  factors <- Filter(is_categorical, data[intersect(coded, names(data))])
  levels <- lapply(factors, function(x) levels(as.factor(x)))
  about$levels[names(levels)] <- levels
  about$codes <- lapply(levels, empty_factor)
  about
}

# The first level has the number `first`.
booster_matrix <- function(names, coded, data, first) {
  for (name in intersect(coded, names(Filter(is.factor, data)))) {
    data[[name]] <- as.integer(data[[name]]) - 1 + first
  }
  model_matrix(names, data)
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

xgb_matrix <- function(model, data) {
  features <- xgb_features(model)
  x <- booster_matrix(features$names, features$coded, data, 0)
  if (isTRUE(attr(model, "sparse"))) x[which(x == 0)] <- NA
  x
}

# To a booster that was trained on a sparse matrix, a zero is a missing value.
# It shows in the indicators, which then seem to hold only ones: they are split
# just beyond 1 (at 2.00001), and never at 1.
took_zeros_as_gaps <- function(model) {
  if (is.null(stats::variable.names(model))) {
    return(FALSE)
  }
  lines <- grep("<", xgboost("xgb.dump")(model), fixed = TRUE, value = TRUE)
  cuts <- as.double(sub(".*<([^]]*)\\].*", "\\1", lines))
  columns <- sub("<[^<]*$", "", sub("^[^[]*\\[", "", lines))
  all_at <- function(cut) any(tapply(abs(cuts - cut) < 1e-6, columns, all))
  length(lines) > 0 && (all_at(2.00001) || all_at(-1e-5)) && !all_at(1)
}

#' @export
adapter_prepare.xgb.Booster <- function(model) {
  attr(model, "sparse") <- attr(model, "sparse") %||% took_zeros_as_gaps(model)
  model
}

#' @export
adapter_describe.xgb.Booster <- function(model, data, env) {
  if (!is.null(attr(model, "metadata")$y_levels)) {
    fail_not_regression("a classifier")
  }
  if (!is.null(attr(model, "call")$base_margin)) {
    fail(
      "unsupported", "The booster needs a `base_margin` for each new row.",
      i = "Give `outcome`, and a `predict` function that passes the margin."
    )
  }
  objective <- xgboost("xgb.config")(model)$learner$objective
  text <- c(objective$quantile_loss_param$quantile_alpha, "")[1]
  probs <- as.double(strsplit(gsub("[][() ]", "", text), ",")[[1]])
  features <- xgb_features(model)
  describe_booster(
    features$names, features$coded, data, objective$name,
    quantiles = if (length(probs) > 1) signif(probs, 6), packages = "xgboost"
  )
}

#' @export
adapter_predict.xgb.Booster <- function(model, data) {
  predict(model, xgb_matrix(model, data))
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
    leaves <- predict(early, xgb_matrix(model, data), predleaf = TRUE)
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
  own <- match(names, chartr(" ", "_", names(data)))
  names <- ifelse(names %in% names(data) | is.na(own), names, names(data)[own])
  list(names = names, coded = names)
}

lgb_matrix <- function(model, data) {
  features <- lgb_features(model, data)
  booster_matrix(features$names, features$coded, data, 1)
}

# LightGBM takes only numbers. A factor is numbered from 1, as data.matrix() and
# lgb.convert_with_rules() do.
#' @export
adapter_describe.lgb.Booster <- function(model, data, env) {
  if (!is.null(model$data_processor$factor_levels)) {
    fail_not_regression("a classifier")
  }
  features <- lgb_features(model, data)
  objective <- c(unlist(lgb_lines(model, "objective")), "")[1]
  describe_booster(
    features$names, features$coded, data, objective,
    packages = "lightgbm"
  )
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
      num_iteration = rounds, predleaf = TRUE
    )
    sizes <- lengths(held)
    leaf_table(
      rep(seq_along(held), sizes), sequence(sizes) - 1, unlist(held),
      matrix(leaves, nrow(data))
    )
  })
}
