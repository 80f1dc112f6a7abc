#' Rows that are not exchangeable
#'
#' Each of these says how a new row differs from the others, as the `sampling`
#' argument of a fit. Some rows' residuals then count for more than others. The
#' learner itself is fitted without weights.
#'
#' | Function | An old row weighs | The new row weighs |
#' |---|---|---|
#' | `sampling_shift()` | its ratio | its ratio |
#' | `sampling_survey()` | its weight | its weight, or else the largest |
#' | `sampling_drift()` | `decay^age` | 1 |
#' | `sampling_clusters()` | 1 over the size of its cluster | 1 |
#'
#' The guarantee is exact under a shift if `ratio` is the true one, and
#' approximate if it is estimated from `target`. With clusters it is exact for a
#' row of a new cluster, if the clusters are exchangeable. Under drift it is
#' exact only if the rows are in fact exchangeable; otherwise the weights limit
#' the harm.
#'
#' Under *covariate shift* the new rows' covariates have another distribution,
#' and the outcome given the covariates has the same. With `target`, the ratio
#' is the odds of a logistic regression on the formula's terms, with a slight
#' ridge penalty. Tell [update()][update.rdps_fit] which population any further
#' rows are `from`.
#'
#' A *survey* draws rows with unequal chances, and a row's weight is one over
#' its chance. The systems are then for a random row of the population. The
#' guarantee is exact if the rows were drawn independently, as with replacement.
#' Without replacement it is close to that, and it does not allow for a sample
#' of whole clusters. A new row needs no weight. It then takes the largest that
#' the fit has seen, which widens its interval, and is safe unless its own
#' weight is larger still. The weight's columns are left out of `.` in the
#' formula. To score systems on rows of the survey, give [assess()] the weights.
#'
#' Under *drift* the rows must be in order of time. The last has an age of 1,
#' and [update()][update.rdps_fit] makes them older. Rows that are set aside to
#' tune or to train a split system's model do not count toward an age. The
#' coverage falls short by at most the weighted mean of how far each row's
#' distribution is from the new one's, in total variation.
#'
#' *Clusters*, such as the subjects of repeated measures, are split or folded
#' whole, so they need [split_rdps()], [conformalize()], [conformal_bins()] or
#' [cross_rdps()]. Their columns are left out of `.` in the formula.
#'
#' An interval is infinite where the new row has more of the weight than a tail
#' has. The *effective* number of rows, which `print()` gives, is the square of
#' the weights' sum over the sum of their squares.
#'
#' @param ratio A one-sided formula that computes the density of the new rows'
#'   covariates over that of the old, up to a constant. With saved predictions,
#'   a numeric vector; give `predict()` the new ones as `ratio`.
#' @param target A data frame with the covariates of rows like the new ones, in
#'   place of `ratio`.
#' @param weights A one-sided formula, such as `~ weight` or `~ 1 / size`. With
#'   saved predictions, a numeric vector; give `predict()` any new ones as
#'   `weights`.
#' @param decay A number above 0 and at most 1.
#' @param clusters A one-sided formula, such as `~ id`. With saved predictions,
#'   a vector; give `update()` the new ones as `clusters`.
#' @returns A description of the sampling, of class `rdps_sampling`.
#' @references Tibshirani, R. J., Barber, R. F., Candès, E. and Ramdas, A.
#'   (2019). Conformal prediction under covariate shift.
#'
#'   Wieczorek, J. (2023). Design-based conformal prediction.
#'
#'   Barber, R. F., Candès, E., Ramdas, A. and Tibshirani, R. J. (2023).
#'   Conformal prediction beyond exchangeability.
#'
#'   Lee, Y., Barber, R. F. and Willett, R. (2023). Distribution-free inference
#'   with hierarchical data.
#' @examples
#' # New cars tend to be faster than those in the data.
#' cps(dist ~ speed, cars, sampling = sampling_shift(~ exp(speed / 10)))
#'
#' # Suppose that populous states were the more likely to be asked.
#' states <- as.data.frame(state.x77)
#' survey <- sampling_survey(~ 1 / Population)
#' cps(Income ~ Illiteracy, states, sampling = survey)
#'
#' flow <- data.frame(flow = as.numeric(Nile))
#' lspm(flow ~ 1, flow, sampling = sampling_drift(0.97))
#'
#' set.seed(1)
#' split_rdps(weight ~ Time, ChickWeight, sampling = sampling_clusters(~Chick))
#' @name sampling
NULL

