# The settings of an R process that change what a value means. A fit keeps those
# that it was made under, and reads all later rows under them.

settings_fields <- c(
  zone = "text?",    # of times that name none
  locales = "text?", # that order text, and name days and months
  options = "list?"  # that turn numbers into labels
)

reading_settings <- function() new_object(process_settings(), settings_fields)

process_settings <- function() {
  list(
    zone = process_zone(),
    locales = c(
      LC_COLLATE = Sys.getlocale("LC_COLLATE"),
      LC_TIME = Sys.getlocale("LC_TIME")
    ),
    options = list(OutDec = getOption("OutDec"), scipen = getOption("scipen"))
  )
}

system_zone <- new.env(parent = emptyenv())

# Sys.timezone() may run a program that fails aloud, so the link is tried first.
process_zone <- function() {
  zone <- Sys.getenv("TZ")
  if (nzchar(zone)) {
    return(zone)
  }
  if (is.null(system_zone$name)) {
    link <- Sys.readlink("/etc/localtime")
    found <- if (grepl("zoneinfo/", link)) {
      sub(".*zoneinfo/", "", link)
    } else if (!is.na(link)) {
      suppressWarnings(Sys.timezone())
    }
    assign("name", c(found[!is.na(found)], "UTC")[1], system_zone)
  }
  system_zone$name
}

# Takes on `settings` until the function in `frame` returns. Gives the names of
# any locales that this machine lacks.
adopt_settings <- function(settings, frame = parent.frame()) {
  now <- if (!is.null(settings)) process_settings()
  if (identical(settings, now)) {
    return(NULL)
  }
  now$zone <- Sys.getenv("TZ", NA)
  undo <- as.call(list(function() apply_settings(now)))
  do.call(on.exit, list(undo, add = TRUE), envir = frame)
  apply_settings(settings)
}

apply_settings <- function(settings) {
  options(as.list(settings$options))
  zone <- settings$zone
  if (anyNA(zone)) Sys.unsetenv("TZ")
  if (rlang::is_string(zone)) Sys.setenv(TZ = zone)
  found <- vapply(names(settings$locales), function(category) {
    wanted <- settings$locales[[category]]
    wanted == Sys.getlocale(category) ||
      nzchar(suppressWarnings(Sys.setlocale(category, wanted)))
  }, NA)
  unique(settings$locales[!found])
}
