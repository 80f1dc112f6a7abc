#include "models/effects.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>

namespace rdps {

namespace {

// The constants were chosen by simulation, and on public tables with 100 rows.
constexpr int kSweeps = 3;
constexpr Index kDegree = 3;

// For screening: the prior variance of an effect, against the outcomes' own; the prior
// odds of one; and how many typical errors one error may count as.
constexpr double kEffectVariance = 0.1;
constexpr double kEffectOdds = 0.3;
constexpr double kLargestError = 3;
// A predictor clearly matters if its chance of an effect is above this.
constexpr double kClearChance = 0.85;

// For the log scale: the prior variances for a standard deviation of a number and for a
// level, and the prior odds that the forecast has an effect. The predictors share as
// much.
constexpr double kSlopeVariance = 0.09;
constexpr double kLevelVariance = 0.16;
constexpr double kSpreadOdds = 0.5;
// A size counts as at most this many times its scale, so that wild rows have little say.
constexpr double kLargestSize = 4;
// This share of a typical size is added to each, so that rounding error has none.
constexpr double kSmallestSize = 0.02;
// No row's log scale is further than this from the mean.
constexpr double kLogLimit = 1.5;
// With fewer rows than this, the log scale is shrunk in proportion. An extreme trial
// outcome would otherwise raise its own scale, and so lengthen the interval. An envelope
// takes the worst of all the trial outcomes, so it needs more.
constexpr double kRowsForSpread = 64;
constexpr double kRowsForEnvelope = 200;

double posterior_chance(double odds, double log_evidence) {
  return 1 / (1 + std::exp(-log_evidence) / odds);
}

std::vector<double> in_order(const Eigen::Ref<const Vector>& values) {
  std::vector<double> sorted(values.data(), values.data() + values.size());
  std::sort(sorted.begin(), sorted.end());
  return sorted;
}

}  // namespace

void Effects::reset(const Coded& training, const Coded& extra, Index known) {
  const Index size = training.numbers.rows() + extra.numbers.rows();
  const auto joined = [&](const Matrix& first, const Matrix& rest, Index column) {
    Vector values(size);
    values.head(first.rows()) = first.col(column);
    values.tail(rest.rows()) = rest.col(column);
    return values;
  };
  known_ = known;
  lines_.resize(size, 1 + training.numbers.cols());
  curves_.resize(size, kDegree * training.numbers.cols());
  for (Index j = 0; j < training.numbers.cols(); ++j) {
    lines_.col(1 + j) = joined(training.numbers, extra.numbers, j);
    if (known == size) add_curves(lines_.col(1 + j), j);
    standardize(lines_.col(1 + j), 0.05);
  }
  factors_.resize(training.levels.cols());
  for (Index j = 0; j < training.levels.cols(); ++j) {
    const Vector codes = joined(training.levels, extra.levels, j);
    std::vector<double> distinct = in_order(codes);
    distinct.erase(std::unique(distinct.begin(), distinct.end()), distinct.end());
    Factor& factor = factors_[j];
    factor.groups.resize(size);
    factor.counts.setZero(static_cast<Index>(distinct.size()));
    for (Index i = 0; i < size; ++i) {
      factor.groups[i] =
          std::lower_bound(distinct.begin(), distinct.end(), codes[i]) - distinct.begin();
      if (i < known) ++factor.counts[factor.groups[i]];
    }
  }
}

// Values whose standard deviation is below `least` are not magnified.
void Effects::standardize(Eigen::Ref<Vector> values, double least) const {
  values = values.cwiseMax(-0.25).cwiseMin(1.25);
  values.array() -= values.head(known_).mean();
  values /= std::sqrt(values.head(known_).array().square().mean() + least * least);
}

// A higher degree is scaled down, as it is less likely. One that adds nothing is zero.
void Effects::add_curves(const Eigen::Ref<const Vector>& values, Index column) {
  const std::vector<double> sorted = in_order(values);
  const auto size = static_cast<double>(known_);
  const Array ranks = values.array().unaryExpr([&](double value) {
    const auto [from, to] = std::equal_range(sorted.begin(), sorted.end(), value);
    return static_cast<double>((from - sorted.begin()) + (to - sorted.begin())) / size -
           1;
  });
  Array power = Array::Ones(known_);
  for (Index degree = 0; degree < kDegree; ++degree) {
    power *= ranks;
    auto curve = curves_.col(kDegree * column + degree);
    curve = power - power.mean();
    for (Index k = kDegree * column; k < kDegree * column + degree; ++k) {
      curve -= curves_.col(k).dot(curve) / (curves_.col(k).squaredNorm() + 1e-30) *
               curves_.col(k);
    }
    const double spread = curve.norm() / std::sqrt(size);
    curve *= spread > 1e-6 ? std::pow(0.5, degree) / spread : 0;
  }
}

void Effects::clear(Index slopes) {
  slopes_.setZero(slopes);
  for (Factor& factor : factors_) factor.effects.setZero(factor.counts.size());
  fitted_.setZero(lines_.rows());
}

std::vector<bool> Effects::screen(const Array& outcomes) {
  const Index numbers = lines_.cols() - 1;
  std::vector<bool> matters(numbers + factors_.size());
  const double total = (outcomes - outcomes.mean()).square().mean();
  if (!(total > 1e-12)) return matters;
  clear(curves_.cols());
  for (int sweep = 0; sweep < kSweeps; ++sweep) {
    errors_ = outcomes - fitted_;
    errors_ -= errors_.mean();
    const double limit = sweep == 0 ? kInfinity : kLargestError * errors_.abs().mean();
    errors_ = errors_.max(-limit).min(limit);
    errors_ -= errors_.mean();
    variance_ = errors_.square().mean() + 0.01 * total;
    const double prior = kEffectVariance * total;
    for (Index j = 0; j < numbers; ++j) {
      matters[j] =
          refit(curves_, kDegree * j, kDegree, prior, kEffectOdds) > kClearChance;
    }
    for (std::size_t j = 0; j < factors_.size(); ++j) {
      matters[numbers + j] = refit(factors_[j], 2 * prior, kEffectOdds) > kClearChance;
    }
  }
  return matters;
}

const Array& Effects::scales(const Array& outcomes, const Array& forecasts,
                             const Array& residuals, bool envelope) {
  const auto known = static_cast<double>(known_);
  const Array sizes = residuals.abs() + kSmallestSize / std::sqrt(known);
  lines_.col(0) = forecasts;
  standardize(lines_.col(0), 0.03);
  clear(lines_.cols());
  const auto predictors = lines_.cols() - 1 + static_cast<Index>(factors_.size());
  const double odds = kSpreadOdds / static_cast<double>(std::max<Index>(predictors, 1));
  for (int sweep = 0; sweep < kSweeps; ++sweep) {
    errors_ = sizes;
    if (sweep > 0) errors_ *= (-fitted_.head(known_)).exp();
    for (int pass = 0; pass < 2; ++pass)
      errors_ = errors_.min(kLargestSize * errors_.mean());
    errors_ = errors_ / errors_.mean() - 1;
    variance_ = std::max(errors_.square().mean(), 0.3);
    for (Index j = 0; j < lines_.cols(); ++j) {
      refit(lines_, j, 1, kSlopeVariance, j == 0 ? kSpreadOdds : odds);
    }
    for (Factor& factor : factors_) refit(factor, kLevelVariance, odds);
    fitted_ = (fitted_ - fitted_.head(known_).mean()).max(-kLogLimit).min(kLogLimit);
  }
  // Where most outcomes are 0, errors are rare and not small, which a scale cannot say.
  const Index tied = std::max((outcomes == outcomes.minCoeff()).count(),
                              (outcomes == outcomes.maxCoeff()).count());
  const double trust =
      std::min(known / (envelope ? kRowsForEnvelope : kRowsForSpread), 1.0);
  fitted_ = (trust * (1 - static_cast<double>(tied) / known) * fitted_).exp();
  return fitted_;
}

// The features of one term are orthogonal.
double Effects::refit(const Matrix& features, Index first, Index count, double prior,
                      double odds) {
  std::array<double, kDegree> means{};
  double evidence = 0;
  double penalty = 1;
  for (Index k = 0; k < count; ++k) {
    const auto values = features.col(first + k).head(known_).array();
    const double information = values.square().sum() / variance_;
    const double score =
        (values * errors_).sum() / variance_ + information * slopes_[first + k];
    means[k] = score / (information + 1 / prior);
    evidence += score * means[k];
    penalty *= information * prior + 1;
  }
  const double chance = posterior_chance(odds, (evidence - std::log(penalty)) / 2);
  for (Index k = 0; k < count; ++k) {
    const double change = chance * means[k] - slopes_[first + k];
    fitted_ += change * features.col(first + k).array();
    errors_ -= change * features.col(first + k).head(known_).array();
    slopes_[first + k] += change;
  }
  return chance;
}

double Effects::refit(Factor& factor, double prior, double odds) {
  Array& scores = factor.scores;
  scores = factor.counts * factor.effects;
  for (Index i = 0; i < known_; ++i) scores[factor.groups[i]] += errors_[i];
  const double weight = variance_ / prior;
  double evidence = 0;
  double penalty = 1;
  for (Index k = 0; k < scores.size(); ++k) {
    evidence += scores[k] * scores[k] / (factor.counts[k] + weight) / variance_;
    penalty *= factor.counts[k] / weight + 1;
  }
  // The errors have a mean of 0, so one level's worth of the penalty is given back.
  penalty /= factor.counts.maxCoeff() / weight + 1;
  const double chance = posterior_chance(odds, (evidence - std::log(penalty)) / 2);
  scores = chance * scores / (factor.counts + weight) - factor.effects;
  for (Index i = 0; i < fitted_.size(); ++i) fitted_[i] += scores[factor.groups[i]];
  for (Index i = 0; i < known_; ++i) errors_[i] -= scores[factor.groups[i]];
  factor.effects += scores;
  return chance;
}

}  // namespace rdps
