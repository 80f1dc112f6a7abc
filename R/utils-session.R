# What a learner can depend on without naming it: options, the locale, attached
# packages and S3 methods. A worker takes these on for the length of a task,
# since future sends none of them.

# Options that describe the process itself, or its terminal.
local_option_pattern <- paste0(
  "^(future|parallelly|callr|cli|crayon|rlang|testthat|knitr|rstudio|rgl|",
  "readline|menu|help|browser|editor|pager|device|error|echo|warn|width|",
  "mc[.]cores|showErrorCalls|show[.]error|topLevelEnvironment|defaultPackages)"
)

session_state <- function() {
  options <- options()
  options <- options[!grepl(local_option_pattern, names(options))]
  options <- Filter(is_portable, options)
  # An option such as `contrasts` holds the name of a function.
  named <- unlist(Filter(is.character, options), use.names = FALSE)
  functions <- workspace_functions(globalenv())
  wanted <- names(functions) %in% named | is_method_name(names(functions))
  list(
    pid = Sys.getpid(), host = Sys.info()[["nodename"]],
    options = lapply(options, lean_value),
    settings = reading_settings(),
    packages = rev(.packages()),
    functions = lapply(c(functions[wanted], registered_methods()), lean_value)
  )
}

is_portable <- function(value) {
  if (is.function(value)) {
    home <- topenv(environment(value) %||% baseenv())
    return(identical(home, globalenv()) || isNamespace(home))
  }
  is.atomic(value) || is.list(value) && all(vapply(value, is_portable, NA))
}

is_method_name <- function(names) grepl(".[.].", names)

# The methods that the user registered, as with .S3method().
registered_methods <- function() {
  tables <- lapply(loadedNamespaces(), function(package) {
    table <- asNamespace(package)[[".__S3MethodsTable__."]]
    if (is.environment(table)) workspace_functions(table)
  })
  Filter(
    function(f) identical(topenv(environment(f) %||% baseenv()), globalenv()),
    unlist(tables, recursive = FALSE)
  )
}

# Returns a function that undoes it. Packages stay attached.
adopt_session <- function(session) {
  here <- list(Sys.getpid(), Sys.info()[["nodename"]])
  if (identical(here, list(session$pid, session$host))) {
    return(function() NULL)
  }
  for (package in setdiff(session$packages, .packages())) {
    # One that the learner needs and the worker lacks fails where it is used.
    try(suppressMessages(attachNamespace(package)), silent = TRUE)
  }
  options <- options(session$options)
  settings <- replace(reading_settings(), "zone", Sys.getenv("TZ", NA))
  apply_settings(session$settings)
  workspace <- globalenv()
  names <- as.character(names(session$functions))
  hidden <- mget(intersect(names, names(workspace)), workspace)
  list2env(as.list(session$functions), workspace)
  function() {
    rm(list = unique(names), envir = workspace)
    list2env(hidden, workspace)
    apply_settings(settings)
    options(options)
  }
}

# parsnip looks for its one-hot contrasts on the search path, so a model such as
# xgboost's fails on factors unless parsnip is attached.
with_parsnip_attached <- function(expr) {
  if (!"parsnip" %in% .packages()) {
    attachNamespace("parsnip")
    on.exit(detach("package:parsnip", character.only = TRUE))
  }
  expr
}

draw_seed <- function() sample.int(.Machine$integer.max, 1)

random_state <- function() globalenv()[[".Random.seed"]]

# Runs `expr` from `seed`, with the same generator in every process, and puts
# the user's stream back.
with_seed <- function(seed, expr) {
  state <- random_state()
  kinds <- RNGkind()
  on.exit({
    if (is.null(state)) {
      suppressWarnings(RNGkind(kinds[1], kinds[2], kinds[3]))
      rm(".Random.seed", envir = globalenv())
    } else {
      set_random_state(state)
    }
  })
  set.seed(seed, "Mersenne-Twister", "Inversion", "Rejection")
  expr
}

# A function that puts the generator back to where it is now, so that several
# fits can each draw what they would have drawn alone.
random_rewinder <- function() {
  if (is.null(random_state())) stats::runif(1)
  state <- random_state()
  function() set_random_state(state)
}

set_random_state <- function(state) {
  global <- globalenv()
  global[[".Random.seed"]] <- state
}
