#include "series/season.h"

#include "series/settings.h"

#include <algorithm>
#include <cmath>

namespace rdps::series {

namespace {

Array with_gaps_bridged(Array values) {
  for (Index from = 0, to = 1; to < values.size(); ++to) {
    if (std::isnan(values[to])) continue;
    const double slope = (values[to] - values[from]) / static_cast<double>(to - from);
    for (Index t = from + 1; t < to; ++t) values[t] = values[t - 1] + slope;
    from = to;
  }
  return values;
}

Array running_sums(const Array& values) {
  Array out(values.size() + 1);
  out[0] = 0;
  for (Index t = 0; t < values.size(); ++t) out[t + 1] = out[t] + values[t];
  return out;
}

// The mean of the cycle around each time. Near the ends it goes on in a straight line.
Array trend_of(const Array& values, Index period) {
  const Index size = values.size();
  const Index half = period / 2;
  const Array sums = running_sums(values);
  Array out(size);
  for (Index t = half; t < size - half; ++t) {
    double sum = sums[t + half + 1] - sums[t - half];
    if (period % 2 == 0) sum -= (values[t - half] + values[t + half]) / 2;
    out[t] = sum / static_cast<double>(period);
  }
  const Index last = size - half - 1;
  const Index reach = std::min(period, last - half);
  const double early = (out[half + reach] - out[half]) / static_cast<double>(reach);
  const double late = (out[last] - out[last - reach]) / static_cast<double>(reach);
  for (Index k = 1; k <= half; ++k) {
    out[half - k] = out[half - k + 1] - early;
    out[last + k] = out[last + k - 1] + late;
  }
  return out;
}

// The weighted mean of the values within `reach` of each time.
Array smoothed(const Array& values, const Array& weights, Index reach) {
  if (reach == 0) return values;
  const Array sums = running_sums(values * weights);
  const Array totals = running_sums(weights);
  return Array::NullaryExpr(values.size(), [&](Index t) {
    const Index from = std::max<Index>(t - reach, 0);
    const Index to = std::min(t + reach + 1, values.size());
    return (sums[to] - sums[from]) / (totals[to] - totals[from] + 1e-9);
  });
}

// At each time, the sum over the other cycles, with a factor `decay` for each cycle away.
Array other_cycles(const Array& values, Index period, double decay) {
  Array before = Array::Zero(values.size());
  Array after = before;
  for (Index t = period, u = values.size() - 1 - period; u >= 0; ++t, --u) {
    before[t] = decay * (before[t - period] + values[t - period]);
    after[u] = decay * (after[u + period] + values[u + period]);
  }
  return before + after;
}

// A mean of the cycles at each time: without that time's own cycle, and with it.
struct CycleMeans {
  CycleMeans(const Array& values, const Array& weights, Index period, double decay) {
    const Array sums = other_cycles(values * weights, period, decay);
    const Array totals = other_cycles(weights, period, decay) + 1e-9;
    held_out = sums / totals;
    whole = (sums + values * weights) / (totals + weights);
  }

  Array held_out;
  Array whole;
};

// The pattern is a mix of the mean of all the cycles and that of the near ones, times a
// factor. Both shares are those that best predict each cycle from the others.
Season fitted_pattern(const Array& deviations, const Array& weights, Index period,
                      Index reach) {
  const Array smooth = smoothed(deviations, weights, reach);
  const CycleMeans all(smooth, weights, period, 1);
  const CycleMeans near(smooth, weights, period, kLocalDecay);
  const auto product = [&](const Array& a, const Array& b) {
    return (weights * a * b).sum();
  };
  const Array change = near.held_out - all.held_out;
  const double squares = product(change, change) + 1e-300;
  const double rows = weights.sum();
  const double slope = product(change, deviations - all.held_out) / squares;
  const double local = std::clamp(
      (rows * slope + kLocalPriorRows * kLocalPrior) / (rows + kLocalPriorRows), 0.0,
      1.0);
  const Array guess = all.held_out + local * change;
  const double factor =
      std::clamp(product(guess, deviations) / (product(guess, guess) + 1e-300), 0.0, 1.0);
  const Array errors = deviations - factor * guess;
  const double left =
      product(errors, errors) / (product(deviations, deviations) + 1e-300);
  // The mean of the near cycles is worth about two and a half of them.
  const double cycles = rows / static_cast<double>(period);
  const double noise = (1 - local) / cycles + local / std::min(2.5, cycles);
  return {factor * (all.whole + local * (near.whole - all.whole)), 1 - left,
          factor * noise / static_cast<double>(2 * reach + 1)};
}

}  // namespace

Season find_season(const Array& values, Index period, Index horizon) {
  const Index size = values.size();
  Season out{Array::Zero(size + horizon), 0, 0};
  if (period < 2 || size < 2 * period) return out;
  const Array bridged = with_gaps_bridged(values - values[0]);
  const Array deviations = bridged - trend_of(bridged, period);
  // What is left of a straight line is rounding error.
  if (!(deviations.abs().maxCoeff() > 1e-10 * bridged.abs().maxCoeff())) return out;
  const Array weights = (!values.isNaN()).cast<double>();

  // In a long cycle, neighbouring times may have much the same effect.
  Season best = fitted_pattern(deviations, weights, period, 0);
  for (Index reach = 1; 16 * reach < period; reach *= 3) {
    const Season other = fitted_pattern(deviations, weights, period, reach);
    if (other.strength > best.strength) best = other;
  }
  out.effects.head(size) = best.effects - best.effects.tail(period).mean();
  for (Index t = size; t < size + horizon; ++t) out.effects[t] = out.effects[t - period];
  out.strength = best.strength;
  out.doubt = best.doubt;
  return out;
}

double in_cycle(const Array& values, Index step, Index period, Index back) {
  const Index at = values.size() - back * period + step % period;
  return at >= 0 ? values[at] : std::nan("");
}

Matrix repeated_cycles(const Array& values, Index period, Index horizon) {
  // The sums of the last two cycles, over the places that both have.
  const Index size = values.size();
  double now = 0;
  double then = 0;
  double places = 0;
  for (Index t = std::max(size - period, period); t < size; ++t) {
    if (std::isnan(values[t] - values[t - period])) continue;
    now += values[t];
    then += values[t - period];
    ++places;
  }
  const double rise = places > 0 ? (now - then) / places : std::nan("");
  const double last_rise = values[size - 1] - in_cycle(values, period - 1, period, 2);
  Matrix out(horizon, 3);
  double cycles = 0;
  for (Index k = 0; k < horizon; ++k) {
    if (k % period == 0) ++cycles;
    const double value = in_cycle(values, k, period, 1);
    // Compound growth is capped, or it would overflow at a long horizon.
    const double grown = value > 0 && now > 0 && then > 0
                             ? value * std::min(std::pow(now / then, cycles), 100.0)
                             : value + cycles * rise;
    out.row(k) << value, grown, value + cycles * last_rise;
  }
  return out;
}

}  // namespace rdps::series
