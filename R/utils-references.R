# Most R objects are values, which nobody can change behind a fit's back.
# Environments, R6 objects and pointers are not, so a fit keeps its own copies.

# The environments of lean_env() are marked, since they are ours already.
is_lean <- function(env) exists(".lean", env, inherits = FALSE)

# What a lean environment holds, without the functions of packages.
lean_values <- function(env) {
  names <- setdiff(names(env), ".lean")
  mget(names[!rlang::env_binding_are_active(env, names)], env)
}

# Whether `x` holds anything that could be changed in place, other than the
# environments in `except`.
holds_references <- function(x, except = list()) {
  inside <- switch(typeof(x),
    externalptr = return(TRUE),
    environment = {
      if (nzchar(environmentName(x)) || is_among(x, except)) {
        return(FALSE)
      }
      if (!is_lean(x)) {
        return(TRUE)
      }
      except <- c(except, x)
      c(lean_values(x), parent.env(x))
    },
    closure = list(environment(x)),
    list = c(unclass(x), attributes(x)),
    attributes(x)
  )
  for (part in inside) {
    plain <- is.atomic(part) && is.null(attributes(part))
    if (!plain && holds_references(part, except)) {
      return(TRUE)
    }
  }
  FALSE
}

# These keep their trees behind a pointer, and can be saved only once they have
# been asked to write those out.
pointer_copiers <- list(
  lgb.Booster = function(x) {
    text <- x$save_model_to_string(NULL)
    copy <- getExportedValue("lightgbm", "lgb.load")(model_str = text)
    for (name in c("params", "data_processor")) copy[[name]] <- x[[name]]
    copy$save_raw()
    copy
  },
  dbartsSampler = function(x) {
    write_out <- function(sampler) {
      sampler$getPointer()
      sampler$storeState()
      sampler
    }
    write_out(unserialize(serialize(write_out(x), NULL)))
  }
)

# A list with a copy of `x` as its `value`, made in the way that saving and
# reading would. The environments in `shared` are not copied. If `x` points to
# memory outside R in a way that is not known here, a copy could crash R, so the
# value is `x` itself. Whatever has such pointers, known or not, is `fragile`.
own_copy <- function(x, shared = list()) {
  if (!holds_references(x, shared)) {
    return(list(value = x, fragile = FALSE))
  }
  met <- kept <- shared
  found <- list2env(list(borrowed = FALSE))
  set_aside <- function(reference) {
    target <- cpp_pointer_target(reference)
    # A data.table points to itself, and mends that when it is next used.
    if (target == "table") {
      return("table")
    }
    if (target == "outside") found$borrowed <- TRUE
    # A reference class keeps itself, with its class, in its environment.
    whole <- if (is.environment(reference)) {
      get0(".self", reference, inherits = FALSE, ifnotfound = reference)
    }
    kind <- intersect(class(whole), names(pointer_copiers))
    if (length(kind) > 0 && !is_among(reference, met)) {
      met <<- c(met, reference)
      kept <<- c(kept, as.environment(pointer_copiers[[kind[1]]](whole)))
    }
    at <- Position(function(other) identical(other, reference), met)
    if (!is.na(at)) as.character(at)
  }
  bytes <- serialize(x, NULL, xdr = FALSE, refhook = set_aside)
  put_back <- function(at) {
    if (at == "table") methods::new("externalptr") else kept[[as.integer(at)]]
  }
  if (!found$borrowed) x <- unserialize(bytes, put_back)
  list(value = x, fragile = found$borrowed || length(kept) > length(shared))
}

# The plain environments that a lean function or its helpers write to, as to a
# log or a cache. The user means those to be shared.
shared_environments <- function(f, seen = list()) {
  if (!rlang::is_closure(f) || is.primitive(f) || is_among(f, seen)) {
    return(list())
  }
  home <- environment(f)
  if (!is_lean(home)) {
    return(if ("<<-" %in% all.names(body(f))) list(home))
  }
  values <- if (is_lean(parent.env(home))) lean_values(parent.env(home))
  written <- values[intersect(names(values), assigned_into(body(f)))]
  c(
    Filter(function(x) is.environment(x) && !is.object(x), written),
    do.call(c, lapply(unname(as.list(values)), shared_environments, c(seen, f)))
  )
}

# The names in `name$part <- value`, `assign("part", value, name)` and the like.
assigned_into <- function(expr) {
  if (!is.call(expr)) {
    return(character())
  }
  own <- if (rlang::is_call(expr, c("<-", "=")) && is.call(expr[[2]])) {
    all.vars(expr[[2]])[1]
  } else if (rlang::is_call(expr, "assign")) {
    all.vars(expr)
  }
  c(own, unlist(lapply(Filter(is.call, as.list(expr)), assigned_into)))
}

# own_copy() of a list of lean functions and of whatever goes with them. Objects
# that several of them hold stay one object.
own_functions <- function(parts) {
  own_copy(parts, do.call(c, lapply(unname(parts), shared_environments)))
}

# A fragile model's forecasts for some `rows`, which later show whether it has
# changed. NULL if it does not answer the same way twice.
new_witness <- function(forecast, rows) {
  values <- forecast(rows)
  if (identical(values, forecast(rows))) list(rows = rows, values = values)
}

check_unchanged <- function(witness, forecast) {
  if (is.null(witness)) {
    return(invisible())
  }
  values <- tryCatch(forecast(witness$rows), rdps_error = identity)
  failed <- inherits(values, "error")
  if (failed || !isTRUE(all.equal(values, witness$values, tolerance = 1e-6))) {
    fail(
      "learner", "The model no longer gives the forecasts that it gave.",
      x = "It keeps its state outside R, where rdps cannot copy or save it. It
        has been trained again since, or has not survived being saved.",
      i = "Make the fit again. For one that lasts, keep the model as a file or
        as raw bytes, and read it inside `predict`.",
      parent = if (failed) values
    )
  }
}

remembered_values <- new.env(parent = emptyenv())

# `value`, which must depend on nothing but `key`. It is for what is too large
# to save and slow to find again. The latest few are kept in this R process.
remembered <- function(key, value) {
  most_bytes <- 2e8
  entries <- remembered_values$entries
  at <- Position(function(entry) identical(entry$key, key), entries)
  entry <- if (is.na(at)) {
    bytes <- as.double(utils::object.size(list(key, value)))
    list(key = key, value = value, bytes = bytes)
  } else {
    entries[[at]]
  }
  entries <- c(list(entry), entries[!seq_along(entries) %in% at])
  totals <- cumsum(vapply(entries, `[[`, 1, "bytes"))
  # One fit needs two entries.
  count <- max(2, min(sum(totals <= most_bytes), 24))
  remembered_values$entries <- utils::head(entries, count)
  entry$value
}
