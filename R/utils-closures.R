# A formula or a function drags along the whole frame it was made in, and loses
# the workspace when it is saved. These copy just what the code refers to, so
# that a fit is small and works in another process.

# The names that `expr` reads without having assigned them first. The globals
# package misses `k` in `k <- c(k, 1)`, and after `if (a) k <- 1`; codetools
# misses those too, and every name in a formula.
free_names <- function(expr, bound = character()) {
  if (is.symbol(expr)) {
    return(setdiff(as.character(expr), c(bound, "")))
  }
  if (!is.call(expr) && !is.pairlist(expr)) {
    return(character())
  }
  pieces <- as.list(expr)
  head <- if (is.call(expr) && is.symbol(expr[[1]])) as.character(expr[[1]])
  pieces <- switch(head %||% "other",
    "::" = ,
    ":::" = list(),
    "$" = ,
    "@" = pieces[2],
    "function" = {
      bound <- c(bound, names(pieces[[2]]))
      pieces[2:3]
    },
    if (is_assignment(expr)) pieces[3] else pieces
  )
  found <- character()
  for (i in seq_along(pieces)) {
    found <- union(found, free_names(pieces[[i]], bound))
    if (identical(head, "{") && is_assignment(pieces[[i]])) {
      bound <- c(bound, as.character(pieces[[i]][[2]]))
    }
  }
  found
}

is_assignment <- function(expr) {
  rlang::is_call(expr, c("<-", "=")) && is.symbol(expr[[2]])
}

# `seen` pairs the functions met so far with their copies, to end recursion.
lean_env <- function(names, env, seen = list()) {
  base <- asNamespace("stats")
  lean <- new.env(parent = base, hash = FALSE)
  for (name in names[!startsWith(names, "..")]) {
    value <- or_null(get0(name, env))
    standard <- get0(name, base, inherits = FALSE) %||% baseenv()[[name]]
    if (!exists(name, env) || (!is.null(value) && identical(value, standard))) {
      next
    }
    package <- exporting_package(value, name)
    if (is.null(package)) {
      lean[[name]] <- lean_value(value, seen)
    } else {
      # Looked up on each use, so that a saved fit follows the package.
      lookup <- call("getExportedValue", package, name)
      makeActiveBinding(name, as.function(list(lookup), baseenv()), lean)
    }
  }
  if (length(lean) == 0) base else list2env(list(.lean = TRUE), lean)
}

exporting_package <- function(value, name) {
  home <- if (is.function(value)) environment(value)
  if (is.null(home) || !isNamespace(home)) {
    return(NULL)
  }
  exported <- name %in% getNamespaceExports(home) &&
    identical(value, getExportedValue(home, name))
  if (exported) unname(getNamespaceName(home))
}

lean_value <- function(value, seen = list()) {
  if (inherits(value, "formula")) {
    return(lean_formula(value))
  }
  if (!rlang::is_closure(value) || is.primitive(value) || isS4(value) ||
        isNamespace(environment(value))) {
    return(value)
  }
  for (pair in seen) {
    if (identical(pair$original, value)) {
      return(pair$copy)
    }
  }
  lean_function(value, seen)
}

lean_function <- function(original, seen) {
  # A function that assigns outside itself means to share its environment.
  if ("<<-" %in% all.names(body(original))) {
    return(original)
  }
  copy <- utils::removeSource(original)
  names <- free_names(call("function", formals(copy), body(copy)))
  names <- c(names, local_methods(names, environment(original)))
  home <- list2env(list(.lean = TRUE), hash = FALSE)
  environment(copy) <- home
  seen <- c(seen, list(list(original = original, copy = copy)))
  parent.env(home) <- lean_env(names, environment(original), seen)
  copy
}

# The methods for `generics` that the user defined in `env` or around it.
local_methods <- function(generics, env) {
  found <- character()
  while (!isNamespace(env) && !identical(env, emptyenv())) {
    names <- names(workspace_functions(env))
    for (generic in generics) {
      found <- c(found, names[startsWith(names, paste0(generic, "."))])
    }
    if (identical(env, globalenv())) break
    env <- parent.env(env)
  }
  found
}

# Names in `columns` come from the data, so they are not copied. `offset` is
# more code that is run in the formula's environment.
lean_formula <- function(formula, columns = character(), offset = NULL) {
  env <- attr(formula, ".Environment")
  if (is.environment(env)) {
    names <- free_names(unclass(formula), columns)
    names <- union(names, free_names(offset, columns))
    attr(formula, ".Environment") <- lean_env(names, env)
  }
  formula
}

# Applies lean_formula() wherever a model keeps a formula. predict.lm() may look
# for the `offset` of the model's call where it looks for the formula's names.
lean_model <- function(x, columns, offset = NULL) {
  if (inherits(x, "formula")) {
    return(lean_formula(x, columns, offset))
  }
  if (typeof(x) != "list" || isS4(x)) {
    return(x)
  }
  offset <- if (inherits(x, "lm") && is.call(x[["call"]])) x$call[["offset"]]
  kept <- attributes(x)
  if (!is.null(kept$terms)) kept$terms <- lean_model(kept$terms, columns)
  attributes(x) <- NULL
  nested <- vapply(x, is.recursive, NA)
  x[nested] <- lapply(x[nested], lean_model, columns, offset)
  attributes(x) <- kept
  x
}

workspace_functions <- function(env) {
  names <- ls(env, all.names = TRUE)
  lazy <- rlang::env_binding_are_lazy(env, names) |
    rlang::env_binding_are_active(env, names)
  Filter(is.function, mget(setdiff(names[!lazy], "..."), env))
}

is_among <- function(x, set) any(vapply(set, identical, NA, x))

# The packages that `code` calls on: by `::`, by library(), or through the lean
# environment `env`. A function brings its own, and those of its helpers.
code_packages <- function(code, env = environment(code), seen = list()) {
  names <- all.names(if (is.function(code)) body(code) else code)
  found <- names[which(names %in% c("::", ":::", "library", "require")) + 1]
  lean <- !is.null(env) && !isNamespace(env) && !identical(env, globalenv())
  for (name in if (lean) setdiff(names, "...")) {
    value <- tryCatch(get0(name, env, mode = "function"), error = identity)
    home <- if (is.function(value)) environment(value)
    if (is.null(home) || is_among(value, seen)) next
    found <- c(found, exporting_package(value, name), if (!isNamespace(home)) {
      code_packages(value, home, c(seen, value))
    })
  }
  found <- setdiff(found, c("base", "stats", "rdps"))
  found[vapply(found, function(x) nzchar(system.file(package = x)), NA)]
}

data_names <- function(expr) intersect(all.vars(expr), free_names(expr))
