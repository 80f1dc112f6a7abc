#' What rdps checks in your rows
#'
#' The guarantee needs rows that are *exchangeable*: their order, and whether
#' they are old or new, must tell nothing about them. No test can prove that,
#' but some common mistakes can be seen. rdps looks for the same ones however
#' the rows come in: in a fitting function, in [update()][update.rdps_fit], in
#' [predict_online()], and as far as they apply in
#' [predict()][predict.rdps_fit] and [score()].
#'
#' | What it finds | What it does |
#' |---|---|
#' | `scale`, `groups`, `bins` or `sampling` uses the outcome | refuses |
#' | An outcome is outside `support` | refuses; warns if only scored |
#' | An outcome is no multiple of `resolution` | refuses; warns if only scored |
#' | An outcome breaks an inferred step or limit | warns |
#' | A model's forecast for a row depends on the other rows | refuses |
#' | Rows that the fit or its model has used already | warns; approximate |
#' | Many rows that are copies of others | warns; approximate |
#' | Clusters that were used in training | warns; approximate |
#' | Many rows beyond the fit's range in some column | warns; approximate |
#' | Rows added under a shift, with no `from` | warns |
#' | Outcomes on another scale than the forecasts | warns |
#' | The outcome is among the predictors, or is fitted perfectly | warns |
#' | Dates out of order, where the order matters | warns |
#' | Labels that are all but the same, or that a file has changed | warns |
#' | Dates, times or numbers with a unit, as text | warns |
#' | A pile that looks like a code for a gap | warns |
#' | Labelled codes that `within` takes as numbers | warns |
#' | A status that `Surv()` would misread | refuses |
#' | `offset(log(exposure))` for a count | warns |
#' | Wild outcomes, with [learner_auto()] | warns |
#'
#' "Approximate" means that the fit, or the systems that it made, no longer
#' print "exact", and give the reason.
#'
#' @section Rows that were used already:
#' A fit keeps a short fingerprint of each row that it has used, which takes
#' about 12 bytes. Rounded or discrete rows can repeat by chance, so repeats
#' count only if there are more than chance explains. A few copies among such
#' rows can go unnoticed. A split fit that was saved by rdps 0.2.0 or earlier
#' knows only some of its calibration rows, and none of its training rows.
#'
#' @section Rows beyond the range:
#' This needs at least ten rows, and a tenth of the batch, above the largest or
#' below the smallest value of one column. Chance must explain that less than
#' once in 10,000 batches. It is the usual sign of forecasting ahead in time. It
#' is not looked for under a shift or a drift, nor in [predict_online()].
#'
#' @seealso [test_exchangeability()] looks for a trend within the fit's rows.
#' @name guards
NULL

# The one list of guards, which every row meets on its way into a fit.

# What rows can be for. The last five are given to a fit that exists.
row_roles <- c(
  "training",    # to fit a learner and, unless the fit is split, to give atoms
  "tuning",      # to choose whatever is learned, from a table of their own
  "calibration", # to give a split fit its atoms
  "fitted",      # training rows again, once a black box has been fitted to them
  "scored",      # outcomes alone, for score(), assess(), pit() and the plots
  "held_out",    # by cross_validate(), to see that the fit has not used them
  "new",         # for predict() and the vetiver endpoint
  "tested",      # for flag_outliers(): new, with outcomes that may be wrong
  "added",       # for update()
  "online"       # for predict_online(): each is new, and then added
)

first_roles <- c("training", "calibration")
new_roles <- c("new", "tested")
later_roles <- c("added", "online")
atom_roles <- c(first_roles, later_roles)

# A guard is a function of the fit so far, the rows and their batch. It may
# refuse them or warn. It returns NULL, or a note that the fit keeps from then
# on. Each is listed with its roles and, if it is for only one kind of sampling,
# that kind.
row_guards <- list(
  list(guard_positions, "calibration"),
  list(guard_readings, "calibration"),
  list(guard_lost_offset, "calibration"),
  list(guard_model_clusters, "calibration", "rdps_clusters"),
  list(guard_peeking, first_roles),
  list(guard_support, c(atom_roles, "tuning", "scored")),
  list(guard_lattice, c(atom_roles, "scored")),
  list(guard_copies, first_roles),
  list(guard_labels, c("training", new_roles, later_roles)),
  list(guard_text, "training"),
  list(guard_codes, first_roles),
  list(guard_coded_within, "calibration"),
  list(guard_exposure, "training"),
  list(guard_wild, first_roles),
  list(guard_ratios, c(atom_roles, new_roles), "rdps_known_shift"),
  list(guard_population, later_roles, "rdps_shift"),
  list(guard_idle_population, "added"),
  list(guard_time_stamps, c(atom_roles, "tuning")),
  list(guard_order, atom_roles),
  list(guard_leak, "training"),
  list(guard_reuse, c(atom_roles, "held_out", "tested")),
  list(guard_model_rows, c("calibration", later_roles, "held_out", "tested")),
  list(
    guard_clusters, c("calibration", later_roles, new_roles), "rdps_clusters"
  ),
  list(guard_perfect, c("calibration", later_roles)),
  list(guard_batch_effect, c("calibration", "fitted")),
  list(guard_scale, c("calibration", later_roles, "fitted")),
  list(guard_scored_scale, "scored"),
  list(guard_range, c(new_roles, "added"))
)

guards_by_role <- sapply(row_roles, simplify = FALSE, function(role) {
  Filter(function(entry) role %in% entry[[2]], row_guards)
})

# `fit`, once `rows` have met the guards. It remembers those that it will use.
guard_rows <- function(fit, rows, batch) {
  # The guards for new rows need no class, and `$` is far quicker without one.
  plain <- if (batch$role == "new") unclass(fit)
  sampling <- .subset2(fit, "sampling")
  for (entry in guards_by_role[[batch$role]]) {
    if (length(entry) > 2 && !inherits(sampling, entry[[3]])) next
    note <- entry[[1]](plain %||% fit, rows, batch)
    if (!is.null(note)) fit$notes <- with_notes(fit$notes, note)
  }
  if (batch$role %in% c(first_roles, "tuning", "added")) {
    fit <- remember_rows(fit, rows, batch)
    fit <- with_kept_lattice(fit, rows)
  }
  fit
}

remember_rows <- function(fit, rows, batch) {
  fit$used <- with_record(fit$used, rows, batch)
  fit$labels <- with_labels(fit$labels, rows$data, fit$forecaster[["known"]])
  if (batch$role %in% first_roles) {
    fit$ranges <- with_ranges(NULL, fit, rows)
  } else if (batch$role == "added" && !is.null(fit$ranges)) {
    fit$ranges <- with_ranges(fit$ranges, fit, rows)
  }
  fit$sampling <- sampling_remember(fit$sampling, rows)
  fit
}
