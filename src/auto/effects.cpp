#include "auto/effects.h"

#include "models/matern.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace rdps {

namespace {

constexpr int kSweeps = 3;
constexpr Index kDegree = 3;
// Values are held within this far of their box, and those with a standard deviation
// below these are not magnified.
constexpr double kBeyondBox = 0.25;
constexpr double kLeastOfNumber = 0.05;
constexpr double kLeastOfForecast = 0.03;

Four posterior_chance(double odds, const Four& evidence, const Four& penalty) {
  Four out;
  run_widest([&] {
    Wide against;
    Wide support;
    load(penalty.data(), kLanes, against);
    load(evidence.data(), kLanes, support);
    const Wide most = Wide{} + 1e300;
    against = against < most ? against : most;
    take_log(against);
    decay((support - against) / 2, against);
    against = odds / (odds + against);
    store(against, kLanes, out.data());
  });
  return out;
}

template <typename Expression>
Four row_means(const Expression& x) {
  Four sum = Four::Zero();
  for (Index i = 0; i < x.cols(); ++i) sum += x.col(i);
  return sum / static_cast<double>(x.cols());
}

Four weighted_sum(const double* weights, const double* x, Index size) {
  Four out;
  run_widest([&] {
    Wide sums[4] = {};
    const auto add = [&](Index i, Wide& sum) RDPS_INLINED {
      Wide values;
      load(x + kLanes * i, kLanes, values);
      sum += weights[i] * values;
    };
    Index i = 0;
    for (; i + 4 <= size; i += 4) {
#pragma GCC unroll 4
      for (Index r = 0; r < 4; ++r) add(i + r, sums[r]);
    }
    for (; i < size; ++i) add(i, sums[0]);
    sums[0] = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    store(sums[0], kLanes, out.data());
  });
  return out;
}

void take_off(const Four& slope, const double* feature, double* x, Index size) {
  run_widest([=] {
    Wide factor;
    load(slope.data(), kLanes, factor);
#pragma GCC unroll 4
    for (Index i = 0; i < size; ++i) {
      Wide values;
      load(x + kLanes * i, kLanes, values);
      values -= feature[i] * factor;
      store(values, kLanes, x + kLanes * i);
    }
  });
}

// Of the `rows` of x, up to `end`.
Four sum_of_rows(const double* x, const Index* rows, const Index* end) {
  Four out;
  run_widest([=, &out] {
    Wide even{};
    Wide odd{};
    Wide values;
    const Index* row = rows;
    for (; row + 1 < end; row += 2) {
      load(x + kLanes * row[0], kLanes, values);
      even += values;
      load(x + kLanes * row[1], kLanes, values);
      odd += values;
    }
    if (row < end) {
      load(x + kLanes * row[0], kLanes, values);
      even += values;
    }
    even += odd;
    store(even, kLanes, out.data());
  });
  return out;
}

void take_off_by_group(const double* effects, const Index* groups, double* x,
                       Index size) {
  run_widest([=] {
#pragma GCC unroll 4
    for (Index i = 0; i < size; ++i) {
      Wide values;
      Wide effect;
      load(x + kLanes * i, kLanes, values);
      load(effects + kLanes * groups[i], kLanes, effect);
      values -= effect;
      store(values, kLanes, x + kLanes * i);
    }
  });
}

// For each value, how many are less, less how many are greater.
Array centred_ranks(const Vector& values) {
  Array out(values.size());
  run_widest([&] {
    const Wide one = Wide{} + 1;
    in_lanes(values.size(), [&](Index i, Index count) RDPS_INLINED {
      Wide own;
      Wide less{};
      Wide greater{};
      load(values.data() + i, count, own);
      for (Index k = 0; k < values.size(); ++k) {
        const Wide other = values.data()[k] - Wide{};
        less += other < own ? one : Wide{};
        greater += own < other ? one : Wide{};
      }
      less -= greater;
      store(less, count, out.data() + i);
    });
  });
  return out;
}

}  // namespace

