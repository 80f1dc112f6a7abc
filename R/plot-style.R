# Okabe and Ito's colours, which stay apart under the common colour blindnesses.
palette_colours <- c(
  blue = "#0072B2", vermilion = "#D55E00", green = "#009E73",
  orange = "#E69F00",
  purple = "#CC79A7", sky = "#56B4E9", black = "#000000", grey = "#999999"
)

colour <- function(name) palette_colours[[name]]

# From the widest band to the narrowest.
fan_shades <- function(count) {
  grDevices::colorRampPalette(c("#CFE7F7", "#4A9FD0"))(count)
}

plot_theme <- function() {
  ggplot2::theme_bw() +
    ggplot2::theme(
      panel.grid.minor = ggplot2::element_blank(),
      strip.background = ggplot2::element_rect(fill = "grey95"),
      legend.position = "bottom"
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
