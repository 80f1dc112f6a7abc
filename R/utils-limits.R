default_threads <- function() {
  check_count(getOption("rdps.threads", 2), "options(rdps.threads)")
}

# Refuses a job of this many doubles before any of them is allocated.
check_memory <- function(doubles, job, remedy) {
  limit <- getOption("rdps.max_memory", 8e9)
  if (!is.numeric(limit) || length(limit) != 1 || is.na(limit)) {
    reject("options(rdps.max_memory)", "a number of bytes", limit)
  }
  if (8 * doubles <= limit) {
    return(invisible())
  }
  size <- function(bytes) paste(big_number(signif(bytes / 1e9, 3)), "GB")
  fail(
    "memory", "%s needs %s, and the limit is %s.", job, size(8 * doubles),
    size(limit),
    i = remedy,
    i = "To raise the limit, set `options(rdps.max_memory = <bytes>)`."
  )
}

check_result_size <- function(count, width) {
  check_memory(as.double(count) * width, "This result", "Ask for it in pieces.")
}

check_footprint <- function(doubles, count) {
  check_memory(
    doubles, sprintf("Storing %s", count_of(count, "system")),
    paste(
      "Stream them with `type = \"interval\"` or `type = \"quantile\"`,",
      "or use `split_rdps()`."
    )
  )
}

# Runs `work(i, ...)` for each i up to `count`, under the user's future plan,
# with a progress bar once the run is slow. `work` must be a function of this
# package.
run_tasks <- function(count, work, label, ...) {
  bar <- cli::cli_progress_bar(label, total = count)
  if (!has_future_plan() || count == 0) {
    return(lapply(seq_len(count), function(i) {
      on.exit(cli::cli_progress_update(id = bar))
      work(i, ...)
    }))
  }
  pieces <- 8 * min(future::nbrOfWorkers(), count)
  task <- list(work = work, arguments = list(...), session = session_state())
  futures <- list()
  on.exit(cancel_futures(futures), add = TRUE)
  # future() waits for a free worker. The work sets its own seeds.
  for (chunk in split(seq_len(count), ceiling(1:count / count * pieces))) {
    futures[[length(futures) + 1]] <- future::future(
      quote(run_chunk(chunk, task)),
      substitute = FALSE, envir = baseenv(), packages = "rdps", seed = NULL,
      globals = list(run_chunk = run_chunk, chunk = chunk, task = task)
    )
    cli::cli_progress_update(set = chunk[1] - 1, id = bar)
  }
  withCallingHandlers(
    do.call(c, lapply(futures, future::value)),
    rdps_error = function(e) stop(replace(e, "call", list(user_call())))
  )
}

# Nobody can have set a plan unless the future package is loaded.
has_future_plan <- function() {
  isNamespaceLoaded("future") && !inherits(future::plan(), "sequential")
}

run_chunk <- function(chunk, task) {
  restore <- adopt_session(task$session)
  on.exit(restore())
  rlang::local_options(rdps.threads = 1)
  lapply(chunk, function(i) do.call(task$work, c(list(i), task$arguments)))
}

# Older versions of future cannot cancel, and let the workers finish.
cancel_futures <- function(futures) {
  cancel <- get0("cancel", asNamespace("future"), inherits = FALSE)
  if (!is.null(cancel)) lapply(futures, cancel)
}

# A function to tell how many of `total` items are done. The C++ core calls it
# only once a run has lasted a while, so a quick one never pays for a bar.
progress_reporter <- function(label, total, frame = parent.frame()) {
  force(frame)
  state <- new.env()
  function(done) {
    bar <- state$bar %||% cli::cli_progress_bar(
      label,
      total = total, current = FALSE, auto_terminate = FALSE, .envir = frame
    )
    assign("bar", bar, state)
    cli::cli_progress_update(set = done, id = bar)
  }
}

# As if the engine had run once, on the rows of all of them.
bind_engine_results <- function(results) {
  if (length(results) == 1) {
    return(results[[1]])
  }
  bind <- function(...) if (is.matrix(..1)) cbind(...) else c(...)
  do.call(Map, c(list(bind), results))
}
