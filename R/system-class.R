#' Predictive systems
#'
#' [predict()][predict.rdps_fit] returns a `predictive_system`: a vector with
#' one system for each new row. It can be subset, combined with `c()` and kept
#' as a column of a data frame, through dplyr's verbs too. Two systems are equal
#' if their forecasts and bounds are. None is less than another, so `<` and
#' `sort()` are errors; grouping and `arrange()` go by the forecast. Give them
#' `names()`, and printouts and plots use those.
#'
#' A system is a band between a lower and an upper distribution function. If the
#' rows are exchangeable, the band is calibrated on average over rows. It need
#' not hold the true distribution of any one row. With `n` rows behind it and
#' `N = n + 1`, each has `N` equal steps, at the sorted values `U` and `L`. Some
#' may be infinite.
#'
#' The *crisp* distribution is a single one inside the band, with `n` equally
#' likely values, its *atoms*, at `(U[k] + L[k + 1]) / 2`. **The guarantee
#' belongs to the bounds, not to the crisp distribution.** What depends on an
#' infinite atom is `NA`, with a warning. [conformal_idr()] has unequal steps,
#' and a crisp rule of its own.
#'
#' With a [sampling] the steps follow the rows' weights. If the new row has the
#' share `w` of them, the crisp quantile at `p` is halfway between `U`'s at
#' `p * (1 - w)` and `L`'s at `w` more than that.
#'
#' Bounds are rounded outward by about `1e-11` times the spread of the outcomes,
#' and more for an ill-conditioned fit, so that a tie with a bound is covered.
#'
#' @param x,object A `predictive_system`.
#' @param level A number between 0 and 1, the level of the interval shown.
#' @param n A whole number, the most systems to print.
#' @param row.names Not used.
#' @param optional `TRUE` keeps the systems whole, as one column. That is how
#'   [data.frame()] calls it.
#' @param ... Not used.
#' @returns `format()` returns a character vector: the median and the
#'   interval. `summary()` returns a data frame with a row for each system.
#'   `as.data.frame()` returns one with a row for each step: `.row`, `.prob`,
#'   and the quantiles `.lower` and `.upper` there, which are `L` and `U`.
#' @seealso [prediction_interval()], [quantile.predictive_system()], [cdf()],
#'   [score()], [assess()], [plot.predictive_system()]
#' @examples
#' ps <- predict(rdps(dist ~ speed, cars), data.frame(speed = c(10, 20)))
#' ps
#' summary(ps)
#' data.frame(speed = c(10, 20), system = ps)
#' head(as.data.frame(ps[1]))
#' @name predictive_system
NULL

# A vector of systems is a record with these fields, here as a missing system
# has them, and a list of `stores`, which hold what systems share. Stores are
# named by their hash, so any two vectors can be combined.
missing_fields <- list(
  forecast = NA_real_,
  store = NA_character_, # the name of its store
  location = NA_real_,   # where its scores are placed, or its bounds' centre
  scale = NA_real_,      # the unit of its scores, or its bounds' spread
  tolerance = NA_real_,  # its bounds' rounding error, as a share of that spread
  share = NA_real_,      # the new row's share of the weight, if rows have any
  vacuous = FALSE,       # whether the engine found it so, and said so
  index = NA_integer_,   # its row, in a store that has rows
  operand = NA_integer_, # its place in the operands of its store's maps
  bounds = list(NULL),   # its own numbers, if it has any
  name = NA_character_   # if the user has given it one
)

# All the fields, each of length `size`.
complete_fields <- function(fields, size) {
  # Fields that are not in use share their blanks.
  blanks <- list(
    double = rep.int(NA_real_, size), integer = rep.int(NA_integer_, size),
    list = vector("list", size)
  )
  out <- missing_fields
  out[names(fields)] <- fields
  for (j in which(lengths(out) != size)) {
    x <- out[[j]]
    blank <- if (identical(x, missing_fields[[j]])) blanks[[typeof(x)]]
    out[[j]] <- blank %||% rep_len(x, size)
  }
  out
}

# In `frame[i, j] <- value`, R takes a list for a set of columns. So the record
# goes inside a list of one. Either is a whole `predictive_system`, since R
# hands on the inner one.
new_system <- function(fields, stores) {
  class <- c("predictive_system", "vctrs_rcrd", "vctrs_vctr")
  record <- fields
  attributes(record) <- list(
    names = names(fields), stores = stores, format_version = format_version,
    class = class
  )
  ps <- list(record = record)
  attributes(ps) <- list(
    names = "record", format_version = format_version, class = class
  )
  ps
}

system_record <- function(ps) {
  record <- .subset2(ps, "record") %||% ps
  version <- attr(record, "format_version", exact = TRUE)
  if (isTRUE(version < format_version)) migrated(record) else record
}

system_fields <- function(ps) .subset(system_record(ps), TRUE)

system_stores <- function(ps) attr(system_record(ps), "stores", exact = TRUE)

is_system <- function(x) inherits(x, "predictive_system")

check_system <- function(ps, arg = "ps") {
  if (!is_system(ps)) {
    reject(
      arg, "a `predictive_system`", ps,
      if (inherits(ps, "rdps_fit")) {
        "Call `predict()` on the fit first."
      } else if (is.data.frame(ps) && any(vapply(ps, is_system, NA))) {
        "Choose one of its columns of systems."
      }
    )
  }
  check_format(ps)
}

distinct_stores <- function(lists) {
  stores <- unlist(unname(lists), recursive = FALSE)
  as.list(stores[!duplicated(names(stores))])
}

merge_stores <- function(systems) {
  distinct_stores(lapply(lapply(systems, check_format), system_stores))
}

bind_systems <- function(systems) {
  fields <- c(list(complete_fields(list(), 0)), lapply(systems, system_fields))
  new_system(do.call(Map, c(list(c), fields)), merge_stores(systems))
}

# The same vector, with a missing system wherever `keep` is false.
only_rows <- function(ps, keep) {
  if (all(keep)) ps else ps[replace(seq_along(ps), !keep, NA)]
}

# The generic of that name in another package, for an object that is not a
# system.
passed_on <- function(package, name, object) {
  theirs <- is.null(object) ||
    inherits(object, c("distribution", "dist_default", "forecast"))
  if (!theirs || !isNamespaceLoaded(package)) check_system(object)
  getExportedValue(package, name)
}

used_stores <- function(ps) {
  stores <- system_stores(ps)
  used <- if (length(stores) > 1) system_fields(ps)$store else names(stores)
  stores[names(stores) %in% used]
}
