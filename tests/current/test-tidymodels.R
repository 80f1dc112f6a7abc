formula <- stations ~ mag + depth + zone

test_that("the quantile mode works alone and in a workflow", {
  spec <- parsnip::set_mode(
    parsnip::linear_reg(engine = "quantreg"), "quantile regression",
    quantile_levels = probs
  )
  for (unfitted in list(spec, workflows::workflow(formula, spec))) {
    model <- suppressWarnings(if (inherits(unfitted, "workflow")) {
      generics::fit(unfitted, quake_train)
    } else {
      generics::fit(unfitted, formula, quake_train)
    })
    packed <- predict(model, shuffled)
    forecasts <- as.matrix(packed$.pred_quantile)
    expect_works(model, forecasts, quantiles = probs)
    expect_own_systems(conformalize(model, shuffled), forecasts, probs)
  }
  saved <- conformalize(packed, shuffled$stations, quantiles = probs)
  expect_same_systems(
    predict(saved, packed[1:3, ]), predict(saved, forecasts[1:3, ])
  )
})

test_that("last_fit() stands for its workflow", {
  split <- rsample::make_splits(quake_train, quake_other)
  last <- tune::last_fit(
    workflows::workflow(formula, parsnip::linear_reg()), split
  )
  expect_works(last, tune::collect_predictions(last)$.pred)
  expect_knows_training(last)
})

test_that("engines with pointers work through parsnip", {
  withr::local_package("parsnip")
  withr::local_seed(1)
  specs <- list(
    parsnip::boost_tree("regression", trees = 15),
    parsnip::set_engine(
      parsnip::bart("regression", trees = 10), "dbarts", ndpost = 30
    ),
    parsnip::linear_reg(engine = "glmnet", penalty = 0.1)
  )
  for (spec in specs[-2]) {
    model <- generics::fit(spec, formula, quake_train)
    expect_works(model, predict(model, shuffled)$.pred)
  }
  model <- generics::fit(specs[[2]], formula, quake_train)
  fit <- conformalize(model, shuffled)
  new <- shuffled[1:3, ]
  expect_same_systems(in_new_process(fit, new), predict(fit, new))
})

test_that("the engine works in fit_resamples()", {
  rows <- quake_train[1:90, ]
  withr::local_seed(1)
  folds <- rsample::vfold_cv(rows, 2)
  flow <- workflows::workflow(formula, parsnip::auto_ml("regression", "rdps"))
  results <- tune::fit_resamples(
    flow, folds, control = tune::control_resamples(save_pred = TRUE)
  )
  split <- folds$splits[[1]]
  fit <- cps(formula, rsample::analysis(split), learner_auto())
  expect_equal(
    results$.predictions[[1]]$.pred,
    predict(fit, rsample::assessment(split), "interval", 0.5)$.pred
  )
  expect_identical(nrow(tune::collect_notes(results)), 0L)
})
