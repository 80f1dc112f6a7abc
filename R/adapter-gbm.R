# Boosted trees from gbm, which take missing values and new levels.

#' @export
adapter_describe.gbm <- function(model, data, env) {
  name <- model$distribution$name
  if (name %in% c("coxph", "multinomial", "pairwise")) fail_not_regression(name)
  about <- describe_formula(model_formula(model$Terms), model, data)
  about$columns <- about$columns %||% model$var.names
  levels <- stats::setNames(model$var.levels, model$var.names)
  about$known <- named_levels(levels)
  # gbm.fit() takes an offset as a vector, which it keeps only with the rows.
  if (is.null(model$Terms)) {
    about$had_offset <- if (any(model$data$offset != 0, na.rm = TRUE)) TRUE
    if (is.null(model$data) || isTRUE(about$had_offset)) {
      about$unrecorded <- "offset"
    }
  }
  about
}

# predict() needs factors in the training order, and leaves out the offset.
#' @export
adapter_predict.gbm <- function(model, data) {
  levels <- named_levels(stats::setNames(model$var.levels, model$var.names))
  data <- with_codes(data, lapply(levels, empty_factor))
  terms <- model$Terms
  offsets <- formula_offsets(terms)
  model$Terms <- if (!is.null(terms)) structure(terms, offset = NULL)
  if (is.null(terms)) data <- data[model$var.names]
  link <- suppressMessages(predict(model, data))
  for (offset in offsets) link <- link + eval(offset, data, environment(terms))
  gbm_response(model, link)
}

gbm_response <- function(model, link) {
  switch(model$distribution$name,
    poisson = ,
    gamma = ,
    tweedie = exp(link),
    bernoulli = stats::plogis(link),
    adaboost = stats::plogis(2 * link),
    link
  )
}

# The fitted values use all the trees, and predict() may use fewer.
#' @export
adapter_memory.gbm <- function(model) {
  trained <- seq_len(model$nTrain)
  outcome <- model$data$y[trained]
  faithful <- model$train.fraction == 1 && is.null(model$cv.error) &&
    all(is.na(model$data$offset))
  fitted <- gbm_response(model, model$fit[trained])
  new_memory(outcome, fitted, faithful = faithful)
}
