# tools/properties.R runs 5,000 of these.
test_that("the count holds from the raw table to the answer", {
  skip_if_not_installed("rpart")
  skip_if_not_installed("survival")
  for (seed in 1:20) {
    expect_identical(count_faults(seed), character(), info = seed)
  }
})
