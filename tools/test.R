# Installs rdps and what its tests need, then runs them:
#
#   Rscript tools/test.R [pattern of test files]
source("tools/setup.R")
install_missing(c(declared(hard_fields), "testthat (>= 3.1.5), withr, callr"))

# A suggested package that cannot be had only skips the tests that use it. The
# vignettes' packages are not needed here.
suggested <- trimws(strsplit(declared("Suggests"), ",")[[1]])
suggested <- setdiff(suggested, c("knitr", "rmarkdown"))
tryCatch(install_missing(suggested), error = function(e) {
  for (entry in suggested) {
    tryCatch(install_missing(entry), error = function(e) {
      message("Skipping the tests that need ", entry, ": ", conditionMessage(e))
    })
  }
})
install_rdps()
source("tools/run-tests.R")
