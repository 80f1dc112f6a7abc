#' @rdname update.rdps_fit
#' @export
predict_online <- function(fit, newdata,
                           type = c("system", "interval", "quantile"),
                           level = 0.95, probs = c(0.1, 0.5, 0.9),
                           side = c("both", "lower", "upper", "symmetric"),
                           bound = c("crisp", "lower", "upper"), ...,
                           adapt = FALSE, delay = 0, confidence = NULL) {
  if (is_several(fit)) {
    # Only what was given is passed on, so that nothing seems to be ignored.
    given <- setdiff(
      names(match.call(expand.dots = FALSE)), c("", "fit", "newdata", "...")
    )
    return(
      rlang::exec(
        online_outcomes, fit, predict_online, newdata, !!!mget(given), ...
      )
    )
  }
  fit <- check_fit(fit)
  request <- new_request(type, level, probs, side, bound, confidence)
  warn_if_not_requested(
    request,
    level = !missing(level), probs = !missing(probs), side = !missing(side),
    bound = !missing(bound), confidence = !is.null(confidence)
  )
  check_confident(fit, request)
  delay <- check_count(delay, "delay", 0)
  if (check_flag(adapt, "adapt") && is.null(request)) {
    fail(
      "argument",
      "`adapt = TRUE` moves intervals or quantiles, and not systems.",
      i = "Give `type = \"interval\"` or `type = \"quantile\"`."
    )
  }
  if (adapt && !is.null(confidence)) {
    fail(
      "unsupported", "`adapt = TRUE` gives up the promise of `confidence`.",
      i = "Choose one of them."
    )
  }
  if (adapt && isTRUE(fit$blueprint$censored)) fail_with_censoring("adapt")
  batch <- given_batch(fit, newdata, "online", ..., .target = TRUE)
  batch[c("role", "timed")] <- list("online", adapt || delay > 0)
  taken <- take_rows(fit, batch, "online")
  rows <- taken$rows
  result <- online_systems(taken$fit, rows, request, delay, batch)
  warn_about_rows(fit, rows$id, result)
  if (!adapt) {
    return(answer_request(result$systems, request))
  }
  values <- adapted_values(fit, result$systems, rows$outcome, request, delay)
  shape_answers(values, result$systems, request)
}

# As row_systems(), with each row predicted from those more than `delay` before
# it. A fit that has been made afresh reads them again, from their `batch`.
online_systems <- function(fit, rows, request, delay, batch) {
  count <- row_count(rows)
  learned <- is_complete(rows) & is.na(rows$unseen)
  settled <- is.null(fit$broken) &&
    identical(lattice_for(fit$lattice, rows$outcome), fit$lattice)
  at_once <- if (any(learned) && settled && !needs_fresh_fit(fit, rows)) {
    asked <- slice_rows(rows, is_usable(rows))
    fit_sequence(fit, slice_rows(rows, learned), asked)
  }
  if (is.null(request) && !inherits(at_once, "rdps_split")) {
    check_footprint(count * (2 * row_count(fit$rows) + as.double(count)), count)
  }
  if (!is.null(at_once)) {
    before <- pmax(seq_len(count) - delay, 1)
    rows$known <- row_count(fit$rows) + c(0L, cumsum(learned))[before]
    # A split fit has forecast these rows already, to score them.
    forecasts <- at_once$calibration$scored$forecast
    if (all(learned) && !is.null(forecasts)) {
      rows$forecast <- per_exposure(utils::tail(forecasts, count), rows)
    }
    return(row_systems(at_once, rows, request))
  }
  results <- vector("list", count)
  cli::cli_progress_bar("Predicting", total = count)
  for (i in seq_len(count)) {
    row <- as_new_rows(fit$sampling, slice_rows(rows, i))
    results[[i]] <- row_systems(fit, row, request)
    results[[i]]$systems <- keep_requested(results[[i]]$systems, request)
    cli::cli_progress_update()
    if (i <= delay || i == count) next
    known <- slice_rows(rows, i - delay)
    afresh <- needs_fresh_fit(fit, known)
    fit <- add_rows(fit, known, target = TRUE)
    if (afresh) rows <- read_rows(fit, batch)
  }
  list(
    systems = bind_systems(lapply(results, `[[`, "systems")),
    unseen = vapply(results, `[[`, "", "unseen"),
    status = vapply(results, `[[`, 1L, "status")
  )
}

# Corrects online quantiles and intervals by their past misses.

# The columns of requested_values(), corrected.
adapted_values <- function(fit, ps, y, request, delay) {
  values <- request_matrix(ps, request)
  probs <- request$probs
  strict <- logical(length(probs))
  if (request$type == "interval") {
    tail <- interval_tail(request) / if (request$side == "symmetric") 2 else 1
    probs <- c(tail, 1 - tail)
    strict <- rep(c(TRUE, FALSE), each = length(tail))
  }
  # The open end of a one-sided interval stays where it is.
  tracked <- order(probs, !strict)
  if (request$type == "interval" && request$side %in% c("lower", "upper")) {
    tracked <- tracked[strict[tracked] == (request$side == "lower")]
  }
  problem <- list(
    values = values[, tracked, drop = FALSE], probs = probs[tracked],
    strict = as.double(strict[tracked]), paired = is_symmetric(request),
    forecasts = system_fields(ps)$forecast, outcomes = y, delay = delay,
    scale = typical_error(fit)
  )
  values[, tracked] <- clamp(in_core(cpp_track(problem)), fit$support)
  lattice <- lattice_for(fit$lattice, y)
  if (!is.null(lattice)) {
    values <- mapped_answers(lattice_map(lattice, fit$support), values, request)
  }
  values
}

# Of the fit's last rows. Where it has no outcomes, its scores serve.
typical_error <- function(fit) {
  errors <- if (is.null(fit$rows$outcome)) fit$rows$score else residuals(fit)
  mean(abs(utils::tail(errors, 50)), na.rm = TRUE)
}
