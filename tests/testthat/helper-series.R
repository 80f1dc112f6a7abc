# Monthly sales of some shops, with a season, a random walk each, and one that
# they all share.
shop_sales <- function(shops, months, shared = 0) {
  common <- shared * cumsum(rnorm(months))
  dates <- seq(as.Date("2015-01-01"), by = "month", length.out = months)
  do.call(rbind, lapply(seq_len(shops), function(i) {
    moves <- cumsum(rnorm(months)) + rnorm(months) + common
    sales <- i * (100 + 10 * sinpi(seq_len(months) / 6) + moves)
    data.frame(shop = sprintf("%03d", i), date = dates, sales)
  }))
}

fit_shops <- function(rows, horizon = 3, ..., formula = sales ~ 1) {
  series_rdps(formula, rows, ~date, ~shop, horizon, ...)
}

series_ends <- function(fit, level = 0.8, ...) {
  found <- predict(fit, type = "interval", level = level, ...)
  cbind(found$.pred_lower, found$.pred_upper)
}

share_inside <- function(ends, y) mean(ends[, 1] <= y & y <= ends[, 2])
