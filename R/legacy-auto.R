# Turns the trees, the stacks and the families of formats 2 and 3 into the
# records that the C++ core reads, with the constants that they were made with.

family_settings_of_format_3 <- list(
  rounds_boxes = 0, wild_widths = 1.5001234, pile_jump = 0.2, pile_noise = 0,
  box_units = 4, level_distance = 12, level_effect = 8, mark_share = 1 / 3,
  effect_variance = 0.1, effect_odds = 0.3, largest_error = 3,
  clear_chance = 0.85, slope_variance = 0.09, level_variance = 0.16,
  spread_odds = 0.5, largest_size = 4, smallest_size = 0.02, log_limit = 1.5,
  rows_for_spread = 64, rows_for_envelope = 200, effect_columns = Inf,
  clear_window = 0, strong_share = Inf, strong_gain = 1, components = 0,
  linear_reach = Inf
)

stack_settings_of_format_3 <- list(
  member_reach = 0.5, farthest_input = 400, near_rows = 8, around_rows = 40,
  grid_step = 0.125, grid_reach = 2.5, tail_stretch = 1.25,
  farthest_widening = 30, score_limit = 3.5, widens_middle = 0, least_rise = 0
)

with_current_state <- function(learner) {
  state <- field_if_any(learner, "state")
  if (!is.null(state[["stack"]])) {
    learner$state <- stack_state_from_format_3(state$stack)
  } else if (!is.null(state[["tuned"]])) {
    class(learner) <- c("rdps_process_auto", class(learner))
  } else if (!is.null(state[["family"]])) {
    learner$state$family <- family_from_format_3(state$family)
  } else if (!is.null(state[["trees"]])) {
    learner$state$trees <- forest_from_format_3(state$trees, state$reader)
  }
  learner
}

model_from_format_3 <- function(model) {
  switch(class(model)[1],
    rdps_family_model = family_from_format_3(replace(model, "y", NULL)),
    rdps_latent_model = latent_from_format_3(model),
    rdps_forest_model = {
      trees <- forest_from_format_3(model$trees, model$reader)
      state <- list(reader = model$reader, trees = trees)
      fields <- c(list(state = state), unclass(model)[c("y", "centre")])
      new_model(fields, forest_fields, class(model))
    },
    rdps_boost_model = {
      model$trees <- trees_from_format_3(model$trees, model$reader)
      model
    },
    model
  )
}

family_from_format_3 <- function(family) {
  own <- c("levels", "span_levels", "heat", "reach", "adapts")
  family$settings <- c(unclass(family)[own], family_settings_of_format_3)
  family[own] <- NULL
  family$classes <- c(0.04, 0.106, 0.227, 0.401, 0.599, 0.773, 0.894, 0.96)
  family$thorough <- TRUE
  family
}

# Some trees read `features` numbers before the table's own.
trees_from_format_3 <- function(trees, reader, codes = NULL, features = 0) {
  numbers <- features + length(reader$bins$cuts)
  in_core(cpp_trees_from_format_3(trees, numbers, codes))
}

# Trees that were not yet filled get empty leaves.
forest_from_format_3 <- function(trees, reader) {
  size <- trees[["size"]] %||% 0
  if (size == 0) {
    trees$starts <- integer(length(trees$values) + 1)
    trees$rows <- integer()
  }
  trees_from_format_3(trees, reader, seq_len(size) - 1L)
}

# The smoother's rows ended with the process's own columns.
latent_from_format_3 <- function(model) {
  kernel <- model$stack$members$process$kernel
  x <- model[["smoother"]][["x"]]
  places <- matrix(0, length(model$kept), 0)
  if (inherits(model[["smoother"]], "rdps_kernel_model")) {
    width <- 3 * kernel$columns + nrow(kernel$levels)
    points <- x[, ncol(x) - width + seq_len(width), drop = FALSE]
    places <- do.call(cbind, view_from_format_3(kernel, points))
  }
  own <- list(state = stack_state_from_format_3(model$stack), places = places)
  fields <- c(own, unclass(model)[c("seed", "kept", "scores")])
  new_model(fields, latent_fields, class(model))
}

