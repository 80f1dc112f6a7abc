mixed_rows <- function(n) {
  data.frame(
    a = runif(n), b = rnorm(n), g = sample(letters[1:5], n, TRUE),
    day = as.Date("2024-01-01") + sample(300, n, TRUE),
    `odd name` = ifelse(runif(n) < 0.2, NA, rexp(n)), check.names = FALSE
  )
}

# The check, when the rows that `noisy()` picks have three times the noise.
checked <- function(noisy, n = 3000, ...) {
  draw <- function(n) {
    rows <- mixed_rows(n)
    cbind(rows, y = rows$b + rnorm(n) * (1 + 2 * noisy(rows)))
  }
  held <- draw(1000)
  new <- draw(n)
  found <- check_coverage(
    predict(conformalize(held$b, held$y), new$b), new$y, new, ...
  )
  c(found, list(held = held, new = new, whole = found))
}

test_that("it names the column, and its suggestion mends the coverage", {
  withr::local_seed(1)
  kinds <- list(
    a = function(x) x$a > 0.8, a = function(x) abs(x$a - 0.5) < 0.1,
    b = function(x) x$b < -0.85, g = function(x) x$g == "c",
    day = function(x) x$day > as.Date("2024-08-28"),
    `odd name` = function(x) is.na(x$`odd name`),
    `odd name` = function(x) (x$`odd name` > 1.4) %in% TRUE
  )
  for (j in seq_along(kinds)) {
    found <- checked(kinds[[j]])
    expect_true(found$found)
    expect_identical(found$columns, names(kinds)[j])
    fit <- conformalize(
      cbind(found$held[1:5], .pred = found$held$b), found$held$y,
      within = found$within
    )
    noisy <- found$new[kinds[[j]](found$new), ]
    ends <- predict(fit, cbind(noisy[1:5], .pred = noisy$b), "interval", 0.9)
    expect_gt(mean(is_covered(ends, noisy$y)), 0.82)
  }
  expect_output(print(found$whole), "miss most where `odd name` is above 1")
  withr::local_pdf(NULL)
  expect_no_warning(print(plot(found$whole)))
})

test_that("it finds a region of two columns", {
  withr::local_seed(1)
  found <- checked(function(x) x$a > 0.6 & x$g %in% c("a", "b"))
  expect_setequal(found$columns, c("a", "g"))
  expect_match(found$region, "is one of \"a\", \"b\"")
})

test_that("false alarms are rare, even if all rows are covered too little", {
  withr::local_seed(1)
  ps <- predict(conformalize(numeric(999), qnorm(1:999 / 1000)), numeric(300))
  for (noise in c(1, 2)) {
    alarms <- replicate(60, {
      rows <- cbind(mixed_rows(300), y = noise * rnorm(300), id = paste(1:300))
      rows$same <- exp(rows$y)
      check_coverage(ps, rows$y, rows, significance = 0.2)$found
    })
    expect_lt(mean(alarms), 0.3)
  }
  expect_output(
    print(check_coverage(ps, 2 * rnorm(300), mixed_rows(300))),
    "below the level"
  )
})

test_that("the p-value is the larger of Fisher's and the binomial", {
  found <- withr::with_seed(2, checked(function(x) x$a > 0.8, 200))
  sizes <- found$coverage$n[1:2]
  misses <- round(sizes * (1 - found$coverage$coverage[1:2]))
  expect_equal(found$p_value, max(
    fisher.test(cbind(misses, sizes - misses), alternative = "greater")$p.value,
    binom.test(misses[1], sizes[1], 0.1, "greater")$p.value
  ))
})

test_that("with nothing to find it still prints and plots", {
  withr::local_pdf(NULL)
  ps <- predict(conformalize(numeric(99), -49:49), numeric(50))
  found <- check_coverage(
    ps, c(NA, numeric(49)), data.frame(k = rep(1, 50), no = NA_real_)
  )
  expect_identical(found$columns, character())
  expect_output(print(found), "No region")
  expect_no_warning(print(plot(found)))
})
