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

check_package_version <- function(model) {
  if (rlang::is_bare_list(model) || is_model_set(model)) {
    model <- c(model[["models"]] %||% model, list(NULL))[[1]]
  }
  for (package in model_packages[intersect(class(model), names(model_packages))]) {
    found <- installed_version(package)
    least <- least_versions()[[package]]
    if (!is.null(found) && found < least) {
      fail(
        c("version", "unsupported"),
        "This model needs %s %s or later, and %s is installed.", package, least,
        format(found),
        i = "Update it and fit the model again, or give `outcome` and `predict`."
      )
    }
  }
}
