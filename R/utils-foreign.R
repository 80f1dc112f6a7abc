# Results of code that is not ours.

# The coefficients of another package's model, as `term` and `estimate`, or NULL
# if it has no plain vector of them.
foreign_coefficients <- function(model) {
  if (inherits(model, "workflow")) {
    model <- workflows::extract_fit_parsnip(model)
  }
  if (inherits(model, "model_fit")) model <- model$fit
  if (inherits(model, "train")) model <- model$finalModel
  mixed <- inherits(model, c("merMod", "lme"))
  values <- or_null(if (mixed) nlme::fixef(model) else stats::coef(model))
  if (length(dim(values)) == 2 && ncol(values) == 1) values <- values[, 1]
  if (is.object(model) && is.numeric(values) && rlang::is_named(values)) {
    data.frame(term = names(values), estimate = as.vector(values))
  }
}

# A number for each of `size` rows, or an error that names `who`.
as_numbers <- function(values, size, who, remedy = NULL) {
  if (is.data.frame(values)) {
    values <- values[[".pred"]] %||%
      if (ncol(values) == 1) values[[1]] else values
  }
  if (is.logical(values) && all(is.na(values))) values <- as.double(values)
  if (!is.numeric(values) || length(values) != size) {
    fail(
      "learner", "%s returned %s for %s.", who, show_value(values),
      count_of(size, "row"),
      i = c("It must return one number for each row.", remedy)
    )
  }
  as.double(values)
}

# The same for the rows `id`, each of which must have a finite number.
as_predictions <- function(values, id, who) {
  values <- as_numbers(values, length(id), who)
  bad <- which(!is.finite(values))
  if (length(bad) > 0) {
    fail(
      "learner", "%s returned %s for %s.", who, values[bad[1]],
      name_rows(id[bad]),
      i = "It must return a finite number for each row."
    )
  }
  values
}

predict_method <- function(model) {
  for (class in .class2(model)) {
    method <- utils::getS3method("predict", class, optional = TRUE)
    if (is.function(method)) {
      return(method)
    }
  }
  NULL
}

# The package to load, in another process, for predict() to find its method.
predicting_package <- function(model) {
  home <- environment(predict_method(model) %||% sum)
  package <- if (isNamespace(home)) {
    unname(getNamespaceName(home))
  } else if (isS4(model)) {
    attr(class(model), "package")
  }
  setdiff(package, ".GlobalEnv")
}
