# Plots of select_rows() and flag_outliers().

#' @rdname select_rows
#' @export
plot.rdps_selection <- function(x, ...) autoplot(x, ...)

#' @rdname select_rows
#' @export
autoplot.rdps_selection <- function(object, ...) {
  check_no_dots(...)
  about <- check_whole_picks(object, ".selected")
  is_fixed <- length(about$against) == 1
  origin <- if (is_fixed) 0 else about$against
  points <- pick_points(
    object, about$forecast - origin, object$.p_value[order(object$.row)],
    ".selected", c("Not picked", "Picked")
  )
  label <- paste("Forecast of", about$label)
  pick_plot(points) +
    ggplot2::geom_vline(
      xintercept = if (is_fixed) about$against else 0, linetype = "dashed"
    ) +
    ggplot2::scale_y_log10(labels = plain_numbers) +
    ggplot2::labs(
      x = if (is_fixed) label else paste(label, "less its threshold"),
      y = "p-value",
      subtitle = sprintf(
        "%s of %s picked as %s", big_number(sum(object$.selected)),
        count_of(nrow(object), "row"), describe_threshold(about)
      ),
      caption = paste("Dashed: the threshold.", picks_caption(about, "picks"))
    )
}

#' @rdname flag_outliers
#' @export
plot.rdps_outliers <- function(x, ...) autoplot(x, ...)

#' @rdname flag_outliers
#' @export
autoplot.rdps_outliers <- function(object, ...) {
  check_no_dots(...)
  about <- check_whole_picks(object, c(".flagged", ".surprise"))
  points <- pick_points(
    object, about$forecast, about$against, ".flagged",
    c("Not flagged", "Flagged")
  )
  named <- points[points$picked == "Flagged", ]
  surprise <- object$.surprise[match(named$row, object$.row)]
  named <- utils::head(named[order(-surprise), ], 10)
  pick_plot(points) +
    ggplot2::geom_abline(linetype = "dashed") +
    ggplot2::geom_text(
      aes(label = .data$row), named,
      hjust = -0.4, size = 3, check_overlap = TRUE, show.legend = FALSE
    ) +
    ggplot2::scale_y_continuous(labels = plain_numbers) +
    ggplot2::labs(
      x = "Forecast", y = about$label,
      subtitle = sprintf(
        "%s of %s flagged as %s", big_number(sum(object$.flagged)),
        count_of(nrow(object), "row"), flag_words[[about$side]]
      ),
      caption = paste(
        if (nrow(named) > 0) "Numbers are rows.", picks_caption(about, "flags")
      )
    )
}

check_whole_picks <- function(x, columns) {
  about_picks(x, c(".row", ".p_value", columns)) %||% fail(
    "argument", "The plot needs the whole result, with all its rows."
  )
}

picks_caption <- function(about, noun) {
  sprintf(
    "On average, %s %s of the %s are wrong",
    if (is.null(caveats_of(about$notes))) "at most" else "about at most",
    percent(about$fdr), noun
  )
}

# `x` and `y` are in the order of the rows. Those that were picked are drawn
# last, and very many are thinned.
pick_points <- function(picks, x, y, column, labels) {
  picked <- picks[[column]][order(picks$.row)]
  points <- data.frame(
    row = seq_along(picked), x = x, y = y,
    picked = factor(picked, c(FALSE, TRUE), labels)
  )
  points <- points[!is.na(x + y), ]
  if (nrow(points) == 0) fail("argument", "There is no tested row to plot.")
  share <- min(20000 / nrow(points), 1)
  kept <- lapply(split(points, points$picked), function(own) {
    own[evenly_spaced(nrow(own), max(ceiling(share * nrow(own)), 2000)), ]
  })
  do.call(rbind, unname(kept))
}

pick_plot <- function(points) {
  labels <- levels(points$picked)
  named <- function(values) stats::setNames(values, labels)
  ggplot2::ggplot(points, aes(.data$x, .data$y, colour = .data$picked)) +
    ggplot2::geom_point(aes(shape = .data$picked), alpha = 0.7) +
    ggplot2::scale_colour_manual(
      NULL, values = named(c(colour("grey"), colour("vermilion")))
    ) +
    ggplot2::scale_shape_manual(NULL, values = named(c(16, 17))) +
    ggplot2::scale_x_continuous(labels = plain_numbers) +
    plot_theme()
}
