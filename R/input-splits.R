# The rows that cross_validate() trains and tests on. Splits are a list with,
# for each fold, its `id`, the rows to `test` on and, unless they are all the
# others, the rows to `train` on.

# The cluster of each row, or NULL. rsample's groups are clusters too.
cluster_labels <- function(clusters, data, folds) {
  values <- split_values(clusters, data, "clusters")
  group <- if (inherits(folds, "rset")) attr(folds, "group", exact = TRUE)
  if (is.null(values) && rlang::is_string(group)) {
    return(folds$splits[[1]]$data[[group]])
  }
  if (length(values) > 1) group_labels(values) else values[[1]]
}

# `schedule` is from read_schedule(), or NULL if the folds do not roll.
read_splits <- function(folds, data, clusters, schedule) {
  total <- nrow(data)
  if (total < 2) fail("data", "`data` must have at least two rows.")
  if (inherits(folds, "rset")) {
    splits <- rsample_splits(folds, data)
    check_whole_clusters(splits, clusters)
    return(rsample_in_time(splits, folds, data, schedule))
  }
  if (!is.null(schedule)) {
    return(rolling_splits(folds, data, clusters, schedule))
  }
  fold <- fold_numbers(folds, total, clusters)
  labelled_splits(if (is_fold_count(folds)) fold else folds)
}

rsample_splits <- function(folds, data) {
  check_same_table(folds, data)
  ids <- as.list(folds)[grep("^id[0-9]*$", names(folds))]
  list(
    id = do.call(paste, unname(ids)),
    test = lapply(folds$splits, rsample::complement),
    train = lapply(folds$splits, `[[`, "in_id")
  )
}

check_whole_clusters <- function(splits, clusters) {
  parted <- unlist(Map(splits$train, splits$test, f = function(train, test) {
    as.character(unique(clusters[test][clusters[test] %in% clusters[train]]))
  }))
  if (length(parted) > 0) fail_parted(unique(parted))
}

# Folds that roll forward in time: each is predicted from earlier rows only.

schedule_fields <- c(
  times = "number?", # the rank of each row's time, if the user named one
  gap = "number"     # how many times are left out before each fold
)

# NULL for folds that do not roll.
read_schedule <- function(time, gap, rolling, data) {
  gap <- check_count(gap, "gap", 0)
  values <- split_values(time, data, "time")
  if (!check_flag(rolling, "rolling")) {
    if (!is.null(time)) reject("rolling", "TRUE when `time` is given", rolling)
    if (gap > 0) warn_ignored("gap", "unless the folds roll", "Give `time`")
    return(NULL)
  }
  times <- if (!is.null(values)) {
    keys <- Map(time_key, values, names(values))
    vctrs::vec_rank(new_frame(keys, nrow(data)), ties = "dense")
  }
  new_object(list(times = times, gap = gap), schedule_fields)
}

# Dates as a file has them, if all of `x` are.
iso_times <- function(x) {
  text <- as.character(x)
  if (is_categorical(x) && all(grepl(time_pattern, text, perl = TRUE))) {
    or_null(parse_times(text, .POSIXct(0, "UTC"), "time"))
  }
}

# Numbers in the order of the times `x`.
time_key <- function(x, name) {
  x <- iso_times(x) %||% plain_column(x)
  if (is.character(x) || NCOL(x) > 1 || is_misordered(x)) {
    fail(
      "data", "`time` cannot put `%s` in order. It has values such as %s.",
      name, quoted(as.character(x[1])),
      i = "Make it a date, a number, or a factor with its levels in order."
    )
  }
  as.double(unclass(x))
}

