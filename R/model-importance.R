# The measures that tidy() gives of a model of learner_auto(), from its
# forecasts.

# The means to look into a model. `design_terms` has the term of each column of
# the design, for a model that reads one.
model_probe <- function(model, design_terms) UseMethod("model_probe")

# `forecast(rows)` gives the `bend` of the outcome's warp and the warped
# `values`. Unless the probe is `thorough`, it shuffles fewer rows, and only the
# terms that seem to matter most.
new_probe <- function(table, forecast, thorough, weights = NULL) {
  list(
    table = table, weights = weights, thorough = thorough,
    forecast = function(table) {
      forecast(list(id = seq_len(nrow(table)), table = table))
    }
  )
}

design_probe <- function(x, design_terms, forecast) {
  table <- new_frame(list(numbers = `colnames<-`(x, design_terms)), nrow(x))
  new_probe(table, function(rows) {
    forecast(list(id = rows$id, x = rows$table$numbers))
  }, TRUE)
}

most_shuffled_terms <- 50

# A list with the model's `bend`, its `linearity`, the `relevance` of `terms`,
# and any `weights` of its members. It predicts some rows, and a few of them
# again with each term shuffled.
model_importance <- function(model, terms, design_terms) {
  probe <- model_probe(model, design_terms)
  table <- probe$table
  size <- nrow(table)
  labels <- unique(unlist(lapply(table, colnames)))
  labels <- labels[order(match(labels, terms))]
  tried <- labels
  if (!probe$thorough && length(labels) > most_shuffled_terms) {
    tried <- leading_terms(table, probe$forecast(table)$values)
  }
  budget <- if (probe$thorough) 800 else if (length(labels) > 500) 200 else 300
  own <- evenly_spaced(size, max(4, budget %/% max(length(tried), 1)))
  others <- with_seed(1L, sample.int(size))[own]
  shuffled <- rep(tried, each = length(own))
  all <- lapply(table, function(x) {
    rows <- x[c(seq_len(size), rep(own, length(tried))), , drop = FALSE]
    for (j in which(colnames(x) %in% tried)) {
      rows[size + which(shuffled == colnames(x)[j]), j] <- x[others, j]
    }
    rows
  })
  found <- probe$forecast(new_frame(all, size + length(shuffled)))
  forecasts <- on_unit_range(found$values)$y

  moves <- matrix(forecasts[-seq_len(size)], length(own)) - forecasts[own]
  relevance <- stats::setNames(numeric(length(labels)), labels)
  relevance[tried] <- colSums(moves^2) / max(sum(moves^2), .Machine$double.xmin)
  used <- lapply(all, function(x) x[, colnames(x) %in% tried, drop = FALSE])
  list(
    bend = found$bend, linearity = linear_share(used, forecasts, size),
    relevance = relevance, weights = probe$weights
  )
}

# The terms that go most with the `forecasts`, each on its own: by a line and a
# parabola for a number, and by the means of its levels for a factor.
leading_terms <- function(table, forecasts) {
  y <- forecasts - mean(forecasts)
  centred <- function(x) {
    x <- sweep_columns(x, colMeans(x, na.rm = TRUE))
    replace(x, is.na(x), 0)
  }
  explained <- function(x) drop(crossprod(x, y))^2 / (colSums(x^2) + 1e-300)
  numbers <- centred(cbind(table$numbers, table$times))
  by_level <- by_column(table$levels, function(x) {
    group <- match(x, x)
    sums <- rowsum(cbind(y, 1), group)
    sum(sums[, 1]^2 / sums[, 2]) - (nrow(sums) - 3) * mean(y^2)
  })
  scores <- c(explained(numbers) + explained(centred(numbers^2)), by_level)
  labels <- c(colnames(numbers), colnames(table$levels))
  utils::head(unique(labels[order(-scores)]), most_shuffled_terms)
}

# The share of the forecasts' variance that is linear in the table's numbers and
# common levels. Its first `size` rows are used, unless they are so few that any
# forecasts would look linear.
linear_share <- function(table, forecasts, size) {
  indicators <- lapply(seq_along(colnames(table$levels)), function(j) {
    codes <- match(table$levels[, j], table$levels[, j])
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
