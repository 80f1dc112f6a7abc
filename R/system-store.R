# A store holds what some systems share. Its kind names its methods.

store_fields <- c(
  kind = "text",
  size = "number",       # the rows behind each system, and the new row
  raw = "flag?",         # whether it has no residuals behind it
  support = "number?",
  outcome = "call?",     # what it predicts, such as log(y)
  prototype = "number?", # empty, with the outcome's units if it has any
  maps = "list?",        # monotone functions, applied in turn to every value
  falling = "flag?",     # whether they are decreasing, taken together
  title = "text?",       # of the fit
  notes = "list?",       # its caveats
  advice = "text?",      # why its systems may be thick
  tuning = "number?",    # how many of the fit's rows tune, and so give no atom
  shared = "list?"       # with several outcomes: see with_shared()
)

# Split systems take scores back through each row's shape.
placed_fields <- c(
  slack = "number", # the scores' rounding error
  digest = "text",  # their hash
  shape = "list?"   # any `curve`, with the `data` and the `id` of each `index`
)

stairs_fields <- c(
  placed_fields,
  lower = "number", upper = "number", crisp = "number", # a row for each step
  probs = "number",  # that `lower` and `upper` reach at each step
  chances = "number" # the same for `crisp`
)

# The `size` of each system, by `index`, if they differ.
sized_fields <- c(sizes = "number?")

# For each kind, its own `fields`, and the classes whose methods it `inherits`.
store_kinds <- list(
  scores = list(fields = c(placed_fields, scores = "number")),
  weighted = list(inherits = c("scores", "unequal"), fields = c(
    placed_fields,
    scores = "number",
    cumulative = "number", # their weights, as probabilities
    unit = "number",       # the largest weight
    total = "number"       # and their sum, in that unit
  )),
  growing = list(fields = c(
    placed_fields, sized_fields,
    scores = "number",
    arrival = "number" # their places in the order that they came
  )),
  within = list(inherits = c("stairs", "unequal"), fields = c(
    stairs_fields,
    column = "number", # of those matrices, by `index`
    keys = "number",   # a fingerprint of each column
    causes = "any"     # the smallest group, by `index`
  )),
  censored = list(inherits = c("stairs", "unequal"), fields = c(
    stairs_fields,
    radii = "number", # the sorted sizes that the scores can reach
    follow_up = "number?", # the last time at which the crisp one is known
    risks = "number?", # of being censored, by `index`, if the fit models that
    partial = "flag"  # whether the crisp distribution is known only in part
  )),
  dense = list(fields = sized_fields),
  fronts = list(inherits = "unequal"),
  isotonic = list(inherits = "unequal", fields = c(points = "number")),
  # While streaming, only the answers to a request.
  answers = list(fields = c(sized_fields, values = "number", causes = "any?"))
)

store_class <- function(kind) c(paste0("rdps_store_", kind), "rdps_store")

#' @export
field_table.rdps_store <- function(x) {
  c(store_fields, store_kinds[[sub("rdps_store_", "", class(x)[1])]]$fields)
}

new_store <- function(kind, ...) {
  new_strict(list(kind = kind, ...), store_class(kind))
}

# The same store as another kind, which has the fields `...` too.
as_store <- function(store, kind, ...) {
  store$kind <- kind
  kept <- .subset(store, !names(store) %in% ...names())
  as_strict(c(kept, list(...)), store_class(kind))
}

# Scores are hashed once, at fit time, and their digest stands for them here. A
# saved vector holds the name once for each system, so 64 bits of it must do.
store_name <- function(store) {
  small <- .subset(store, !names(store) %in% bulky_fields)
  if (!is.null(small[["shared"]])) small$shared$scores <- NULL
  substr(rlang::hash(small), 1, 16)
}

bulky_fields <- c(
  "scores", "cumulative", "arrival", "lower", "upper", "crisp", "probs",
  "chances", "radii"
)
