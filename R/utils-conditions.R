# Errors and warnings. `cause` says what is wrong. Unnamed arguments fill it in,
# as in sprintf(); those named `x` show the evidence, and `i` the remedy. A
# string may run over several lines.
fail <- function(kind, cause, ..., parent = NULL) {
  rlang::abort(
    worded(cause, ...),
    class = c(paste0("rdps_error_", kind), "rdps_error"),
    call = user_call(), parent = parent
  )
}

caution <- function(kind, cause, ...) {
  class <- c(paste0("rdps_warning_", kind), "rdps_warning")
  rlang::warn(worded(cause, ...), class = class)
  NULL
}

worded <- function(cause, ...) {
  parts <- list(...)
  named <- nzchar(rlang::names2(parts))
  if (!all(named)) cause <- do.call(sprintf, c(cause, parts[!named]))
  lines <- c(cause, unlist(parts[named]))
  bullets <- rep(names(parts)[named], lengths(parts[named]))
  stats::setNames(one_line(lines), c("", bullets))
}

one_line <- function(text) gsub("\n +", " ", text)

# The call by which the user came in: the outermost one of ours, or of vctrs on
# our behalf, that led here. In `score(predict(fit, new), y)` each function has
# its own chain of callers, so each is named for its own errors.
user_call <- function() {
  frames <- sys.frames()
  parents <- sys.parents()
  homes <- list(topenv(), asNamespace("vctrs"))
  among <- function(x, set) Position(function(y) identical(x, y), set)
  at <- entry <- sys.nframe()
  while (at > 0) {
    home <- environment(sys.function(at))
    if (!is.na(among(home, homes))) entry <- at
    # A handler has no caller, and belongs to the function that defined it.
    outer <- c(among(home, frames), parents[at], 0)
    at <- outer[which(outer < at)[1]]
  }
  call <- sys.call(entry)
  # A method is known by its generic, and lapply() hides a function's name.
  exports <- mget(getNamespaceExports(topenv()), topenv(), inherits = TRUE)
  name <- frames[[entry]]$.Generic %||%
    names(exports)[among(sys.function(entry), exports)]
  if (!is.na(name)) call[[1]] <- as.symbol(name)
  `attr<-`(call, "srcref", NULL)
}

# Gives a class to whatever the C++ core throws. Interrupts pass through.
in_core <- function(expr) {
  withCallingHandlers(expr, `C++Error` = function(e) {
    fail(
      "numerical", "The computation failed: %s.", conditionMessage(e),
      i = "Rescale extreme values, or fit again if the object was altered."
    )
  })
}

# Runs code that the user supplied, and says whose failure it was.
in_user_code <- function(expr, what, remedy = NULL) {
  withCallingHandlers(expr, error = function(e) {
    if (!inherits(e, "rdps_error")) {
      fail("learner", "%s failed.", what, i = remedy, parent = e)
    }
  })
}

# Gives our class and the user's call to the error of one of rlang's checks.
in_check <- function(expr) {
  withCallingHandlers(expr, error = function(e) {
    class(e) <- union(c("rdps_error_argument", "rdps_error"), class(e))
    e$call <- user_call()
    stop(e)
  })
}

# For what may well fail, as when asking an unknown model for something.
or_null <- function(expr) tryCatch(expr, error = function(e) NULL)

# Lets each warning of this `class` through once, however often `expr` gives it.
warn_once <- function(expr, class = "rdps_warning") {
  given <- character()
  withCallingHandlers(expr, warning = function(w) {
    if (!inherits(w, class)) {
      return()
    }
    if (conditionMessage(w) %in% given) invokeRestart("muffleWarning")
    given <<- c(given, conditionMessage(w))
  })
}
