# A shape gives each row an increasing map from its outcome to its score, and
# the inverse. Scales, transforms, warps and a model's quantiles are all shapes.
#
# The map subtracts a location, divides by a scale, and then follows any curve,
# which may differ from row to row through the rows' `data`. The atom that a row
# gives a new row is its score, taken back through the new row's shape.

shape_fields <- c(
  location = "number",
  forecast = "number?", # the row's point forecast, if that is not its location
  scale = "number",    # one number may serve for all the rows
  exposure = "number?", # if all this is for the rate
  curve = "list?", data = "list?",
  id = "any?"          # of the rows, for messages
)

new_shape <- function(location, scale = NULL, curve = NULL, data = NULL,
                      id = NULL, forecast = NULL, exposure = NULL) {
  curved <- if (!is.null(curve)) list(curve = curve, data = data, id = id)
  fields <- list(location = location, scale = scale %||% 1, forecast = forecast)
  fields$exposure <- exposure
  new_object(c(fields, curved), shape_fields)
}

# A model's own shape, with the numbers and any exposures of its `rows`.
with_row_fields <- function(shape, rows) {
  c(shape, rows[intersect(c("id", "exposure"), names(rows))])
}

slice_shape <- function(shape, i) {
  sizes <- vapply(shape, NROW, 1)
  varies <- names(shape) != "curve" & sizes == sizes[["location"]]
  replace(shape, varies, lapply(shape[varies], vec_slice, i))
}

# `direction` is "forward" or "inverse", and `x` has a row for each of `r`.
follow_curve <- function(curve, direction, r, x, id) UseMethod("follow_curve")

# A curve may be the user's, so it is checked on these outcomes.
to_scores <- function(shape, y) {
  r <- (per_exposure(y, shape) - shape$location) / shape$scale
  if (is.null(shape$curve)) {
    return(r)
  }
  follow <- function(direction, values) {
    follow_curve(shape$curve, direction, values, shape$data, shape$id)
  }
  scores <- follow("forward", r)
  middle <- follow("forward", rep(median(r), length(r)))
  rising <- (scores - middle) * (r - median(r)) >= 0
  undone <- abs(follow("inverse", scores) - r) <= 1e-6 * max(abs(r)) + 1e-12
  if (!all(rising, undone, na.rm = TRUE)) {
    fail(
      "learner", "The transform is not valid in %s.",
      name_rows(shape$id[which(!rising | !undone)]),
      i = "`forward` must be strictly increasing, and `inverse` must undo it."
    )
  }
  scores
}

# A `side` of -1 or 1 rounds the result down or up, by the `slack` of the scores
# and by what a curve may add to that.
from_scores <- function(shape, scores, side = 0, slack = 0) {
  if (!is.null(shape$curve)) {
    scores <- rep_len(scores, length(shape$location))
    at <- which(is.finite(scores))
    if (length(at) > 0) {
      scores[at] <- follow_curve(
        shape$curve, "inverse", scores[at], vec_slice(shape$data, at),
        shape$id[at]
      )
    }
    slack <- 16 * slack + fit_tolerance() * abs(scores)
    slack[!is.finite(slack)] <- 0
  } else if (is_beyond_slack(scores, slack)) {
    # A wild score has more rounding error than the others' slack allows for.
    slack <- pmax(slack, score_noise * abs(scores))
    slack[!is.finite(slack)] <- 0
  }
  at_exposure(shape$location + shape$scale * (scores + side * slack), shape)
}

is_beyond_slack <- function(scores, slack) {
  least <- min(slack, Inf)
  least > 0 && score_noise * max(-scores, scores, 0, na.rm = TRUE) > least
}

# Each row's `forecast`, and a `spread` that grows with its uncertainty. Both
# are in the outcome's units, and one spread may serve for all the rows.
shape_summary <- function(shape) {
  reach <- unname(spanning_scores[class(shape$curve)[1]])
  spread <- if (is.na(reach)) {
    at_exposure(shape$scale, shape)
  } else {
    pmax(from_scores(shape, reach) - from_scores(shape, -reach), 1e-150)
  }
  forecast <- at_exposure(shape$forecast %||% shape$location, shape)
  list(forecast = forecast, spread = spread)
}

# For the curves that set a row's spread, the score that spans most of it.
spanning_scores <- c(
  rdps_latent_curve = 1.5, rdps_warp_transform = 1.5,
  rdps_quantile_transform = 1
)
