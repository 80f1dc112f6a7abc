# Every exported function and method that takes a fit or its systems, over every
# fixture. Each gives an answer, or says that this kind of fit has none.

labelled <- data.frame(
  speed = c(11, 16, 12, 20), g = c("a", "b"), dist = c(31, 44, 27, 58)
)

# Saved predictions come with their outcomes as a vector.
with_rows <- function(f, fit, ...) {
  if (isTRUE(current_format(fit)$forecaster$vectors)) {
    return(f(fit, 3 * labelled$speed, y = labelled$dist, ...))
  }
  f(fit, labelled, ...)
}

drawn <- function(x, ...) ggplot2::ggplot_build(autoplot(x, ...))
printed <- function(x) capture.output(print(x))

fit_uses <- list(
  print = printed, coef = coef, fitted = fitted, residuals = residuals,
  nobs = nobs, formula = formula, model.frame = model.frame, glance = glance,
  tidy = tidy, summary = function(fit) printed(summary(fit)),
  required_pkgs = required_pkgs,
  autoplot = drawn, check_validity = check_validity,
  test_exchangeability = test_exchangeability
)

row_uses <- list(
  update = function(fit) printed(with_rows(update, fit)),
  predictor_importance = function(fit) predictor_importance(fit, labelled),
  predictor_effect = function(fit) {
    predictor_effect(fit, labelled[1:2, ], fit_predictors(check_fit(fit))[1])
  },
  flag_outliers = function(fit) printed(with_rows(flag_outliers, fit)),
  predict_online = function(fit) {
    with_rows(predict_online, fit)
    with_rows(predict_online, fit, type = "quantile")
    with_rows(predict_online, fit, type = "interval", adapt = TRUE, delay = 1)
  }
)

new_uses <- list(
  predict = function(fit, new) {
    predict(fit, new, "quantile", bound = "upper")
    predict(fit, new, "interval", 0.5, side = "symmetric")
  },
  augment = augment,
  select_rows = function(fit, new) printed(select_rows(fit, new, 40))
)

system_uses <- list(
  print = printed, format = format, as.character = as.character, mean = mean,
  median = median, quantile = quantile, summary = summary, tidy = tidy,
  as.data.frame = as.data.frame, density = density, simulate = simulate,
  std_dev = std_dev, thickness = thickness, is.na = is.na, anyNA = anyNA,
  as_distribution = as_distribution, prediction_interval = prediction_interval,
  cdf = function(ps) cdf(ps, 40), score = function(ps) score(ps, 40),
  pit = function(ps) pit(ps, 40), assess = function(ps) assess(ps, 40),
  expectation = function(ps) expectation(ps, abs, "upper"),
  transform_outcome = function(ps) median(transform_outcome(ps, asinh)),
  Math = function(ps) median(exp(-ps / 50)),
  `names<-` = function(ps) `names<-`(ps, seq_along(ps))[["2"]], names = names,
  mtfrm = function(ps) match(ps, ps),
  rolling_coverage = function(ps) rolling_coverage(ps, 40, 2),
  check_coverage = function(ps) {
    check_coverage(rep(ps, 20), 1:40 + 20, data.frame(z = 1:40), 0.5)
  }
)

# What goes wrong in any of `uses`.
failures <- function(uses, ...) {
  found <- lapply(uses, function(use) {
    tryCatch(
      {
        suppressMessages(quietly(use(...)))
        NULL
      },
      rdps_error_unsupported = function(e) NULL, error = conditionMessage
    )
  })
  c(character(), unlist(found))
}

test_that("the lists leave out no method or function", {
  methods <- getNamespaceInfo("rdps", "S3methods")
  generics <- methods[methods[, 2] %in% c("rdps_fit", "predictive_system"), 1]
  takes <- Filter(function(name) {
    first <- names(formals(getExportedValue("rdps", name)))[1]
    isTRUE(first %in% c("fit", "ps"))
  }, getNamespaceExports("rdps"))
  # Some only refuse, or serve vctrs. Plotting prints what autoplot() makes. The
  # `fit` of learner() is a function. Fits of series have tests of their own.
  takes <- setdiff(takes, c("backtest", "predict_total"))
  generics <- grep("^(vec_|[<>[])", generics, value = TRUE, invert = TRUE)
  listed <- names(c(fit_uses, row_uses, new_uses, system_uses))
  expect_identical(
    sort(setdiff(c(generics, takes), listed)),
    c("as.double", "learner", "length", "migrated", "plot", "xtfrm")
  )
})

# These take most of the time. tools/release.sh runs them on every case, and
# other runs on every sixth. Those also leave out the current format.
slow_uses <- c(
  "autoplot", "check_validity", "test_exchangeability", "check_coverage",
  "expectation", "transform_outcome", "Math", "summary", "predictor_effect",
  "predictor_importance", "flag_outliers"
)
every_use <- identical(Sys.getenv("RDPS_EVERY_USE"), "true")

files <- Sys.glob(test_path("fixtures", "*format-*.rds"))
current <- basename(files) == sprintf("format-%d.rds", format_version)

for (file in files[every_use | !current]) {
  saved <- readRDS(file)
  cases <- saved$cases
  for (name in names(cases)) {
    turn <- every_use || match(name, names(cases)) %% 6 == 1
    left_out <- if (!turn) slow_uses
    test_that(paste(basename(file), "works everywhere:", name), {
      skip_on_cran()
      case <- cases[[name]]
      for (package in c(case$packages, "distributional")) {
        skip_if_not_installed(package)
      }
      due <- function(uses) uses[!names(uses) %in% left_out]
      found <- c(
        failures(due(c(fit_uses, row_uses)), case$fit),
        failures(new_uses, case$fit, case[["new"]] %||% saved$new),
        failures(due(c(system_uses, autoplot = drawn)), case$systems)
      )
      expect_identical(toString(paste(names(found), found)), "")
    })
  }
}
