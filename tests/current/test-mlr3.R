task_of <- function(rows) {
  rows$layer <- factor(rows$layer)
  columns <- c("depth", "mag", "zone", "layer", "stations")
  mlr3::as_task_regr(rows[columns], target = "stations", id = "quakes")
}
task <- task_of(quake_train)
own <- function(model) model$predict(task_of(shuffled))

test_that("training a learner again does not change the fit", {
  tree <- mlr3::lrn("regr.rpart")$train(task)
  forecasts <- own(tree)$response
  fit <- expect_works(tree, forecasts)
  expect_knows_training(tree)
  closure <- conformalize(
    list(), shuffled, stations ~ depth + mag + zone + layer,
    function(model, newdata) tree$predict_newdata(newdata)$response
  )
  tree$train(task_of(transform(quake_train, stations = log(stations))))
  expect_own_systems(fit, forecasts)
  expect_equal(
    predict(closure, shuffled[1:3, ], "interval")$.pred, forecasts[1:3]
  )
})

test_that("a pipeline gives forecasts on the outcome's scale", {
  steps <- mlr3pipelines::chain_graphs(list(
    mlr3pipelines::po("encode"), mlr3pipelines::po("scale"),
    mlr3::lrn("regr.rpart")
  ))
  logged <- mlr3pipelines::ppl("targettrafo", graph = steps)
  logged$param_set$set_values(
    targetmutate.trafo = function(x) log(x),
    targetmutate.inverter = function(x) list(response = exp(x$response))
  )
  for (graph in list(steps, logged)) {
    model <- mlr3::as_learner(graph)$train(task)
    expect_works(model, own(model)$response)
  }
  expect_knows_training(mlr3::as_learner(steps)$train(task))
  columns <- c("depth", "mag", "zone")
  steps$train(task$clone()$select(columns))
  forecasts <- predict(steps, shuffled[columns])
  expect_works(steps, forecasts, stations ~ depth + mag + zone)
})

test_that("quantiles are found", {
  model <- mlr3::lrn("regr.featureless", predict_type = "quantiles")
  model$quantiles <- probs
  model$quantile_response <- 0.5
  fit <- conformalize(model$train(task), shuffled)
  expect_own_systems(fit, unclass(own(model)$quantiles), probs)
})

test_that("inside learner(), each fold and each refit has its own model", {
  shared <- mlr3::lrn("regr.rpart")
  wrap <- function(make) {
    learner(
      function(x, y) {
        make()$train(
          mlr3::as_task_regr(cbind(x, y = y), target = "y", id = "x")
        )
      },
      function(model, x) model$predict_newdata(x)$response
    )
  }
  learners <- list(
    wrap(function() shared), wrap(function() mlr3::lrn("regr.rpart"))
  )
  fits <- lapply(learners, function(each) {
    cross_rdps(dist ~ speed, cars, each, rep(1:2, 25))
  })
  expect_null(shared$model)
  expect_same_systems(predict(fits[[1]], cars), predict(fits[[2]], cars))
  expect_same_systems(in_new_process(fits[[1]], cars), predict(fits[[2]], cars))
})

test_that("a learner that cannot forecast a number is refused", {
  expect_refused(
    conformalize(mlr3::lrn("regr.rpart"), shuffled), "Is it fitted"
  )
  expect_refused(conformalize(mlr3::lrn("classif.rpart"), shuffled), "classif")
})
