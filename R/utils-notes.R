# The guarantee, as data. A fit has a list of notes, each with a `code` and the
# things that it is `about`. Sentences are made from them only to be shown.

# A caveat makes the guarantee approximate.
caveat_texts <- c(
  tuned = "The training rows chose %s. A share such as `tuning = 0.5`, or
    separate rows, make it exact.",
  ordered = "The learner `%s` depends on the order of the rows. Use
    `learner(random = TRUE)`, which shuffles them.",
  ill_conditioned = "The fit is ill conditioned: rounding may decide which rows
    to delete. Use a larger `lambda`, fewer columns, or `robust_clip()`.",
  cross = "The proven coverage is only about 1 - 2 alpha at level 1 - alpha, so
    80% at level 0.9. It is usually near the level.",
  tuned_on_folds = "The rows of all the folds chose %s.",
  tuned_on_calibration = "The calibration rows chose %s. Fixed knots make it
    exact.",
  out_of_bag = "Out-of-bag predictions use only some of the trees.",
  estimated_ratio = "The density ratio is estimated by logistic regression.",
  target_rows = "Rows of the target population are weighted approximately.",
  reused = "Some rows seem to have been used twice.",
  copies = "Many rows are copies of others.",
  beyond_range = "Many rows lie beyond the fit's range of `%s`.",
  used_clusters = "Some of the rows are of clusters that the fit has used.",
  trained_clusters = "Some calibration clusters were used in training.",
  other_scale = "The forecasts seem to be of something other than the outcome.",
  held_out = "The fit's own rows are ranked by forecasts that held them out. A
    split fit makes it exact.",
  weighted_ranks = "The p-values are weighted for the `sampling`, and the rule
    that picks is not.",
  independent_censoring = "It assumes that the censoring tells nothing about the
    outcome, and estimates the chance of being censored.",
  modelled_censoring = "It assumes that, given %s, the censoring tells nothing
    about the outcome, and follows a Cox model.",
  series = "It holds as far as the coming errors are like the past ones.",
  worded_caveat = "%s" # from an old release, in words that have no code
)

# A condition is one that the guarantee rests on, and only the user can check.
condition_texts <- c(
  unchecked_rows = "It holds only if the model was not fitted to the calibration
    rows, which cannot be checked here.",
  unchecked_clusters = "It holds only if the model saw none of the clusters.",
  known_ahead = "It holds only if a row's %s is known before its outcome is.",
  same_zone = "It holds only in the time zone that the fit was made in, since
    %s names none.",
  source_rows = "It holds only if the added rows are from the source.",
  largest_weight = "A new row with no weight takes the largest of the fit's,
    which must be at least its own.",
  worded_condition = "%s"
)

note_texts <- c(caveat_texts, condition_texts)

# A list of one note, to be joined to others by with_notes().
new_note <- function(code, about = NULL) {
  stopifnot(code %in% names(note_texts))
  fields <- list(code = code, about = about)
  list(new_object(fields, c(code = "text", about = "text?")))
}

with_notes <- function(notes, ...) {
  all <- unique(c(notes, ...))
  if (length(all) > 0) all
}

note_codes <- function(notes) vapply(notes, `[[`, "", "code")

has_note <- function(notes, code) code %in% note_codes(notes)

without_note <- function(notes, code) {
  with_notes(notes[!note_codes(notes) %in% code])
}

caveats_of <- function(notes) {
  if (length(notes) > 0) {
    with_notes(notes[note_codes(notes) %in% names(caveat_texts)])
  }
}

describe_note <- function(note) {
  text <- one_line(note_texts[[note$code]])
  if (is.null(note$about)) text else sprintf(text, in_words(note$about))
}

# `remark` is a last sentence, which leaves the verdict as it is.
describe_guarantee <- function(notes, assumption = NULL, remark = NULL) {
  caveats <- caveats_of(notes)
  verdict <- paste("exact,", assumption)
  if (!is.null(caveats)) verdict <- "approximate"
  sentences <- c(vapply(with_notes(caveats, notes), describe_note, ""), remark)
  stop <- if (length(sentences) > 0) "."
  paste(c(paste0(verdict, stop), sentences), collapse = " ")
}
