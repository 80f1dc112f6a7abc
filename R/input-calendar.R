# A calendar lays the times of some series on an even grid, and continues it.
#
# Its `axis` is what the times are evenly spaced in: plain numbers; months;
# weekdays, with no weekends; seconds on the local clock, as for days; or
# seconds that pass, as for hours when the clocks change.

calendar_fields <- c(
  name = "text",     # of the column
  like = "number",   # empty, with the column's class
  zone = "text",
  axis = "text",
  step = "number",
  start = "number",  # the first time, on the axis
  day = "number?",   # of the month; 31 stands for the last
  clock = "number?"  # the time of day, in seconds, for months and weekdays
)

# A column of times as numbers, dates or date-times. `like` is the fit's own.
read_times <- function(x, name, arg, like = NULL, zone = process_zone()) {
  x <- plain_column(x)
  if (is_categorical(x)) {
    x <- as.character(x)
    timed <- any(grepl(":", x, fixed = TRUE))
    if (inherits(like, "POSIXct") || timed && is.null(like)) {
      x <- parse_times(x, .POSIXct(0, if (is.null(like)) "UTC" else zone), name)
    } else {
      x <- parse_times(x, .Date(0), name)
    }
  }
  if (!is.numeric(unclass(x)) || NCOL(x) != 1) {
    fail_not_numeric(x, name, arg, "Times are numbers, dates or date-times.")
  }
  check_finite(x, name, arg)
  if (!is.null(like) && !identical(time_kind(x), time_kind(like))) {
    fail(
      "data", "%s has %s, and the fit's has %s.", column_of(name, arg),
      time_kind(x), time_kind(like),
      i = "Convert it."
    )
  }
  if (inherits(x, "difftime") && !is.null(like)) units(x) <- units(like)
  x
}

time_kind <- function(x) {
  if (inherits(x, "POSIXct")) {
    return("date-times")
  }
  in_days <- inherits(x, c("Date", period_classes[-(1:2)]))
  if (in_days) "dates" else "numbers"
}

as_time <- function(x, like) {
  if (is.integer(like) && all(x == round(x), na.rm = TRUE)) x <- as.integer(x)
  attributes(x) <- attributes(like)
  x
}

clock_seconds <- function(x, calendar) {
  x <- as.double(unclass(x))
  if (time_kind(calendar$like) == "dates") {
    return(x * day_seconds)
  }
  known <- unique(x)
  local_seconds(.POSIXct(known, calendar$zone))[match(x, known)]
}

from_clock_seconds <- function(seconds, calendar) {
  if (time_kind(calendar$like) == "dates") {
    return(seconds / day_seconds)
  }
  known <- unique(seconds)
  text <- format(.POSIXct(floor(known), "UTC"), "%Y-%m-%d %H:%M:%S")
  whole <- as.POSIXct(text, calendar$zone, "%Y-%m-%d %H:%M:%S")
  (as.double(whole) + known %% 1)[match(seconds, known)]
}

# The first of January 1970 was a Thursday. This counts from the Monday before.
days_from_monday <- function(seconds) seconds %/% day_seconds + 3

on_axis <- function(x, calendar, axis = calendar$axis) {
  if (axis %in% c("number", "second")) {
    return(as.double(unclass(x)))
  }
  seconds <- clock_seconds(x, calendar)
  if (axis == "clock") {
    return(seconds)
  }
  if (axis == "weekday") {
    days <- days_from_monday(seconds)
    return(5 * (days %/% 7) + days %% 7)
  }
  known <- unique(seconds)
  dates <- as.POSIXlt(.POSIXct(known, "UTC"))
  (12 * (dates$year + 1900) + dates$mon)[match(seconds, known)]
}

month_start <- function(months) {
  known <- unique(months)
  days <- as.double(ISOdate(known %/% 12, known %% 12 + 1, 1, 0)) / day_seconds
  days[match(months, known)]
}

# The times that are `steps` after each of `x`.
later_times <- function(x, steps, calendar) {
  at <- on_axis(x, calendar) + steps * calendar$step
  from_days <- function(days) {
    from_clock_seconds(days * day_seconds + calendar$clock, calendar)
  }
  times <- switch(calendar$axis,
    clock = from_clock_seconds(at, calendar),
    weekday = from_days(7 * (at %/% 5) + at %% 5 - 3),
    month = from_days(
      pmin(month_start(at) + calendar$day, month_start(at + 1)) - 1
    ),
    at
  )
  as_time(times, calendar$like)
}

# How many steps each time is from the calendar's start. Two times of one series
# are the same if these are.
time_counts <- function(x, calendar) {
  floor((on_axis(x, calendar) - calendar$start) / calendar$step + 0.03)
}

