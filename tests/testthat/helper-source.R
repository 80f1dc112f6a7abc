# A file of the source, which R CMD check keeps in another place, or leaves out.
source_path <- function(...) {
  paths <- file.path(
    testthat::test_path("..", ".."), c(".", "00_pkg_src/rdps"), ...
  )
  testthat::skip_if_not(any(file.exists(paths)), "the source is not at hand")
  paths[file.exists(paths)][1]
}

# The fixed words of each message in `expr`: the cause that is given to fail()
# or caution(), or what reject() expects.
message_texts <- function(expr) {
  if (!is.call(expr) && !is.expression(expr)) {
    return(character())
  }
  own <- if (rlang::is_call(expr, c("fail", "caution", "reject", "signal"))) {
    expr[[3]]
  } else if (rlang::is_call(expr, "refuse")) {
    expr[[2]]
  }
  if (rlang::is_call(own, "sprintf")) own <- own[[2]]
  parts <- Filter(Negate(rlang::is_missing), as.list(expr))
  c(if (is.character(own)) own, unlist(lapply(parts, message_texts)))
}
