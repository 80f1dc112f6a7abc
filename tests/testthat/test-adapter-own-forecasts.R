# Some predict() methods leave out an offset, which is then put back by hand.
response <- function(model, rows) predict(model, rows, type = "response")
with_own <- function(case, own) c(case, list(own = own))
indicators <- function(rows, columns) {
  model.matrix(family_formula(columns), rows)[, -1]
}

families <- list(
  stats = function(train, other) {
    case <- switch(sample(4, 1),
      fit_with_options(lm, train, offset = "days"),
      fit_with_options(glm, train, family = quote(poisson)),
      list(model = loess(y ~ x + soil.ph, train, w, surface = "direct")),
      list(model = nls(
        y ~ days * exp(a + b * `my var`), train, list(a = 2, b = 0),
        weights = w
      ))
    )
    with_own(case, response(case$model, other))
  },
  MASS = function(train, other) {
    case <- switch(sample(3, 1),
      fit_with_options(MASS::glm.nb, train, places = "formula"),
      fit_with_options(MASS::rlm, train, places = NULL, awkward = FALSE),
      list(model = MASS::glmmPQL(
        y ~ x + offset(log(days)), ~ 1 | id, poisson, train,
        verbose = FALSE
      ))
    )
    other$`log(days` <- other$`log(days)` <- log(other$days)
    with_own(case, response(case$model, other))
  },
  rpart = function(train, other) {
    counts <- coin()
    case <- fit_with_options(
      rpart::rpart, train,
      method = if (counts) "poisson" else "anova", places = "formula"
    )
    own <- predict(case$model, other)
    if (case$place != "none") {
      own <- if (counts) own * other$days else own + log(other$days)
    }
    with_own(case, own)
  },
  mgcv = function(train, other) {
    case <- if (coin()) {
      fit_with_options(mgcv::gam, train, family = "poisson", awkward = FALSE)
    } else {
      fit_with_options(mgcv::bam, train, family = "poisson", awkward = FALSE)
    }
    lost <- if (case$place == "argument") other$days else 1
    with_own(case, response(case$model, other) * lost)
  },
  gamm4 = function(train, other) {
    model <- suppressMessages(gamm4::gamm4(
      family_formula(some_columns(FALSE), c("s(days)", "offset(w)")),
      data = train, random = ~ (1 | id)
    ))
    list(model = model, own = predict(model$gam, other))
  },
  lme4 = function(train, other) {
    case <- fit_with_options(lme4::lmer, train, extra = "(1 | id)")
    lost <- if (case$place == "argument") log(other$days) else 0
    with_own(case, predict(case$model, other) + lost)
  },
  nlme = function(train, other) {
    formula <- family_formula(some_columns(FALSE))
    spread <- if (coin()) nlme::varIdent(form = ~ 1 | soil)
    model <- eval(bquote(if (coin()) {
      nlme::lme(.(formula), train, ~ 1 | id, weights = spread)
    } else {
      nlme::gls(.(formula), train, weights = spread)
    }))
    list(model = model, own = predict(model, other))
  },
  quantreg = function(train, other) {
    case <- fit_with_options(quantreg::rq, train, places = "formula")
    with_own(case, predict(case$model, other))
  },
  survival = function(train, other) {
    strata <- survival::strata
    dist <- sample(c("weibull", "lognormal", "gaussian"), 1)
    formula <- family_formula(
      some_columns(), c("strata(soil, w)"[coin()], "offset(days / 5)"),
      "survival::Surv(y, seen)"
    )
    model <- survival::survreg(formula, train, w, dist = dist)
    linear <- predict(model, other, type = "lp") + other$days / 5
    # Later versions of survival may keep the offset themselves.
    kept <- predict(model, train, type = "lp") - predict(model, type = "lp")
    if (max(abs(kept)) < 1e-8) linear <- linear - other$days / 5
    list(model = model, own = if (dist == "gaussian") linear else exp(linear))
  },
  ranger = function(train, other) {
    model <- ranger::ranger(
      x = train[some_columns()], y = train$y, num.trees = 10, num.threads = 1,
      case.weights = if (coin()) train$w,
      respect.unordered.factors = sample(c("ignore", "order"), 1)
    )
    own <- predict(model, other, num.threads = 1)$predictions
    list(model = model, own = own, arguments = "y")
  },
  randomForest = function(train, other) {
    model <- randomForest::randomForest(
      train[some_columns()], train$y,
      ntree = 20, corr.bias = coin()
    )
    list(model = model, own = predict(model, other), arguments = "y")
  },
  gbm = function(train, other) {
    if (runif(1) < 0.3) {
      model <- gbm::gbm.fit(
        train[some_columns()], train$y, log(train$days),
        distribution = "poisson", verbose = FALSE
      )
      return(list(model = model, arguments = "y", says = "had an `offset`"))
    }
    case <- fit_with_options(
      gbm::gbm, train,
      distribution = "poisson", places = "formula"
    )
    own <- suppressWarnings(suppressMessages(response(case$model, other)))
    with_own(case, own * if (case$place == "none") 1 else other$days)
  },
  earth = function(train, other) {
    if (coin()) {
      columns <- some_columns()
      model <- earth::earth(train[columns], train$y)
      own <- predict(model, other[columns])
      return(list(model = model, own = own, arguments = "y"))
    }
    case <- fit_with_options(
      earth::earth, train,
      offset = "days", places = "formula", weights = FALSE
    )
    with_own(case, predict(case$model, other))
  },
  kernlab = function(train, other) {
    model <- kernlab::ksvm(family_formula(some_columns()), train)
    list(model = model, own = kernlab::predict(model, other))
  },
  partykit = function(train, other) {
    case <- if (coin()) {
      fit_with_options(partykit::ctree, train, places = NULL)
    } else {
      list(model = partykit::lmtree(y ~ x | soil, train, offset = days))
    }
    with_own(case, predict(case$model, other))
  },
  glmnet = function(train, other) {
    columns <- some_columns()
    offset <- if (runif(1) < 0.3) log(train$days)
    model <- glmnet::glmnet(
      indicators(train, columns), train$y, "poisson", if (coin()) train$w,
      offset, lambda = 0.05
    )
    own <- if (is.null(offset)) response(model, indicators(other, columns))
    says <- if (!is.null(offset)) "needs a `newoffset`"
    list(model = model, own = own, says = says, arguments = "y")
  },
  parsnip = function(train, other) {
    formula <- family_formula(some_columns(), "offset(days)"[coin()])
    model <- parsnip::fit(parsnip::linear_reg(), formula, train)
    list(model = model, own = predict(model, other))
  },
  recipes = function(train, other) {
    steps <- recipes::recipe(y ~ ., train[c("y", some_columns())])
    if (coin()) steps <- recipes::step_normalize(steps, "x")
    model <- fit_workflow(steps, train)
    list(model = model, own = predict(model, other))
  },
  caret = function(train, other) {
    bounds <- if (coin()) c(2, 25) else c(FALSE, FALSE)
    model <- suppressWarnings(suppressMessages(caret::train(
      family_formula(some_columns()), train,
      method = "lm", weights = w, preProcess = if (coin()) "scale",
      trControl = caret::trainControl("none", predictionBounds = bounds)
    )))
    list(model = model, own = predict(model, other))
  }
)

