# The least versions of the packages that rdps supports and does not suggest.
# They stand once, under `Enhances` in DESCRIPTION.

model_packages <- c(
  xgb.Booster = "xgboost", lgb.Booster = "lightgbm", bart = "dbarts",
  grf = "grf", boosted_regression_forest = "grf", Learner = "mlr3",
  GraphLearner = "mlr3pipelines", last_fit = "tune"
)

least_versions <- function() {
  entries <- strsplit(utils::packageDescription("rdps")$Enhances, ",")[[1]]
  versions <- sub(".*>=\\s*([^)]+).*", "\\1", entries)
  stats::setNames(versions, trimws(sub("[(].*", "", entries)))
}

installed_version <- function(package) or_null(utils::packageVersion(package))

# Runs `expr`, which reads `model`. An older package may well do, so its version
# is named only if that fails.
naming_old_version <- function(model, expr) {
  withCallingHandlers(expr, error = function(e) {
    first <- if (rlang::is_bare_list(model)) c(model, list(NULL))[[1]]
    classes <- c(class(model), class(first))
    own <- model_packages[intersect(classes, names(model_packages))]
    if (!inherits(e, c("rdps_error_data", "rdps_error_argument"))) {
      lapply(own, check_package_version, e$parent %||% e)
    }
  })
}

check_package_version <- function(package, parent) {
  found <- installed_version(package)
  least <- least_versions()[[package]]
  if (!is.null(found) && found < least) {
    fail(
      c("version", "learner"),
      "This model needs %s %s or later, and %s is installed.", package, least,
      format(found),
      i = "Update it and fit the model again, or give `outcome` and `predict`.",
      parent = parent
    )
  }
}
