# Lints all the R code, with rdps installed: Rscript tools/lint.R
source("tools/setup.R")
install_missing("lintr (>= 3.2.0)")
lints <- lintr::lint_dir(".")
print(lints)
cat(length(lints), "lints\n")
quit(status = as.integer(length(lints) > 0))
