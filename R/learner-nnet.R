#' Neural networks
#'
#' A network with one hidden layer, from the nnet package. Each fit scales the
#' predictors and the outcome by its own rows, so any units work.
#'
#' @param ... Named arguments for [nnet::nnet()]. The defaults here are
#'   `size = 5`, `decay = 0.01` and `maxit = 200`.
#' @inherit learner_ols return
#' @family learners
#' @examplesIf requireNamespace("nnet", quietly = TRUE)
#' set.seed(1)
#' fit <- rdps(dist ~ speed, cars, learner_nnet(size = 2))
#' predict(fit, data.frame(speed = 15))
#' @export
learner_nnet <- function(...) {
  check_installed("nnet", "`learner_nnet()`")
  given <- check_passed_on(
    list(...), names(formals(nnet::nnet.default)),
    c("x", "y", "weights", "linout", "trace"), "nnet()"
  )
  defaults <- list(size = 5, decay = 0.01, maxit = 200)
  new_black_box(
    "learner_nnet()", "neural network", utils::modifyList(defaults, given),
    "rdps_nnet",
    packages = "nnet"
  )
}

indicator_matrix <- function(x) {
  columns <- lapply(with_a_column(x), function(column) {
    if (!is.factor(column)) {
      return(as.double(column))
    }
    outer(as.integer(column), seq_len(nlevels(column)), "==") + 0
  })
  do.call(cbind, unname(columns))
}

network_inputs <- function(map, x) without_last_bits(standardized(map, x))

#' @export
black_box_fit.rdps_nnet <- function(learner, x, y) {
  unit <- on_unit_range(y)
  filling <- learn_filling(data.matrix(x))
  x <- indicator_matrix(filled_frame(filling, x))
  map <- learn_standardization(list(), x, TRUE)
  x <- network_inputs(map, x)
  y <- unit$y
  arguments <- utils::modifyList(list(MaxNWts = 10000), learner$parameters)
  network <- eval(rlang::call2(
    "nnet",
    x = quote(x), y = quote(y), linout = TRUE, trace = FALSE, !!!arguments,
    .ns = "nnet"
  ))
  c(
    list(network = network, filling = filling, map = map),
    unit[c("centre", "spread")]
  )
}

#' @export
black_box_predict.rdps_nnet <- function(learner, model, x) {
  x <- indicator_matrix(filled_frame(model$filling, x))
  reads <- network_inputs(model$map, x)
  model$centre + model$spread * predict(model$network, reads)
}