# Whether text, or a factor with the default levels, sorts in some other order
# than it means: "Apr" before "Jan", or "week 10" before "week 2".
is_misordered <- function(x) {
  labels <- if (is_categorical(x)) levels(as.factor(x))
  if (length(labels) < 2 || is.unsorted(labels) || !is.null(iso_times(x))) {
    return(FALSE)
  }
  names <- c(month.abb, "Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
  named <- sprintf("(^|[^a-z])(%s)", paste(names, collapse = "|"))
  year_last <- "^Q?\\d\\d?\\D.*\\d{4}$"
  padded <- gsub("(\\d+)", "000000000000\\1", labels)
  padded <- gsub("0*(\\d{12})", "\\1", padded)
  all(grepl(named, labels, ignore.case = TRUE)) || is.unsorted(padded) ||
    all(grepl(year_last, labels)) &&
      is.unsorted(substring(labels, nchar(labels) - 3))
}

# Cuts the ranks `times` into one more block than `folds`, numbered from 0.
time_blocks <- function(times, folds) {
  count <- min(check_count(min(folds, length(times)), "folds") + 1, max(times))
  as.integer(ceiling(times * as.double(count) / max(times)) - 1)
}

rolling_splits <- function(folds, data, clusters, schedule) {
  splits <- if (is.null(schedule$times)) {
    splits_by_position(folds, data, clusters, schedule$gap)
  } else {
    splits_by_time(folds, data, clusters, schedule)
  }
  trained <- lengths(splits$train) > 0
  if (!any(trained)) {
    fail(
      "data", "No fold has earlier rows to train on.",
      i = "Lower `gap`, or give folds that follow each other in time."
    )
  }
  lapply(splits, `[`, trained)
}

# With no `time`, the rows are in order of time, or else their labels are.
splits_by_position <- function(folds, data, clusters, gap) {
  total <- nrow(data)
  counted <- is_fold_count(folds)
  if (counted) {
    folds <- time_blocks(vec_group_id(clusters %||% seq_len(total)), folds)
  }
  fold_numbers(folds, total, clusters)
  splits <- labelled_splits(folds)
  splits$train <- lapply(seq_along(splits$id), function(k) {
    if (counted) {
      earlier <- sort(as.integer(unlist(splits$test[seq_len(k - 1)])))
      check_not_interleaved(earlier, splits$test[[k]])
      return(earlier[earlier < splits$test[[k]][1] - gap])
    }
    sort(as.integer(unlist(splits$test[seq_len(max(k - 1 - gap, 0))])))
  })
  if (!warn_if_not_in_time(splits, data) && is_misordered(folds)) {
    caution(
      c("order", "validity"),
      "The folds roll in the order of the alphabet: %s.",
      quoted(as.character(splits$id)),
      i = "Name the column of times, as in `time = ~ date`, or make `folds` a
      factor with its levels in order."
    )
  }
  splits
}

check_not_interleaved <- function(train, test) {
  if (any(train > test[1])) {
    fail(
      "data",
      "The clusters overlap in time, so a fold would train on later rows.",
      x = sprintf("Row %d would help to predict row %d.", max(train), test[1]),
      i = "Name the column of times, as in `time = ~ date`."
    )
  }
}

splits_by_time <- function(folds, data, clusters, schedule) {
  times <- schedule$times
  if (is_fold_count(folds)) folds <- time_blocks(times, folds)
  fold_numbers(folds, nrow(data))
  all <- time_order(data, times)
  splits <- in_order_of(all, labelled_splits(folds))
  splits$train <- lapply(splits$test, function(test) {
    all[times[all] < min(times[test]) - schedule$gap]
  })
  if (is.null(clusters)) splits else apart_from_clusters(splits, clusters)
}

# Rows of one time come in the order of their values, so that a method gets the
# same table however `data` was sorted.
time_order <- function(data, times) {
  is_plain <- function(x) is.atomic(x) && is.null(dim(x)) && !is.complex(x)
  columns <- Filter(is_plain, lapply(as_frame(data, "data"), plain_column))
  keys <- lapply(unname(columns), function(x) {
    if (is_categorical(x)) as_utf8(as.character(x)) else as.double(unclass(x))
  })
  do.call(order, c(list(times), keys, method = "radix"))
}

in_order_of <- function(rows, splits) {
  places <- order(rows)
  for (name in intersect(c("test", "train"), names(splits))) {
    splits[[name]] <- lapply(splits[[name]], function(at) at[order(places[at])])
  }
  splits
}

# No fold trains on a cluster that it tests. Where that would cost over a fifth
# of its earlier rows, its clusters are tested a fifth at a time.
apart_from_clusters <- function(splits, clusters) {
  parts <- Map(splits$test, splits$train, f = function(test, train) {
    own <- vec_group_id(clusters[test])
    shared <- sum(clusters[train] %in% clusters[test])
    tests <- split(test, own %% if (shared > length(train) / 5) 5 else 1)
    lapply(unname(tests), function(test) {
      list(test = test, train = train[!clusters[train] %in% clusters[test]])
    })
  })
  all <- unlist(parts, recursive = FALSE)
  list(
    id = rep(splits$id, lengths(parts)), test = lapply(all, `[[`, "test"),
    train = lapply(all, `[[`, "train")
  )
}

# rsample has chosen the rows already, so they are only checked against time.
rsample_in_time <- function(splits, folds, data, schedule) {
  times <- schedule$times
  if (is.null(times)) {
    if (!is.null(schedule)) warn_ignored("rolling", "on an rsample object")
    if (grepl("^(rolling|sliding)_", class(folds)[1])) {
      warn_if_not_in_time(splits, data)
    }
    return(splits)
  }
  splits$train <- Map(splits$train, splits$test, f = function(train, test) {
    start <- min(times[test], Inf)
    if (any(times[train] > start)) {
      fail(
        "data", "`folds` trains on rows that are later than those it tests.",
        i = "Give a number of folds, which then roll by `time`."
      )
    }
    train[times[train] < start - schedule$gap]
  })
  in_order_of(time_order(data, times), splits)
}

# The columns that seem to say when a row came, as numbers. A plain number is
# taken for one only if it is named so, and runs from newest to oldest.
time_columns <- function(data) {
  columns <- Map(data, names(data), f = function(x, name) {
    if (inherits(x, c("Date", "POSIXt", period_classes))) {
      return(as.double(unclass(plain_column(x))))
    }
    named <- grepl("^(year|date|day|week|month|period|time)$", tolower(name))
    falls <- named && is.vector(x, "numeric") &&
      !is.unsorted(-x, na.rm = TRUE)
    if (falls) x else if (!is.null(iso_times(x[1]))) as.double(iso_times(x))
  })
  Filter(length, columns)
}

# Says so, and returns TRUE, if no such column agrees with the folds.
warn_if_not_in_time <- function(splits, data) {
  is_reversed <- function(x) {
    any(unlist(Map(splits$train, splits$test, f = function(train, test) {
      max(x[train], -Inf, na.rm = TRUE) > min(x[test], Inf, na.rm = TRUE)
    })))
  }
  reversed <- vapply(time_columns(as_frame(data, "data")), is_reversed, NA)
  found <- length(reversed) > 0 && all(reversed)
  if (found) {
    name <- deparse1(as.symbol(names(reversed)[1]), backtick = TRUE)
    caution(
      c("order", "validity"),
      "Some folds train on rows that are later, by `%s`, than those they test.",
      names(reversed)[1],
      x = "That can make a method look far better than it is.",
      i = sprintf("Give `time = ~ %s`, with a number of folds.", name)
    )
  }
  found
}
