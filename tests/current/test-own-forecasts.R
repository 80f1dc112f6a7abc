# Models with random options, against their own predict(). A booster's trees may
# leave open how it was fed. There is then a warning, and `reading` settles it.
source("../testthat/helper-families.R", local = TRUE)

# A way to make a matrix of some columns, with the `reading` that describes it.
random_feed <- function(sparse = coin(),
                        ways = c("dummy", "from_0", "from_1")) {
  columns <- some_columns()
  way <- sample(ways, 1)
  feed <- function(rows) {
    rows <- rows[columns]
    x <- if (way == "dummy") {
      stats::model.matrix(~., rows)[, -1]
    } else {
      coded <- vapply(rows, is.factor, NA)
      sweep(data.matrix(rows), 2, coded * (way == "from_0"))
    }
    if (sparse) Matrix::Matrix(x, sparse = TRUE) else x
  }
  list(feed = feed, way = way, sparse = sparse, columns = columns)
}

# The reading is given only if rdps asks for it.
with_reading <- function(case, other, reading) {
  said <- warning_classes(conformalize(case$model, other, "y"))
  told <- "rdps_warning_reading" %in% said
  c(case, list(arguments = list("y", reading = if (told) reading)))
}

families <- list(
  xgboost = function(train, other) {
    sparse <- coin()
    fed <- random_feed(sparse, c("dummy", if (!sparse) c("from_0", "from_1")))
    x <- fed$feed(train)
    coded <- fed$way != "dummy" & colnames(x) %in% c("soil", "my g")
    rows <- xgboost::xgb.DMatrix(
      x, train$y, weight = if (coin()) train$w, nthread = 1,
      feature_types = ifelse(coded, "c", "float")
    )
    objective <- sample(c("reg:squarederror", "count:poisson"), 1)
    model <- xgboost::xgb.train(
      list(objective = objective, nthread = 1), rows, sample(c(2, 20), 1)
    )
    reading <- list(gaps = if (sparse) 0 else NA)
    if (any(coded)) reading$levels <- fed$way
    case <- list(model = model, own = predict(model, fed$feed(other)))
    with_reading(case, other, reading)
  },
  lightgbm = function(train, other) {
    fed <- random_feed()
    x <- fed$feed(train)
    offset <- if (runif(1) < 0.25) log(train$days)
    coded <- which(colnames(x) %in% c("soil", "my g") & coin())
    rows <- lightgbm::lgb.Dataset(
      x, label = train$y, weight = if (coin()) train$w, init_score = offset,
      categorical_feature = if (length(coded) > 0) coded
    )
    model <- lightgbm::lgb.train(
      list(objective = "poisson", verbose = -1, num_threads = 1), rows, 30
    )
    if (!is.null(offset)) {
      return(list(model = model, arguments = "y", says = "`init_score`"))
    }
    case <- list(model = model, own = predict(model, fed$feed(other)))
    with_reading(case, other, list(levels = fed$way))
  },
  grf = function(train, other) {
    fed <- random_feed(FALSE, "dummy")
    model <- grf::regression_forest(
      fed$feed(train), train$y, 50, if (coin()) train$w, num.threads = 1
    )
    list(model = model, own = predict(model, fed$feed(other)), arguments = "y")
  },
  dbarts = function(train, other) {
    columns <- union(c("soil", "soil.ph"), some_columns(FALSE))
    call <- bquote(dbarts::bart2(
      .(family_formula(sample(columns))), train,
      keepTrees = TRUE, verbose = FALSE, n.trees = 20, n.samples = 30,
      n.burn = 30, n.chains = 1, n.threads = 1
    ))
    if (runif(1) < 0.3) call$offset <- quote(days)
    model <- eval(call)
    if (!is.null(call$offset)) {
      return(list(model = model, says = "had an `offset`"))
    }
    list(model = model, own = colMeans(predict(model, other)))
  },
  mlr3 = function(train, other) {
    columns <- c("y", some_columns(FALSE))
    task <- mlr3::as_task_regr(train[c(columns, "w")], target = "y", id = "a")
    task$set_col_roles("w", if (coin()) "weights_learner" else character())
    model <- mlr3::lrn("regr.rpart")
    if (coin()) {
      lgr::without_logging(
        run <- mlr3::resample(task, model, mlr3::rsmp("holdout"), TRUE)
      )
      model <- run$learners[[1]]
    } else {
      model$train(task)
    }
    new <- mlr3::as_task_regr(other[columns], target = "y", id = "b")
    list(model = model, own = model$predict(new)$response)
  },
  tailor = function(train, other) {
    steps <- tailor::tailor()
    steps <- switch(sample(3, 1),
      tailor::adjust_numeric_range(steps, 3, 25),
      tailor::adjust_numeric_calibration(steps, "isotonic"),
      tailor::adjust_numeric_calibration(steps, "linear")
    )
    flow <- workflows::workflow(
      family_formula(some_columns()), parsnip::linear_reg(), steps
    )
    more <- if (tailor::tailor_requires_fit(steps)) family_rows(100)
    model <- parsnip::fit(flow, train, data_calibration = more)
    list(model = model, own = predict(model, other))
  }
)

for (package in names(families)) {
  test_that(paste("models from", package, "give their own forecasts"), {
    for (seed in seq_len(as.integer(Sys.getenv("RDPS_MODELS", 8)))) {
      expect_own_forecasts(families[[package]], seed)
    }
  })
}

test_that("the rows that fitted a tailor do not calibrate again in silence", {
  withr::local_seed(1)
  used <- family_rows(40)
  for (method in c("isotonic", "isotonic_boot", "linear")) {
    steps <- tailor::adjust_numeric_calibration(tailor::tailor(), method)
    flow <- workflows::workflow(y ~ x, parsnip::linear_reg(), steps)
    model <- parsnip::fit(flow, family_rows(200), data_calibration = used)
    expect_knows_training(model, rows = used)
    fit <- expect_no_warning(conformalize(model, family_rows(40)))
    expect_output(print(fit), "holds +only +if")
  }
})

test_that("one quantile of an mlr3 learner is its forecast", {
  withr::local_seed(1)
  train <- family_rows(100)[c("x", "y")]
  model <- mlr3::lrn("regr.featureless", predict_type = "quantiles")
  model$quantiles <- 0.3
  model$train(mlr3::as_task_regr(train, target = "y"))
  expect_equal(
    unname(fitted(conformalize(model, family_rows(30)))),
    rep(quantile(train$y, 0.3, names = FALSE), 30)
  )
})
