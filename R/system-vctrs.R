# What makes systems a vector, for base R and for vctrs.

#' @importFrom vctrs vec_cast vec_proxy vec_proxy_compare vec_proxy_equal
#' @importFrom vctrs vec_proxy_order vec_ptype2 vec_ptype_abbr vec_restore
#' @export
vec_proxy.predictive_system <- function(x, ...) {
  fields <- system_fields(x)
  new_frame(fields, length(fields$store))
}

#' @export
vec_restore.predictive_system <- function(x, to, ...) {
  fields <- if (is_system(x)) system_fields(x) else .subset(x, TRUE)
  new_system(fields, system_stores(check_format(to)))
}

#' @export
length.predictive_system <- function(x) {
  length(.subset2(system_record(x), "store"))
}

#' @export
names.predictive_system <- function(x) {
  names <- .subset2(system_record(x), "name")
  if (!all(is.na(names))) replace(names, is.na(names), "")
}

#' @export
`names<-.predictive_system` <- function(x, value) {
  fields <- system_fields(x)
  if (!is.null(value) && length(value) != length(x)) {
    reject("names", "a name for each system", value)
  }
  fields$name[] <- as.character(value %||% NA)
  new_system(fields, system_stores(x))
}

#' @export
`[.predictive_system` <- function(x, i, ...) {
  if (missing(i) || !is.character(i)) NextMethod() else x[named_places(x, i)]
}

#' @export
`[[.predictive_system` <- function(x, i, ...) {
  if (is.character(i)) x[named_places(x, i)] else NextMethod()
}

named_places <- function(x, names) {
  at <- match(names, names(x))
  if (anyNA(at)) {
    fail("argument", "There is no system named %s.", quoted(names[is.na(at)]))
  }
  at
}

#' @method vec_ptype2 predictive_system.predictive_system
#' @export
vec_ptype2.predictive_system.predictive_system <- function(x, y, ...) {
  new_system(complete_fields(list(), 0), merge_stores(list(x, y)))
}

#' @method vec_cast predictive_system.predictive_system
#' @export
vec_cast.predictive_system.predictive_system <- function(x, to, ...) {
  fields <- system_fields(check_format(x))
  if (!all(fields$store %in% c(NA, names(system_stores(to))))) {
    fail(
      "argument",
      "These systems come from another fit, and cannot be cast to this one's.",
      i = "Combine them with `c()`, or assign with `ps[i] <- value`."
    )
  }
  new_system(fields, system_stores(to))
}

#' @export
`[<-.predictive_system` <- function(x, i, value) {
  both <- vctrs::vec_cast_common(x, value)
  fields <- system_fields(both[[1]])
  new <- system_fields(both[[2]])
  if (missing(i)) i <- seq_along(x)
  if (is.character(i)) i <- named_places(x, i)
  # As in any vector, a place keeps its name.
  for (name in names(fields)) {
    fields[[name]][i] <- if (name == "name") fields$name[i] else new[[name]]
  }
  new_system(fields, system_stores(both[[1]]))
}

#' @export
`[[<-.predictive_system` <- function(x, i, value) {
  x[i] <- value
  x
}

#' @export
is.na.predictive_system <- function(x) is.na(system_fields(x)$store)

#' @export
as.character.predictive_system <- function(x, ...) {
  # write.csv() does not quote such a column, so the text must have no comma.
  rlang::local_options(OutDec = ".")
  sub(", ", " to ", format(x), fixed = TRUE)
}

#' @export
vec_ptype_abbr.predictive_system <- function(x, ...) "system"

# Two systems are equal if they have the same forecast and bounds, whichever
# batch they came in. Only a missing system has NA.
#' @export
vec_proxy_equal.predictive_system <- function(x, ...) {
  fields <- system_fields(check_format(x))
  content <- rep(NA_character_, length(x))
  map_bundles(x, function(bundle, at) {
    content[at] <<- bundle_digest(bundle)
    0
  })
  numbers <- fields[c("forecast", "location", "scale", "share")]
  numbers <- lapply(numbers, function(values) {
    values[is.na(values)] <- Inf
    replace(values, is.na(content), NA)
  })
  new_frame(c(numbers, list(content = content)), length(content))
}

# Grouping and joining need some order, and that of the forecasts serves.
#' @export
vec_proxy_order.predictive_system <- function(x, ...) vec_proxy_equal(x)

#' @export
vec_proxy_compare.predictive_system <- function(x, ...) fail_unordered()

#' @export
xtfrm.predictive_system <- function(x) fail_unordered()

fail_unordered <- function() {
  fail(
    "argument", "Predictive systems have no order.",
    i = "Sort by `mean()`, `median()` or `thickness()`.",
    i = "`cdf()` gives the chance that the outcome is at most a number."
  )
}

#' @export
`<.predictive_system` <- function(e1, e2) fail_unordered()

#' @export
`<=.predictive_system` <- `<.predictive_system`

#' @export
`>.predictive_system` <- `<.predictive_system`

#' @export
`>=.predictive_system` <- `<.predictive_system`

#' @export
as.double.predictive_system <- function(x, ...) {
  fail(
    "argument", "A predictive system is not a number.",
    i = "Use `mean()`, `median()`, `quantile()` or `std_dev()`.",
    i = "To draw systems, give `plot()` their column alone."
  )
}

# What match() and %in% compare.
#' @export
mtfrm.predictive_system <- function(x) {
  keys <- vec_proxy_equal(x)
  text <- do.call(sprintf, c("%a %a %a %a %s", unname(keys)))
  replace(text, is.na(x), NA)
}

#' @export
anyNA.predictive_system <- function(x, recursive = FALSE) any(is.na(x))
