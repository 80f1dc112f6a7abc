# What predict(), update() and the checks ask of every kind of fit.

# The systems of usable rows that share a `group`, as fields and a store, with a
# `status` for each row. With `request`, only the ranks that it asks for are
# needed.
fit_systems <- function(fit, rows, group, request) UseMethod("fit_systems")

# The fit with usable rows added.
fit_grow <- function(fit, rows) UseMethod("fit_grow")

# The fit from some of its own rows, keeping all that was tuned.
fit_subset <- function(fit, keep) UseMethod("fit_subset")

# The point forecast for each of its own rows.
fit_fitted <- function(fit) UseMethod("fit_fitted")

# The lines of print(), as a named character vector.
fit_details <- function(fit) UseMethod("fit_details")

fit_fields <- c(
  title = "text",       # of the method
  row_noun = "text",    # what print() calls its rows
  group_noun = "text?", # and its groups
  blueprint = "list",
  reads = "text?",      # the fields of the rows that it needs
  rows = "list?",       # those that give atoms
  support = "number",
  lattice = "list?",    # the values that the outcome can take
  broken = "list?",     # the steps and limits that one row alone breaks
  assumes_lattice = "flag?", # whether it allows for no such row
  tuning_rows = "number?", # how many went to tuning, if they are not in `rows`
  infers = "flag?",     # whether its learner looks for those, and for wild ones
  sampling = "list?",   # absent for exchangeable rows
  dropped = "number",   # how many rows were incomplete
  excluded = "number?", # which, for na.exclude()
  used = "list?",       # records of the rows that it has used, by argument
  ranges = "number?",   # of the columns of those that give atoms
  labels = "list?",     # by column, those that a file can give back otherwise
  settings = "list?",   # of the R process that made it: see reading_settings()
  notes = "list?"       # the caveats and the conditions of its guarantee
)

# What the route needs to read rows for a fit that is still to be made.
# `training` is the batch that fixes the blueprint, and `frozen_on` any rows
# that place its knots and fill its gaps. `settings` has the `support`, the
# `resolution`, and any other fields.
draft_fit <- function(training, settings, reads, frozen_on = NULL,
                      learner = NULL) {
  reads <- union(reads, sampling_reads(settings$sampling))
  blueprint <- new_blueprint(training$layout, training$data, reads, frozen_on)
  if (isTRUE(blueprint$gaps) && "x" %in% reads) {
    marks <- !isTRUE(learner$one_column)
    blueprint <- with_filling(
      blueprint, as_frame(frozen_on %||% training$data, "tuning"), marks
    )
  }
  y <- training$whole$outcome
  units <- row_units(training$whole)
  infers <- isTRUE(learner$infers)
  c(settings[names(settings) != "resolution"], list(
    blueprint = blueprint, reads = reads, infers = learner$infers,
    lattice = outcome_lattice(
      settings$resolution, y, infers, settings$support, units
    ),
    broken = if (infers) {
      broken_patterns(settings$resolution, y, settings$support, units)
    },
    dropped = length(training$gaps), excluded = training$excluded
  ))
}

# `rows`, which are all of a fit's, with their times and weights.
weighted_rows <- function(sampling, rows, gaps) {
  rows <- as_first_rows(sampling, with_own_weights(sampling, rows), gaps)
  with_atom_weights(sampling, rows)
}

# What a fit that keeps no covariates still keeps, for plots and the like: the
# `data` and the `outcome` of some usable rows, and their `places` among those.
row_sample <- function(rows) {
  some <- some_usable(rows, 2000)
  list(
    data = some$data, outcome = seen_outcomes(some),
    places = evenly_spaced(sum(is_usable(rows)), 2000)
  )
}

# A full fit has its model, and a split one has it in its forecaster.
model_of <- function(fit) fit[["model"]] %||% fit$forecaster[["model"]]

# How many of the rows that might have given atoms went to tuning, or NULL.
tuning_count <- function(fit) {
  count <- sum(fit[["tuning_rows"]], fit$rows[["tuning"]])
  if (count > 0) count
}

new_fit <- function(fields, types, class) {
  fields$notes <- with_notes(fields$notes, sampling_notes(fields$sampling))
  fields$settings <- reading_settings()
  fit <- new_object(fields, c(fit_fields, types), c(class, "rdps_fit"))
  structure(fit, format_version = format_version)
}

# Status in the C++ core, where 0 is fine.
status_vacuous <- 1L
status_unbounded <- 2L

# Says so if the user gave `tuning` rows, and they chose nothing.
warn_if_idle_tuning <- function(fit, tuning, learner = NULL) {
  learned <- c(
    lapply(
      Filter(is_learner, list(learner, fit[["scale"]])), .subset,
      c("learned", "state")
    ),
    lapply(fit$blueprint$sets, `[[`, "learned"), fit$blueprint["filling"],
    fit["scale_model"], fit$transform["fit"]
  )
  if (!is.null(tuning) && length(unlist(learned)) == 0) {
    warn_ignored("tuning", "where nothing is learned from the rows")
  }
}

# A scale and a transform that are learned once, and then stay fixed.

# Learns a scale and a transform from the residuals of rows that do not
# calibrate.
learn_spread <- function(settings, rows, residuals, seed) {
  if (is_learner(settings$scale)) {
    check_learner_size(settings$scale, row_count(rows))
    sizes <- with_outcomes(rows, abs(residuals))
    sizes$tuning <- rep(TRUE, row_count(rows))
    layout <- list(intercept = TRUE)
    settings$scale <- prepare_learner(
      settings$scale, sizes, layout, seed = seed
    )
    settings$scale_model <- learner_train(settings$scale, sizes, seed)
    settings$scale <- without_state(settings$scale, settings$scale_model)
    settings$scale_floor <- scale_floor(sizes$y)
    if (settings$scale$black_box) {
      settings$scale_levels <- distinct_values(Filter(is.factor, rows$frame))
    }
  }
  if (!is.null(settings$transform)) {
    scaled <- residuals / (with_learned_scale(settings, rows)$scale %||% 1)
    settings$transform <- learn_transform(settings$transform, rows$data, scaled)
    settings$transform$fixed <- TRUE
  }
  settings
}
