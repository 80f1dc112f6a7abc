# The rows that `subset` picks.

row_names <- function(data, size) {
  names <- if (is.data.frame(data)) {
    attr(data, "row.names")
  } else if (is.atomic(data)) {
    rownames(data) %||% if (is.null(dim(data))) names(data)
  }
  names %||% seq_len(size)
}

# The numbers of the rows that the quosure `subset` picks, or NULL for all.
subset_rows <- function(subset, data, names) {
  if (is.null(subset) || rlang::quo_is_null(subset)) {
    return(NULL)
  }
  picked <- withCallingHandlers(
    rlang::eval_tidy(subset, data),
    error = function(e) {
      fail("argument", "`subset` cannot be computed from `data`.", parent = e)
    }
  )
  if (is.null(picked)) {
    return(NULL)
  }
  size <- length(names)
  rows <- if (is.logical(picked)) {
    if (length(picked) > 0 && size %% length(picked) == 0) {
      which(rep_len(picked, size))
    }
  } else if (is.character(picked)) {
    match(picked, names)
  } else if (is.numeric(picked)) {
    or_null(seq_len(size)[picked])
  }
  if (is.null(rows) || anyNA(rows)) {
    expected <- "a logical value for each row, or the numbers or names of rows"
    reject("subset", expected, picked)
  }
  rows
}
