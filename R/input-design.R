# From the values of the predictors to what a learner sees.

# The design matrix without its intercept. `assign` maps columns to terms.
design_matrix <- function(blueprint, values, size) {
  if (blueprint$plain) {
    x <- as.double(unlist(values, use.names = FALSE))
    dim(x) <- c(size, length(values))
    dimnames(x) <- list(NULL, names(values))
    return(x)
  }
  check_design_size(blueprint, values, size)
  # model.matrix() refuses a factor with one level, which is just a constant.
  constant <- vapply(values, function(x) is.factor(x) && nlevels(x) < 2, NA)
  values[constant] <- lapply(values[constant], as.double)
  frame <- new_frame(values, size)
  attr(frame, "terms") <- blueprint$terms
  names(frame) <- vapply(
    term_variables(blueprint$terms),
    function(expr) deparse1(expr, backtick = !is.symbol(expr)), ""
  )
  before <- options(contrasts = blueprint$contrasts)
  on.exit(options(before))
  x <- stats::model.matrix(blueprint$terms, frame)
  assign <- attr(x, "assign")
  x <- x[, assign > 0, drop = FALSE]
  rownames(x) <- NULL
  structure(x, assign = assign[assign > 0])
}

check_design_size <- function(blueprint, values, size) {
  widths <- vapply(values, function(x) max(nlevels(x), NCOL(x)), 1)
  uses <- attr(blueprint$terms, "factors") > 0
  columns <- sum(exp(colSums(uses * log(widths))))
  check_memory(
    2 * columns * max(size, widths),
    sprintf("A design with about %s", count_of(round(columns), "column")),
    sprintf(
      "`%s` alone has %s. Pool its levels, or leave it out.",
      names(values)[which.max(widths)], count_of(max(widths), "level")
    )
  )
}

# What a black box sees: a column for each predictor, with factors intact, and
# the design's columns for interactions.
predictor_frame <- function(blueprint, values, size) {
  interactions <- which(attr(blueprint$terms, "order") > 1)
  if (length(interactions) > 0) {
    x <- design_matrix(blueprint, values, size)
    uses <- attr(blueprint$terms, "factors")[, -interactions, drop = FALSE]
    values <- c(
      values[rowSums(uses) > 0],
      as_frame(x[, attr(x, "assign") %in% interactions, drop = FALSE], "data")
    )
  }
  columns <- lapply(seq_along(values), function(j) {
    x <- values[[j]]
    if (is.null(dim(x))) {
      return(values[j])
    }
    colnames(x) <- paste0(names(values)[j], colnames(x) %||% seq_len(ncol(x)))
    as_frame(x, "data")
  })
  new_frame(as.list(unlist(columns, recursive = FALSE)), size)
}
