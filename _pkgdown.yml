template:
  bootstrap: 5

reference:
  - title: Fit
    contents:
      [rdps, lspm, split_rdps, cross_rdps, conformalize, conformal_bins,
       conformal_idr, sampling, tables, within_groups,
       several_outcomes, censoring]
  - title: Learners and their settings
    contents: [starts_with("learner"), robust, residual_transform]
  - title: Predict
    contents: [predict.rdps_fit, update.rdps_fit, deployment, parsnip_engine]
  - title: Forecast series
    contents: [series_rdps, predict.rdps_series, update.rdps_series, backtest]
  - title: Use a predictive system
    contents:
      - predictive_system
      - prediction_interval
      - quantile.predictive_system
      - simulate.predictive_system
      - cdf
      - thickness
      - expectation
      - density.predictive_system
      - transform_outcome
      - as_distribution
  - title: Explain
    contents: [summary.rdps_fit, predictor_importance, predictor_effect]
  - title: Decide
    contents: [select_rows, flag_outliers]
  - title: Score and check
    contents:
      [score, assess, cross_validate, check_coverage, rolling_coverage, guards,
       check_validity, test_exchangeability]
  - title: Plot
    contents: [starts_with("plot")]
  - title: Tidy, simulate and configure
    contents: [augment.rdps_fit, coef.rdps_fit, simulate_linear, rdps-package]

articles:
  - title: By job
    navbar: ~
    contents: [rdps, learners, series, decisions, outcomes, promises, sampling]
  - title: To look up
    navbar: To look up
    contents: [choosing, troubleshooting, paper, methods, performance, glossary]
