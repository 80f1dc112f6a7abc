test_that("the remedy for text of each kind gives back the values", {
  skip_if_not_installed("zoo")
  withr::local_locale(c(LC_TIME = "C"))
  withr::local_seed(1)
  days <- as.Date("2020-01-01") + 9 * 1:40
  months <- seq(as.Date("2005-01-01"), by = "month", length.out = 40)
  times <- as.POSIXct("2020-01-13", "UTC") + 60 * 707 * 1:40
  sizes <- 1000 + 1:40 * 12.5
  quarters <- zoo::as.yearqtr(2000 + 1:40 / 4)
  cases <- list(
    list(format(days, "%d.%m.%Y"), days), list(format(days, "%m/%d/%y"), days),
    list(format(days, "%d-%b-%Y"), days), list(format(days, "%Y.%m.%d"), days),
    list(format(days, "%b %d, %Y"), days), list(format(times, "%F %R"), times),
    list(format(months, "%Y-%m"), months),
    list(format(months, "%b %Y"), months),
    list(format(quarters, "%Y-Q%q"), quarters),
    list(sprintf("%02d:30", 0:39 %/% 2), 0:39 %/% 2 + 0.5),
    list(sprintf("%d:05", 21:60), 60 * 21:60 + 5),
    list(sprintf("%.1f kg", sizes), sizes),
    list(paste0("\u00a3", format(sizes, big.mark = ",")), sizes),
    list(paste(format(sizes, decimal.mark = ","), "\u20ac"), sizes)
  )
  for (case in cases) {
    rows <- data.frame(v = case[[1]], y = rnorm(40))
    found <- expect_warning(
      cps(y ~ v, rows, learner_auto()), "Column `v` of `data` holds",
      class = "rdps_warning_labels"
    )
    text <- conditionMessage(found)
    code <- sub("(?s).*as with `(.*)`.$", "\\1", text, perl = TRUE)
    expect_equal(as.double(eval(str2lang(code), rows)), as.double(case[[2]]))
  }
})

test_that("identifiers and bands are not taken for numbers", {
  withr::local_seed(1)
  columns <- list(
    paste0(1:40, c("A", "B")), paste0("S", 1:40),
    paste0(1:20, "-", 2:21), ordered(paste(1:20, "kg"))
  )
  for (v in columns) {
    expect_no_warning(cps(y ~ v, data.frame(v, y = rnorm(40)), learner_auto()))
  }
})

test_that("a far pile looks like a code, and a cap or a zero does not", {
  withr::local_seed(1)
  rows <- data.frame(x = runif(80, 20, 70), y = rnorm(80, 10))
  with_pile <- function(name, value) {
    rows[1:8, name] <- value
    list(
      warning_classes(cps(y ~ x, rows)),
      warning_classes(split_rdps(y ~ x, rows)),
      warning_classes(conformalize(lm(y ~ x, rows[41:80, ]), rows[1:40, ]))
    )
  }
  warns <- function(...) {
    vapply(with_pile(...), function(x) sum(x == "rdps_warning_codes"), 1)
  }
  expect_identical(warns("y", -200), c(1, 1, 1))
  expect_identical(warns("x", 999), c(1, 1, 1))
  expect_identical(warns("x", c(-98, -99, -99, -99)), c(1, 1, 1))
  expect_identical(warns("y", 0), c(0, 0, 0))
  expect_identical(warns("y", 13), c(0, 0, 0))
  expect_identical(warns("x", 500), c(0, 0, 0))
})

test_that("a labelled code in `within` gets a warning whose remedy works", {
  skip_if_not_installed("haven")
  withr::local_seed(1)
  rows <- data.frame(x = runif(90), y = rnorm(90))
  rows$region <- haven::labelled(rep(1:3, 30), c(n = 1L, e = 2L, s = 3L))
  expect_warning(split_rdps(y ~ x, rows, within = ~region), "factor.region")
  expect_warning(conformalize(rows$x, rows$y, within = rows["region"]), "codes")
  expect_no_warning(fit <- split_rdps(y ~ x, rows, within = ~ factor(region)))
  expect_output(print(fit), "each level")
})