# The same on the local clock, which people's days follow. When the clocks
# change, an hour of it is left out or comes twice.
clock_counts <- function(x, calendar) {
  if (calendar$axis != "second" || 3600 %% calendar$step != 0) {
    return(time_counts(x, calendar))
  }
  floor((clock_seconds(x, calendar) - calendar$start) / calendar$step + 0.03)
}

# The axes to try, the most natural first.
likely_axes <- function(x, calendar) {
  if (time_kind(x) == "numbers") {
    return("number")
  }
  seconds <- sort(unique(clock_seconds(x, calendar)))
  if (length(unique(seconds %% day_seconds)) > 1) {
    is_fine <- min(diff(seconds)) <= 3600
    return(if (is_fine) "second" else c("clock", "second"))
  }
  day <- function(shift) as.POSIXlt(.POSIXct(seconds + shift, "UTC"))$mday
  days <- days_from_monday(seconds)
  if (all(day(0) == day(0)[1]) || all(day(day_seconds) == 1)) {
    "month"
  } else if (all(days %% 7 < 5) && any(diff(days) == 1) &&
               diff(range(days)) > 10) {
    "weekday"
  } else {
    c("clock", if (min(diff(days)) > 1 || length(days) < 60) "month")
  }
}

# Gaps are even if they are all multiples of the least, and that is common.
# Numbers such as 2001.083 may have been rounded.
even_step <- function(gaps, axis) {
  least <- min(gaps)
  if (least == 0) {
    return(NULL)
  }
  step <- mean(gaps[gaps < 1.2 * least])
  parts <- round(1 / step)
  if (axis == "number" && parts > 1 && abs(parts * step - 1) < 0.01) {
    step <- 1 / parts
  }
  counts <- gaps / step
  slack <- if (axis == "number" && step != round(step)) 0.025 else 1e-3
  if (all(abs(counts - round(counts)) < slack) && mean(counts < 1.5) >= 0.3) {
    step
  }
}

# `x` is sorted within each series, and `follows` says which of its times come
# after another of the same series.
learn_calendar <- function(x, follows, name) {
  like <- unname(x[0])
  zone <- c(attr(x, "tzone"), "")[1]
  calendar <- list(
    name = name, like = like, zone = if (nzchar(zone)) zone else process_zone()
  )
  if (!any(follows)) {
    fail(
      "data", "No series has two times, so their spacing is unknown.",
      i = "Check `time` and `series`."
    )
  }
  axes <- likely_axes(x, calendar)
  for (axis in axes) {
    at <- on_axis(x, calendar, axis)
    step <- even_step(diff(at)[follows[-1]], axis)
    if (!is.null(step)) break
  }
  if (is.null(step)) {
    fail_uneven(x, follows, on_axis(x, calendar, axes[1]), name)
  }
  calendar[c("axis", "step", "start")] <- list(axis, step, min(at))
  if (axis %in% c("month", "weekday")) {
    seconds <- unique(clock_seconds(x, calendar))
    days <- as.POSIXlt(.POSIXct(seconds, "UTC"))$mday
    at_end <- all(days >= 26) && any(days != days[1])
    calendar$day <- if (at_end) 31 else which.max(tabulate(days))
    calendar$clock <- seconds[1] %% day_seconds
  }
  new_object(calendar, calendar_fields)
}

fail_uneven <- function(x, follows, at, name) {
  later <- which(follows)
  gaps <- signif(at[later] - at[later - 1], 6)
  usual <- gaps[which.max(tabulate(match(gaps, gaps)))]
  counts <- gaps / max(usual, 1e-300)
  odd <- later[order(-abs(counts - round(counts)), -gaps)[1]]
  fail(
    "data", "The times in `%s` have no regular spacing.", name,
    x = sprintf("%s is followed by %s.", format(x[odd - 1]), format(x[odd])),
    i = "Correct any slip, or sum the rows by hour, day, week or month.",
    i = "If a time with no row means 0, add those rows."
  )
}

# The lengths of the seasons that the times suggest.
natural_periods <- function(calendar) {
  step <- calendar$step
  days <- c(1, 7, if (step >= day_seconds) 365.25)
  cycles <- switch(calendar$axis,
    number = 1, month = 12, weekday = c(5, 261), days * day_seconds
  )
  periods <- round(cycles / step)
  whole <- abs(cycles / step - periods) < 1e-6 | periods >= 12
  periods[whole & periods > 1 & periods <= 1440]
}

describe_step_of_time <- function(calendar) {
  if (calendar$axis == "number") {
    return(format(calendar$step, digits = 3))
  }
  sizes <- switch(calendar$axis,
    month = c(year = 12, quarter = 3, month = 1),
    weekday = c(weekday = 1),
    c(week = 604800, day = 86400, hour = 3600, minute = 60, second = 1)
  )
  unit <- c(which(calendar$step %% sizes == 0), length(sizes))[1]
  count <- calendar$step / sizes[[unit]]
  paste0(format(count), " ", names(sizes)[unit], if (count != 1) "s")
}
