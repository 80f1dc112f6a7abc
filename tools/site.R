# Builds the site into docs, with rdps installed: Rscript tools/site.R
# A warning fails it.
source("tools/setup.R")
install_missing(declared("Config/Needs/website"))
# Otherwise pkgdown looks rdps up on CRAN and Bioconductor, and fails offline.
options(warn = 2, pkgdown.internet = FALSE)
pkgdown::build_site(install = FALSE, new_process = FALSE, preview = FALSE)
