withr::local_options(
  cli.progress_show_after = Inf, warnPartialMatchDollar = TRUE,
  warnPartialMatchArgs = TRUE, warnPartialMatchAttr = TRUE,
  rlib_message_verbosity = "verbose", .local_envir = testthat::teardown_env()
)

# A name that matches only in part fails the tests, if the call is in our own
# code. Other packages rely on such matches. Their warnings have to be dropped
# where R signals them, since an expectation's handler would see them first.
local({
  functions <- Filter(is.function, as.list(asNamespace("rdps"), TRUE))
  code <- gsub("\\s", "", vapply(functions, deparse1, ""))
  signal <- base::.signalSimpleWarning
  found <- new.env()
  sift <- function(msg, call) {
    if (!grepl("^partial (argument )?match", msg, useBytes = TRUE)) {
      return(signal(msg, call))
    }
    text <- gsub("\\s", "", deparse1(call))
    ours <- found[[substr(text, 1, 1000)]] %||%
      any(grepl(text, code, fixed = TRUE))
    assign(substr(text, 1, 1000), ours, found)
    if (ours) signal(msg, call)
  }
  use <- function(f) {
    name <- ".signalSimpleWarning"
    rlang::env_binding_unlock(baseenv(), name)
    assign(name, f, baseenv())
    rlang::env_binding_lock(baseenv(), name)
  }
  use(sift)
  withr::defer(envir = testthat::teardown_env(), {
    use(signal)
    ours <- names(Filter(isTRUE, as.list(found)))
    if (length(ours) > 0) stop("Partial matches in ", toString(ours))
  })
})