void Effects::reset(const Columns& training, const Columns& extra, Index known) {
  const Index size = training.numbers.rows() + extra.numbers.rows();
  const Index numbers = training.numbers.cols();
  Vector values(size);
  const auto join = [&](const Matrix& first, const Matrix& rest, Index column) {
    values.head(first.rows()) = first.col(column);
    values.tail(rest.rows()) = rest.col(column);
  };
  known_ = known;
  lines_.values.resize(size, numbers);
  curves_.values.resize(size, known == size ? kDegree * numbers : 0);
  for (Index j = 0; j < numbers; ++j) {
    join(training.numbers, extra.numbers, j);
    if (known == size) add_curves(values, j);
    values = values.cwiseMax(-kBeyondBox).cwiseMin(1 + kBeyondBox);
    values.array() -= values.head(known).mean();
    const double variance = values.head(known).array().square().mean();
    lines_.values.col(j) = values / std::sqrt(variance + kLeastOfNumber * kLeastOfNumber);
  }
  for (Features* features : {&lines_, &curves_}) {
    features->squares =
        features->values.topRows(known).colwise().squaredNorm().transpose();
  }

  factors_.resize(training.levels.cols());
  std::vector<double> distinct;
  for (Index j = 0; j < training.levels.cols(); ++j) {
    join(training.levels, extra.levels, j);
    Factor& factor = factors_[j];
    factor.groups.resize(size);
    distinct.clear();
    for (Index i = 0; i < size; ++i) {
      Index group = size_of(distinct);
      for (Index k = 0; k < size_of(distinct); ++k)
        group = distinct[k] == values[i] ? k : group;
      if (group == size_of(distinct)) distinct.push_back(values[i]);
      factor.groups[i] = group;
    }
    factor.counts.setZero(size_of(distinct));
    for (Index i = 0; i < known; ++i) ++factor.counts[factor.groups[i]];
    Indices next(distinct.size());
    for (Index k = 1; k < size_of(next); ++k) {
      next[k] = next[k - 1] + static_cast<Index>(factor.counts[k - 1]);
    }
    factor.rows.resize(known);
    for (Index i = 0; i < known; ++i) factor.rows[next[factor.groups[i]]++] = i;
  }
}

// A higher degree is scaled down, as it is less likely. One that adds nothing is zero.
void Effects::add_curves(const Vector& values, Index column) {
  const auto size = static_cast<double>(known_);
  const Array ranks = centred_ranks(values) / size;
  Array power = Array::Ones(known_);
  double height = 1;
  for (Index degree = 0; degree < kDegree; ++degree) {
    power *= ranks;
    auto curve = curves_.values.col(kDegree * column + degree);
    curve = power - power.mean();
    for (Index k = kDegree * column; k < kDegree * column + degree; ++k) {
      const auto lower = curves_.values.col(k);
      curve -= lower.dot(curve) / (lower.squaredNorm() + 1e-30) * lower;
    }
    const double spread = curve.norm() / std::sqrt(size);
    curve *= spread > 1e-6 ? height / spread : 0;
    height /= 2;
  }
}

void Effects::clear(Index slopes) {
  slopes_.setZero(kLanes, slopes);
  for (Factor& factor : factors_) factor.effects.setZero(kLanes, factor.counts.size());
  fitted_.setZero(kLanes, lines_.values.rows());
}

// In both regressions, what a sweep takes from the errors is added to the fit.
const Fours& Effects::screen(const Fours& outcomes) {
  const Index numbers = lines_.values.cols();
  chances_.resize(kLanes, numbers + size_of(factors_));
  const Four variance = row_means((outcomes.colwise() - row_means(outcomes)).square());
  const Four total = variance.max(1e-12);
  const Four prior = settings_.effect_variance * total;
  const auto predictors = static_cast<double>(chances_.cols());
  const double odds =
      settings_.effect_odds * std::min(settings_.effect_columns / predictors, 1.0);
  clear(curves_.values.cols());
  for (int sweep = 0; sweep < kSweeps; ++sweep) {
    errors_ = outcomes - fitted_;
    errors_.colwise() -= row_means(errors_);
    if (sweep > 0) {
      const Four limit = settings_.largest_error * row_means(errors_.abs());
      for (Index i = 0; i < known_; ++i)
        errors_.col(i) = errors_.col(i).max(-limit).min(limit);
      errors_.colwise() -= row_means(errors_);
    }
    variance_ = row_means(errors_.square()) + 0.01 * total;
    fitted_ += errors_;
    for (Index j = 0; j < numbers; ++j) {
      chances_.col(j) = refit(curves_, kDegree * j, kDegree, prior, odds);
    }
    for (Index j = 0; j < size_of(factors_); ++j) {
      chances_.col(numbers + j) = refit(factors_[j], 2 * prior, odds);
    }
    fitted_ -= errors_;
  }
  chances_.colwise() *= (variance > 1e-12).cast<double>();
  explained_ = (variance - row_means(errors_.square())) / total;
  return chances_;
}