# Each kind has the methods of R/input-weights.R whose defaults do not fit.
sampling_fields <- list(
  rdps_known_shift = c(
    ratio = "any",   # a formula, or a vector for saved predictions
    even = "number?" # the weight of a row from the target, once there is one
  ),
  rdps_survey = c(
    ratio = "any", even = "number?",
    largest = "number?" # of the weights that the fit has seen
  ),
  rdps_estimated_shift = c(
    target = "list?",
    classifier = "list?", # which takes the place of `target` in a fit
    even = "number?"
  ),
  rdps_drift = c(
    decay = "number",
    clock = "number?" # the time of the latest row
  ),
  rdps_clusters = c(
    clusters = "any", # a formula, or a vector for saved predictions
    seen = "text?"    # the clusters that the fit has used
  )
)

#' @export
field_table.rdps_sampling <- function(x) {
  c(
    label = "text",      # for print()
    assumption = "text", # what the guarantee is exact for
    sampling_fields[[class(x)[1]]]
  )
}

new_sampling <- function(class, ...) {
  new_strict(list(...), c(class, "rdps_sampling"))
}

#' @rdname sampling
#' @export
sampling_shift <- function(ratio = NULL, target = NULL) {
  if (is.null(ratio) == is.null(target)) {
    fail("argument", "`sampling_shift()` needs one of `ratio` and `target`.")
  }
  assumption <- "under that shift of the covariates"
  if (!is.null(target)) {
    return(new_sampling(
      c("rdps_estimated_shift", "rdps_shift"),
      label = "covariate shift, estimated", assumption = assumption,
      target = as_frame(target, "target")
    ))
  }
  if (!is.numeric(ratio) && !rlang::is_formula(ratio, lhs = FALSE)) {
    reject("ratio", "a one-sided formula, such as `~ exp(x)`", ratio)
  }
  shown <- if (is.numeric(ratio)) "given" else deparse1(ratio[[2]])
  label <- sprintf("covariate shift, with ratio %s", shown)
  new_sampling(
    c("rdps_known_shift", "rdps_shift"),
    label = label, assumption = assumption, ratio = ratio
  )
}

#' @rdname sampling
#' @export
sampling_survey <- function(weights) {
  check_given(weights, "weights")
  is_vector <- is.numeric(weights) && length(weights) > 1
  if (!is_vector && !rlang::is_formula(weights, lhs = FALSE)) {
    reject("weights", "a one-sided formula, such as `~ weight`", weights)
  }
  shown <- if (is_vector) "given" else deparse1(weights[[2]])
  new_sampling(
    c("rdps_survey", "rdps_known_shift", "rdps_shift"),
    label = sprintf("a survey, with weights %s", shown), ratio = weights,
    assumption = "for a row of the population, if rows were drawn independently"
  )
}

is_survey <- function(sampling) inherits(sampling, "rdps_survey")

#' @rdname sampling
#' @export
sampling_drift <- function(decay = 0.99) {
  if (!is_number(decay) || decay <= 0 || decay > 1) {
    reject("decay", "a number above 0 and at most 1", decay)
  }
  new_sampling(
    "rdps_drift",
    label = sprintf("drift, with decay %s", format(decay)), decay = decay,
    assumption = "for exchangeable rows, and near that under slow drift"
  )
}

#' @rdname sampling
#' @export
sampling_clusters <- function(clusters) {
  check_given(clusters, "clusters")
  is_vector <- is.atomic(clusters) && length(clusters) > 1
  if (!is_vector && !rlang::is_formula(clusters, lhs = FALSE)) {
    reject("clusters", "a one-sided formula, such as `~ id`", clusters)
  }
  by <- if (is_vector) "" else paste(" by", deparse1(clusters[[2]]))
  new_sampling(
    "rdps_clusters",
    label = paste0("clusters", by), clusters = clusters,
    assumption = "for a row of a new cluster, if clusters are exchangeable"
  )
}

#' @export
print.rdps_sampling <- function(x, ...) {
  writeLines(paste("Sampling:", x$label))
  invisible(x)
}

# With `vectors`, the rows come as vectors, and not as a data frame.
check_sampling <- function(sampling, vectors = FALSE) {
  if (is.null(sampling)) {
    return(NULL)
  }
  if (!inherits(sampling, "rdps_sampling")) {
    reject(
      "sampling", "made by `sampling_drift()` or a function like it", sampling
    )
  }
  sampling <- migrated(sampling)
  given <- c(sampling_sets(sampling), lapply(sampling_reads(sampling), list))
  if (length(given) > 0 && is.atomic(given[[1]]) != vectors) {
    fail(
      "argument", "`sampling` does not suit this fit.",
      i = "Saved predictions take vectors, and other fits formulas or `target`."
    )
  }
  sampling
}
