# Okabe and Ito's colours, which stay apart under the common colour blindnesses.
palette_colours <- c(
  blue = "#0072B2", vermilion = "#D55E00", green = "#009E73",
  orange = "#E69F00",
  purple = "#CC79A7", sky = "#56B4E9", black = "#000000", grey = "#999999"
)

colour <- function(name) palette_colours[[name]]

# Darker than the blue of any band that it is drawn on.
median_colour <- "#003A5C"

distinct_colours <- function(count) rep_len(unname(palette_colours), count)

# From the widest band to the narrowest.
fan_shades <- function(count) {
  grDevices::colorRampPalette(c("#CFE7F7", "#4A9FD0"))(count)
}

# How many labels can be read down the side of a plot that is four inches high.
most_labels <- 30

# With many `labels` down the side, their text is made smaller.
plot_theme <- function(labels = 0) {
  size <- ggplot2::rel(clamp(20 / labels, c(0.7, 1)))
  ggplot2::theme_bw() +
    ggplot2::theme(
      panel.grid.minor = ggplot2::element_blank(),
      panel.spacing.x = ggplot2::unit(14, "pt"),
      strip.background = ggplot2::element_rect(fill = "grey95"),
      axis.text.y = ggplot2::element_text(size = size),
      legend.position = "bottom",
      legend.box.spacing = ggplot2::unit(4, "pt"),
      legend.margin = ggplot2::margin(0, 5.5, 0, 5.5),
      # The last label of an axis may hang over the panel's edge.
      plot.margin = ggplot2::margin(5.5, 18, 5.5, 5.5)
    )
}

#' @importFrom ggplot2 aes autoplot
#' @export
ggplot2::autoplot

# ggplot2 has scales for numbers, dates, times and categories, and no others.
axis_values <- function(x) {
  x <- plain_column(x)
  known <- is_categorical(x) || inherits(x, c("Date", "POSIXct"))
  if (known) x else as.vector(unclass(x))
}

axis_label <- function(label, x) {
  if (!inherits(x, c("difftime", "units"))) {
    return(label)
  }
  sprintf("%s (%s)", label, as.character(units(x)))
}

# Labels such as 200,000 and 0.001, and not 2e+05, unless they would be long.
plain_numbers <- function(x) {
  labels <- format(
    x, big.mark = ",", scientific = FALSE, trim = TRUE, drop0trailing = TRUE
  )
  if (max(nchar(labels), 0) > 15) format(x, trim = TRUE) else labels
}

# NULL for dates and levels, whose own axes serve. Years need no comma. Many
# `panels` leave room for fewer labels.
plain_x_axis <- function(x, panels = 1) {
  if (is.numeric(x) && !is.object(x)) {
    years <- all(x >= 1000 & x <= 2500, na.rm = TRUE)
    labels <- if (years) ggplot2::waiver() else plain_numbers
    ggplot2::scale_x_continuous(
      labels = labels,
      breaks = if (panels > 2) few_breaks else ggplot2::waiver(),
      guide = ggplot2::guide_axis(check.overlap = TRUE)
    )
  }
}

# As few round numbers as give a scale, which takes two.
few_breaks <- function(limits) {
  for (count in 2:5) {
    breaks <- pretty(limits, count)
    breaks <- breaks[breaks == clamp(breaks, limits)]
    if (length(breaks) > 1) break
  }
  breaks
}

# Long labels lose their middle, since their ends tend to tell them apart.
short_labels <- function(x, most = 28) {
  x <- as.character(x)
  long <- which(nchar(x) > most)
  end <- substring(x[long], nchar(x[long]) - 7)
  replace(x, long, paste0(substr(x[long], 1, most - 11), "...", end))
}

# A factor for the panels of a data frame of keys. Each comes with any name.
panel_labels <- function(keys) {
  parts <- Map(keys, names(keys), f = function(x, name) {
    bare <- name %in% c("", ".outcome")
    paste0(if (!bare) paste0(name, ": "), format_keys(x))
  })
  labels <- do.call(paste, c(unname(parts), sep = ", "))
  factor(labels, unique(labels[vctrs::vec_order(keys)]))
}

format_keys <- function(x) {
  if (is.double(x) && !is.object(x)) short_numbers(x) else as.character(x)
}

panel_facets <- function(scales = "fixed") {
  ggplot2::facet_wrap(
    ggplot2::vars(.data$panel), scales = scales,
    labeller = ggplot2::as_labeller(short_labels)
  )
}

one_line_labels <- function(x) ggplot2::label_value(x, multi_line = FALSE)

# The name of what the systems predict, with its units.
outcome_title <- function(ps) {
  stores <- used_stores(ps)
  outcomes <- unique(lapply(stores, `[[`, "outcome"))
  if (length(outcomes) != 1 || is.null(outcomes[[1]])) {
    return("Outcome")
  }
  outcome <- outcomes[[1]]
  if (rlang::is_call(outcome, "Surv")) outcome <- survival_call(outcome)$time
  axis_label(deparse1(outcome), stores[[1]]$prototype)
}