for (package in names(families)) {
  test_that(paste("models from", package, "give their own forecasts"), {
    skip_if_not_installed(package)
    if (package == "recipes") skip_without_recipes()
    for (seed in seq_len(as.integer(Sys.getenv("RDPS_MODELS", 5)))) {
      expect_own_forecasts(families[[package]], seed)
    }
  })
}

test_that("a Cox model's cumulative hazards are those of survfit()", {
  skip_if_not_installed("survival")
  strata <- survival::strata
  extras <- list(
    "offset(log(days))", "strata(soil)", c("strata(soil, w)", "offset(k / 4)"),
    c("strata(soil)", "strata(`my g`)"), "x:strata(soil)"
  )
  for (seed in 1:10) {
    withr::local_seed(seed)
    train <- family_rows(300)
    extra <- extras[[seed %% 5 + 1]]
    crossed <- extra[1] == "x:strata(soil)"
    formula <- family_formula(c("x", "k"), extra, "survival::Surv(y, seen)")
    model <- survival::coxph(
      formula, train, if (seed > 5) w,
      ties = if (!crossed && coin()) "efron" else "breslow"
    )
    fit <- expect_no_warning(conformalize(model, family_rows(60)))
    events <- train[train$seen == 1, ][1:5, ]
    ours <- follow_curve(
      fit$forecaster$model$rdps_baseline, "forward", events$y,
      cox_rows(fit$forecaster$model, events)
    )
    theirs <- vapply(1:5, function(i) {
      # survfit() fails there. With Breslow's rule, the residuals tell as much.
      if (crossed) {
        return(1 - residuals(model)[[rownames(events)[i]]])
      }
      curve <- suppressWarnings(survival::survfit(model, events[i, ]))
      curve$cumhaz[match(events$y[i], curve$time)]
    }, 1)
    expect_equal(ours, theirs, info = toString(extra))
  }
})

