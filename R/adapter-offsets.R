# Offsets. Some models are fitted with one, and leave it out when they predict.

offset_fields <- c(
  env = "any?",   # where they find whatever is not a column, once in a fit
  terms = "list", # expressions in the columns, which add up to it
  link = "any"    # the name of a link, or a family's `linkfun` and `linkinv`
)

# NULL if there are no `terms`.
new_offset <- function(terms, link = "identity") {
  if (length(terms) > 0) {
    new_object(list(terms = terms, link = link), offset_fields)
  }
}

# The `offset` that the model was given as an argument, in a list. One such as
# `train$days` has a value for each training row, and none for a new row.
offset_argument <- function(model, data) {
  call <- or_null(stats::getCall(model))
  expr <- if (is.call(call)) call[["offset"]]
  if (!is.language(expr)) {
    return(list())
  }
  picked <- any(c("$", "[[") %in% all.names(expr)) &&
    !all(data_names(expr) %in% names(data))
  if (picked) {
    fail(
      c("unsupported", "data"),
      "The model's offset, `%s`, cannot be computed for other rows.",
      deparse1(expr),
      i = "Fit it with the offset in its formula, written in the columns."
    )
  }
  list(expr)
}

with_offset <- function(values, offset, data) {
  if (is.null(offset)) {
    return(values)
  }
  link <- offset$link
  if (is.character(link)) link <- stats::make.link(link)
  parts <- lapply(offset$terms, eval, data, offset$env)
  link$linkinv(link$linkfun(values) + as.double(Reduce(`+`, parts)))
}

# For a model that says it had an offset, and not what that was.
fail_needs_offset <- function(argument) {
  fail(
    "unsupported", "The model needs a `%s` for each new row.", argument,
    i = "Give `outcome`, and a `predict` function that passes it."
  )
}
