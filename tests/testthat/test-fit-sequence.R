sequence_rows <- withr::with_seed(1, data.frame(
  a = rnorm(70), s = runif(70, 1, 2), g = c("p", "q"), y = round(rnorm(70), 1)
))
sequence_rows$a[48] <- NA
sequence_rows$y[52] <- NA

# From the definition: a fit to the rows so far predicts the next.
by_updates <- function(fit, rows, delay, ...) {
  lapply(seq_len(nrow(rows)), function(i) {
    if (i > delay + 1) fit <- update(fit, rows[seq_len(i - delay - 1), ])
    quietly(predict(fit, rows[i, ], ...))
  })
}

test_that("a sequence at once equals its rows one by one", {
  withr::local_seed(1)
  first <- sequence_rows[1:45, ]
  later <- sequence_rows[46:70, ]
  fits <- list(
    split_rdps(y ~ a, first, scale = ~s, groups = ~g, support = c(-3, 3)),
    rdps(y ~ a + offset(s), first, scale = ~s), lspm(y ~ a + g, first),
    rdps(y ~ a, first, learner_ridge(1, FALSE), robust_delete(2))
  )
  for (fit in fits) {
    rows <- slice_rows(rows_for(fit, later, "added"), 1:2)
    expect_false(is.null(fit_sequence(fit, rows, rows)))
    ps <- quietly(predict_online(fit, later, delay = 2))
    slow <- do.call(c, by_updates(fit, later, 2))
    expect_same_systems(ps, slow)
    crps <- function(ps) score(ps, later$y)
    at <- function(ps) cdf(ps, 0.123)
    for (summary in list(mean, thickness, crps, at, summary)) {
      expect_equal(quietly(summary(ps)), quietly(summary(slow)))
    }
    requests <- list(
      list(type = "interval", level = c(0.5, 0.51, 0.95)),
      list(type = "interval", level = 0.8, side = "symmetric"),
      list(type = "quantile", probs = c(0.9, 0, 0.5, 1))
    )
    for (request in requests) {
      fast <- quietly(do.call(predict_online, c(list(fit, later), request)))
      slow <- do.call(by_updates, c(list(fit, later, 0), request))
      slow <- do.call(rbind, slow)
      expect_equal(fast[, -1], slow[, -1], ignore_attr = TRUE)
    }
  }
})
