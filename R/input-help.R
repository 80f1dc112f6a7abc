#' Untidy tables: gaps, levels, dates and counts
#'
#' [learner_auto()] takes a table as it comes, and answers every new row. Gaps,
#' levels and dates do not weaken the guarantee, because the new row is read in
#' just the same way as the others. [learner_forest()] and [learner_boost()]
#' read gaps, levels and dates in the same way.
#'
#' @section Gaps:
#' Every row that has an outcome is used. A gap is filled with about the mean of
#' its column, and the learner is told that it was a gap, since that can itself
#' predict. Trees send gaps to whichever side fits better. A new row may have
#' gaps anywhere, even in a column that had none.
#'
#' To drop incomplete rows instead, give `na.action = na.omit`. A new row with a
#' gap then gets a missing system. A row is always incomplete if it lacks its
#' offset, exposure, `scale` or group.
#'
#' The other learners drop incomplete rows, unless you give `na.action =
#' na.pass`. Their gaps are then filled too, and a term with four gaps or more
#' gets an indicator, such as `is.na(age)`. A [learner()] of your own, or a
#' parsnip model, is handed the `NA`. With least squares, two terms that were
#' always missing together cannot be told apart, so a row that lacks only one of
#' them gets an unbounded system and a warning.
#'
#' Codes that SPSS declares missing, as haven keeps them, are gaps. Any other
#' code is a number. A pile far from all other values, such as -999, gets a
#' warning.
#'
#' @section Levels:
#' A factor, or a column of text, is one predictor however many levels it has.
#' Two rows share a level or they do not, so a new level is simply one that no
#' other row shares. A column in which most rows have a level of their own, such
#' as a name or an identifier, is ignored.
#'
#' An ordered column counts as a number. If its labels are numbers in order,
#' such as 10, 20 and 50, those are used. Otherwise each level counts as its
#' rank. A new level has no rank, so its row gets an unbounded system.
#'
#' `read.csv()` may turn the label `"02134"` into a number, `"F"` into `FALSE`
#' and `""` into a gap. Such a value is read as the label again, with a warning.
#' Numbers with a unit, such as `"12 kg"`, are labels until you convert them.
#' The warning for those says how.
#'
#' Labels that differ only in case, spaces or the storage of an accent are
#' different levels. There is a warning, as that is usually a slip.
#'
#' @section Dates and times:
#' A `Date` or a `POSIXct` is a number, and also gives the hour, the weekday and
#' the season, in the time zone of the training rows. The hour counts if the
#' rows span a day, the weekday if they span two weeks, and the season if they
#' span a year. The months and quarters of zoo and tsibble count as their first
#' days. Dates that are still text get a warning: convert them first.
#'
#' A fit keeps the time zone and the locale that it was made in. So times that
#' name no zone, and terms such as `months(day)`, mean the same in any R.
#'
#' Later dates are not exchangeable with earlier ones. To forecast ahead, see
#' [predict_online()] and [sampling].
#'
#' @section Counts, zeros and caps:
#' `resolution = 1`, in any fitting function, says that every outcome is a whole
#' number. Any positive step will do. Intervals, quantiles and draws are then
#' multiples of it, `cdf()` steps at those, and `density()` gives the chance of
#' each. An outcome that is not a multiple is refused.
#'
#' `learner_auto()` infers the step, from ten rows or more. It also infers a
#' limit, if the least or the greatest outcome is shared by a twentieth of the
#' rows and by at least five. Costs that are often 0, and scores that often
#' reach 100, then get a chance of exactly that value.
#'
#' `print()` states what was inferred. The guarantee allows for a new outcome
#' that breaks it, such as 2.5 among whole numbers: that is one of the misses
#' that the level permits. So at a level that permits none, the bounds are
#' infinite. And if just one of the fit's own outcomes breaks a pattern, the
#' intervals are one rank wider.
#'
#' A later outcome that breaks the pattern gets a warning, and
#' [update()][update.rdps_fit] then drops it. To infer no step, give
#' `resolution = 0`. A finite end of `support` replaces the limit on its side.
#'
#' @section Exposure:
#' Claims grow with the years insured, and cases with the people at risk.
#' `exposure = ~ years`, in any fitting function, says that the outcome grows in
#' proportion to such an amount. The learner forecasts the rate, which is the
#' outcome over the exposure. Each new row's results are for its own exposure,
#' and counts stay whole. The guarantee is unchanged.
#'
#' A rate varies less the longer it is observed. `learner_auto()` learns how
#' much less. Other learners take the spread of the rate to be
#' `1 / sqrt(exposure)`, as for Poisson counts. Any `scale` that you give
#' replaces that, and is the spread of the rate. With `scale = "none"`, as in
#' [conformal_bins()] and [conformal_idr()], all rates have the same spread.
#'
#' A model that you give to [conformalize()] must forecast the rate too. One
#' that has the exposure in its offset forecasts the count, and needs no
#' `exposure`. A `.` in the formula leaves the exposure out. It cannot be
#' combined with `offset()`, or with censored outcomes.
#'
#' @section Wild outcomes:
#' An outcome far from all the rest, as after a slipped decimal point, is kept
#' and counts toward the intervals like any other. But `learner_auto()` does not
#' let it sway the forecasts, and a warning names its row. This works for up to
#' two rows at each end, and one more for every 40 rows.
#'
#' @seealso [guards], for the other mistakes that are looked for.
#' @examples
#' # Solar.R has gaps, and Ozone is a whole number.
#' fit <- cps(Ozone ~ ., airquality, learner_auto())
#' fit
#' new <- data.frame(Solar.R = NA, Wind = 5, Temp = 85, Month = 7, Day = 1)
#' predict(fit, new)
#'
#' # Counts, with least squares
#' fit <- cps(count ~ spray, InsectSprays, resolution = 1, support = c(0, Inf))
#' density(predict(fit, data.frame(spray = "C")), at = 0:5)
#' @name tables
NULL
