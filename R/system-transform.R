#' Change the outcome's scale
#'
#' A fit to `log(y)` predicts `log(y)`, as [lm()] does, and `exp(ps)` takes its
#' systems back to `y`. Any monotone function maps the bounds, the crisp
#' distribution and the forecast, and keeps the guarantee. A decreasing one
#' swaps the bounds. `transform_outcome()` takes a function of your own.
#'
#' Base R's mathematical functions work directly, and so does arithmetic with
#' one number, or with a number for each system. Two systems cannot be added,
#' since they say nothing of how their outcomes vary together.
#'
#' The function must be monotone on the whole support, or it is refused. That is
#' checked at some thousands of points. So `log(ps)` and `ps^2` need a
#' `support` with no negative values, from the fit or from here.
#'
#' The thickness stays as it was. After a map with flat parts, such as
#' `round()`, it is an upper bound.
#'
#' @param ps,x,y A [predictive_system], or those of [several
#'   outcomes][several_outcomes]. In arithmetic, one of `x` and `y` is a numeric
#'   vector.
#' @param f A monotone function that maps each entry of a numeric vector on its
#'   own.
#' @param support `NULL`, or two numbers: the known range of the outcome before
#'   it is mapped.
#' @param op A string, the operator.
#' @param ... Further arguments of the function.
#' @returns A [predictive_system].
#' @examples
#' ps <- predict(rdps(log(dist) ~ log(speed), cars), data.frame(speed = 15))
#' ps
#' exp(ps)
#' exp(ps) * 0.3048 # in metres
#'
#' ps <- predict(rdps(sqrt(dist) ~ speed, cars), data.frame(speed = 15))
#' transform_outcome(ps, function(y) y^2, support = c(0, Inf))
#' @export
transform_outcome <- function(ps, f, ..., support = NULL) {
  check_function(f, "f")
  name <- substitute(f)
  if (!is.symbol(name)) name <- quote(f)
  rest <- if (...length() > 0) as.symbol("...")
  map <- new_map(
    f = lean_value(f), arguments = list(...),
    range = if (!is.null(support)) check_range(support, "support")
  )
  mapped <- function(ps) {
    ps <- check_system(ps)
    check_pointwise(function(y) call_map(map, y), ps, "upper")
    map_outcomes(ps, map, function(y) as.call(c(name, y, rest)))
  }
  if (is_systems(ps)) map_columns(ps, mapped) else mapped(ps)
}

#' @rdname transform_outcome
#' @export
Math.predictive_system <- function(x, ...) {
  name <- get(".Generic")
  if (startsWith(name, "cum")) fail_no_arithmetic(name)
  arguments <- list(...)
  if (any(lengths(arguments) != 1)) {
    reject("...", "single numbers", arguments[lengths(arguments) != 1][[1]])
  }
  inverse <- c(exp = "log", log = "exp", expm1 = "log1p", log1p = "expm1")[name]
  describe <- function(y) {
    undoes <- !is.na(inverse) && length(arguments) == 0 &&
      rlang::is_call(y, inverse, 1)
    if (undoes) y[[2]] else as.call(c(as.symbol(name), y, arguments))
  }
  map <- new_map(f = name, arguments = arguments)
  map_outcomes(check_system(x), map, describe)
}

# Several outcomes are each mapped alike. Any other columns are left alone.
map_columns <- function(x, f, ...) {
  for (name in names(system_columns(x))) x[[name]] <- f(x[[name]], ...)
  x
}

#' @export
Math.rdps_systems <- function(x, ...) {
  map_columns(x, get(get(".Generic"), baseenv()), ...)
}

#' @export
Ops.rdps_systems <- function(e1, e2) {
  name <- get(".Generic")
  op <- get(name, baseenv())
  if (!name %in% c("+", "-", "*", "/", "^")) {
    return(NextMethod())
  }
  if (missing(e2)) {
    return(map_columns(e1, op))
  }
  if (is.data.frame(e1) && is.data.frame(e2)) {
    return(NextMethod())
  }
  if (is_systems(e1)) {
    map_columns(e1, op, e2)
  } else {
    map_columns(e2, function(ps) op(e1, ps))
  }
}

#' @rdname transform_outcome
#' @importFrom vctrs vec_arith
#' @method vec_arith predictive_system
#' @export
vec_arith.predictive_system <- function(op, x, y, ...) {
  if (!inherits(y, "MISSING")) {
    return(arithmetic(op, x, y, FALSE))
  }
  if (!op %in% c("+", "-")) fail_no_arithmetic(op)
  map_outcomes(check_system(x), new_map(f = op), function(y) call(op, y))
}

