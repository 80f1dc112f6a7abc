test_that("a pinned fit gives the same intervals over HTTP", {
  for (package in c("vetiver", "pins", "plumber", "callr")) {
    skip_if_not_installed(package)
  }
  skip_on_cran()
  rows <- transform(
    cars, g = factor(c("a", "b")), day = as.Date("2020-01-01") + 1:50
  )
  fit <- rdps(I(dist / 1e5) ~ speed + g + day, rows)
  folder <- withr::local_tempdir()
  model <- vetiver::vetiver_model(fit, "stopping")
  expect_named(model$prototype, c("speed", "g", "day"))
  expect_true("rdps" %in% model$metadata$required_pkgs)
  suppressMessages(
    vetiver::vetiver_pin_write(pins::board_folder(folder), model)
  )

  port <- httpuv::randomPort()
  server <- callr::r_bg(args = list(folder, port), function(folder, port) {
    library(rdps)
    model <- vetiver::vetiver_pin_read(pins::board_folder(folder), "stopping")
    api <- vetiver::vetiver_api(plumber::pr(), model, level = 0.8)
    plumber::pr_run(api, "127.0.0.1", port, docs = FALSE)
  })
  withr::defer(server$kill())
  withr::local_envvar(no_proxy = "127.0.0.1")
  endpoint <- vetiver::vetiver_endpoint(
    sprintf("http://127.0.0.1:%d/predict", port)
  )
  new <- rows[c(5, 30, 41), ]
  said <- character()
  while (server$is_alive() && !any(grepl("Running plumber", said))) {
    server$poll_io(1000)
    said <- c(said, server$read_error_lines())
  }
  Sys.sleep(1)
  served <- as.data.frame(predict(endpoint, new))
  expect_equal(served, predict(fit, new, "interval", 0.8), tolerance = 1e-13)
})

test_that("wrapped models bring their columns, and saved predictions cannot", {
  skip_if_not_installed("vetiver")
  fit <- conformalize(
    lm(mpg ~ wt, mtcars[1:16, ]), mtcars[17:32, ], scale = ~hp
  )
  expect_named(vetiver::vetiver_model(fit, "cars")$prototype, c("wt", "hp"))
  expect_error(
    vetiver::vetiver_model(conformalize(cars$speed * 3, cars$dist), "cars"),
    class = "rdps_error_unsupported"
  )
})

served <- function(fit, body, ...) {
  model <- vetiver::vetiver_model(fit, "served")
  vetiver::handler_predict(model, ...)(list(body = body), new.env())
}

test_that("the \"NA\" that the client sends is a gap, unless it is a level", {
  skip_if_not_installed("vetiver")
  skip_if_not_installed("plumber")
  fit <- cps(Sepal.Length ~ Species + Petal.Width, iris, learner_auto())
  sent <- data.frame(Species = c("NA", "setosa"), Petal.Width = c("1.5", "NA"))
  meant <- data.frame(Species = c(NA, "setosa"), Petal.Width = c(1.5, NA))
  expect_identical(served(fit, sent), predict(fit, meant, "interval"))
  fit <- cps(dist ~ g, transform(cars, g = c("NA", "EU")))
  sent <- data.frame(g = "NA")
  expect_identical(served(fit, sent), predict(fit, sent, "interval"))
})

test_that("several outcomes are served", {
  skip_if_not_installed("vetiver")
  skip_if_not_installed("plumber")
  fit <- cps(cbind(mpg, hp) ~ wt, mtcars)
  new <- data.frame(wt = 2:3)
  expect_equal(
    served(fit, new, level = 0.8, joint = TRUE),
    predict(fit, new, "interval", 0.8, joint = TRUE)
  )
  found <- served(fit, new, type = "quantile", probs = 0.5)
  expect_identical(found$.outcome, rep(c("mpg", "hp"), 2))
  expect_equal(found$`50%`, c(t(median(predict(fit, new)))))
})
