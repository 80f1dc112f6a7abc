# How learner_auto() fixes its Gaussian processes, from the tuning rows alone.
# Those come in a random order.

# The warps on offer, and their log prior weights. No two of those are equal, so
# that symmetric data do not make a tie.
outcome_warps <- list(
  bends = c(0, 3, 25, -0.75), bonuses = c(0, -0.31, -0.73, -1.57)
)

# A process that knows how to read the `chosen` columns, and nothing else yet.
process_reader <- function(columns, chosen) {
  x <- columns$numbers[, chosen$numbers, drop = FALSE]
  filling <- learn_filling(x)
  c(chosen, list(filling = filling, inputs = learn_inputs(filled(filling, x))))
}

# A process with its kernel, and the `bend` of the best of `warps` for `y`.
tune_process <- function(columns, chosen, y, warps) {
  process <- process_reader(columns, chosen)
  c(process, best_kernel(process_view(process, columns), y, warps, TRUE))
}

# A member of the stack. It also has the `box` of its smooth columns, and the
# `share` of its error that more rows would remove.
fit_process <- function(process, columns, z, patch_rows, dense = FALSE) {
  kernel <- process$kernel
  x <- process_points(kernel, process_view(process, columns))
  fit <- fit_patches(kernel, x, z, patch_rows, dense)
  process$patches <- fit$patches
  parameters <- kernel$columns + nrow(kernel$levels)
  smooth <- x[, seq_len(kernel$columns), drop = FALSE]
  list(
    member = new_object(process[names(process) != "bend"], process_fields),
    found = fit$features, share = fit$share,
    flattery = 2 * parameters / length(z) * (1 + !is.null(process$rotation)),
    box = rbind(by_column(smooth, min), by_column(smooth, max))
  )
}

# The same process along the directions in which its forecasts change most: the
# eigenvectors of the mean outer product of its gradients.
rotated_process <- function(first, columns, z, patch_rows) {
  process <- first$member
  kernel <- process$kernel
  if (kernel$columns < 2) {
    return(NULL)
  }
  view <- process_view(process, lapply(columns, utils::head, 250))
  forecasts <- function(column, step) {
    view$numbers[, column] <- view$numbers[, column] + step
    predict_patches(kernel, process$patches, process_points(kernel, view))[, 1]
  }
  gradients <- vapply(seq_len(kernel$columns), function(j) {
    forecasts(j, 0.2) - forecasts(j, -0.2)
  }, view$numbers[, 1])
  spectrum <- eigen(crossprod(gradients), symmetric = TRUE)
  kept <- seq_len(min(kernel$columns, 12))
  process$rotation <- without_last_bits(spectrum$vectors[, kept, drop = FALSE])
  no_warp <- list(bends = 0, bonuses = 0)
  process$kernel <- best_kernel(
    process_view(process, columns), z, no_warp, FALSE, 600
  )$kernel
  fit_process(process, columns, z, patch_rows)
}

# Each predictor comes as it is and, if it is skewed, once more with that evened
# out. The likelihood then chooses between the two.
learn_inputs <- function(x) {
  warps <- lapply(seq_len(ncol(x)), function(j) evening_warp(x[, j]))
  bent <- which(vapply(warps, `[[`, 1, "bend") != 0)
  plain <- rep(list(new_warp(0, 1, 0)), ncol(x))
  inputs <- list(
    source = c(seq_len(ncol(x)), bent), warps = c(plain, warps[bent])
  )
  map <- learn_standardization(list(), warped_inputs(inputs, x), TRUE)
  c(inputs, map[c("centre", "spread")])
}

evening_warp <- function(x) {
  unit <- on_unit_range(x)
  bends <- c(0, 5, 30, -0.83)
  skewness <- vapply(bends, function(bend) {
    abs(mean(scale(warp_values(new_warp(0, 1, bend), unit$y))^3))
  }, 1)
  best <- best_index(skewness)
  helps <- isTRUE(skewness[1] - skewness[best] > 0.5)
  new_warp(unit$centre, unit$spread, if (helps) bends[best] else 0)
}

