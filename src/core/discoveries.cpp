#include "core/discoveries.h"

#include "core/sort.h"

#include <algorithm>
#include <cmath>
#include <vector>

namespace rdps {

namespace {

// In increasing order, and without NaN.
std::vector<Keyed> sorted_items(ArrayView values) {
  std::vector<Keyed> items;
  items.reserve(values.size());
  for (Index i = 0; i < values.size(); ++i) {
    if (!std::isnan(values[i])) items.push_back({values[i], i});
  }
  // A sample gives the range of the bulk, whatever lies far out.
  std::vector<double> sample;
  for (Index i = 0; i < size_of(items); i += 1 + size_of(items) / 2048) {
    if (std::isfinite(items[i].value)) sample.push_back(items[i].value);
  }
  Range bulk{0, 1};
  if (!sample.empty()) {
    std::sort(sample.begin(), sample.end());
    const double low = sample[size_of(sample) / 100];
    const double high = sample[size_of(sample) - 1 - size_of(sample) / 100];
    bulk = {low - (high - low) / 2, high + (high - low) / 2};
  }
  const auto key = [&](const Keyed& item) {
    return std::clamp(item.value, bulk.from, bulk.to);
  };
  std::vector<int> counts;
  std::vector<Keyed> out;
  sort_by_buckets(items.data(), items.size(), bulk, key, counts, out);
  return out;
}

}  // namespace

Array tail_shares(const WeightedValues& old_rows, const WeightedValues& new_rows,
                  double slack, bool both) {
  const bool weighted = old_rows.weights.size() > 0;
  require_shape(!weighted || (old_rows.weights.size() == old_rows.values.size() &&
                              new_rows.weights.size() == new_rows.values.size()));
  // In this unit, no sum of weights can overflow.
  const double unit = weighted ? std::max(old_rows.weights.maxCoeff(), 1e-300) : 1;
  const double total = weighted ? (old_rows.weights / unit).sum()
                                : static_cast<double>(old_rows.values.size());
  const std::vector<Keyed> olds = sorted_items(old_rows.values);
  const std::vector<Keyed> news = sorted_items(new_rows.values);
  const Index count = size_of(olds);
  const auto weight = [&](Index k) {
    return weighted ? old_rows.weights[olds[k].index] / unit : 1;
  };
  // The weight of the old rows from each place on.
  std::vector<double> from(count + 1);
  for (Index k = count - 1; k >= 0; --k) from[k] = from[k + 1] + weight(k);

  Array out = Array::Ones(new_rows.values.size());
  Index less = 0;
  Index at_most = 0;
  double below = 0;
  for (const Keyed& row : news) {
    while (less < count && olds[less].value < row.value - slack) ++less;
    while (both && at_most < count && olds[at_most].value <= row.value + slack) {
      below += weight(at_most++);
    }
    const double own = weighted ? std::min(new_rows.weights[row.index] / unit, 1e300) : 1;
    const double tail = both ? 2 * (own + std::min(from[less], below)) : own + from[less];
    if (tail < own + total) out[row.index] = tail / (own + total);
  }
  return out;
}

// The rule picks the k least p-values, for the greatest k at which the k-th is at most
// k steps of rate / count. So it is enough to count the p-values within each step.
double discovery_limit(ArrayView p_values, double rate) {
  require_shape(rate > 0 && !(p_values < 0).any());
  const Index count = p_values.size() - p_values.isNaN().count();
  const double step = rate / static_cast<double>(std::max<Index>(count, 1));
  std::vector<Index> within(count + 1);
  for (Index i = 0; i < p_values.size(); ++i) {
    if (!(p_values[i] <= rate)) continue;
    ++within[std::min(static_cast<Index>(std::ceil(p_values[i] / step)), count)];
  }
  Index picked = 0;
  Index total = within[0];
  for (Index k = 1; k <= count; ++k) {
    total += within[k];
    if (total >= k) picked = k;
  }
  return picked > 0 ? static_cast<double>(picked) * step : -1;
}

}  // namespace rdps
