# The deleted RDPS by brute force, as the paper's section on computation has it:
# two fits in R at each of 201 trial outcomes, for one covariate and one new
# row.

lm_predictions <- function(data, used) predict(lm(y ~ x, data[used, ]), data)

krr_predictions <- function(data, used) {
  kernel <- exp(-as.matrix(dist(data$x)))[, used]
  as.vector(kernel %*% solve(kernel[used, ] + diag(sum(used)), data$y[used]))
}

grid_bounds <- function(train, x_new, predictions,
                        trials = seq(-10, 10, by = 0.1)) {
  atoms <- sapply(trials, function(trial) {
    data <- rbind(train, data.frame(x = x_new, y = trial))
    first <- predictions(data, rep(TRUE, nrow(data)))
    second <- predictions(data, rank(-abs(data$y - first)) > 5)
    sort(second[nrow(data)] + data$y - second)
  })
  list(lower = apply(atoms, 1, min), upper = apply(atoms, 1, max))
}