# The parameters are logs: of each column's smooth multiplier, of its rough one
# over that, of the linear multiplier, and of the two heights.
kernel_of <- function(parameters, view) {
  numbers <- ncol(view$numbers)
  levels <- ncol(view$levels)
  columns <- numbers + levels
  each <- seq_len(columns)
  rest <- parameters[2 * columns + 1:4]
  logs <- cbind(
    parameters[each], parameters[each] + parameters[columns + each] + rest[1],
    rep(rest[2], columns)
  )
  # Two levels are as far apart as two standardised numbers are on average.
  list(
    columns = numbers, multipliers = c(exp(logs[each <= numbers, ])),
    levels = 2 * exp(2 * logs[each > numbers, , drop = FALSE]),
    heights = exp(rest[3:4]), separable = view$separable
  )
}

kernel_prior <- function(columns) {
  typical <- -log(1.5 * sqrt(max(columns, 1)))
  list(
    mean = c(rep(c(typical, 0), each = columns), 0, typical, 2, 0),
    sd = c(rep(c(1.5, 1), each = columns), 1.5, 2, 3, 3)
  )
}

# Maximises the marginal likelihood, first on a few of the rows and then on
# the `most`. See ProcessKernel in the C++ core for `separable`.
best_kernel <- function(view, y, warps, separable, most = 1000) {
  prior <- kernel_prior(ncol(view$numbers) + ncol(view$levels))
  sizes <- unique(pmin(c(250, most), length(y)))
  bar <- cli::cli_progress_bar("Tuning", total = NA)
  parameters <- prior$mean
  for (size in sizes) {
    some <- c(lapply(view, utils::head, size), separable = separable)
    posterior <- kernel_posterior(some, y[seq_len(size)], warps, prior)
    value <- function(parameters) {
      cli::cli_progress_update(id = bar)
      posterior(parameters)$value
    }
    parameters <- stats::optim(
      parameters, value, function(parameters) posterior(parameters)$gradient,
      method = "L-BFGS-B",
      lower = prior$mean - 3 * prior$sd, upper = prior$mean + 3.5 * prior$sd,
      control = list(maxit = if (size > 250) 20 else 40, lmm = 20, factr = 1e11)
    )$par
  }
  list(
    kernel = kernel_of(parameters, some),
    bend = warps$bends[posterior(parameters)$best]
  )
}

# A function of the parameters that gives minus the log posterior, its gradient
# and the best warp. It remembers its last answer, which optim() asks for twice.
kernel_posterior <- function(view, y, warps, prior) {
  warped <- function(bend) warp_values(new_warp(0, 1, bend), y)
  outcomes <- vapply(warps$bends, warped, y)
  jacobian <- function(bend) sum(log(warp_slope(bend, y)))
  bonuses <- warps$bonuses + vapply(warps$bends, jacobian, 1)
  numbers <- ncol(view$numbers)
  levels <- ncol(view$levels)
  memo <- new.env()
  function(parameters) {
    if (identical(parameters, memo$last$parameters)) {
      return(memo$last)
    }
    kernel <- kernel_of(parameters, view)
    found <- in_core(cpp_process_likelihood(
      kernel, process_points(kernel, view), outcomes, bonuses, default_threads()
    ))
    by_part <- rbind(
      matrix(found$gradient[seq_len(3 * numbers)], numbers, 3),
      matrix(utils::tail(found$gradient, 3 * levels), levels, 3)
    )
    gradient <- c(
      by_part[, 1] + by_part[, 2], by_part[, 2], colSums(by_part)[2:3],
      found$gradient[3 * numbers + 1:2]
    )
    gaps <- (parameters - prior$mean) / prior$sd
    last <- list(
      parameters = parameters, best = found$best,
      value = min(found$value, 1e10) + sum(gaps^2) / 2,
      gradient = gradient + gaps / prior$sd
    )
    assign("last", last, memo)
    last
  }
}
