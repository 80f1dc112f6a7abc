# What a model with a warp leaned on, as its forecasts show it.

# A list with its `bend`, its `linearity`, the `relevance` of `terms`, and any
# `weights` of its members. It predicts some rows, and a few of them again with
# each term shuffled. In format 2 a model read a design, whose columns are of
# the terms `design_terms`.
model_leanings <- function(model, terms, design_terms) {
  stack <- model[["stack"]]
  table <- (stack %||% model)[["probe"]]
  is_design <- is.null(table)
  if (is_design) {
    x <- `colnames<-`(model[["tuned"]]$probe %||% model$x, design_terms)
    table <- new_frame(list(numbers = x), nrow(x))
  }
  size <- nrow(table)
  labels <- unique(unlist(lapply(table, colnames)))
  if (!is_design) labels <- labels[order(match(labels, terms))]
  own <- evenly_spaced(size, max(4, 800 %/% max(length(labels), 1)))
  others <- with_seed(1L, sample.int(size))[own]
  shuffled <- lapply(labels, function(label) {
    new_frame(lapply(table, function(x) {
      rows <- x[own, , drop = FALSE]
      rows[, colnames(x) == label] <- x[others, colnames(x) == label]
      rows
    }), length(own))
  })
  all <- Reduce(bind_values, shuffled, table)
  rows <- if (is_design) list(x = all$numbers) else list(table = all)
  shape <- model_shape(model, c(list(id = seq_len(nrow(all))), rows))
  warp <- stack$warp %||% shape$curve$warp
  warped <- shape$data$middle %||%
    warp_values(warp, (shape$forecast - stack$centre) / stack$spread)
  forecasts <- on_unit_range(warped)$y

  moves <- matrix(forecasts[-seq_len(size)], length(own)) - forecasts[own]
  relevance <- colSums(moves^2) / max(sum(moves^2), .Machine$double.xmin)
  list(
    bend = warp$bend, linearity = linear_share(all, forecasts, size),
    relevance = stats::setNames(relevance, labels), weights = stack$weights
  )
}

# The share of the forecasts' variance that is linear in the table's numbers and
# common levels. Its first `size` rows are used, unless they are so few that any
# forecasts would look linear.
linear_share <- function(table, forecasts, size) {
  indicators <- lapply(as.data.frame(table$levels), function(x) {
    codes <- match(x, x)
    outer(codes, which(tabulate(codes[seq_len(size)]) >= 3), "==")
  })
  x <- do.call(cbind, c(list(table$numbers, table$times), indicators))
  x <- filled(learn_filling(x), x)
  used <- seq_len(if (size > 3 * ncol(x)) size else nrow(x))
  design <- cbind(1, sweep_columns(x[used, , drop = FALSE], x[1, ]))
  left <- sum(qr.resid(qr(design), forecasts[used])^2)
  total <- sum((forecasts[used] - mean(forecasts[used]))^2)
  if (total > 0) max(1 - left / total, 0) else 1
}

describe_leanings <- function(leanings) {
  if (is.null(leanings)) {
    return(NULL)
  }
  as_shares <- function(x, used = FALSE) {
    x <- sort(x[!used | x >= 0.005], decreasing = TRUE)
    if (length(x) > 0) enumerate(sprintf("%s %.0f%%", names(x), 100 * x), 6)
  }
  c(
    Warp = describe_warp(leanings$bend),
    Members = if (!is.null(leanings$weights)) as_shares(leanings$weights, TRUE),
    Linearity = sprintf("%.0f%%", 100 * leanings$linearity),
    Relevance = as_shares(leanings$relevance)
  )
}
