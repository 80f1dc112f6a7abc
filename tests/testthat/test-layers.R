layers <- c(
  "utils", "input", "residual", "system", "model", "learner", "adapter",
  "forecaster", "guard", "route", "fit", "predict", "check", "plot", "legacy",
  "rdps"
)

file_definitions <- function(file) {
  Filter(function(x) rlang::is_call(x, "<-"), parse(file, keep.source = FALSE))
}

defined_names <- function(definitions) {
  vapply(definitions, function(x) deparse1(x[[2]]), "")
}

# A logical matrix: whether each file names something that another defines.
file_calls <- function(files) {
  definitions <- lapply(files, file_definitions)
  defined <- lapply(definitions, defined_names)
  used <- lapply(definitions, function(expressions) {
    unlist(lapply(expressions, function(x) {
      codetools::findGlobals(as.function(list(x[[3]])))
    }))
  })
  calls <- outer(used, defined, Vectorize(function(a, b) any(b %in% a)))
  diag(calls) <- FALSE
  `dimnames<-`(calls, rep(list(basename(files)), 2))
}

upward_calls <- function(calls) {
  height <- match(sub("-.*", "", rownames(calls)), layers)
  at <- which(calls & outer(height, height, "<"), arr.ind = TRUE)
  sprintf("%s calls %s", rownames(calls)[at[, 1]], rownames(calls)[at[, 2]])
}

files_in_circles <- function(calls) {
  reach <- calls
  for (i in seq_len(ceiling(log2(nrow(calls))))) {
    reach <- reach | reach %*% reach
  }
  rownames(calls)[diag(reach)]
}

package_files <- function() {
  files <- list.files(
    dirname(source_path("R", "rdps-package.R")), full.names = TRUE
  )
  files[basename(files) != "RcppExports.R"]
}

test_that("no file calls a higher layer, and none call in a circle", {
  skip_if_not_installed("codetools")
  files <- package_files()
  expect_identical(
    setdiff(sub("-.*", "", basename(files)), layers), character()
  )
  calls <- file_calls(files)
  expect_identical(upward_calls(calls), character())
  expect_identical(files_in_circles(calls), character())
})

test_that("that test notices both faults", {
  skip_if_not_installed("codetools")
  code <- c(
    "utils-a.R" = "a <- function() b()", "fit-b.R" = "b <- function() c2()",
    "fit-c.R" = "c2 <- function() lapply(1, b)",
    "fit-d.R" = "d <- function(b) b"
  )
  files <- file.path(withr::local_tempdir(), names(code))
  Map(writeLines, code, files)
  calls <- file_calls(files)
  expect_identical(upward_calls(calls), "utils-a.R calls fit-b.R")
  expect_identical(files_in_circles(calls), c("fit-b.R", "fit-c.R"))
})

test_that("no name is defined twice", {
  definitions <- lapply(package_files(), file_definitions)
  names <- unlist(lapply(definitions, defined_names))
  expect_gt(length(names), 100)
  expect_identical(names[duplicated(names)], character())
})

test_that("only the legacy layer speaks of an old format", {
  files <- package_files()
  files <- files[!startsWith(basename(files), "legacy-")]
  text <- unlist(lapply(files, readLines))
  expect_length(grep("[Ff]ormats?[ _][1-9]", text, value = TRUE), 0)
})

test_that("no line of help starts a list by accident", {
  # Markdown reads a line that is wrapped before "+ 1" or "1." as a list.
  text <- unlist(lapply(package_files(), readLines))
  expect_identical(grep("^#' +([-+]|1[.)]) ", text, value = TRUE), character())
})

test_that("nothing asks for the class of a learner", {
  text <- unlist(lapply(package_files(), readLines))
  methods <- grep("^(learner_train|black_box_fit)[.]", text, value = TRUE)
  classes <- c(sub("^[a-z_]+[.](\\w+).*", "\\1", methods), "rdps_penalised")
  pattern <- sprintf("inherits\\(.*\"(%s)\"", paste(classes, collapse = "|"))
  expect_gt(length(classes), 10)
  expect_identical(grep(pattern, text, value = TRUE), character())
})

test_that("the recipe for a new learner runs as it is written", {
  text <- readLines(source_path("CONTRIBUTING.md"))
  text <- text[-seq_len(match("## Adding a learner", text))]
  fences <- which(startsWith(text, "```"))
  block <- function(k) parse(text = text[(fences[k] + 1):(fences[k + 1] - 1)])
  env <- new.env(parent = asNamespace("rdps"))
  eval(block(1), env)
  # roxygen2 would register the methods.
  for (name in grep(".", names(env), fixed = TRUE, value = TRUE)) {
    pieces <- strsplit(name, ".", fixed = TRUE)[[1]]
    registerS3method(pieces[1], pieces[2], env[[name]], asNamespace("rdps"))
  }
  expect_true(withr::with_seed(1, eval(block(3), env))$valid)
  expect_equal(
    fitted(env$fit), rep(mean(cars$dist, 0.2), 50), ignore_attr = TRUE
  )
  expect_false(anyNA(quantile(env$ps)))
})
