# Where to look at a user's function, to learn its shape.

# Sorted points within `range`: its ends, every order of magnitude, and many
# where the systems lie.
probe_points <- function(ps, range) {
  ps <- ps[!is.na(ps)]
  ps <- ps[unique(c(1, evenly_spaced(length(ps), 20)))]
  own <- unlist(lapply(c("lower", "upper"), function(bound) {
    request_matrix(
      ps, new_request("quantile", probs = 0:20 / 20, bound = bound)
    )
  }))
  own <- own[is.finite(own)]
  if (length(own) > 0) {
    width <- max(own) - min(own)
    own <- c(own, seq(min(own) - width, max(own) + width, length.out = 3001))
  }
  sizes <- 10^seq(-12, 12, by = 0.05)
  sort(unique(c(range, clamp(c(own, 0, sizes, -sizes), range))))
}

# The least and the most that any of the outcomes can be.
joint_support <- function(ps) {
  edges <- map_bundles(ps, width = 2, function(bundle, at) {
    edge <- function(bound) rep_len(support_edge(bundle, bound), length(at))
    c(edge("lower"), edge("upper"))
  })
  range(edges, na.rm = TRUE)
}

# The points where `f` turns, as far as its values at `points` show.
turning_points <- function(f, points) {
  points <- points[is.finite(points)]
  values <- f(points)
  points <- points[is.finite(values)]
  values <- values[is.finite(values)]
  moves <- which(abs(diff(values)) > 1e-13 * abs(values[-1]))
  rising <- diff(values)[moves] > 0
  turns <- lapply(which(diff(rising) != 0), function(k) {
    top <- points[moves[k] + 1]
    # About zero, the search is as fine as the numbers allow.
    around <- points[c(moves[k], moves[k + 1] + 1)] - top
    found <- suppressWarnings(stats::optimize(
      function(change) f(top + change), around,
      maximum = rising[k], tol = 1e-14 * diff(around)
    ))
    top + c(0, found[[1]])
  })
  as.double(unlist(turns))
}

# A function is called on batches of outcomes, which the user does not choose.
check_pointwise <- function(f, ps, bound) {
  request <- new_request("quantile", probs = 1:7 / 8, bound = bound)
  points <- c(request_matrix(utils::head(ps[!is.na(ps)], 1), request))
  points <- points[is.finite(points)]
  if (length(points) == 0) {
    return(invisible())
  }
  together <- f(points)
  alone <- vapply(points, f, 1)
  if (!isTRUE(all.equal(together, alone))) {
    fail(
      "argument", "`f` gives other values for outcomes alone than together.",
      i = "Each value must depend on its own outcome only, not on `mean(y)`.",
      i = "Give an argument that differs by row in `.each`."
    )
  }
}
