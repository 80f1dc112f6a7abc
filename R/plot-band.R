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

# The first of `rows` get a panel, out of `total` systems with any `names`.
row_panels <- function(rows, total, names = NULL) {
  rows <- utils::head(rows, 36)
  labels <- paste("Row", rows)
  named <- which(nzchar(names[rows]))
  labels[named] <- names[rows][named]
  labels <- make.unique(labels, " ")
  list(
    rows = rows, labels = factor(labels, labels),
    caption = if (length(rows) < total) {
      sprintf("%d of %s", length(rows), count_of(total, "system"))
    }
  )
}

# The same, with the systems and any outcomes.
system_panels <- function(ps, y) {
  panels <- row_panels(which(!is.na(ps)), length(ps), names(ps))
  panels$systems <- ps[panels$rows]
  if (!is.null(y)) {
    outcomes <- data.frame(y = y[panels$rows], panel = panels$labels)
    panels$outcomes <- stats::na.omit(outcomes)
  }
  panels
}

panel_outlines <- function(panels, outline) {
  pieces <- map_systems(panels$systems, outline)
  do.call(rbind, lapply(which(lengths(pieces) > 0), function(i) {
    cbind(pieces[[i]], panel = panels$labels[i])
  }))
}

plot_band <- function(ps, y, ..., falling = FALSE) {
  panels <- system_panels(ps, y)
  band <- panel_outlines(panels, band_outline)
  crisp <- panel_outlines(panels, crisp_outline)
  ends <- follow_up_ends(panels$systems)
  band$value <- pmin(band$value, ends[as.integer(band$panel)])
  if (falling) band$prob <- 1 - band$prob
  if (falling && !is.null(crisp)) crisp$prob <- 1 - crisp$prob
  outcomes <- panels$outcomes
  ggplot2::ggplot(band, aes(.data$value, .data$prob)) +
    list(
      ggplot2::geom_polygon(aes(fill = "Between the bounds"), alpha = 0.5),
      if (!is.null(crisp)) {
        ggplot2::geom_path(aes(colour = "Crisp distribution"), crisp)
      },
      if (NROW(outcomes) > 0) {
        ggplot2::geom_vline(
          aes(xintercept = .data$y, colour = "Outcome"), outcomes,
          key_glyph = "path"
        )
      },
      ggplot2::scale_fill_manual(NULL, values = colour("sky")),
      if (!is.null(crisp) || NROW(outcomes) > 0) {
        ggplot2::scale_colour_manual(
          NULL,
          values = c(
            "Crisp distribution" = colour("blue"), Outcome = colour("vermilion")
          )
        )
      },
      plain_x_axis(0),
      panel_facets(),
      ggplot2::labs(
        x = outcome_title(ps),
        y = if (falling) "Survival probability" else "Cumulative probability",
        caption = if (any(ends < Inf)) {
          toString(c(panels$caption, "Drawn to the end of the follow-up"))
        } else {
          panels$caption
        }
      )
    )
}
