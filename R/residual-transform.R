#' Transform the residuals
#'
#' Makes the residuals of unlike rows comparable, by an increasing function
#' that may depend on the covariates. An old row with residual `r` then suggests
#' `forecast + inverse(forward(r, old), new)` as the outcome of a new row. The
#' paper calls this the generalised RDPS. To divide by a scale, the `scale`
#' argument of [rdps()] is simpler and faster. With both, the scale is divided
#' out first.
#'
#' A full system with a transform uses [robust_round()].
#'
#' @param forward A function of `r`, `x` and `parameters`, which may leave off
#'   the later ones. `r` is a numeric vector, and `x` is a data frame with a row
#'   for each entry and the covariates that the fit's formulas name. It returns
#'   a numeric vector, and must be strictly increasing in `r`.
#' @param inverse A function like `forward`: its inverse in `r`.
#' @param fit `NULL`, or a function `fit(x, r)` whose result is passed on as
#'   `parameters`. It must treat the rows alike. A full system calls it on the
#'   rounded residuals of each refit, and a split system on the residuals of the
#'   rows that do not calibrate. With `tuning` as a share or as row numbers, a
#'   full system calls it once, on the held-out residuals of those rows.
#' @returns A transform, of class `rdps_transform`.
#' @examples
#' # Errors above the forecast grow with speed, and those below it do not.
#' skewed <- residual_transform(
#'   forward = function(r, x) ifelse(r > 0, r / sqrt(x$speed), r),
#'   inverse = function(r, x) ifelse(r > 0, r * sqrt(x$speed), r)
#' )
#' fit <- rdps(dist ~ speed, cars, transform = skewed)
#' predict(fit, data.frame(speed = c(10, 20)))
#' @export
residual_transform <- function(forward, inverse, fit = NULL) {
  functions <- list(
    forward = check_function(forward, "forward"),
    inverse = check_function(inverse, "inverse"),
    fit = if (!is.null(fit)) check_function(fit, "fit")
  )
  functions <- own_functions(lapply(functions, lean_value))$value
  new_object(functions, transform_fields, "rdps_transform")
}

transform_fields <- c(
  forward = "function", inverse = "function", fit = "function?",
  parameters = "any?", # what `fit` returned
  fixed = "flag?"      # whether those are to stay as they are
)

#' @export
print.rdps_transform <- function(x, ...) {
  cat(if (is.null(x$fit)) "A fixed" else "A learned", "residual transform\n")
  invisible(x)
}

check_transform <- function(transform) {
  if (!is.null(transform) && !inherits(transform, "rdps_transform")) {
    reject("transform", "made by `residual_transform()`", transform)
  }
  transform
}

learn_transform <- function(transform, x, r) {
  if (!is.null(transform$fit) && !isTRUE(transform$fixed)) {
    transform$parameters <- in_user_code(
      transform$fit(x, r), "The transform's `fit`"
    )
  }
  transform
}

#' @export
follow_curve.rdps_transform <- function(curve, direction, r, x, id) {
  f <- curve[[direction]]
  arguments <- list(r, x, curve$parameters)
  takes <- if (is.primitive(f)) "r" else names(formals(f))
  count <- if ("..." %in% takes) 3 else length(takes)
  if (is.null(curve$fit)) count <- min(count, 2)
  who <- sprintf("The transform's `%s`", direction)
  values <- in_user_code(do.call(f, utils::head(arguments, count)), who)
  as_predictions(values, id, who)
}
