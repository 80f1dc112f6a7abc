# The bounds and the crisp distribution of each system.

# The corners of a step function that reaches `probs` at `values`.
stairs <- function(values, probs) {
  data.frame(
    value = rep(values, each = 2),
    prob = as.vector(rbind(c(0, utils::head(probs, -1)), probs))
  )
}

band_outline <- function(bundle) {
  steps <- bundle_steps(bundle)
  kept <- evenly_spaced(length(steps$.prob))
  starts <- c(1, utils::head(kept, -1) + 1)
  left <- stairs(steps$.lower[starts], steps$.prob[kept])
  right <- stairs(steps$.upper[kept], steps$.prob[kept])
  rbind(left, right[rev(seq_len(nrow(right))), ])
}

crisp_outline <- function(bundle) {
  steps <- if (is_partly_known(bundle)) {
    own_steps(bundle, "crisp")
  } else {
    atoms <- bundle_atoms(bundle)
    list(values = atoms$values, probs = cumsum(atoms$weights))
  }
  if (length(steps$values) > 0) {
    kept <- evenly_spaced(length(steps$values))
    corners <- stairs(steps$values[kept], steps$probs[kept])
    corners <- corners[is.finite(corners$value), ]
    # The line runs on for as long as it is known.
    to <- if (is_partly_known(bundle)) crisp_reach(bundle)$to else Inf
    if (to < Inf) corners <- rbind(corners, c(to, max(corners$prob, 0)))
    stats::setNames(corners, c("value", "prob"))
  }
}

# The `names` of these `rows`, or else their numbers. No two in a group of `by`
# are alike.
system_labels <- function(rows, names, by = NULL) {
  labels <- paste("Row", rows)
  named <- which(nzchar(names[rows]))
  labels[named] <- names[rows][named]
  twins <- vctrs::vec_duplicate_detect(paste(labels, by[rows]))
  replace(labels, twins, sprintf("%s (row %d)", labels, rows)[twins])
}

# The first of `rows` are drawn, out of `total` systems with any `names`. Each
# has a panel. With `by`, they share panels, and each label has a colour.
row_panels <- function(rows, total, names = NULL, by = NULL) {
  rows <- utils::head(rows, 36)
  if (!is.null(by)) {
    labels <- system_labels(rows, names, by)
    rows <- rows[match(labels, unique(labels)) <= length(palette_colours)]
  }
  labels <- system_labels(rows, names, by)
  labels <- factor(labels, unique(labels))
  list(
    rows = rows, labels = labels, panel = by[rows] %||% labels,
    shared = !is.null(by), untitled = total == 1 && is.null(c(names, by)),
    caption = if (length(rows) < total) {
      sprintf("%d of %s", length(rows), count_of(total, "system"))
    }
  )
}

# The same, with the systems and any outcomes.
system_panels <- function(ps, y, by) {
  panels <- row_panels(which(!is.na(ps)), length(ps), names(ps), by)
  panels$systems <- ps[panels$rows]
  if (!is.null(y)) {
    outcomes <- data.frame(y = y[panels$rows], panel_places(panels))
    panels$outcomes <- stats::na.omit(outcomes)
  }
  panels
}

panel_places <- function(panels, at = seq_along(panels$rows)) {
  data.frame(panel = panels$panel[at], label = panels$labels[at])
}

# The facets, and the colours of systems that share a panel.
panel_layers <- function(panels) {
  list(
    plain_x_axis(0, length(unique(panels$panel))),
    if (!panels$untitled) panel_facets(), plot_theme(),
    if (panels$shared) {
      ggplot2::scale_colour_manual(
        NULL,
        values = distinct_colours(nlevels(panels$labels)),
        labels = short_labels, aesthetics = c("colour", "fill")
      )
    }
  )
}

panel_outlines <- function(panels, outline) {
  pieces <- map_systems(panels$systems, outline)
  do.call(rbind, lapply(which(lengths(pieces) > 0), function(i) {
    cbind(pieces[[i]], panel_places(panels, i), row = i)
  }))
}

plot_band <- function(ps, y, by, ..., falling = FALSE) {
  panels <- system_panels(ps, y, by)
  band <- panel_outlines(panels, band_outline)
  crisp <- panel_outlines(panels, crisp_outline)
  ends <- follow_up_ends(panels$systems)
  band$value <- pmin(band$value, ends[band$row])
  if (falling) band$prob <- 1 - band$prob
  if (falling && !is.null(crisp)) crisp$prob <- 1 - crisp$prob
  notes <- c(
    panels$caption, if (panels$shared) "Shaded: between the bounds",
    if (any(ends < Inf)) "Drawn to the end of the follow-up"
  )
  layers <- if (panels$shared) shared_band_layers else band_layers
  ggplot2::ggplot(band, aes(.data$value, .data$prob)) +
    layers(crisp, if (NROW(panels$outcomes) > 0) panels$outcomes) +
    panel_layers(panels) +
    ggplot2::labs(
      x = outcome_title(ps),
      y = if (falling) "Survival probability" else "Cumulative probability",
      caption = if (length(notes) > 0) paste(notes, collapse = ". ")
    )
}

band_layers <- function(crisp, outcomes) {
  colours <- c(
    "Crisp distribution" = colour("blue"), Outcome = colour("vermilion")
  )
  list(
    ggplot2::geom_polygon(aes(fill = "Between the bounds"), alpha = 0.5),
    if (!is.null(crisp)) {
      ggplot2::geom_path(aes(colour = "Crisp distribution"), crisp)
    },
    if (!is.null(outcomes)) {
      ggplot2::geom_vline(
        aes(xintercept = .data$y, colour = "Outcome"), outcomes,
        key_glyph = "path"
      )
    },
    ggplot2::scale_fill_manual(NULL, values = colour("sky")),
    if (!is.null(crisp) || !is.null(outcomes)) {
      ggplot2::scale_colour_manual(NULL, values = colours)
    }
  )
}

shared_band_layers <- function(crisp, outcomes) {
  list(
    ggplot2::geom_polygon(aes(fill = .data$label), alpha = 0.2),
    if (!is.null(crisp)) ggplot2::geom_path(aes(colour = .data$label), crisp),
    if (!is.null(outcomes)) shared_outcome_layer(outcomes)
  )
}

shared_outcome_layer <- function(outcomes) {
  ggplot2::geom_vline(
    aes(xintercept = .data$y, colour = .data$label), outcomes,
    linetype = "dashed", show.legend = FALSE
  )
}
