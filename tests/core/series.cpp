// The parts of series_rdps(), on series whose future is known.
#include "series/errors.h"
#include "series/outlook.h"
#include "series/predictors.h"
#include "series/season.h"
#include "series/smoothers.h"
#include "testing.h"

#include <cmath>

namespace rdps::series {

namespace {

Array times(Index size) {
  return Array::LinSpaced(size, 0, static_cast<double>(size - 1));
}

Array wave(Index size) { return (times(size) * std::acos(-1) / 6).sin(); }

const Test kSeason("a season under a trend, with a gap", [] {
  Array values = wave(60) + 0.3 * times(60);
  values[17] = std::nan("");
  const Season found = find_season(values, 12, 12);
  expect((found.effects - wave(72)).abs().maxCoeff() < 0.02, "is found");
  const Season none = find_season(normals(240, 1, 1).array(), 12, 12);
  expect(none.effects.abs().maxCoeff() < 0.3, "and noise has next to none");
});

const Test kSmoothers("the smoothers", [] {
  const Smoothed line = smooth(2 * times(40), 3);
  expect(are_close(line.families.col(kDrift), Eigen::Array3d(80, 82, 84), 1e-9),
         "continue a line");
  const Smoothed noise = smooth(normals(200, 1, 1).array(), 6);
  expect(noise.forecast.abs().maxCoeff() < 0.4 && noise.growth[5] < 1.1,
         "do not follow noise");
});

const Test kPredictors("a predictor beside a trend and a season", [] {
  const Matrix x = normals(63, 2, 1);
  const Array values = wave(60) + times(60) + 3 * x.col(0).head(60).array();
  const Matrix centred = centred_predictors(x, 60);
  expect(
      are_close(predictor_effects(values, centred, 12), 3 * centred.col(0).array(), 1e-3),
      "has its slope");
});

const Test kOutlook("an outlook", [] {
  Array values = 10 + wave(50) + 0.1 * normals(50, 1, 1).array();
  const Matrix x(50, 0);
  const Array clock = Array::Zero(1);
  const auto features = [&]() -> Matrix {
    const Record found =
        look_ahead({view_of(values), view_of(x), {12}, 4, 0, 1},
                   {{0}, {40}, view_of(clock)}, {nullptr, 0}, quiet_monitor());
    return found["features"].matrix();
  };
  const Matrix before = features();
  values.tail(9) = 1000;
  expect(before == features(), "reads no value after its origin");
});

const Test kErrors("errors whose spread depends on a feature", [] {
  Matrix features = normals(4000, 2, 1);
  features.col(0).setZero();
  const Array spreads = 1 + 2 * (features.col(1).array() > 0).cast<double>();
  const Array errors = spreads * normals(4000, 1, 2).array();
  const Matrix folds =
      times(4000).unaryExpr([](double t) { return std::fmod(t, 4); }).replicate(1, 2);
  const Record model = learn_errors(view_of(features), view_of(errors), view_of(folds), 1,
                                    quiet_monitor());
  const Matrix knots =
      error_knots(model, view_of(features), {nullptr, 0}, quiet_monitor());
  // These columns are at the normal scores -1 and 1.
  const Array ratios = (knots.col(8) - knots.col(4)).array() / (2 * spreads);
  expect((ratios - 1).abs().mean() < 0.2, "get that spread");
});

}  // namespace

}  // namespace rdps::series
