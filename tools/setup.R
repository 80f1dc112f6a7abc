# Set-up for the scripts in this folder. Whatever is missing or too old goes
# into a library of the project's own, .library, so no other library is changed.
# The variable RDPS_LIBRARY names another folder.
#
# Source this before loading any package: one that is loaded cannot be replaced.

stop_unless_root <- function() {
  if (!file.exists("tools/setup.R")) {
    stop("Run this from the top folder of the rdps source.", call. = FALSE)
  }
}

use_project_library <- function() {
  folder <- Sys.getenv("RDPS_LIBRARY", ".library")
  dir.create(folder, showWarnings = FALSE, recursive = TRUE)
  .libPaths(c(normalizePath(folder), .libPaths()))
  Sys.setenv(R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep))
  .libPaths()[1]
}

# Requirements such as "cli (>= 3.6.0)", one by one and named by their packages.
requirements <- function(fields) {
  fields <- as.character(fields[!is.na(fields)])
  entries <- trimws(unlist(strsplit(fields, ",")))
  names(entries) <- sub("[([:space:]].*", "", entries)
  entries[!names(entries) %in% c("", "R")]
}

least_versions <- function(fields) {
  entries <- requirements(fields)
  versions <- gsub(".*>=?|[)[:space:]]", "", entries)
  replace(versions, !grepl(">", entries, fixed = TRUE), "0.0")
}

declared <- function(fields) read.dcf("DESCRIPTION", fields)

hard_fields <- c("Depends", "Imports", "LinkingTo")

heavy_field <- "Config/Needs/heavy-tests"

wants_all_packages <- function() Sys.getenv("RDPS_ALL_PACKAGES") == "true"

installed_description <- function(package) {
  file <- system.file("DESCRIPTION", package = package)
  if (nzchar(file)) read.dcf(file, c("Version", hard_fields))[1, ]
}

cran_index <- function() {
  if (identical(unname(getOption("repos")["CRAN"]), "@CRAN@")) {
    utils::chooseCRANmirror(graphics = FALSE, ind = 1)
  }
  utils::available.packages()
}

# The packages to install. It follows the needs of each new version too, which
# is how an old rlang, cli or vctrs comes to be replaced.
missing_packages <- function(entries, index) {
  queue <- least_versions(entries)
  chosen <- character()
  checked <- character()
  while (length(queue) > 0) {
    package <- names(queue)[1]
    least <- queue[[1]]
    queue <- queue[-1]
    if (package %in% chosen) next
    have <- installed_description(package)
    if (is.null(have) || package_version(have[["Version"]]) < least) {
      if (!package %in% rownames(index)) {
        stop(
          package, " is not on your CRAN mirror for this version of R.",
          call. = FALSE
        )
      }
      chosen <- c(chosen, package)
      queue <- c(queue, least_versions(index[package, hard_fields]))
    } else if (!package %in% checked) {
      checked <- c(checked, package)
      queue <- c(queue, least_versions(have[hard_fields]))
    }
  }
  chosen
}

core_count <- function() max(1, min(4, parallel::detectCores()), na.rm = TRUE)

# Everything goes in one batch, which keeps all the cores busy. What is only
# `wanted` is left out if it cannot be had. The mirror is asked only if
# something is missing.
install_missing <- function(entries, wanted = character()) {
  delayedAssign("index", cran_index())
  can_be_had <- function(entry) {
    attempt <- try(missing_packages(entry, index), silent = TRUE)
    !inherits(attempt, "try-error")
  }
  chosen <- missing_packages(c(entries, Filter(can_be_had, wanted)), index)
  if (length(chosen) > 0) {
    message("Installing ", toString(chosen))
    # fs would otherwise want libuv's headers, which few machines have.
    Sys.setenv(USE_BUNDLED_LIBUV = "1")
    # tools/with-current-r.sh sets this, to trade their speed for a quick build.
    makevars <- Sys.getenv("RDPS_PACKAGE_MAKEVARS")
    if (nzchar(makevars)) {
      Sys.setenv(R_MAKEVARS_USER = makevars)
      on.exit(Sys.unsetenv("R_MAKEVARS_USER"))
    }
    utils::install.packages(
      chosen, .libPaths()[1],
      dependencies = FALSE, Ncpus = core_count(), quiet = TRUE,
      INSTALL_opts = if (nzchar(makevars)) "--no-byte-compile"
    )
  }
  failed <- missing_packages(entries, index)
  if (length(failed) > 0) {
    stop(
      "Could not install ", toString(failed),
      ". Run install.packages() to see why.",
      call. = FALSE
    )
  }
}

# Builds in a folder of its own, since make does not see a changed header, and
# another R may be building too. It does nothing if no file has changed since.
install_rdps <- function() {
  parts <- c("DESCRIPTION", "NAMESPACE", "LICENSE", "R", "src", "inst", "man")
  folders <- parts[dir.exists(parts)]
  files <- dir(folders, recursive = TRUE, full.names = TRUE)
  files <- c(setdiff(parts, folders), files)
  files <- files[!grepl("\\.(o|so|dll)$", files)]
  state <- c(R.version.string, paste(files, tools::md5sum(files)))
  stamp <- file.path(.libPaths()[1], "rdps", "built-from")
  if (file.exists(stamp) && identical(readLines(stamp), state)) {
    return(invisible())
  }
  message("Building rdps")
  copies <- file.path(tempdir(), "rdps", files)
  for (folder in unique(dirname(copies))) dir.create(folder, FALSE, TRUE)
  file.copy(files, copies, overwrite = TRUE)
  Sys.setenv(MAKEFLAGS = paste0("-j", core_count()))
  log <- tempfile()
  places <- shQuote(c(.libPaths()[1], dirname(copies[1])))
  arguments <- c("CMD", "INSTALL", "-l", places)
  if (system2(file.path(R.home("bin"), "R"), arguments, log, log) != 0) {
    writeLines(readLines(log))
    stop("rdps did not build.", call. = FALSE)
  }
  writeLines(state, stamp)
}

stop_unless_root()
invisible(use_project_library())
