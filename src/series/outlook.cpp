#include "series/outlook.h"

#include "core/statistics.h"
#include "series/predictors.h"
#include "series/season.h"
#include "series/settings.h"
#include "series/smoothers.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

namespace rdps::series {

namespace {

// The recent values of a series. The first and the last are known.
struct Window {
  Window(const Panel& panel, Index first, Index last) {
    const Index longest = panel.periods.empty() ? 1 : panel.periods.back();
    require_shape(
        first >= 0 && first <= last && last + panel.horizon < panel.values.size() &&
        !std::isnan(panel.values[last]) && panel.x.rows() == panel.values.size());
    first = std::max(first, last + 1 - std::max(kLeastWindow, kWindowCycles * longest));
    while (std::isnan(panel.values[first])) ++first;
    const Index size = last + 1 - first;
    raw = panel.values.segment(first, size);
    x = centred_predictors(panel.x.middleRows(first, size + panel.horizon), size);
    effects = predictor_effects(raw, x, panel.periods.empty() ? 1 : panel.periods[0]);
    values = raw - effects.head(size);
  }

  Array raw;
  Matrix x;
  Array effects;  // of the predictors, at the steps ahead too
  Array values;   // without them
};

// The mean of the known values, with weights that fall with their age.
double recent_mean(const Array& values, double memory) {
  const double decay = std::exp(-1 / memory);
  double sum = 0;
  double total = 0;
  for (Index t = 0; t < values.size(); ++t) {
    const bool known = !std::isnan(values[t]);
    sum = decay * sum + (known ? values[t] : 0);
    total = decay * total + (known ? 1 : 0);
  }
  return total > 0 ? sum / total : 0;
}

// From one known value to the next. The first is known.
double largest_change(const Array& values) {
  double largest = 0;
  double before = values[0];
  for (Index t = 1; t < values.size(); ++t) {
    if (std::isnan(values[t])) continue;
    largest = std::max(largest, std::abs(values[t] - before));
    before = values[t];
  }
  return largest;
}

// Other forecasts than the base, after those of the families.
enum Rival : Index {
  kLast = kFamilyCount,
  kRecentMean,
  kLongMean,
  kNoSeason,
  kRivalCount
};

// What the smoothers make of a series, when its season adds to it or multiplies it.
struct View {
  Matrix rivals;
  Array forecast;
  Array scale;
  Array errors;  // one step ahead, as multiples of their recent size
  Array traits;  // features of the season and of the smoothers
  double loss;   // the mean size of those errors, in the series' own units
};

// The size of the errors at each step, over that at the first, as the levels' own past
// shows it. That is too noisy to use alone.
Array past_growth(const Array& values, const Smoothed& found, Index horizon) {
  const Index size = values.size();
  Array out = found.growth;
  const Array ages = recency(size, 2 * kScaleMemory);
  const double drift = horizon > 1 ? (found.forecast[horizon - 1] - found.forecast[0]) /
                                         static_cast<double>(horizon - 1)
                                   : 0;
  double first = 0;
  for (Index k = 0; k < horizon && k + 2 < size; ++k) {
    const Index count = size - 1 - k;
    const Array misses = (values.tail(count) - found.levels.segment(1, count) -
                          drift * static_cast<double>(k))
                             .abs();
    const double total = misses.isNaN().select(0, ages.tail(count)).sum() + 1e-300;
    const double mean = misses.isNaN().select(0, misses * ages.tail(count)).sum() / total;
    if (k == 0) first = mean;
    if (!(first > 0)) break;
    const double trust = total / (total + static_cast<double>(k + 1));
    out[k] += trust * (mean / first - out[k]);
  }
  return out;
}

View view_of_series(const Array& values, const Panel& panel, bool ratios) {
  const Index size = values.size();
  const Index horizon = panel.horizon;
  Array rest = ratios ? Array(values.log()) : values;
  Array effects = Array::Zero(size + horizon);
  double strength = 0;
  double doubt = 0;
  for (const Index period : panel.periods) {
    const Season season = find_season(rest, period, horizon);
    rest -= season.effects.head(size);
    effects += season.effects;
    strength = std::max(strength, season.strength);
    doubt += season.doubt;
  }
  const Array factors = ratios ? Array(effects.exp()) : Array::Ones(size + horizon);
  if (ratios) {
    rest = values / factors.head(size);
    effects.setZero();
  }
  const Smoothed found = smooth(rest, horizon);
  const auto in_season = [&](const Array& plain) -> Array {
    return plain * factors.tail(horizon) + effects.tail(horizon);
  };
  const auto flat = [&](double level) {
    return in_season(Array::Constant(horizon, level));
  };

  View out;
  out.forecast = in_season(found.forecast);
  out.rivals.resize(horizon, kRivalCount);
  for (Index j = 0; j < kFamilyCount; ++j)
    out.rivals.col(j) = in_season(found.families.col(j));
  out.rivals.col(kLast) = flat(rest[size - 1]);
  out.rivals.col(kRecentMean) = flat(recent_mean(rest, 8));
  out.rivals.col(kLongMean) = flat(recent_mean(rest, 1000));
  out.rivals.col(kNoSeason) = found.forecast;
  out.loss = recent_mean((found.errors * factors.head(size)).abs(), kMemory);

  // Where the season multiplies, the errors grow with the level too.
  Array errors = found.errors;
  Array ahead = factors.tail(horizon);
  if (ratios) {
    const double least = recent_mean(rest, 1000) / 10;
    errors /= found.levels.max(least).pow(kLevelPower);
    ahead *= found.forecast.max(least).pow(kLevelPower);
  }
  const double typical = recent_mean(errors.abs(), kScaleMemory);
  const Array own = past_growth(rest, found, horizon);
  // The season was fitted to these errors, which makes them too small.
  doubt = std::min(doubt, 0.7);
  const Array growth = found.growth + kOwnGrowth * (own - found.growth);
  out.scale = typical * ahead * ((growth.square() + doubt) / (1 - doubt)).sqrt();
  // The past errors were made without the hedge, which is a bias on a steady trend.
  out.scale =
      (out.scale.square() + (found.hedge * factors.tail(horizon)).square()).sqrt();
  out.errors = errors / (typical + 1e-300);
  out.traits.resize(7);
  out.traits << strength, found.rate, found.growth[horizon - 1],
      own[horizon - 1] / found.growth[horizon - 1], found.weights[kReverting],
      found.weights[kLevel], found.weights[kDamped];
  return out;
}

// A positive series is seen in both ways, each weighted by its errors.
View blended_view(const Array& values, const Panel& panel) {
  View out = view_of_series(values, panel, false);
  if ((values <= 0).any()) return out;
  const View other = view_of_series(values, panel, true);
  const double rows = recency(values.size(), kMemory).sum();
  const double gain =
      out.loss > 0 && other.loss > 0 ? std::log(out.loss / other.loss) : 0;
  const double share = 1 / (1 + std::exp(-kRatioOdds - kRatioHeat * rows * gain));
  out.rivals += share * (other.rivals - out.rivals);
  out.forecast += share * (other.forecast - out.forecast);
  out.scale += share * (other.scale - out.scale);
  out.errors += share * (other.errors - out.errors);
  out.traits += share * (other.traits - out.traits);
  return out;
}

// What describes a series at an origin, whatever the step.
std::vector<double> traits_of(const Window& window, const View& view) {
  const Array& raw = window.raw;
  const Array sizes = view.errors.abs();
  const Array zeros = raw.isNaN().select(raw, (raw == 0).cast<double>());
  Index quiet = 0;
  while (quiet < raw.size() && raw[raw.size() - 1 - quiet] == 0) ++quiet;
  std::vector<double> out(view.traits.data(), view.traits.data() + view.traits.size());
  out.insert(
      out.end(),
      {static_cast<double>((!raw.isNaN()).count()), recent_mean(view.errors, 0.3),
       recent_mean(view.errors, 3), recent_mean(view.errors, 12), recent_mean(sizes, 3),
       recent_mean(sizes, 1000), recent_mean(sizes.square(), kScaleMemory),
       recent_mean(view.errors.sign(), 1000), recent_mean(zeros, 6),
       recent_mean(zeros, 1000), static_cast<double>(quiet)});
  return out;
}

struct Outlook {
  Array forecast;
  Array scale;
  Matrix features;
};

Outlook outlook_at(const Panel& panel, const Origins& origins, Index origin,
                   ArrayView given) {
  const Index horizon = panel.horizon;
  const Window window(panel, origins.first[origin], origins.last[origin]);
  const Array& values = window.values;
  const View view = blended_view(values, panel);
  const Array base =
      given.size() > 0 ? given.segment(origin * horizon, horizon) : view.forecast;
  Outlook out{base + window.effects.tail(horizon), view.scale, {}};

  // The scale is that of the smoothers. A forecast far from theirs may miss by as much.
  out.scale = out.scale.max((base - view.forecast).abs());

  // A few errors, or errors that are all 0, say little of the next one.
  const double level = std::abs(recent_mean(window.raw, kScaleMemory));
  const auto seen = static_cast<double>((!values.isNaN()).count());
  const bool is_flat = !(view.scale[0] > 1e-13 * level);
  double change = largest_change(values);
  if (is_flat || seen < 4) {
    change = std::max({change, level, panel.unit});
    const double guess = (level > 0 ? level / 10 : panel.unit) / seen;
    out.scale +=
        guess * Array::LinSpaced(horizon, 1, static_cast<double>(horizon)).sqrt();
  }
  out.scale = (out.scale.square() + std::pow(panel.resolution / 4, 2)).sqrt();

  const std::vector<double> traits = traits_of(window, view);
  const Index period = panel.periods.empty() ? 1 : panel.periods[0];
  const Matrix repeats = repeated_cycles(values, period, horizon);
  const Array usual_x = Array::NullaryExpr(window.x.cols(), [&](Index j) {
    return recent_mean(window.x.col(j).head(values.size()), 8);
  });
  std::vector<double> row;
  for (Index k = 0; k < horizon; ++k) {
    const double scale = out.scale[k];
    const auto add_rival = [&](double value) {
      row.push_back(without_last_bits((value - base[k]) / scale));
    };
    row.assign({static_cast<double>(k), change / scale,
                std::fmod(origins.clock[origin] + static_cast<double>(k),
                          static_cast<double>(period)),
                std::log(scale / panel.unit), out.forecast[k] / scale,
                scale / out.scale[0], is_flat ? 1.0 : 0.0});
    for (Index j = 0; j < kRivalCount; ++j) add_rival(view.rivals(k, j));
    for (Index j = 0; j < repeats.cols(); ++j) add_rival(repeats(k, j));
    for (const Index back : {1, 2}) row.push_back(in_cycle(view.errors, k, period, back));
    if (given.size() > 0) add_rival(view.forecast[k]);
    row.insert(row.end(), traits.begin(), traits.end());
    const Index at = values.size() + k;
    if (window.x.cols() > 0) row.push_back(window.effects[at] / scale);
    for (double& value : row) value = without_last_bits(value);
    for (Index j = 0; j < window.x.cols(); ++j) {
      row.insert(row.end(), {panel.x(origins.last[origin] + 1 + k, j),
                             window.x(at, j) - usual_x[j]});
    }
    if (k == 0) out.features.resize(horizon, size_of(row));
    out.features.row(k) = ArrayView(row.data(), size_of(row)).transpose();
  }
  return out;
}

}  // namespace

Record look_ahead(const Panel& panel, const Origins& origins, ArrayView given,
                  Monitor& monitor) {
  const Index count = size_of(origins.last);
  const Index horizon = panel.horizon;
  require_shape(horizon > 0 && size_of(origins.first) == count &&
                origins.clock.size() == count &&
                (given.size() == 0 || given.size() == count * horizon) && panel.unit > 0);
  const Index width =
      count > 0 ? outlook_at(panel, origins, 0, given).features.cols() : 0;
  Outlook all{Array(count * horizon), Array(count * horizon),
              Matrix(count * horizon, width)};
  parallel_for(count, 16, monitor, [&]() -> Worker {
    return [&](Index begin, Index end) {
      for (Index origin = begin; origin < end; ++origin) {
        monitor.poll();
        const Outlook own = outlook_at(panel, origins, origin, given);
        all.forecast.segment(origin * horizon, horizon) = own.forecast;
        all.scale.segment(origin * horizon, horizon) = own.scale;
        all.features.middleRows(origin * horizon, horizon) = own.features;
      }
      monitor.advance(end - begin);
    };
  });
  return Record()
      .add("forecast", Record::of_vector(std::move(all.forecast)))
      .add("scale", Record::of_vector(std::move(all.scale)))
      .add("features", Record::of_matrix(std::move(all.features)));
}

Array adjusted_past(const Panel& panel, Index first, Index last) {
  const Window window(panel, first, last);
  if (panel.x.cols() > 0) return window.values;
  return panel.values.segment(first, last + 1 - first);
}

}  // namespace rdps::series
