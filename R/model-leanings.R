# What a model with a warp leaned on, as its forecasts show it.

# A list with its `bend`, its `linearity` and the `relevance` of each term.
# `terms` names the term of each column of the design. It predicts some rows,
# and a few of them again with each term shuffled.
model_leanings <- function(model, terms) {
  x <- model[["tuned"]]$probe %||% model$x
  size <- nrow(x)
  labels <- unique(terms)
  own <- evenly_spaced(size, max(4, 800 %/% max(length(labels), 1)))
  others <- with_seed(1L, sample.int(size))[own]
  shuffled <- lapply(labels, function(label) {
    rows <- x[own, , drop = FALSE]
    rows[, terms == label] <- x[others, terms == label]
    rows
  })
  all <- do.call(rbind, c(list(x), shuffled))
  shape <- model_shape(model, list(id = seq_len(nrow(all)), x = all))
  warp <- shape$curve$warp
  forecasts <- on_unit_range(warp_values(warp, shape$data$start))$y

  moves <- matrix(forecasts[-seq_len(size)], length(own)) - forecasts[own]
  relevance <- colSums(moves^2) / max(sum(moves^2), .Machine$double.xmin)
  # Too few rows would make any forecasts look linear.
  used <- seq_len(if (size > 3 * ncol(x)) size else nrow(all))
  design <- cbind(1, sweep_columns(all[used, , drop = FALSE], x[1, ]))
  left <- sum(qr.resid(qr(design), forecasts[used])^2)
  total <- sum((forecasts[used] - mean(forecasts[used]))^2)
  list(
    bend = warp$bend,
    linearity = if (total > 0) max(1 - left / total, 0) else 1,
    relevance = stats::setNames(relevance, labels)
  )
}

describe_leanings <- function(leanings) {
  if (is.null(leanings)) {
    return(NULL)
  }
  relevance <- sort(leanings$relevance, decreasing = TRUE)
  shares <- sprintf("%s %.0f%%", names(relevance), 100 * relevance)
  c(
    Warp = describe_warp(leanings$bend),
    Linearity = sprintf("%.0f%%", 100 * leanings$linearity),
    Relevance = if (length(shares) > 0) enumerate(shares, 6)
  )
}
