#include "series/smoothers.h"

#include "series/settings.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace rdps::series {

namespace {

constexpr std::array<double, 8> kRates{0.03, 0.08, 0.16, 0.28, 0.42, 0.6, 0.8, 1};
struct Kind {
  Family family;
  double trend_rate;  // as a share of the level's
  double damping;     // the share of the trend that each step keeps
  double staying;     // the share of the distance from the mean that each step keeps
};
constexpr std::array<Kind, 8> kKinds{{{kLevel, 0, 0, 1},
                                      {kDrift, 0, 1, 1},
                                      {kDamped, 0.1, 0.9, 1},
                                      {kDamped, 0.4, 0.8, 1},
                                      {kTrend, 0.04, 0.98, 1},
                                      {kTrend, 0.2, 0.98, 1},
                                      {kReverting, 0, 0, 0.9},
                                      {kReverting, 0, 0, 0.6}}};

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
  Bank trend_rate = by_kind([](const Kind& kind) { return kind.trend_rate; });
  Bank damping = by_kind([](const Kind& kind) { return kind.damping; });
  Bank staying = by_kind([](const Kind& kind) { return kind.staying; });
  Bank level = Bank::Zero();
  Bank trend = Bank::Zero();

  void step() {
    trend *= damping;
    level = staying * level + trend;
  }
};

// The weighted mean of the values, and the slope of the line through them.
Line line_through(const Array& values, const Array& weights) {
  const Array times = Array::LinSpaced(values.size(), 0, static_cast<double>(values.size() - 1));
  const double total = weights.sum();
  const double mean = (weights * values).sum() / total;
  const Array centred = times - (weights * times).sum() / total;
  return {mean, (weights * centred * (values - mean)).sum() /
                    ((weights * centred.square()).sum() + 1e-300)};
}

}  // namespace

Array recency(Index size, double memory) {
  Array out(size);
  const double decay = std::exp(-1 / memory);
  double weight = 1;
  for (Index t = size - 1; t >= 0; --t, weight *= decay) out[t] = weight;
  return out;
}

Smoothed smooth(const Array& values, Index horizon) {
  const Index size = values.size();
  const Array known = (!values.isNaN()).cast<double>();
  const Array filled = values.isNaN().select(0, values);
  Line line = line_through(filled, known * recency(size, kDriftMemory));
  // A slope through two or three points is mostly noise.
  line.slope *= std::min((known.sum() - 1) / 5, 1.0);
  const double mean = line.offset;

  Smoothers bank;
  bank.level.setConstant(values[0] - mean);
  bank.trend = line.slope * by_kind([](const Kind& kind) {
                 return kind.family == kDrift || kind.family == kTrend ? 1.0 : 0.0;
               });
  const Array ages = recency(size, kMemory);
  Eigen::Matrix<double, kBankSize, Eigen::Dynamic> guesses(kBankSize, size);
  guesses.col(0) = bank.level;
  Bank losses = Bank::Zero();
  double rows = 0;
  double seen = 1;
  double typical = 0;
  for (Index t = 1; t < size; ++t) {
    bank.step();
    guesses.col(t) = bank.level;
    if (known[t] == 0) continue;
    Bank errors = values[t] - mean - bank.level;
    losses += ages[t] * errors.abs();
    rows += ages[t];
    const double own = errors.abs().mean();
    if (seen > 5 && typical > 0) errors = errors.min(kClip * typical).max(-kClip * typical);
    typical += std::max(0.1, 1 / seen) * (own - typical);
    // A slow smoother starts as the plain mean of the values so far.
    bank.level += bank.rate.max(1 / ++seen) * errors;
    bank.trend += bank.rate * bank.trend_rate * errors;
  }

  // A power of the likelihood, for errors with exponential tails.
  const double floor = 1e-9 * losses.maxCoeff() + 1e-300;
  const std::array<double, kFamilyCount> priors{0, kPriorDrift, kPriorDamped - 0.7, kPriorTrend - 0.7, kPriorRevert - 0.7};
  const std::array<double, kFamilyCount> shares{kFixLevel, kFixDrift, kFixDamped, kFixTrend, kFixRevert};
  const Bank logs = by_kind([&](const Kind& kind) { return priors[kind.family]; }) -
                    kHeat * rows * (losses + floor).log();
  const Bank likely = (logs - logs.maxCoeff()).max(-600).exp();
  Smoothed out;
  out.weights.resize(kFamilyCount);
  Eigen::Matrix<double, kBankSize, kFamilyCount> within;
  Bank weights = kFixedShare < 1 ? Bank((1 - kFixedShare) * likely / likely.sum()) : Bank::Zero();
  for (Index family = 0; family < kFamilyCount; ++family) {
    const Bank own = likely * by_kind([&](const Kind& kind) { return kind.family == family ? 1.0 : 0.0; });
    out.weights[family] = own.sum() / likely.sum();
    within.col(family) = own / own.sum();
    weights += kFixedShare * shares[family] * within.col(family).array();
  }
  weights /= weights.sum();

  const Bank posterior = likely / likely.sum();
  out.levels = guesses.transpose().lazyProduct(posterior.matrix()).array() + mean;
  out.errors = values - out.levels;
  out.errors[0] = std::nan("");
  out.rate = (posterior * bank.rate).sum();
  out.families.resize(horizon, kFamilyCount);
  out.forecast.resize(horizon);
  out.growth.resize(horizon);
  // An error moves the later values as it moves the states.
  Smoothers echo;
  echo.level = bank.rate;
  echo.trend = bank.rate * bank.trend_rate;
  double variance = 1;
  for (Index k = 0; k < horizon; ++k) {
    bank.step();
    echo.step();
    out.families.row(k) = bank.level.matrix().transpose().lazyProduct(within).array() + mean;
    out.forecast[k] = (weights * bank.level).sum() + mean;
    out.growth[k] = std::sqrt(variance);
    variance += (weights * echo.level.square()).sum();
  }
  return out;
}

}  // namespace rdps::series
