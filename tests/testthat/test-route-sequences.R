test_that("no sequence of calls leaves a fit that is wrongly exact", {
  verdicts <- vapply(1:120, check_sequence, "")
  expect_setequal(verdicts, c("exact", "approximate"))
})
