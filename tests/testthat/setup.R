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
  found <- new.env()
  is_foreign_match <- function(warning, call = conditionCall(warning)) {
    is_match <- inherits(warning, "partialMatchWarning") ||
      is.character(warning) &&
        grepl("^partial (argument )?match", warning, useBytes = TRUE)
    if (!is_match) {
      return(FALSE)
    }
    text <- gsub("\\s", "", deparse1(call))
    ours <- found[[substr(text, 1, 1000)]] %||%
      any(grepl(text, code, fixed = TRUE))
    assign(substr(text, 1, 1000), ours, found)
    !ours
  }
  use <- function(name, f) {
    rlang::env_binding_unlock(baseenv(), name)
    assign(name, f, baseenv())
    rlang::env_binding_lock(baseenv(), name)
  }
  return_early <- function(name, when) {
    original <- changed <- get(name, baseenv())
    body(changed) <- bquote({
      if (.(when)) return(invisible())
      .(body(original))
    })
    use(name, changed)
    withr::defer(use(name, original), testthat::teardown_env())
  }
  return_early(".signalSimpleWarning", bquote(.(is_foreign_match)(msg, call)))
  # Newer versions of R give some of them a class, and use warning().
  return_early("warning", bquote(
    ...length() == 1 && inherits(..1, "condition") && .(is_foreign_match)(..1)
  ))
  withr::defer(envir = testthat::teardown_env(), {
    ours <- names(Filter(isTRUE, as.list(found)))
    if (length(ours) > 0) stop("Partial matches in ", toString(ours))
  })
})
