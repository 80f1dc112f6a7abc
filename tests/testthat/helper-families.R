# Models of each family with random options, and their own forecasts.

family_rows <- function(size) {
  rows <- data.frame(
    x = rnorm(size), days = runif(size, 0.5, 3), w = sample(3, size, TRUE),
    soil = factor(sample(c("a", "A", "clay"), size, TRUE)),
    soil.ph = rnorm(size), k = rpois(size, 1.5),
    id = factor(sample(8, size, TRUE)), seen = rbinom(size, 1, 0.8)
  )
  rows$`my var` <- rnorm(size)
  rows$`my g` <- factor(sample(c("u", "v w"), size, TRUE))
  signal <- rows$x / 2 + rows$soil.ph / 4 + rows$`my var` / 4 + rows$k / 4 +
    (rows$soil == "A") / 3
  rows$y <- 1 + rpois(size, rows$days * exp(1.5 + signal))
  rows
}

coin <- function() runif(1) < 0.5

# `x` and two or more other columns, in any order.
some_columns <- function(awkward = TRUE) {
  others <- c("soil", "soil.ph", "k", if (awkward) c("my var", "my g"))
  sample(c("x", sample(others, sample(2:length(others), 1))))
}

family_formula <- function(columns, extra = NULL, outcome = "y") {
  stats::reformulate(
    c(sprintf("`%s`", columns), extra), str2lang(outcome),
    env = parent.frame()
  )
}

# `fit(formula, data = train, ...)`, perhaps with weights, and with the `offset`
# in one of its `places`. The call names its arguments as a user's would. Gives
# the `model`, and the `place` that was drawn.
fit_with_options <- function(fit, train, ..., offset = "log(days)",
                             places = c("formula", "argument"),
                             weights = TRUE, awkward = TRUE, extra = NULL,
                             outcome = "y") {
  place <- sample(c("none", places), 1)
  term <- if (place == "formula") sprintf("offset(%s)", offset)
  formula <- family_formula(some_columns(awkward), c(extra, term), outcome)
  call <- rlang::call2(substitute(fit), formula, data = quote(train), ...)
  if (weights && coin()) call$weights <- quote(w)
  if (place == "argument") call$offset <- str2lang(offset)
  model <- suppressMessages(suppressWarnings(eval(call)))
  list(model = model, place = place)
}

# Draws a case from `family(train, other)`: a `model`, its `own` forecasts for
# the `other` rows, and any `arguments`. conformalize() must give those. Or else
# the case has the words in which it `says` why it cannot.
expect_own_forecasts <- function(family, seed) {
  withr::local_seed(seed)
  train <- family_rows(200)
  other <- family_rows(80)
  case <- family(train, other)
  fit <- function() {
    shuffled <- other[rev(names(other))]
    do.call(conformalize, c(list(case$model, shuffled), case$arguments))
  }
  if (!is.null(case$says)) {
    said <- tryCatch(fit(), rdps_error = identity, rdps_warning = identity)
    return(testthat::expect_match(conditionMessage(said), case$says))
  }
  fit <- testthat::expect_no_warning(fit())
  own <- as.vector(unlist(case$own))
  alone <- quietly(predict(fit, droplevels(other[7, ]), "interval"))$.pred
  testthat::expect_equal(
    c(unname(fitted(fit)), alone), c(own, own[7]),
    tolerance = 1e-6, info = paste("seed", seed)
  )
}
