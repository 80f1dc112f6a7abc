# Full systems. Each has its own `bounds`, L and then U.

#' @export
step_value.rdps_part_dense <- function(part, rank, bound) {
  in_core(
    cpp_pick(part$bounds, rep_len(rank, length(part$bounds)), bound == "upper")
  )
}

#' @export
part_thickness.rdps_part_dense <- function(part) {
  in_core(cpp_thickness(part$bounds, part$location, part$scale, part$tolerance))
}

#' @export
part_mean.rdps_part_dense <- function(part) in_core(cpp_crisp_mean(part$bounds))

#' @export
part_crps.rdps_part_dense <- function(part, y) {
  in_core(cpp_crisp_crps(part$bounds, y))
}

# While streaming, the table has a column for each system, with just some
# `ranks`.
#' @export
step_value.rdps_part_partial <- function(part, rank, bound) {
  ranks <- part$table$ranks
  row <- match(rank, ranks) + (bound == "upper") * length(ranks)
  part$table$bounds[row, part$index]
}