test_that("strata alone have Nelson and Aalen's hazards", {
  skip_if_not_installed("survival")
  withr::local_seed(1)
  strata <- survival::strata
  train <- family_rows(300)
  model <- survival::coxph(
    survival::Surv(y, seen) ~ strata(soil), train, ties = "breslow"
  )
  fit <- conformalize(model, family_rows(60))
  for (level in c("a", "A")) {
    own <- train[train$soil == level, ]
    curve <- survival::survfit(survival::Surv(y, seen) ~ 1, own)
    expect_equal(
      fit$forecaster$model$rdps_baseline$hazards[[level]][-1],
      curve$cumhaz[curve$n.event > 0]
    )
  }
})

test_that("each stratum of survreg() is covered, by its own scale", {
  skip_if_not_installed("survival")
  withr::local_seed(1)
  strata <- survival::strata
  rows <- data.frame(x = runif(6000), g = c("u", "v"))
  rows$y <- exp(rows$x + c(1, 0.2) * log(rexp(6000)))
  for (dist in c("weibull", "gaussian")) {
    if (dist == "gaussian") rows$y <- rows$x + c(1, 0.2) * rnorm(6000)
    model <- survival::survreg(
      survival::Surv(y) ~ x + strata(g), rows[1:1000, ], dist = dist
    )
    fit <- conformalize(model, rows[1001:3000, ])
    new <- rows[3001:6000, ]
    covered <- assess(predict(fit, new), new$y, 0.9, by = new$g)$coverage
    expect_lt(max(abs(covered - 0.9)), 0.03)
    expect_true(check_validity(fit)$valid)
  }
})

test_that("a Poisson tree of an exposure and a count forecasts the count", {
  skip_if_not_installed("rpart")
  withr::local_seed(1)
  other <- family_rows(50)
  train <- family_rows(200)
  model <- rpart::rpart(cbind(days, y) ~ x, train, method = "poisson")
  expect_equal(
    fitted(conformalize(model, other)), predict(model, other) * other$days
  )
})

test_that("any model whose predict() is not its fit gets a warning", {
  withr::local_seed(1)
  train <- family_rows(100)
  model <- lm(y ~ x, train, offset = days)
  expect_no_warning(conformalize(model, family_rows(50)))
  model$call$offset <- NULL
  expect_warning(
    conformalize(model, family_rows(50)), class = "rdps_warning_forecasts"
  )
  expect_error(
    conformalize(lm(y ~ x, train, offset = train$days), family_rows(50)),
    "cannot be computed for other rows"
  )
})

test_that("survival's terms for clusters are no predictors", {
  skip_if_not_installed("survival")
  withr::local_seed(1)
  cluster <- survival::cluster
  rows <- family_rows(60)
  expect_error(cps(y ~ x + cluster(id), rows), "sampling_clusters")
  expect_error(split_rdps(y ~ survival::frailty(id), rows), "names clusters")
  cluster <- function(x) x > 0
  expect_length(coef(cps(y ~ cluster(x), rows)), 2)
})
