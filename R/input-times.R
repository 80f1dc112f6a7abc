# Dates and times that come as text, or in the classes of other packages.

# zoo's count years. Those of tsibble and chron count days.
period_classes <- c(
  "yearmon", "yearqtr", "yearmonth", "yearquarter", "yearweek", "dates"
)

period_class <- function(x) utils::head(intersect(class(x), period_classes), 1)

# The dates on which periods of that `class` start.
period_starts <- function(x, class) {
  x <- as.double(unclass(x))
  if (class %in% period_classes[1:2]) {
    months <- round(12 * x)
    x <- ISOdate(months %/% 12, months %% 12 + 1, 1, 0)
    return(as.Date(x))
  }
  .Date(x)
}

# As in ISO 8601: the date, any time of day, and any zone with its sign, hours
# and minutes.
time_pattern <- paste0(
  "^(\\d{4}[-/]\\d\\d?[-/]\\d\\d?)",
  "(?:[Tt ](\\d\\d?:\\d\\d)(:\\d\\d(?:[.]\\d+)?)?",
  " ?([Zz]|UTC|GMT|([-+])(\\d\\d):?(\\d\\d)?)?)?$"
)

# Reads each of `text` on its own, as a Date or a POSIXct like `like`. A time
# with no zone is in that of `like`, and a date alone is its midnight.
parse_times <- function(text, like, name) {
  text <- trimws(replace(text, text %in% c("", "NA"), NA))
  valid <- replace(text, !grepl(time_pattern, text, perl = TRUE), NA)
  part <- function(k, otherwise = "") {
    sub("^$", otherwise, sub(time_pattern, paste0("\\", k), valid, perl = TRUE))
  }
  day <- chartr("/", "-", part(1))
  times <- as.Date(day, "%Y-%m-%d")
  if (inherits(like, "POSIXct")) {
    clock <- paste0(day, " ", part(2, "00:00"), part(3, ":00"))
    read <- function(zone) as.POSIXct(clock, zone, "%Y-%m-%d %H:%M:%OS")
    ahead <- 3600 * as.double(part(6, "0")) + 60 * as.double(part(7, "0"))
    times <- read(c(attr(like, "tzone"), "")[1])
    utc <- read("UTC")
    # When the clocks go forward, an hour does not exist.
    times[which(format(times, "%H") != format(utc, "%H"))] <- NA
    zoned <- which(part(4) != "")
    times[zoned] <- (utc + ifelse(part(5) == "-", ahead, -ahead))[zoned]
  }
  bad <- which(is.na(times) & !is.na(text))
  if (length(bad) > 0) {
    fail(
      "data", "Column `%s` has %s in %s, which is not a date or a time.", name,
      quoted(text[bad[1]]), name_rows(bad[1]),
      i = "Write it as \"2024-01-31\" or \"2024-01-31T14:30:00+01:00\"."
    )
  }
  times
}
