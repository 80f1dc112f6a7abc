#' @export
print.rdps_fit <- function(x, ...) {
  fit <- current_format(x)
  formula <- fit$blueprint$formula
  support <- fit$support
  details <- c(
    Formula = if (!is.null(formula)) deparse1(formula),
    Data = describe_rows(fit),
    Exposure = describe_exposure(fit$blueprint),
    fit_details(fit),
    model_details(model_of(fit)),
    Groups = describe_groups(fit$rows),
    Sampling = describe_sampling(fit),
    Support = if (any(is.finite(support))) paste(support, collapse = " to "),
    Resolution = describe_resolution(fit),
    Guarantee = describe_guarantee(
      fit$notes, fit$sampling$assumption %||% "for exchangeable rows",
      describe_inferred(fit$lattice, isTRUE(fit$assumes_lattice))
    )
  )
  print_details(fit$title, details)
  invisible(x)
}

print_details <- function(title, details) {
  writeLines(title)
  for (name in names(details)) {
    lines <- strwrap(details[[name]], max(getOption("width") - 12, 30))
    labels <- c(paste0(name, ":"), character(length(lines) - 1))
    writeLines(paste0(formatC(labels, width = -12), lines))
  }
}

describe_rows <- function(fit) {
  rows <- count_of(row_count(fit$rows), fit$row_noun)
  if (fit$dropped == 0) {
    return(rows)
  }
  sprintf("%s (%s dropped as incomplete)", rows, big_number(fit$dropped))
}

describe_groups <- function(rows) {
  if (is.null(rows$group)) {
    return(NULL)
  }
  group <- vec_group_id(rows$group)
  sizes <- tabulate(group[group_members(rows, NULL)], max(group))
  sprintf(
    "%d, of %d to %d rows%s", length(sizes), min(sizes), max(sizes),
    if (any(rows$tuning)) " that calibrate" else ""
  )
}

describe_sampling <- function(fit) {
  if (is.null(fit$sampling)) {
    return(NULL)
  }
  rows <- slice_rows(fit$rows, group_members(fit$rows, NULL))
  effective <- effective_count(fit$sampling, rows)
  paste0(fit$sampling$label, "; ", count_of(effective, "effective row"))
}

# A fit that was not told of coarse outcomes only suggests a resolution.
describe_resolution <- function(fit) {
  step <- lattice_step_of(fit$lattice)
  y <- if (is.null(fit$rows$limits)) fit$rows$outcome
  if (step > 0 || isTRUE(fit$infers) || is.null(y)) {
    return(if (step > 0) format(step))
  }
  step <- inferred_step(y[evenly_spaced(length(y), 1e5)])
  if (step > 0 && stats::IQR(y) <= 10 * step) {
    sprintf(
      "none, though every outcome is %s. If that must be so, give
      `resolution = %s`.",
      describe_step(step_form(step, y)), format(step)
    )
  }
}
