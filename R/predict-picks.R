# What select_rows() and flag_outliers() share: conformal p-values, the rule of
# Benjamini and Hochberg, and the printed result.

# The `rows` of `newdata`, the places of the `usable` ones, and the `fit` with
# what the guards had to say.
take_tested <- function(fit, batch, role) {
  taken <- take_rows(fit, batch, role)
  rows <- taken$rows
  missing <- rows$missing
  if (!is.null(rows$outcome)) missing <- missing | is.na(rows$outcome)
  if (!is.null(rows$group)) {
    known <- unique(fit$rows$group[group_members(fit$rows, NULL)])
    new <- which(!rows$group %in% known & is.na(rows$unseen))
    noun <- fit$group_noun %||% "group"
    rows$unseen[new] <- sprintf("%s \"%s\"", noun, rows$group[new])
  }
  unseen <- which(!is.na(rows$unseen))
  unseen <- unseen[!missing[unseen]]
  if (length(unseen) > 0) {
    caution(
      "unbounded", "The p-value is 1 in %s.", name_rows(rows$id[unseen]),
      i = sprintf(
        "The fit has not seen %s.", enumerate(unique(rows$unseen[unseen]))
      )
    )
  }
  missing[unseen] <- TRUE
  list(fit = taken$fit, rows = rows, usable = !missing, unseen = unseen)
}

# `f(old, new)` for each group of the `rows`, as one vector or matrix. Its
# arguments are the places of that group in the `reference` rows, and in `rows`.
over_groups <- function(reference, rows, f) {
  if (is.null(rows$group)) {
    return(f(TRUE, TRUE))
  }
  old <- rows_by_group(reference)
  new <- rows_by_group(rows)
  parts <- unname(Map(f, old[match(names(new), names(old))], new))
  vec_slice(vctrs::vec_c(!!!parts), order(unlist(new, use.names = FALSE)))
}

# For each of the values `new`, the share of its group that is at least as
# great, itself included: see tail_shares() in the core.
rank_p_values <- function(old, new, reference, rows, slack = 0, both = FALSE) {
  over_groups(reference, rows, function(i, j) {
    in_core(cpp_tail_shares(
      own_part(old, i), as.double(own_part(reference$weight, i)),
      own_part(new, j), as.double(own_part(rows$weight, j)), slack, both
    ))
  })
}

# `values` for the usable rows, as a vector for all the rows.
for_all_rows <- function(values, taken, unseen = NA_real_) {
  if (length(values) == length(taken$usable)) {
    return(as.double(values))
  }
  all <- rep(NA_real_, length(taken$usable))
  all[taken$usable] <- values
  replace(all, taken$unseen, unseen)
}

# The rule of Benjamini and Hochberg. A row with no p-value is not counted.
are_picked <- function(p, fdr) {
  p <= in_core(cpp_discovery_limit(p, fdr * (1 + step_margin))) & !is.na(p)
}

# What a result's printout and plot need, beside its columns.
picks_fields <- c(
  size = "number",     # its rows, so that a part of it is known as one
  fdr = "number",
  label = "text",      # of the outcome
  calibration = "number", # the rows that rank, in the largest group
  notes = "list?",
  remarks = "text?",
  forecast = "number", # for each row
  against = "number",  # its threshold, or its outcome
  side = "text"
)

new_picks <- function(columns, class, fit, reference, ...) {
  size <- length(columns$.p_value)
  groups <- reference$rows$group
  # These are about the systems, which the p-values do not use.
  unneeded <- c("cross", "independent_censoring", "modelled_censoring")
  about <- list(
    size = size, label = outcome_label(fit$blueprint) %||% "y",
    calibration = if (is.null(groups)) {
      row_count(reference$rows)
    } else {
      max(tabulate(vec_group_id(groups)))
    },
    notes = with_notes(
      without_note(fit$notes, unneeded), reference$notes,
      if (!is.null(fit$sampling)) new_note("weighted_ranks")
    ), ...
  )
  about$remarks <- c(about$remarks, if (!is.null(reference$rows$within)) {
    "It holds over all the rows together, and not for each term of `within`."
  })
  structure(
    new_frame(c(list(.row = seq_len(size)), columns), size),
    about = new_object(about, picks_fields), class = c(class, "data.frame")
  )
}

# NULL if rows or columns have been dropped, since the promise is for the whole.
about_picks <- function(x, columns) {
  about <- attr(x, "about", exact = TRUE)
  whole <- !is.null(about) && all(columns %in% names(x)) &&
    identical(sort(x$.row), seq_len(about$size))
  if (whole) about
}

# How many calibration rows it takes for `count` of the `tested` rows to be
# picked, if they have the least p-value that there can be.
rows_to_pick <- function(count, tested, fdr, tails = 1) {
  rows_needed(fdr * count / tested / tails)
}

warn_too_few_to_pick <- function(about, verb, count, needed) {
  caution(
    "few_rows", "No row is %s, as the calibration rows are too few.", verb,
    x = sprintf(
      "At an `fdr` of %s, it takes %s for %s to be %s, and there are %s.",
      format(about$fdr), count_of(needed, "calibration row"), count, verb,
      big_number(about$calibration)
    ),
    i = "Add calibration rows (to each group, if any), or raise `fdr`."
  )
}

# `first` has the places of the rows that were picked, the clearest first.
print_picks <- function(x, about, sentences, first, n, ...) {
  guarantee <- describe_guarantee(
    about$notes, "for exchangeable rows", about$remarks
  )
  untested <- sum(is.na(x$.p_value))
  writeLines(strwrap(c(
    paste(one_line(sentences), collapse = " "),
    paste("The guarantee is", sub("[.]?$", ".", guarantee)),
    if (untested > 0) {
      sprintf("Gaps leave %s untested.", count_of(untested, "row"))
    }
  )))
  shown <- utils::head(first, check_count(n, "n", 0))
  if (length(shown) > 0) {
    cat("\n")
    print(as.data.frame(x)[shown, ], row.names = FALSE, ...)
  }
  if (length(first) > length(shown)) {
    cat("and", big_number(length(first) - length(shown)), "more\n")
  }
  invisible(x)
}

# The p-values of `rows` for having a score too far to one `side`, or to either.
# `scores` is from score_range(). A censored row of the `reference` counts if it
# may be as extreme, and any row counts if only rounding could part the two.
tail_p_values <- function(reference, rows, scores, side) {
  slack <- 2 * max(tame_noise(reference, seq_along(reference$noise)), 0)
  ranked <- function(old, new, both = FALSE) {
    rank_p_values(old, new, reference, rows, slack, both)
  }
  high <- reference$limits[, 2] %||% reference$ties[, 1] %||% reference$score
  low <- reference$limits[, 1] %||% reference$ties[, 2] %||% reference$score
  upper <- function() ranked(high, scores$least)
  lower <- function() ranked(-low, -scores$greatest)
  switch(side,
    upper = upper(),
    lower = lower(),
    symmetric = ranked(
      pmax(high, -low, 0), pmax(scores$least, -scores$greatest, 0)
    ),
    both = if (identical(high, low) && do.call(identical, unname(scores))) {
      ranked(high, scores$least, TRUE)
    } else {
      pmin(2 * upper(), 2 * lower(), 1)
    }
  )
}
