# Opens the learners, samplings, notes and systems of earlier releases.

# This learner is for a new fit, so it need not keep its numbers.
#' @export
migrated.rdps_learner <- function(x) {
  x <- current_learner(x)
  if (isTRUE(x$own_steps) && is.null(x$tunes_above)) learner_auto() else x
}

# Formats 1 to 3 had one table of fields for all learners.
current_learner <- function(learner) {
  if (!is_learner(learner) || inherits(learner, "rdps_strict")) {
    return(learner)
  }
  class <- sub("^rdps_box$", "rdps_black_box", class(learner))
  # Formats 1 and 2 had no field for it.
  if (class[1] == "rdps_ranger") learner$bagged <- TRUE
  # In format 1 a learner's class stood for what it could do.
  if (is.null(learner[["reads"]])) {
    names(learner)[names(learner) == "part"] <- "reads"
    learner$leverage <- "rdps_penalised" %in% class
    learner$linear <- learner$leverage || "rdps_local" %in% class
    learner$black_box <- "rdps_black_box" %in% class
  }
  as_strict(learner, class)
}

# Formats 1 to 3 had one class for all the kinds.
#' @export
migrated.rdps_sampling <- function(x) {
  sampling <- x
  if (inherits(sampling, "rdps_strict")) {
    return(sampling)
  }
  class <- switch(
    c(intersect(c("ratio", "decay", "clusters"), names(sampling)), "")[1],
    ratio = c("rdps_known_shift", "rdps_shift"),
    decay = "rdps_drift",
    clusters = "rdps_clusters",
    c("rdps_estimated_shift", "rdps_shift")
  )
  as_strict(sampling, c(class, "rdps_sampling"))
}

# Formats 1 to 3 kept the sentences. `otherwise` is the code for one that is
# not known.
notes_from_sentences <- function(sentences, otherwise = "worded_caveat") {
  texts <- one_line(note_texts[note_texts != "%s"])
  literal <- gsub("%s", "\\E(.*)\\Q", texts, fixed = TRUE)
  patterns <- stats::setNames(sprintf("^\\Q%s\\E$", literal), names(texts))
  with_notes(NULL, unlist(recursive = FALSE, lapply(sentences, function(text) {
    found <- Filter(length, lapply(patterns, function(pattern) {
      regmatches(text, regexec(pattern, text, perl = TRUE))[[1]]
    }))
    if (length(found) == 0) {
      return(new_note(otherwise, text))
    }
    new_note(names(found)[1], if (length(found[[1]]) > 1) found[[1]][2])
  })))
}

store_from_format_1 <- function(store) {
  if (store$kind == "steps") store$kind <- "isotonic"
  store$raw <- store$kind == "isotonic" || any(grepl("binning", store$title))
  store
}

# Formats 1 to 3 had one table of fields for all the kinds.
store_from_format_3 <- function(store) {
  has <- function(name) !is.null(store[[name]])
  store$kind <- switch(store$kind,
    scores = , transformed = if (has("cumulative")) "weighted" else "scores",
    stairs = if (has("radii")) "censored" else "within",
    store$kind
  )
  store$notes <- notes_from_sentences(store[["caveats"]])
  if (has("transform")) {
    store$shape <- list(
      curve = store$transform, data = store[["data"]], id = store[["id"]]
    )
  }
  if (has("shared_key")) {
    store[["shared"]] <- list(
      scores = store[["shared"]], key = store$shared_key,
      boxable = store$boxable
    )
  }
  as_strict(store, store_class(store$kind))
}

# For the record of some systems, whose class depends on its format.
#' @export
migrated.default <- function(x) {
  fields <- .subset(x, TRUE)
  stores <- attr(x, "stores", exact = TRUE)
  if (attr(x, "format_version", exact = TRUE) == 1) {
    names(fields)[1:2] <- c("forecast", "store")
    stores <- lapply(attr(x, "tables"), store_from_format_1)
  }
  fields <- complete_fields(fields, length(fields$store))
  system_record(new_system(fields, lapply(stores, store_from_format_3)))
}
