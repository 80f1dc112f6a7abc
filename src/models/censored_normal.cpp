#include "models/censored_normal.h"

#include "core/statistics.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace rdps {

namespace {

constexpr double kRootTwoPi = 2.5066282746310002;
// Outcomes are on a scale of about 1, and no spread is taken to be less than this.
constexpr double kLeastSpread = 1e-4;

double density_at(double score) { return std::exp(-score * score / 2) / kRootTwoPi; }

}  // namespace

CensoredError censored_error(Range limits, double spread) {
  double from = limits.from / spread;
  double to = limits.to / spread;
  // Small chances are exact only in the lower tail.
  const double sign = from > -to ? -1 : 1;
  if (sign < 0) from = -std::exchange(to, -from);
  const double chance = from < to ? normal_probability(to) - normal_probability(from) : 0;
  if (!(chance > 1e-200) || to - from < 1e-6) {
    // It is at its nearer limit, or all but so.
    const double error = sign * spread * to;
    const double unit = from < to ? 0 : std::log(spread * kRootTwoPi);
    return {error, error * error, to * to / 2 + unit};
  }
  const auto moment = [](double score) {
    return std::isfinite(score) ? score * density_at(score) : 0;
  };
  return {sign * spread * (density_at(from) - density_at(to)) / chance,
          spread * spread * (1 + (moment(from) - moment(to)) / chance),
          -std::log(chance)};
}

CensoredFit fit_censored(const Array& lower, const Array& upper, CensoredFit start,
                         bool centres, int steps) {
  require_shape(lower.size() > 0 && lower.size() == upper.size());
  const auto size = static_cast<double>(lower.size());
  CensoredFit fit = start;
  for (int step = 0; step < steps; ++step) {
    double sum = 0;
    double squares = 0;
    for (Index i = 0; i < lower.size(); ++i) {
      const CensoredError error =
          censored_error({lower[i] - fit.mean, upper[i] - fit.mean}, fit.spread);
      sum += error.mean;
      squares += error.square;
    }
    const double move = centres ? sum / size : 0;
    const double variance = std::max(squares / size - move * move, 0.0);
    fit = {fit.mean + move, std::max(std::sqrt(variance), kLeastSpread)};
  }
  return fit;
}

}  // namespace rdps