#' @importFrom vctrs vec_arith.numeric
#' @method vec_arith.numeric predictive_system
#' @export
vec_arith.numeric.predictive_system <- function(op, x, y, ...) {
  arithmetic(op, y, x, TRUE)
}

#' @importFrom vctrs vec_math
#' @export
vec_math.predictive_system <- function(.fn, .x, ...) fail_no_arithmetic(.fn)

fail_no_arithmetic <- function(name) {
  fail(
    "unsupported", "`%s` is not defined for these systems.", name,
    i = "Each can be mapped on its own, by a monotone function or a number.",
    i = "They do not say how their outcomes vary together."
  )
}

arithmetic <- function(op, ps, numbers, first) {
  if (is_system(numbers) || op %in% c("&", "|")) fail_no_arithmetic(op)
  if (!is.numeric(numbers) || is.object(numbers) || any(is.infinite(numbers))) {
    reject(op, "given finite numbers", numbers)
  }
  ps <- check_system(ps)
  if (length(ps) == 1) ps <- ps[rep(1, length(numbers))]
  shown <- if (length(numbers) == 1) signif(unname(numbers), 4) else quote(k)
  numbers <- check_parallel(numbers, length(ps), op)
  ps[is.na(numbers)] <- NA
  map <- new_map(f = op, operands = numbers, first = first)
  map_outcomes(ps, map, function(y) {
    if (first) call(op, shown, y) else call(op, y, shown)
  })
}

# `describe` takes the expression for the outcome to the new one.
map_outcomes <- function(ps, map, describe) {
  fields <- system_fields(ps)
  stores <- system_stores(ps)
  falls <- map_falls(ps, map, deparse1(describe(quote(y))))
  present <- which(!is.na(ps))
  sets <- split(present, paste(fields$store, falls)[present])
  mapped <- list()
  for (at in sets) {
    store <- stores[[fields$store[at[1]]]]
    earlier <- lapply(store[["maps"]], function(map) {
      map$operands <- map$operands[fields$operand[at]]
      map
    })
    own <- map
    own$operands <- map$operands[at]
    own$falling <- falls[at[1]]
    store$maps <- c(earlier, list(own))
    store$falling <- xor(isTRUE(store$falling), own$falling)
    store$outcome <- describe(store[["outcome"]] %||% quote(y))
    store$prototype <- NULL
    key <- store_name(store)
    mapped[[key]] <- store
    fields$store[at] <- key
    fields$operand[at] <- seq_along(at)
    fields$forecast[at] <-
      apply_maps(list(own), fields$forecast[at], seq_along(at))
  }
  new_system(fields, mapped)
}

# Whether the map is decreasing, for each system.
map_falls <- function(ps, map, label) {
  operands <- map$operands
  op <- if (!is.null(operands)) map$f else ""
  if (op %in% c("+", "-")) {
    return(rep(op == "-" && map$first, length(ps)))
  }
  if (op == "*" || op == "/" && !map$first) {
    if (op == "/" && 0 %in% operands) fail("argument", "This divides by 0.")
    return(operands < 0)
  }
  falls <- logical(length(ps))
  present <- which(!is.na(ps))
  alike <- match(operands, operands)[present]
  for (at in split(present, if (is.null(operands)) 0 * present else alike)) {
    points <- probe_points(ps[at], joint_support(ps[at]))
    values <- call_map(map, points, operands[at[1]])
    falls[at] <- is_falling(points, values, label)
  }
  falls
}

is_falling <- function(points, values, label) {
  refuse <- function(cause, at) {
    at <- format(signif(at[which.min(abs(log(abs(at) + 1e-13)))], 3))
    fail(
      "argument", cause, label, at,
      i = "A map must be monotone wherever the outcome can be.",
      i = "Give the fit, or `transform_outcome()`, the outcome's `support`."
    )
  }
  undefined <- is.na(values) & is.finite(points)
  if (any(undefined)) refuse("`%s` has no value at %s.", points[undefined])
  points <- points[!is.na(values)]
  values <- clamp(values[!is.na(values)], c(-1e307, 1e307))
  moves <- which(abs(diff(values)) > 1e-13 * abs(values[-1]))
  down <- diff(values)[moves] < 0
  turns <- moves[which(diff(down) != 0) + 1]
  if (length(turns) > 0) {
    refuse("`%s` changes direction near %s.", points[turns])
  }
  any(down)
}
