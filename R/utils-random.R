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
