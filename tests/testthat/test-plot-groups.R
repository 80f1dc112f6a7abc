# Plots of many groups, and of systems that share a panel.

drawn <- function(plot, geom) {
  is_geom <- vapply(plot$layers, function(x) inherits(x$geom, geom), NA)
  ggplot2::layer_data(plot, which(is_geom)[1])
}

side_labels <- function(plot) {
  ggplot2::ggplot_build(plot)$layout$panel_params[[1]]$y$get_labels()
}

quake_fit <- cps(stations ~ mag, quakes[1:200, ])
quake_rows <- quakes[201:1000, ]
quake_systems <- predict(quake_fit, quake_rows)

test_that("an assessment by many groups has three panels, and the worst", {
  group <- sprintf("g%02d", rep(1:40, 20))
  found <- assess(quake_systems, quake_rows$stations, 0.8, by = group)
  plot <- plot(found)
  expect_draws(plot)
  points <- drawn(plot, "GeomPoint")
  expect_identical(nlevels(points$PANEL), 3L)
  covered <- points[points$PANEL == 1, ]
  labels <- side_labels(plot)[covered$y]
  expect_equal(covered$x, found$coverage[match(labels, found$group)])
  expect_equal(sort(covered$x), sort(found$coverage)[1:30])
  expect_match(plot$labels$caption, "30 of 40 groups")
})

test_that("groups of every kind are drawn, for several methods and levels", {
  systems <- list(a = quake_systems, b = quake_systems + 5)
  step <- rep(1:4, 200)
  kinds <- list(
    step, step > 2, factor(step), as.Date("2020-01-01") + step,
    replace(step, 1:9, NA), data.frame(step, deep = quake_rows$depth > 300), 1
  )
  for (by in kinds) {
    if (identical(by, 1)) by <- rep(1, 800)
    found <- assess(systems, quake_rows$stations, c(0.5, 0.9), by = by)
    plot <- plot(found)
    expect_draws(plot)
    points <- drawn(plot, "GeomPoint")
    values <- if (is.factor(plot$data$along)) points$x else points$y
    expect_setequal(values[points$PANEL == 2], found$width)
    expect_length(unique(points$colour), 4)
  }
})

test_that("a method has one colour, in the order that it was given", {
  systems <- list(z = quake_systems, a = quake_systems + 5)
  built <- ggplot2::ggplot_build(plot(assess(systems, quake_rows$stations)))
  for (aesthetic in c("colour", "shape")) {
    scale <- built$plot$scales$get_scales(aesthetic)
    expect_identical(c(scale$get_labels()), c("z", "a"))
  }
})

test_that("each outcome of an assessment keeps its own panels", {
  fit <- split_rdps(cbind(stations, depth) ~ mag, quakes[1:200, ])
  ps <- predict(fit, quake_rows)
  for (by in list(NULL, quake_rows$lat > -20)) {
    plot <- plot(assess(ps, quake_rows, 0.8, by = by))
    expect_draws(plot)
    expect_identical(nlevels(drawn(plot, "GeomPoint")$PANEL), 6L)
  }
  expect_draws(plot(ps[1:3, ], type = "interval"))
  expect_draws(plot(ps[1:4, ], type = "density", by = c(1, 1, 2, 2)))
})

test_that("intervals with no outcomes are labelled bars", {
  ps <- quake_systems[1:3]
  plot <- plot(ps, type = "interval", level = 0.8, labels = c("a", "b", "a"))
  expect_draws(plot)
  bars <- drawn(plot, "GeomLinerange")
  expect_equal(bars$ymax, prediction_interval(ps, 0.8)$.pred_upper)
  expect_identical(levels(plot$data$along), c("a (row 1)", "b", "a (row 3)"))
  marked <- plot(ps, 1:3 * 10, "interval", labels = 1:3)
  expect_equal(drawn(marked, "GeomPoint")$y, 1:3 * 10)

  many <- quake_systems[1:50] + 1:50 / 100
  plot <- plot(many, type = "interval")
  expect_draws(plot)
  middles <- sort(drawn(plot, "GeomTile")$y)
  expect_equal(middles, sort(median(many))[c(1:15, 36:50)])
  expect_match(plot$labels$subtitle, "lowest of 50")
})

test_that("with `by`, curves share panels and have their labels' colours", {
  ps <- quake_systems[1:4]
  for (type in c("band", "survival", "density")) {
    plot <- plot(ps, 1:4 * 9, type, by = c(1, 1, 2, 2), labels = c(7, 8, 8, 7))
    expect_draws(plot)
    marks <- drawn(plot, "GeomVline")
    marks <- marks[order(marks$xintercept), ]
    expect_equal(as.integer(marks$PANEL), c(1, 1, 2, 2))
    expect_identical(match(marks$colour, marks$colour), c(1L, 2L, 2L, 1L))
  }
  curves <- drawn(plot(ps, by = "All"), "GeomPath")
  expect_setequal(curves$x[curves$group == 3], quantile(ps[3], 1:200 / 200))
  expect_match(plot(quake_systems[1:20], by = 1)$labels$caption, "8 of 20")
  counts <- predict(cps(carb ~ hp, mtcars, resolution = 1), mtcars[1:2, ])
  expect_draws(plot(counts, type = "density", by = "Cars"))
})

test_that("one far residual does not stretch the plot of a density", {
  rows <- withr::with_seed(1, data.frame(y = c(rnorm(999), 50)))
  ps <- predict(cps(y ~ 1, rows), rows[1, , drop = FALSE])
  expect_gt(max(density(ps)$.value), 50)
  shown <- range(drawn(plot(ps, type = "density"), "GeomRibbon")$x)
  expect_equal(shown, c(-3, 3), tolerance = 0.15)
})

test_that("the plot and the summary of a censored fit keep to what is known", {
  skip_if_not_installed("survival")
  fit <- withr::with_seed(1, split_rdps(
    survival::Surv(time, status == 2) ~ age + log(bili), survival::pbc,
    learner_survreg(),
    censoring = "independent"
  ))
  top <- plot(fit)$coordinates$limits$y[2]
  expect_true(top %in% survival::pbc$time)
  expect_output(print(summary(fit)), "Outlasts: +[0-9,]+ at 50%")
})
