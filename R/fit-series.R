# Makes the fit of series_rdps(), from a table and the settings.

series_fields <- c(
  given = "list",     # the arguments, with the names of `time` and `series`
  history = "list", blueprint = "list", panel = "list",
  lattice = "list?", support = "number",
  model = "list?",    # of the errors, if there were any
  scores = "list",    # for each step
  jumps = "number",   # the share of those that were cut
  origins = "number", # how many past ones it learned from
  dependence = "list?",
  runs = "list?",     # the results of a forecaster that was given
  ahead = "list?",    # the forecasts, unless they wait for predictors
  issued = "list?",   # past forecasts, once it adapts
  settings = "list"
)

check_series_fit <- function(fit) {
  if (!inherits(fit, "rdps_series")) {
    reject("fit", "a fit from `series_rdps()`", fit)
  }
  check_seal(check_format(fit))
}

has_predictors <- function(fit) length(fit$blueprint$columns) > 0

# `earlier` is NULL, or a fit to some of the same rows.
build_series_fit <- function(data, given, earlier = NULL) {
  keys <- c(given$series, given$time)
  input <- list(
    formula = given$formula, data = data, gaps = TRUE,
    dot = setdiff(column_names(data), keys)
  )
  training <- read_training(input)
  if (length(training$layout$sets$offsets$expressions) > 0) {
    fail(
      "unsupported", "`series_rdps()` takes no offset.",
      i = "Make it a predictor, or subtract it from the outcome."
    )
  }
  blueprint <- new_blueprint(training$layout, training$data, "x")
  given$formula <- blueprint$formula
  used <- set_columns(blueprint$sets)
  check_known_ahead(blueprint)
  data <- gather_data(list(input$formula), data)[union(keys, used)]
  data[used] <- without_missing_codes(data[used])
  y <- encode_rows(blueprint, data, "data", "outcome")$outcome
  history <- read_history(data, y, given, earlier$calendar)
  lattice <- series_lattice(y, given)
  periods <- given$period %||% natural_periods(history$calendar)
  panel <- new_panel(
    history, series_design(blueprint, history$table, "data"),
    periods[periods > 1], given$horizon, lattice_step_of(lattice)
  )
  fit <- list(
    given = given, history = history, blueprint = blueprint, panel = panel,
    lattice = lattice, support = given$support %||% c(-Inf, Inf),
    settings = reading_settings()
  )
  fit <- with_past_errors(fit, earlier$runs)
  if (!has_predictors(fit)) fit$ahead <- series_outlook(fit, panel)
  fit <- new_object(fit, series_fields, "rdps_series")
  structure(fit, format_version = format_version)
}

# The `fit` as it would have been made from the rows that are `known`, and the
# numbers of the `series` that had a value by then.
refit_series <- function(fit, known, runs) {
  history <- fit$history
  series <- unique(history$series[known & !is.na(history$y)])
  rows <- vec_slice(history$table, known & history$series %in% series)
  earlier <- list(calendar = history$calendar, runs = runs)
  list(fit = build_series_fit(rows, fit$given, earlier), series = series)
}

check_known_ahead <- function(blueprint) {
  own <- blueprint$sets$outcome$columns
  if (length(own) == 1 && own %in% blueprint$columns) {
    fail(
      "argument", "A predictor uses the outcome, %s.", ticked(own),
      i = "Predictors must be known ahead. The series' own past is used anyway."
    )
  }
}

# A row with a level that the fit has not seen has gaps.
series_design <- function(blueprint, data, arg) {
  if (length(blueprint$columns) == 0) {
    return(matrix(0, nrow(data), 0))
  }
  unname(encode_rows(blueprint, data, arg, "x")$x)
}

# Unless told otherwise, whole numbers stay whole, and values that have never
# been negative stay so.
series_lattice <- function(y, given) {
  known <- y[!is.na(y)]
  told <- outcome_lattice(given$resolution, known)
  refuse <- function(off, what) {
    if (length(off) > 0) {
      fail(
        "data", "The outcome is %s in %s, which `%s` rules out.",
        format(y[off[1]], digits = 15), name_rows(off[1]), what
      )
    }
  }
  refuse(which(is_off_step(told, snapped(told, y))), "resolution")
  refuse(which(y != clamp(y, given$support %||% c(-Inf, Inf))), "support")
  enough <- length(known) >= 10
  step <- given$resolution %||% as.double(enough && all(are_whole(known)))
  floored <- is.null(given$support) && enough && all(known >= 0)
  if (step > 0 || floored) {
    limits <- c(if (floored) 0 else -Inf, Inf)
    margin <- min(known[known > 0], 1) * 1e-9
    new_lattice(step, known, limits, margin, is.null(given$resolution))
  }
}

with_past_errors <- function(fit, earlier_runs) {
  panel <- fit$panel
  forecaster <- fit$given$forecaster
  given <- NULL
  if (is.null(forecaster)) {
    origins <- past_origins(panel, past_limits$rows %/% panel$horizon, 500)
  } else {
    # Each run is costly, so there are fewer.
    origins <- past_origins(panel, 1000, max(48, panel$horizon))
    all <- vctrs::vec_rbind(origins, new_origins(panel))
    runs <- forecaster_runs(
      forecaster, panel, all, fit$history$calendar, earlier_runs
    )
    report_failures(runs, all, fit$history$keys)
    fit$runs <- runs[!duplicated(names(runs))]
    worked <- all$lag > 0 & !has_failed(runs)
    origins <- vec_slice(all, worked)
    given <- run_matrix(runs[worked], panel$horizon)
  }
  found <- learn_from_past(panel, origins, given, unrounded_limits(fit))
  fit[c("model", "scores", "jumps", "origins")] <-
    list(found[["model"]], found$scores, found$jumps, nrow(origins))
  if (!is.null(found$errors)) {
    fit$dependence <- learn_dependence(found$errors, origins)
  }
  fit
}

warn_about_series <- function(fit) {
  panel <- fit$panel
  keys <- fit$history$keys
  known <- !is.na(fit$history$y)
  series <- fit$history$series[known]
  counts <- tabulate(series)
  moves <- diff(fit$history$y[known]) != 0 & diff(series) == 0
  flat <- tabulate(series[-1][moves], length(counts)) == 0
  rough <- which(counts < 4 | flat)
  if (is.null(fit[["model"]])) {
    return(caution(
      "unbounded", "The series are too short, so every system is unbounded.",
      x = "No past forecast can be compared with its outcome."
    ))
  }
  if (length(rough) > 0) {
    caution(
      "series", "The spread is a rough guess for %s.", name_series(keys, rough),
      x = "A series that is constant, or has under four values, shows no errors
        of its own."
    )
  }
  spans <- panel$last - panel$first + 1
  sparse <- which(tabulate(fit$history$series) < 0.75 * spans)
  if (length(sparse) > 0) {
    caution(
      "series", "Over a quarter of the times have no row in %s.",
      name_series(keys, sparse),
      i = "They count as unknown. If they stand for 0, add those rows."
    )
  }
}