const Fours& Effects::scales(const Fours& outcomes, const Fours& forecasts,
                             const Fours& residuals, bool envelope) {
  const auto known = static_cast<double>(known_);
  const Fours sizes = residuals.abs() + settings_.smallest_size / std::sqrt(known);
  Fours line = forecasts.max(-kBeyondBox).min(1 + kBeyondBox);
  line.colwise() -= row_means(line.leftCols(known_));
  const Four line_variance = row_means(line.leftCols(known_).square());
  line.colwise() *= Four((line_variance + kLeastOfForecast * kLeastOfForecast).rsqrt());
  Four line_slope = Four::Zero();

  const Index numbers = lines_.values.cols();
  const Index predictors = std::max<Index>(numbers + size_of(factors_), 1);
  const double odds = settings_.spread_odds / static_cast<double>(predictors);
  const Four slope_prior = Four::Constant(settings_.slope_variance);
  const Four level_prior = Four::Constant(settings_.level_variance);
  clear(numbers);
  for (int sweep = 0; sweep < kSweeps; ++sweep) {
    errors_ = fitted_;
    auto own = errors_.leftCols(known_);
    take_decays(own.data(), own.size());
    own *= sizes;
    for (int pass = 0; pass < 2; ++pass) {
      const Four limit = settings_.largest_size * row_means(own);
      for (Index i = 0; i < known_; ++i) own.col(i) = own.col(i).min(limit);
    }
    own.colwise() *= Four(row_means(own).inverse());
    own -= 1;
    variance_ = row_means(own.square()).max(0.3);
    fitted_ += errors_;
    refit_forecast(line, line_slope);
    for (Index j = 0; j < numbers; ++j) refit(lines_, j, 1, slope_prior, odds);
    for (Factor& factor : factors_) refit(factor, level_prior, odds);
    fitted_ -= errors_;
    fitted_.colwise() -= row_means(fitted_.leftCols(known_));
    fitted_ = fitted_.max(-settings_.log_limit).min(settings_.log_limit);
  }
  // Where most outcomes are 0, errors are rare and not small, which a scale cannot say.
  const double needed =
      envelope ? settings_.rows_for_envelope : settings_.rows_for_spread;
  Four trust;
  for (Index k = 0; k < kLanes; ++k) {
    const auto own = outcomes.row(k);
    const Index tied =
        std::max((own == own.minCoeff()).count(), (own == own.maxCoeff()).count());
    trust[k] = std::min(known / needed, 1.0) * (1 - static_cast<double>(tied) / known);
  }
  fitted_.colwise() *= Four(-trust);
  take_decays(fitted_.data(), fitted_.size());
  return fitted_;
}

Four Effects::refit(const Features& features, Index first, Index count, const Four& prior,
                    double odds) {
  const Four precision = variance_.inverse();
  std::array<Four, kDegree> means;
  Four evidence = Four::Zero();
  Four penalty = Four::Ones();
  for (Index k = 0; k < count; ++k) {
    const Index j = first + k;
    const Four information = features.squares[j] * precision;
    const Four sum = weighted_sum(features.values.col(j).data(), errors_.data(), known_);
    const Four score = sum * precision + information * slopes_.col(j);
    const Four ratio = information * prior + 1;
    means[k] = score * prior / ratio;
    evidence += score * means[k];
    penalty *= ratio;
  }
  Four chance = posterior_chance(odds, evidence, penalty);
  for (Index k = 0; k < count; ++k) {
    const Index j = first + k;
    const Four change = chance * means[k] - slopes_.col(j);
    take_off(change, features.values.col(j).data(), errors_.data(), errors_.cols());
    slopes_.col(j) += change;
  }
  return chance;
}

// The forecasts differ among the four, unlike the predictors.
void Effects::refit_forecast(const Fours& line, Four& slope) {
  const auto own = line.leftCols(known_);
  const Four precision = static_cast<double>(known_) / variance_;
  const Four information = row_means(own.square()) * precision;
  const Four score =
      row_means(own * errors_.leftCols(known_)) * precision + information * slope;
  const Four ratio = information * settings_.slope_variance + 1;
  const Four mean = score * settings_.slope_variance / ratio;
  const Four change =
      posterior_chance(settings_.spread_odds, score * mean, ratio) * mean - slope;
  errors_ -= line.colwise() * change;
  slope += change;
}

Four Effects::refit(Factor& factor, const Four& prior, double odds) {
  Fours& scores = factor.scores;
  scores = factor.effects.rowwise() * factor.counts.transpose();
  const Index* rows = factor.rows.data();
  for (Index k = 0; k < scores.cols(); ++k) {
    const Index* const first =
        std::exchange(rows, rows + static_cast<Index>(factor.counts[k]));
    scores.col(k) += sum_of_rows(errors_.data(), first, rows);
  }
  const Four weight = variance_ / prior;
  const Four gain = prior / variance_;
  Four evidence = Four::Zero();
  Four penalty = Four::Ones();
  for (Index k = 0; k < scores.cols(); ++k) {
    const Four mean = scores.col(k) / (factor.counts[k] + weight);
    evidence += scores.col(k) * mean;
    penalty *= factor.counts[k] * gain + 1;
    scores.col(k) = mean;
  }
  // The errors have a mean of 0, so one level's worth of the penalty is given back.
  penalty /= factor.counts.maxCoeff() * gain + 1;
  Four chance = posterior_chance(odds, evidence / variance_, penalty);
  scores = scores.colwise() * chance - factor.effects;
  take_off_by_group(scores.data(), factor.groups.data(), errors_.data(), errors_.cols());
  factor.effects += scores;
  return chance;
}

}  // namespace rdps
