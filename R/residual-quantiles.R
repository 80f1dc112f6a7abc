# The shape of a model that gives each row its own quantiles.
#
# A score is the outcome's place among them, from -1 at the first to 1 at the
# last, and linear in between. Beyond those it grows by 1 for each `unit`. That
# is the same for every row, so it cancels from every result.

check_quantiles <- function(quantiles) {
  if (is.null(quantiles) || identical(quantiles, "draws")) {
    return(quantiles)
  }
  if (!is.numeric(quantiles) || length(quantiles) < 2 || anyNA(quantiles) ||
        is.unsorted(quantiles, strictly = TRUE)) {
    expected <- "two or more increasing probabilities, or \"draws\""
    reject("quantiles", expected, quantiles)
  }
  check_probability(quantiles, "quantiles", closed = TRUE)
}

describe_quantiles <- function(quantiles) {
  if (is.numeric(quantiles)) {
    return(paste(count_of(length(quantiles), "quantile"), "of "))
  }
  if (!is.null(quantiles)) "draws of "
}

# A matrix with `size` rows, each in order: that undoes any crossing.
sorted_quantiles <- function(values, quantiles, size, who, kind = "learner",
                             remedy = NULL) {
  # tidymodels packs them into one column.
  if (is.data.frame(values)) values <- values[[".pred_quantile"]] %||% values
  if (inherits(values, c("data.frame", "quantile_pred"))) {
    values <- as.matrix(values)
  }
  if (size == 1 && is.numeric(values) && is.null(dim(values))) {
    values <- rbind(values)
  }
  columns <- if (is.numeric(quantiles)) length(quantiles) else NCOL(values)
  if (!is.numeric(values) || !identical(dim(values), c(size, columns)) ||
        columns < 2) {
    shape <- paste(NROW(values), "by", NCOL(values))
    fail(
      kind, "%s gives %s values for %s.", who, shape, count_of(size, "row"),
      i = "It needs a row for each, and a column for each quantile or draw.",
      i = remedy
    )
  }
  sorted <- as.double(values)[order(row(values), values)]
  matrix(sorted, size, columns, byrow = TRUE)
}

# NA for a row with a value that is not finite.
row_medians <- function(sorted, quantiles) {
  count <- ncol(sorted)
  place <- if (is.numeric(quantiles)) {
    stats::approx(quantiles, seq_len(count), 0.5, rule = 2)$y
  } else {
    (count + 1) / 2
  }
  below <- sorted[, floor(place)]
  medians <- below + place %% 1 * (sorted[, ceiling(place)] - below)
  replace(medians, !is.finite(rowSums(sorted)), NA)
}

quantile_shape <- function(sorted, quantiles, unit) {
  forecast <- row_medians(sorted, quantiles)
  types <- c(unit = "number")
  curve <- new_object(list(unit = unit), types, "rdps_quantile_transform")
  knots <- new_frame(list(knots = sorted - forecast), nrow(sorted))
  new_shape(forecast, 1, curve, knots)
}

# An outcome that equals several quantiles takes the middle of their places.
#' @export
follow_curve.rdps_quantile_transform <- function(curve, direction, r, x, id) {
  knots <- x$knots
  gaps <- ncol(knots) - 1
  knot <- function(j) knots[cbind(seq_along(r), j)]
  if (direction == "inverse") {
    inside <- clamp(r, c(-1, 1))
    place <- (inside + 1) / 2 * gaps
    j <- pmin(floor(place), gaps - 1) + 1
    between <- knot(j) + (place - j + 1) * (knot(j + 1) - knot(j))
    return(between + (r - inside) * curve$unit)
  }
  inside <- pmin(pmax(r, knots[, 1]), knots[, gaps + 1])
  below <- rowSums(knots < inside)
  up_to <- rowSums(knots <= inside)
  j <- clamp(below, c(1, gaps))
  between <- j - 1 + (inside - knot(j)) / (knot(j + 1) - knot(j))
  place <- ifelse(up_to > below, (below + up_to - 1) / 2, between)
  place[r < inside] <- 0
  place[r > inside] <- gaps
  2 * place / gaps - 1 + (r - inside) / curve$unit
}

# The least and the greatest score that each outcome `y` could as well have: it
# equals several quantiles, or is at an end of the `support`, where all that lie
# beyond are put. NULL for any other shape.
tied_scores <- function(shape, y, score, support) {
  if (!inherits(shape$curve, "rdps_quantile_transform")) {
    return(NULL)
  }
  knots <- shape$data$knots
  r <- per_exposure(y, shape) - shape$location
  places <- cbind(rowSums(knots < r), rowSums(knots <= r) - 1)
  tied <- places[, 1] < places[, 2]
  ties <- cbind(score, score, deparse.level = 0)
  ties[tied, ] <- 2 * places[tied, ] / (ncol(knots) - 1) - 1
  ties[y <= support[1], 1] <- -Inf
  ties[y >= support[2], 2] <- Inf
  ties
}

# The `least` and the `greatest` score that each outcome could as well have, for
# any shape.
score_range <- function(shape, y, support) {
  if (inherits(shape$curve, "rdps_latent_curve")) {
    return(lapply(c(least = 0, greatest = 1), function(draw) {
      shape$data$draw <- draw
      to_scores(shape, y)
    }))
  }
  score <- to_scores(shape, y)
  ties <- tied_scores(shape, y, score, support)
  list(least = ties[, 1] %||% score, greatest = ties[, 2] %||% score)
}
