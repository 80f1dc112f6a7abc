# The first string states the cause, and those named `i` give the remedy.
fail <- function(kind, ..., parent = NULL) {
  rlang::abort(
    c(...),
    class = c(paste0("rdps_error_", kind), "rdps_error"),
    call = NULL,
    parent = parent
  )
}

caution <- function(kind, ...) {
  rlang::warn(c(...), class = c(paste0("rdps_warning_", kind), "rdps_warning"))
}

# Gives a class to whatever the C++ core throws. Interrupts pass through.
in_core <- function(expr) {
  withCallingHandlers(expr, `C++Error` = function(e) {
    fail(
      "numerical",
      paste0("The computation failed: ", conditionMessage(e), "."),
      i = "Rescale extreme values, or fit again if the object was altered."
    )
  })
}

# Runs code that the user supplied, and says whose failure it was.
in_user_code <- function(expr, what, remedy = NULL) {
  withCallingHandlers(expr, error = function(e) {
    if (!inherits(e, "rdps_error")) {
      fail("learner", paste0(what, " failed."), i = remedy, parent = e)
    }
  })
}

show_value <- function(x) {
  if (is.null(x)) {
    return("NULL")
  }
  if (is.atomic(x) && !is.object(x) && length(x) %in% 1:4) {
    return(deparse1(as.vector(x), control = NULL))
  }
  sprintf("a %s of length %d", class(x)[1], length(x))
}

enumerate <- function(x, most = 5) {
  shown <- paste(utils::head(x, most), collapse = ", ")
  if (length(x) > most) paste(shown, "and", length(x) - most, "more") else shown
}

ticked <- function(x) enumerate(paste0("`", x, "`"))

quoted <- function(x) enumerate(encodeString(x, quote = "\""))

count_of <- function(n, noun) {
  paste0(big_number(n), " ", noun, if (n != 1) "s")
}

big_number <- function(n) format(n, big.mark = ",", scientific = FALSE)

name_rows <- function(rows) {
  paste(if (length(rows) == 1) "row" else "rows", enumerate(rows))
}
