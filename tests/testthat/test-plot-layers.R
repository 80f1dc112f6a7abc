plot_fit <- rdps(dist ~ speed, cars)
plot_systems <- predict(plot_fit, cars)

test_that("the band has the bounds, the crisp distribution and the outcome", {
  plot <- plot(plot_systems[1:2], cars$dist[1:2] + 0.5)
  expect_draws(plot)
  layers <- lapply(
    1:3, function(i) subset(ggplot2::layer_data(plot, i), PANEL == 2)
  )
  expect_setequal(layers[[1]]$x, unlist(bounds_of(plot_systems[2])))
  expect_setequal(layers[[2]]$x, quantile(plot_systems[2], 1:50 / 50))
  expect_identical(layers[[3]]$xintercept, cars$dist[2] + 0.5)
})

test_that("each other plot shows its numbers", {
  intervals <- prediction_interval(plot_systems, 0.8)
  fan <- plot(
    plot_systems, cars$dist,
    type = "fan", along = cars$speed, level = 0.8
  )
  expect_setequal(ggplot2::layer_data(fan, 1)$ymax, intervals$.pred_upper)
  expect_identical(fan$labels$x, "speed")
  against <- plot(plot_systems, cars$dist, type = "interval", level = 0.8)
  expect_identical(ggplot2::layer_data(against, 2)$yend, intervals$.pred_upper)
  histogram <- plot(plot_systems, cars$dist, type = "pit")
  expect_equal(sum(ggplot2::layer_data(histogram, 1)$count), 50)
  thick <- autoplot(plot_systems, type = "thickness", along = cars$speed)
  expect_identical(ggplot2::layer_data(thick, 1)$y, thickness(plot_systems))
  result <- assess(list(a = plot_systems, b = rev(plot_systems)), cars$dist)
  expect_setequal(ggplot2::layer_data(plot(result), 4)$y, unlist(result[4:6]))
  test <- test_exchangeability(plot_fit)
  expect_identical(
    ggplot2::layer_data(plot(test), 2)$y, c(0, test$path$log10_capital)
  )
  plots <- list(
    fan, against, histogram, thick, plot(result), plot(test),
    plot(check_validity(plot_fit)),
    plot(plot_systems, type = "thickness"), plot(plot_fit),
    plot(split_rdps(len ~ supp + dose, ToothGrowth)),
    plot(conformal_idr(dist ~ speed, cars))
  )
  for (plot in plots) expect_draws(plot)
})

test_that("infinite bounds and missing systems are drawn without warnings", {
  fit <- rdps(len ~ supp + dose, ToothGrowth, robust = robust_none())
  ps <- quietly(predict(fit, data.frame(supp = c("VC", "new", NA), dose = 1:3)))
  expect_identical(range(ggplot2::layer_data(plot(ps[2]), 1)$x), c(-Inf, Inf))
  expect_draws(plot(ps[2]))
  for (type in c("band", "fan", "interval", "pit", "thickness")) {
    y <- if (type != "thickness") c(10, 20, 30)
    along <- if (type %in% c("fan", "thickness")) 1:3
    expect_draws(expect_silent(plot(ps, y, type = type, along = along)))
  }
  expect_draws(plot(quietly(assess(ps, c(10, 20, 30)))))
})

test_that("the plot of a fit has its intervals, its medians and its rows", {
  plot <- plot(plot_fit, level = 0.8)
  ribbon <- ggplot2::layer_data(plot, 1)
  expected <- predict(plot_fit, data.frame(speed = ribbon$x), "interval", 0.8)
  expect_equal(ribbon$ymin, expected$.pred_lower)
  expect_equal(ribbon$ymax, expected$.pred_upper)
  medians <- median(predict(plot_fit, data.frame(speed = ribbon$x)))
  expect_equal(ggplot2::layer_data(plot, 2)$y, medians)
  points <- ggplot2::layer_data(plot, 3)
  expect_setequal(paste(points$x, points$y), paste(cars$speed, cars$dist))
})

test_that("the plots of checks and of thickness have their counts", {
  check <- check_validity(plot_fit)
  curves <- ggplot2::layer_data(plot(check), 2)
  expect_setequal(curves$x, c(check$rows$lower, check$rows$upper))
  expect_setequal(curves$y, 0:50 / 50)
  bars <- ggplot2::layer_data(plot(plot_systems, type = "thickness"), 1)
  expect_equal(sum(bars$count), 50)
  against <- plot(plot_systems, cars$dist, type = "interval", level = 0.8)
  missed <- ggplot2::layer_data(against, 3)$shape == 17
  expect_equal(1 - mean(missed), assess(plot_systems, cars$dist, 0.8)$coverage)
})

test_that("a narrow panel's axis has at least two numbers", {
  for (limits in list(c(0.45, 12.55), c(0.48, 0.97), c(-3, 140), c(51, 99))) {
    plot <- ggplot2::ggplot(data.frame(x = limits), ggplot2::aes(x, x)) +
      plain_x_axis(limits, panels = 3)
    breaks <- ggplot2::ggplot_build(plot)$layout$panel_params[[1]]$x$breaks
    expect_true(sum(!is.na(breaks)) %in% 2:4)
  }
})
