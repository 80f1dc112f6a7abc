withr::local_options(
  cli.progress_show_after = Inf,
  .local_envir = testthat::teardown_env()
)
