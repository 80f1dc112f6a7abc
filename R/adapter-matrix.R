# Models that are fitted to a matrix, or can be: glmnet, earth and kernlab.

# For each column of such a matrix, the `source` column of `data` that gives it,
# and the `level` if it is an indicator that model.matrix() made. That function
# puts an awkward name between backticks.
matrix_sources <- function(names, data) {
  own <- rep(names(data), 2)
  spelled <- c(names(data), ticked_if_awkward(names(data)))
  is_factor <- !vapply(data, is.numeric, NA)
  at <- match(names, spelled)
  level <- rep(NA_character_, length(names))
  for (j in which(is.na(at))) {
    lengths <- nchar(spelled) * (is_factor & startsWith(names[j], spelled))
    if (!any(lengths > 0)) next
    at[j] <- which.max(lengths)
    level[j] <- substring(names[j], max(lengths) + 1)
  }
  list(source = ifelse(is.na(at), names, own[at]), level = level)
}

ticked_if_awkward <- function(names) {
  ifelse(make.names(names) == names, names, sprintf("`%s`", names))
}

# The levels that have an indicator, by factor.
indicator_levels <- function(sources) {
  known <- !is.na(sources$level)
  split(sources$level[known], sources$source[known])
}

describe_matrix <- function(names, data, ...) {
  names <- setdiff(names, "(Intercept)")
  if (length(names) == 0) {
    return(new_description(...))
  }
  sources <- matrix_sources(names, data)
  levels <- indicator_levels(sources)
  # The reference level has no indicator.
  for (name in names(levels)) {
    seen <- unique(as.character(data[[name]]))
    if (!any(levels[[name]] %in% seen) || any(grepl(":", levels[[name]]))) {
      fail(
        "unsupported", "The model codes `%s` by more than indicators.", name,
        i = "Give `outcome` as a formula, and `predict` to build the matrix."
      )
    }
    levels[[name]] <- union(levels[[name]], seen)
  }
  new_description(columns = unique(sources$source), levels = levels, ...)
}

model_matrix <- function(names, data) {
  if (is.null(names)) {
    return(as.matrix(data))
  }
  data[["(Intercept)"]] <- 1
  sources <- matrix_sources(names, data)
  columns <- Map(function(name, source, level) {
    x <- data[[source]]
    if (is.na(level) && is_categorical(x)) {
      fail_not_numeric(x, source, "data", "The model takes it as a number.")
    }
    as.double(if (is.na(level)) x else x == level)
  }, names, sources$source, sources$level)
  do.call(cbind, columns)
}

glmnet_path <- function(model) model[["glmnet.fit"]] %||% model

#' @export
adapter_describe.glmnet <- function(model, data, env) {
  path <- glmnet_path(model)
  if (inherits(path, c("coxnet", "multnet", "mrelnet"))) {
    fail_not_regression(class(path)[1])
  }
  if (isTRUE(path[["offset"]])) fail_needs_offset("newoffset")
  describe_matrix(rownames(path$beta), data, packages = "glmnet")
}

#' @export
adapter_describe.cv.glmnet <- adapter_describe.glmnet

# Cross-validation's choice is glmnet's own default, `lambda.1se`.
#' @export
adapter_predict.glmnet <- function(model, data) {
  if (inherits(model, "glmnet") && length(model$lambda) > 1) {
    fail(
      "argument", "The model is a path with many values of `lambda`.",
      i = "Use `cv.glmnet()`, fit one `lambda`, or give `predict`."
    )
  }
  x <- model_matrix(rownames(glmnet_path(model)$beta), data)
  predict(model, x, type = "response")
}

#' @export
adapter_predict.cv.glmnet <- adapter_predict.glmnet

#' @export
adapter_memory.glmnet <- function(model) {
  path <- glmnet_path(model)
  variance <- if (inherits(path, "elnet")) path$nulldev / (path$nobs - 1)
  new_memory(size = path$nobs, variance = variance)
}

#' @export
adapter_memory.cv.glmnet <- adapter_memory.glmnet

#' @export
adapter_describe.earth <- function(model, data, env) {
  about <- describe_formula(model_formula(model$terms), model, data)
  about$columns <- about$columns %||% matrix_sources(model$namesx, data)$source
  about
}

#' @export
adapter_memory.earth <- function(model) {
  outcome <- as.vector(model$fitted.values + model$residuals)
  fitted <- as.vector(predict(model, type = "response"))
  new_memory(outcome, fitted, faithful = TRUE)
}

# kernlab's models share the class "vm".
#' @export
adapter_describe.vm <- function(model, data, env) {
  if (!grepl("svr|regression", model@type)) fail_not_regression(model@type)
  formula <- model_formula(model@terms)
  if (is.null(formula)) {
    return(describe_matrix(colnames(model@xmatrix), data))
  }
  about <- describe_formula(formula, model, data)
  # Its indicators follow the levels of each batch, and are matched by position.
  used <- data[names(data) %in% about$columns]
  indicators <- indicator_levels(matrix_sources(colnames(model@xmatrix), used))
  factors <- Filter(is_categorical, used)
  for (name in names(factors)) {
    own <- indicators[[name]]
    seen <- levels(as.factor(factors[[name]]))
    if (any(own %in% seen)) {
      reference <- utils::head(setdiff(seen, own), 1)
      is_first <- name == intersect(about$columns, names(factors))[1]
      about$levels[[name]] <- c(if (!is_first) reference, own)
    }
  }
  about$codes <- lapply(about$levels, empty_factor)
  about
}

#' @export
adapter_predict.vm <- function(model, data) {
  if (is.null(model@terms)) data <- model_matrix(colnames(model@xmatrix), data)
  kernlab::predict(model, data)
}

#' @export
adapter_memory.vm <- function(model) {
  map <- attr(model, "scaling")$y.scale
  outcome <- as.vector(model@ymatrix)
  if (length(map) == 2) outcome <- outcome * map[[2]] + map[[1]]
  new_memory(outcome)
}