stack_state_from_format_3 <- function(old) {
  members <- Map(function(member, name) {
    switch(name,
      process = list(),
      rotated = process_from_format_3(member),
      linear = c(
        list(inputs = inputs_from_format_3(member)),
        member[c("intercept", "slopes")]
      ),
      trees_from_format_3(member, old$reader)
    )
  }, old$members, names(old$members))
  base <- old$members$process
  stack <- list(
    settings = stack_settings_of_format_3, reader = old$reader,
    map = c(old[c("centre", "spread", "middle")], old$warp["bend"]),
    process = c(process_from_format_3(base), old["box"]),
    dense = as.double(!is.null(base$patches[[1]][["root"]])),
    components = list(), leaf_height = 0, used = as.double(seq_along(members)),
    share = old$share, members = members, weights = unname(old$weights),
    spread = spread_from_format_3(old)
  )
  list(
    stack = stack, held_out = c(old$held_out, list(y = old$outcomes)),
    probe = old$probe, thorough = TRUE
  )
}

# Each tuning row is a class of its own.
spread_from_format_3 <- function(old) {
  features <- length(old$clues$cuts)
  forest <- function(name, values, features) {
    codes <- rank(values, ties.method = "first") - 1L
    trees_from_format_3(old$forests[[name]], old$reader, codes, features)
  }
  scale <- c(old$scale, trust = 0.6)
  scale$trees <- trees_from_format_3(scale$trees, old$reader, NULL, features)
  probs <- stats::pnorm(seq(-2.5, 2.5, by = 0.125))
  list(
    feature_bins = old$clues, scale = scale,
    forests = list(
      errors = forest("errors", old$errors, features),
      informed = forest("informed", old$outcomes, features),
      plain = forest("plain", old$outcomes, 0)
    ),
    errors = sort(old$errors), outcomes = sort(old$outcomes),
    overall = quantile(old$errors, probs, names = FALSE),
    piles = piled_limits(old$outcomes), unit = old$unit,
    tails = list(), blend = matrix(old$blend, length(old$blend), length(probs))
  )
}

inputs_from_format_3 <- function(old) {
  inputs <- old$inputs
  part <- function(name) vapply(inputs$warps, `[[`, 1, name)
  list(
    chosen = old$numbers, fills = old$filling$values,
    marked = old$filling$marked, sources = inputs$source,
    maps = cbind(
      part("from"), part("width"), part("bend"), inputs$centre, inputs$spread
    )
  )
}

# The rows before the kernel scaled them.
view_from_format_3 <- function(kernel, points) {
  smooth <- seq_len(kernel$columns)
  numbers <- points[, smooth, drop = FALSE]
  levels <- 3 * kernel$columns + seq_len(nrow(kernel$levels))
  list(
    numbers = sweep_columns(numbers, 0 * smooth, kernel$multipliers[smooth]),
    levels = points[, levels, drop = FALSE]
  )
}

# Each patch had its own copy of its rows.
process_from_format_3 <- function(old) {
  kernel <- old$kernel
  points <- lapply(old$patches, `[[`, "x")
  counts <- vapply(points, nrow, 1)
  patches <- Map(function(patch, end, count) {
    own <- patch[c("limits", "intercept", "weights", "sizes")]
    c(own, list(rows = end - count + seq_len(count)))
  }, old$patches, cumsum(counts), counts)
  reading <- list(
    inputs = inputs_from_format_3(old), levels = old$levels,
    coarse = as.double(old[["coarse"]])
  )
  reading$rotation <- old[["rotation"]]
  scaled <- list(
    multipliers = matrix(kernel$multipliers, ncol = 3), levels = kernel$levels,
    smooth = kernel$heights[1], rough = kernel$heights[2],
    separable = kernel$separable
  )
  c(
    list(reading = reading, kernel = scaled, patches = patches),
    view_from_format_3(kernel, do.call(rbind, points))
  )
}
