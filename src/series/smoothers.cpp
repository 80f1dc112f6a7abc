#include "series/smoothers.h"

#include <algorithm>
#include <cmath>

namespace rdps::series {

namespace {

constexpr int kRateCount = static_cast<int>(kRates.size());
constexpr int kBankSize = kRateCount * static_cast<int>(kKinds.size());
using Bank = Eigen::Array<double, kBankSize, 1>;

template <typename Value>
Bank by_kind(const Value& value) {
  return Bank::NullaryExpr([&](Index k) { return value(kKinds[k / kRateCount]); });
}

// The smoothers' constants, and their states. Levels are measured from the mean.
struct Smoothers {
  Bank rate = Bank::NullaryExpr([](Index k) { return kRates[k % kRateCount]; });
  Bank trend_rate = by_kind([](const SmootherKind& kind) { return kind.trend_rate; });
  Bank damping = by_kind([](const SmootherKind& kind) { return kind.damping; });
  Bank staying = by_kind([](const SmootherKind& kind) { return kind.staying; });
  Bank level = Bank::Zero();
  Bank trend = Bank::Zero();

  void step() {
    trend *= damping;
    level = staying * level + trend;
  }
};

// The weighted mean of the values, and the slope of the line through them.
Line line_through(const Array& values, const Array& weights) {
  const Array times =
      Array::LinSpaced(values.size(), 0, static_cast<double>(values.size() - 1));
  const double total = weights.sum();
  const double mean = (weights * values).sum() / total;
  const Array centred = times - (weights * times).sum() / total;
  return {mean, (weights * centred * (values - mean)).sum() /
                    ((weights * centred.square()).sum() + 1e-300)};
}

// What the smoothers have forecast, one step ahead, and the weighted sum of each one's
// errors.
struct Pass {
  Eigen::Matrix<double, kBankSize, Eigen::Dynamic> guesses;
  Bank losses = Bank::Zero();
  double rows = 0;
};

// Takes the smoothers through `values`, which are measured from their mean.
Pass run_through(Smoothers& bank, const Array& values) {
  const Array ages = recency(values.size(), kMemory);
  Pass out;
  out.guesses.resize(kBankSize, values.size());
  out.guesses.col(0) = bank.level;
  double seen = 1;
  double typical = 0;
  for (Index t = 1; t < values.size(); ++t) {
    bank.step();
    out.guesses.col(t) = bank.level;
    if (std::isnan(values[t])) continue;
    Bank errors = values[t] - bank.level;
    out.losses += ages[t] * errors.abs();
    out.rows += ages[t];
    const double size = errors.abs().mean();
    if (seen > 5 && typical > 0) {
      errors = errors.min(kLargestError * typical).max(-kLargestError * typical);
    }
    typical += std::max(0.1, 1 / seen) * (size - typical);
    // A slow smoother starts as the plain mean of the values so far.
    bank.level += bank.rate.max(1 / ++seen) * errors;
    bank.trend += bank.rate * bank.trend_rate * errors;
  }
  return out;
}

// A power of the likelihood, for errors with exponential tails. None is quite 0.
Bank posterior_of(const Pass& pass) {
  const double floor = 1e-9 * pass.losses.maxCoeff() + 1e-300;
  const Bank logs =
      by_kind([](const SmootherKind& kind) { return kLogPriors[kind.family]; }) -
      kHeat * pass.rows * (pass.losses + floor).log();
  const Bank likely = (logs - logs.maxCoeff()).max(-600).exp();
  return likely / likely.sum();
}

}  // namespace

Array recency(Index size, double memory) {
  Array out(size);
  const double decay = std::exp(-1 / memory);
  double weight = 1;
  for (Index t = size - 1; t >= 0; --t) {
    out[t] = weight;
    weight *= decay;
  }
  return out;
}

Smoothed smooth(const Array& values, Index horizon) {
  const Array known = (!values.isNaN()).cast<double>();
  const Line line = line_through(values.isNaN().select(0, values),
                                 known * recency(values.size(), kMemory));
  const double mean = line.offset;
  // A slope through two or three points is mostly noise.
  const double slope = line.slope * std::min((known.sum() - 1) / 5, 1.0);
  Smoothers bank;
  bank.level.setConstant(values[0] - mean);
  bank.trend = by_kind([&](const SmootherKind& kind) {
    return kind.family == kDrift || kind.family == kTrend ? slope : 0.0;
  });
  const Pass pass = run_through(bank, values - mean);
  const Bank posterior = posterior_of(pass);

  Smoothed out;
  out.levels = pass.guesses.transpose().lazyProduct(posterior.matrix()).array() + mean;
  out.errors = values - out.levels;
  out.errors[0] = std::nan("");
  out.rate = (posterior * bank.rate).sum();
  out.weights.resize(kFamilyCount);
  Eigen::Matrix<double, kBankSize, kFamilyCount> within;
  Bank weights = Bank::Zero();
  for (Index family = 0; family < kFamilyCount; ++family) {
    const Bank own = posterior * by_kind([&](const SmootherKind& kind) {
                       return kind.family == family ? 1.0 : 0.0;
                     });
    out.weights[family] = own.sum();
    within.col(family) = own / own.sum();
    weights += kFixedShares[family] * within.col(family).array();
  }
  weights += (1 - weights.sum()) * posterior;

  out.families.resize(horizon, kFamilyCount);
  out.forecast.resize(horizon);
  out.hedge.resize(horizon);
  out.growth.resize(horizon);
  // An error moves the later values as it moves the states.
  Smoothers echo;
  echo.level = bank.rate;
  echo.trend = bank.rate * bank.trend_rate;
  double variance = 1;
  for (Index k = 0; k < horizon; ++k) {
    bank.step();
    echo.step();
    out.families.row(k) =
        bank.level.matrix().transpose().lazyProduct(within).array() + mean;
    out.forecast[k] = (weights * bank.level).sum() + mean;
    out.hedge[k] = ((weights - posterior) * bank.level).sum();
    out.growth[k] = std::sqrt(variance);
    variance += (weights * echo.level.square()).sum();
  }
  return out;
}

}  // namespace rdps::series
