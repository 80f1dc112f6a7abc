# From rows to systems, for any kind of fit.

# The systems of any rows, with what is unseen in each and the engine's status.
row_systems <- function(fit, rows, request = NULL) {
  count <- row_count(rows)
  own <- unclass(fit)
  blueprint <- own$blueprint
  about <- list(
    support = own$support, title = own$title, notes = caveats_of(own$notes),
    outcome = if (!is.null(blueprint$formula)) blueprint$formula[[2]],
    prototype = outcome_measure(blueprint), tuning = tuning_count(own)
  )
  if (length(own$rare_levels) > 0) {
    rows$advice <- rare_level_advice(fit$rare_levels, blueprint, rows)
  }
  if (count > 0 && is.null(rows$group) && is.null(rows$advice) &&
        !any(rows$missing) && all(is.na(rows$unseen))) {
    result <- group_systems(fit, rows, NULL, request, about)
    some <- !is.null(result$unseen) || max(result$status) == status_unbounded
    result$unseen <- result$unseen %||% rows$unseen
    unbounded <- if (some) {
      which(!is.na(result$unseen) | result$status == status_unbounded)
    }
  } else {
    result <- gather_groups(fit, rows, request, about)
    unseen <- !is.na(result$unseen)
    unbounded <- which(unseen | result$status == status_unbounded)
  }
  heavy <- if (!is.null(own$sampling)) which(result$fields$share >= 0.5)
  if (length(heavy) > 0) result$fields$vacuous[heavy] <- TRUE
  lattice <- own$lattice
  forecast <- clamp(result$fields$forecast, about$support)
  if (!is.null(lattice)) forecast <- clamp(forecast, lattice$limits)
  result$fields$forecast <- forecast
  systems <- with_unbounded(
    result$fields, result$stores, unbounded, about, lattice
  )
  list(systems = systems, unseen = result$unseen, status = result$status)
}

# What the rows that alone break a pattern cost the systems of `group`.
group_costs <- function(fit, group) {
  members <- group_members(fit$rows, group)
  sets <- if (!is.null(fit$rows$within) && length(members) > 0) {
    within_weights(fit$calibration$terms, vec_slice(fit$rows$within, members))
  }
  lone_costs(fit$broken, fit$rows, members, sets)
}

lone_advice <- "One outcome alone breaks a step or a limit that the others keep,
  and takes up one of the misses that the level allows. If it is a slip, correct
  it. If not, give `resolution` or `support`."

group_systems <- function(fit, rows, group, request, about) {
  lone <- if (!is.null(.subset2(fit, "broken"))) group_costs(fit, group)
  asked <- moved_request(request, lone)
  result <- fit_systems(fit, rows, group, asked)
  store <- with_fields(result$store, about)
  if (!identical(asked, request) && store$kind == "answers") {
    values <- store$values[result$fields$index, , drop = FALSE]
    store$values <- lone_answers(values, request, lone)
    result$fields$index <- seq_len(row_count(rows))
  }
  store <- with_lattice(store, .subset2(fit, "lattice"), lone, request)
  if (!is.null(lone)) store$advice <- c(one_line(lone_advice), store$advice)
  if (isTRUE(nzchar(rows$advice[1]))) store$advice <- rows$advice[1]
  shared <- .subset2(fit, "shared")
  if (!is.null(shared)) store <- with_shared(store, shared, group)
  result$fields$store <- store_name(store)
  list(
    fields = complete_fields(result$fields, row_count(rows)),
    stores = stats::setNames(list(store), result$fields$store),
    status = result$status %||% 0L, unseen = result$unseen
  )
}

gather_groups <- function(fit, rows, request, about) {
  count <- row_count(rows)
  fields <- complete_fields(list(), count)
  unseen <- replace(rows$unseen, rows$missing, NA)
  status <- integer(count)
  usable <- which(is_usable(rows))
  labels <- new_frame(rows[intersect(c("group", "advice"), names(rows))], count)
  groups <- split(usable, vec_group_id(labels)[usable])
  stores <- vector("list", length(groups))
  for (j in seq_along(groups)) {
    at <- groups[[j]]
    group <- rows$group[at[1]]
    result <- group_systems(fit, slice_rows(rows, at), group, request, about)
    for (name in names(fields)) fields[[name]][at] <- result$fields[[name]]
    status[at] <- result$status
    unseen[at] <- result$unseen %||% NA
    stores[[j]] <- result$stores
    if (result$stores[[1]]$size == 1) {
      unseen[at] <- sprintf("%s \"%s\"", fit$group_noun %||% "group", group)
    }
  }
  list(
    fields = fields, stores = distinct_stores(stores), unseen = unseen,
    status = status
  )
}

warn_about_rows <- function(fit, id, result) {
  unseen <- result$unseen
  status <- result$status
  weighted <- !is.null(.subset2(fit, "sampling"))
  shares <- if (weighted) system_fields(result$systems)$share
  heavy <- which(shares >= 0.5)
  if (length(heavy) > 0) {
    warn_heavy(heavy, result$systems, id)
    status <- replace(rep_len(status, length(shares)), heavy, 0L)
  }
  if (max(status, 0L) == 0 && all(is.na(unseen))) {
    return(invisible())
  }
  new <- !is.na(unseen)
  outside <- status == status_unbounded & !new
  if (any(new | outside)) {
    caution(
      "unbounded",
      sprintf("The system is unbounded in %s.", name_rows(id[new | outside])),
      i = if (any(new)) {
        sprintf("The fit has not seen %s.", enumerate(unique(unseen[new])))
      },
      i = if (any(outside)) {
        paste(
          sprintf("The leverage is 1 in %s:", name_rows(id[outside])),
          "it departs from columns that are constant or collinear in training",
          "(as with more columns than rows), or lies extremely far out.",
          "Drop columns, or use `learner_ridge()`."
        )
      }
    )
  }
  vacuous <- status == status_vacuous
  if (any(vacuous)) {
    caution(
      "vacuous", "The band is too thick to say much in %s.",
      name_rows(id[vacuous]),
      i = store_advice(result$systems[vacuous])
    )
  }
}
