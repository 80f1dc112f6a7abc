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
