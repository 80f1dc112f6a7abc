# A Gaussian process on the tuning rows, as a fixed function of the covariates.
# Many rows are cut into patches, each fitted with the rows around it.

# The columns that a process's kernel reads: smooth, rough and linear.
process_columns <- function(kernel, x) {
  x <- x[, rep(seq_len(ncol(x)), 3), drop = FALSE]
  x * rep(kernel$multipliers, each = nrow(x))
}

# A tree of cuts at the median of the widest smooth column, down to `core` rows.
# A leaf has the rows `at`, and the limits of its region.
cut_patches <- function(x, at, core, limits) {
  spreads <- by_column(x[at, , drop = FALSE], stats::sd)
  if (length(at) > core && any(spreads > 0)) {
    column <- which.max(spreads)
    values <- x[at, column]
    distinct <- sort(unique(values))
    place <- min(match(middle_value(values), distinct), length(distinct) - 1)
    cut <- mean(distinct[place + 0:1])
    side <- function(keep, end) {
      limits[end, column] <- cut
      cut_patches(x, at[keep], core, limits)
    }
    return(c(side(values <= cut, 2), side(values > cut, 1)))
  }
  list(list(at = at, limits = limits))
}

# The squared distance from each row to a region.
region_distances <- function(x, limits) {
  total <- numeric(nrow(x))
  for (j in which(colSums(is.finite(limits)) > 0)) {
    total <- total + pmax(limits[1, j] - x[, j], x[, j] - limits[2, j], 0)^2
  }
  total
}

patch_fields <- c(
  limits = "number",    # of its region, in the smooth columns
  x = "number",         # its rows, those of the region first
  intercept = "number", weights = "number",
  sizes = "number",     # of their held-out residuals
  counts = "number",    # how many neighbours a mean of those is taken over
  root = "number?"      # of its inverse kernel matrix
)

# Returns the `patches`, the `features` that each row gets when it is held out,
# and the mean `share` of a row's variance that is not noise. With `dense`, a
# single patch keeps its `root`.
fit_patches <- function(kernel, x, z, most, dense) {
  smooth <- x[, seq_len(kernel$columns), drop = FALSE]
  open <- matrix(rep(c(-Inf, Inf), ncol(smooth)), 2)
  core <- if (nrow(x) <= most) most else most / 2
  regions <- cut_patches(smooth, seq_len(nrow(x)), core, open)
  cli::cli_progress_bar("Fitting", total = length(regions))
  patches <- vector("list", length(regions))
  features <- matrix(0, nrow(x), 5)
  shares <- numeric()
  for (j in seq_along(regions)) {
    all <- regions[[j]]$at
    at <- all[evenly_spaced(length(all), most)]
    nearest <- order(region_distances(smooth, regions[[j]]$limits))
    rows <- utils::head(union(at, nearest), most)
    found <- in_core(cpp_fit_patch(
      kernel, x[rows, , drop = FALSE], z[rows], dense && nrow(x) <= most,
      default_threads()
    ))
    residuals <- found$weights / pmax(found$diagonal, .Machine$double.xmin)
    patch <- list(
      limits = regions[[j]]$limits, x = x[rows, , drop = FALSE],
      intercept = found$intercept, weights = found$weights,
      sizes = abs(residuals), counts = c(8, 40),
      root = if (length(found$root) > 0) found$root
    )
    own <- seq_along(at)
    features[at, 1:4] <- patch_features(
      kernel, patch, x[at, , drop = FALSE], TRUE
    )[, 1:4]
    features[at, 1] <- z[at] - residuals[own]
    if (!is.null(patch$root)) features[at, 5] <- -log(found$diagonal[own]) / 2
    # Rows that no cut can part may be too many for their patch.
    rest <- setdiff(all, at)
    features[rest, 1:4] <- patch_features(
      kernel, patch, x[rest, , drop = FALSE]
    )[, 1:4]
    patches[[j]] <- new_object(patch, patch_fields)
    shares <- c(shares, 1 - found$diagonal[own])
    cli::cli_progress_update()
  }
  list(patches = patches, features = features, share = mean(shares))
}

# A row for each of `x`: its forecast, its distance to the nearest row, the mean
# sizes of the residuals around it, and then its linear columns.
patch_features <- function(kernel, patch, x, own = FALSE) {
  found <- in_core(cpp_predict_patch(kernel, patch, x, own, default_threads()))
  found[, 1] <- found[, 1] + patch$intercept
  cbind(found, x[, 2 * kernel$columns + seq_len(kernel$columns), drop = FALSE])
}

predict_patches <- function(kernel, patches, x) {
  features <- matrix(
    0, nrow(x), 2 + length(patches[[1]]$counts) + kernel$columns
  )
  for (patch in patches) {
    at <- seq_len(nrow(x))
    for (j in which(colSums(is.finite(patch$limits)) > 0)) {
      at <- at[x[at, j] > patch$limits[1, j] & x[at, j] <= patch$limits[2, j]]
    }
    features[at, ] <- patch_features(kernel, patch, x[at, , drop = FALSE])
  }
  features
}
