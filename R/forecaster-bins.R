# Bins forecast nothing: they group the rows, whose outcomes are the scores.

# Without a `rule`, the blueprint's groups are the bins.
bins_forecaster <- function(rule = NULL) {
  fields <- list(rule = rule, blind = TRUE, packages = rule$packages)
  new_forecaster(fields, c(rule = "list?"), "rdps_bins")
}

bin_rule_fields <- c(
  label = "text", reads = "text", packages = "text?",
  k = "number?", min_size = "number?", cp = "number?", # as the user set them
  map = "list?", centres = "number?", tree = "list?"   # once it is grown
)

new_bin_rule <- function(class, ...) {
  new_object(list(...), bin_rule_fields, c(class, "rdps_bin_rule"))
}

#' @export
print.rdps_bin_rule <- function(x, ...) {
  cat(
    "Bins by ", describe_setting(x$label, Filter(is.numeric, x)), "\n", sep = ""
  )
  invisible(x)
}

grow_bins <- function(rule, rows) UseMethod("grow_bins")

assign_bins <- function(rule, rows) UseMethod("assign_bins")

#' @export
grow_bins.rdps_kmeans <- function(rule, rows) {
  rule$map <- learn_standardization(list(), rows$x, TRUE)
  x <- standardized(rule$map, rows$x)
  rule$centres <- if (ncol(x) == 0) matrix(0, 1, 0) else unique(x)
  if (nrow(rule$centres) > rule$k) {
    rule$centres <- stats::kmeans(x, rule$k, iter.max = 100, nstart = 5)$centers
  }
  rule
}

#' @export
assign_bins.rdps_kmeans <- function(rule, rows) {
  x <- standardized(rule$map, rows$x)
  nearest <- rep(1L, nrow(x))
  least <- rep(Inf, nrow(x))
  for (j in seq_len(nrow(rule$centres))) {
    distance <- rowSums(sweep_columns(x, rule$centres[j, ])^2)
    nearest[distance < least] <- j
    least <- pmin(least, distance)
  }
  nearest
}

numbered_columns <- function(x) {
  x <- with_a_column(x)
  stats::setNames(x, paste0("x", seq_along(x)))
}

#' @export
grow_bins.rdps_tree <- function(rule, rows) {
  data <- numbered_columns(rows$frame)
  data$y <- on_unit_range(rows$y)$y
  tree <- rpart::rpart(
    stats::as.formula("y ~ .", asNamespace("stats")), data,
    y = FALSE, minbucket = rule$min_size, cp = rule$cp, xval = 0
  )
  # With each node's number as its value, predicting gives the leaf.
  tree$frame$yval <- seq_len(nrow(tree$frame))
  tree[c("functions", "where")] <- NULL
  rule$tree <- tree
  rule
}

#' @export
assign_bins.rdps_tree <- function(rule, rows) {
  check_installed("rpart", "`bins_tree()`")
  predict(rule$tree, numbered_columns(rows$frame), type = "vector")
}

#' @export
forecaster_rows.rdps_bins <- function(forecaster, rows, data, arg) {
  rows$forecast <- rows$offset
  if (!is.null(forecaster$rule)) {
    rows$group <- for_usable(rows, NA_character_, function(rows) {
      as.character(assign_bins(forecaster$rule, rows))
    })
  }
  rows
}

#' @export
format.rdps_bins <- function(x, ...) {
  paste("bins by", x$rule$label %||% "the formula")
}
