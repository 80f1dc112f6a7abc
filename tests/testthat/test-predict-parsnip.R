skip_without_recipes()

rows <- transform(
  quake_train[1:60, ], mag = replace(mag, 1:5, NA), stations = stations + 0.5
)
new <- transform(quake_other[1:4, ], mag = c(NA, 4.5, 5, 5.5))
formula <- stations ~ mag + zone + layer
own <- cps(formula, rows, learner_auto(), support = c(0, Inf))
spec <- parsnip::set_engine(
  parsnip::auto_ml("regression"), "rdps", support = c(0, Inf)
)

test_that("the engine gives the numbers of cps(), with gaps and text", {
  fits <- list(
    generics::fit(spec, formula, rows),
    generics::fit_xy(spec, rows[c("mag", "zone", "layer")], rows$stations),
    generics::fit(workflows::workflow(formula, spec), rows)
  )
  intervals <- predict(own, new, "interval", 0.8)
  for (fit in fits) {
    expect_equal(predict(fit, new), tibble::tibble(.pred = intervals$.pred))
    found <- predict(fit, new, type = "pred_int", level = 0.8)
    expect_equal(as.list(found)[1:2], as.list(intervals[4:5]))
    found <- predict(fit, new, type = "quantile", quantile_levels = 1:2 / 3)
    expect_equal(
      as.matrix(found$.pred_quantile),
      predict(own, new, "quantile", probs = 1:2 / 3),
      ignore_attr = TRUE
    )
    expect_same_systems(predict(fit, new, type = "raw"), predict(own, new))
  }
})

test_that("it has a quantile mode", {
  spec <- parsnip::set_mode(
    spec, "quantile regression", quantile_levels = 1:3 / 4
  )
  found <- predict(generics::fit(spec, formula, rows), new)
  expect_equal(
    as.matrix(found$.pred_quantile),
    predict(own, new, "quantile", probs = 1:3 / 4),
    ignore_attr = TRUE
  )
})

test_that("it is registered in either order, and loads nothing itself", {
  skip_if_not_installed("callr")
  has_engine <- function(first, second) {
    loadNamespace(first)
    alone <- !isNamespaceLoaded(second)
    loadNamespace(second)
    alone && "rdps" %in% parsnip::show_engines("auto_ml")$engine
  }
  expect_true(callr::r(has_engine, list("rdps", "parsnip")))
  expect_true(callr::r(has_engine, list("parsnip", "rdps")))
})

test_that("several outcomes get a column each", {
  skip_if_not_installed("parsnip")
  spec <- parsnip::auto_ml("regression")
  spec <- parsnip::set_engine(spec, "rdps", learner = learner_ols())
  fit <- parsnip::fit(spec, cbind(mpg, hp) ~ wt, mtcars)
  own <- predict(cps(hp ~ wt, mtcars), mtcars[1:2, ], "interval", 0.8)
  expect_identical(predict(fit, mtcars[1:2, ])$.pred_hp, own$.pred)
  ends <- predict(fit, mtcars[1:2, ], type = "pred_int", level = 0.8)
  expect_identical(dim(ends), c(2L, 4L))
  expect_identical(ends$.pred_upper_hp, own$.pred_upper)
})
