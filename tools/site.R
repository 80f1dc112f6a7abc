# Builds the site into docs, with rdps installed: Rscript tools/site.R
# A warning fails it.
source("tools/setup.R")
install_missing(declared("Config/Needs/website"))
options(warn = 2)
pkgdown::build_site(install = FALSE, new_process = FALSE, preview = FALSE)
