library(testthat)
library(rdps)

test_check("rdps")
