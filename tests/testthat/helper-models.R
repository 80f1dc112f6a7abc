# Halves of one data set with a count, a factor and a text column.
quake_rows <- transform(
  quakes,
  zone = factor(ifelse(long > 175, "east", "west"), c("west", "east")),
  layer = c("shallow", "middle", "deep")[findInterval(depth, c(0, 150, 450))]
)
quake_train <- quake_rows[c(TRUE, FALSE), ]
quake_other <- quake_rows[c(FALSE, TRUE), ]

# A fitted model must give the systems of its own forecasts, in a batch and for
# one row, with no warning. `forecast(model, rows)` says what those are.
# `checked` is whether its training rows can be ruled out, and `caught` whether
# they are noticed.
expect_adapts <- function(model, forecast, ..., y = other$stations,
                          other = quake_other, train = quake_train,
                          checked = TRUE, caught = TRUE) {
  fit <- testthat::expect_silent(conformalize(model, other, ...))
  forecasts <- as.vector(unlist(forecast(model, other)))
  saved <- conformalize(forecasts, y)
  for (rows in list(1:6, 4)) {
    new <- droplevels(other[rows, ])
    expect_same_systems(
      testthat::expect_silent(predict(fit, new)),
      predict(saved, forecasts[rows]), 1e-7
    )
  }
  testthat::expect_true(glance(fit)$exact)
  shown <- paste(utils::capture.output(print(fit)), collapse = " ")
  testthat::expect_identical(grepl("holds +only +if", shown), !checked)
  if (caught) {
    testthat::expect_warning(
      conformalize(model, train, ...), "Training seems",
      class = "rdps_warning_validity"
    )
  }
  if (checked) {
    mixed <- rbind(train[train$mag > 4.7, ], other[1:10, ])
    testthat::expect_warning(conformalize(model, mixed, ...), "Training seems")
  }
  invisible(fit)
}

on_response <- function(model, rows) predict(model, rows, type = "response")

fit_workflow <- function(steps, data = quake_train) {
  generics::fit(workflows::workflow(steps, parsnip::linear_reg()), data)
}

skip_without_recipes <- function() {
  for (package in c("recipes", "parsnip", "workflows")) {
    testthat::skip_if_not_installed(package)
  }
}

# What `fit` predicts once it has been saved, and read by another R.
in_new_process <- function(fit, new) {
  file <- withr::local_tempfile()
  saveRDS(list(fit, new), file)
  callr::r(args = list(file), function(file) {
    options(warn = 2)
    loadNamespace("rdps")
    do.call(stats::predict, readRDS(file))
  })
}
