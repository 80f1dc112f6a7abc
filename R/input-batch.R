# A batch is some rows of a table, on their way into a fit.

batch_fields <- c(
  data = "any",         # the rows to read
  arg = "text",         # the argument that they came in
  role = "text?",       # what they are for: one of `row_roles`
  id = "any?",          # their numbers there, unless they are all of it
  names = "any?",       # the names of all the rows there
  table = "any?",       # all of it as it came, until the guards have seen that
  whole = "list?",      # its complete rows: `data`, `outcome`, `id`, `cluster`
  layout = "list?",     # the fields of a blueprint that the formula decides
  gaps = "number?",     # the numbers of the rows that were incomplete
  excluded = "number?", # their places, if residuals() should show them
  clusters = "text?",   # of the rows, for dividing them
  timed = "flag?",      # whether they are taken to come in order of time
  target = "flag?",     # under a shift, whether they are drawn like new rows
  guessed = "flag?",    # whether their outcome was read from a fitted model
  out_of_bag = "flag?", # whether they are that model's own, on purpose
  systems = "list?"     # for outcomes alone, the systems that predicted them
)

new_batch <- function(...) new_object(list(...), batch_fields)

# The batch of those of the rows `id` of `table` that `na_action` keeps.
complete_rows <- function(layout, table, arg, na_action = NULL, id = NULL,
                          names = row_names(table, NROW(table))) {
  force(names)
  data <- table <- as_frame(table, arg)
  columns <- set_columns(layout$sets)
  if (!is.null(id)) data <- vec_slice(data[names(data) %in% columns], id)
  data <- select_columns(without_missing_codes(data), columns, arg, id)
  id <- id %||% seq_len(nrow(data))
  values <- lapply(layout$sets, evaluate_variables, data, arg)
  y <- values$outcome[[1]]
  # The first table says whether a fit that could take censoring has any.
  if (identical(layout$censored, NA)) {
    layout$censored <- if (is_survival(y)) TRUE
  }
  outcomes <- read_limits(layout, y, names(values$outcome), arg)$outcome
  for (j in seq_along(values$predictors)) {
    check_not_misread(values$predictors[[j]], names(values$predictors)[j], arg)
  }
  clusters <- if (!is.null(values$clusters)) group_labels(values$clusters)
  values <- needed_values(layout, values, data)
  if (isTRUE(layout$gaps)) na_action <- NULL
  missing <- any_missing(values, nrow(data))
  excluded <- check_may_drop(values, missing, arg, na_action, id, names)
  whole <- slice_rows(list(data = data, outcome = outcomes, id = id), !missing)
  whole$cluster <- clusters[!missing]
  new_batch(
    data = whole$data, whole = whole, arg = arg,
    id = whole$id, names = names, table = table, layout = layout,
    gaps = id[missing], excluded = excluded, clusters = whole$cluster
  )
}

# The `values` of the sets, as one list of those in which a gap makes a row
# incomplete. A row with no ratio is an error, unless a gap in a predictor
# explains that.
needed_values <- function(layout, values, data) {
  values[c("late", "censoring")] <- NULL
  if (!isTRUE(layout$gaps)) {
    return(unlist(unname(values[names(values) != "ratio"]), recursive = FALSE))
  }
  shared <- intersect(layout$sets$ratio$columns, layout$sets$predictors$columns)
  explained <- if (length(shared) > 0) {
    lacking <- any_missing(values$ratio, nrow(data)) &
      any_missing(data[shared], nrow(data))
    list(ifelse(lacking, NA, 0))
  }
  values[c("ratio", "predictors", "carried")] <- NULL
  c(unlist(unname(values), recursive = FALSE), explained)
}

# Returns what na.exclude() leaves for naresid(), or NULL.
check_may_drop <- function(values, missing, arg, na_action, id, names) {
  if (!any(missing) && length(missing) > 0) {
    return(NULL)
  }
  holes <- lapply(Filter(length, values), function(x) {
    missing & row_any(is.na(x))
  })
  probe <- data.frame(value = ifelse(missing, NA, 0))
  action <- match.fun(na_action %||% stats::na.omit)
  kept <- tryCatch(action(probe), error = function(e) probe)
  if (anyNA(kept)) {
    column <- Position(any, holes)
    fail(
      "data", "Column `%s` of `%s` is missing in %s.", names(holes)[column],
      arg, name_rows(id[holes[[column]]]),
      i = "Use `na.action = na.omit` to drop such rows."
    )
  }
  if (all(missing)) {
    empty <- names(Filter(all, holes))
    fail(
      "data", "`%s` has no complete row.", arg,
      i = if (length(empty) > 0) sprintf("%s is all `NA`.", ticked(empty))
    )
  }
  dropped <- attr(kept, "na.action")
  if (inherits(dropped, "exclude")) stats::setNames(dropped, names[id[missing]])
}

slice_batch <- function(batch, i) {
  batch[c("data", "id")] <- list(vec_slice(batch$data, i), batch$id[i])
  batch$clusters <- batch$clusters[i]
  batch
}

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
