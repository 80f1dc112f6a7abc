// Draws the members of the family.
#include "auto/family.h"
#include "core/random.h"
#include "core/statistics.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace rdps {

namespace {

// The middles of `count` equal strata, in order.
Array strata(Index count) {
  const auto size = static_cast<double>(count);
  return Array::LinSpaced(count, 0.5, size - 0.5) / size;
}

Array shuffled(Array values, Random& random) {
  for (int k = static_cast<int>(values.size()) - 1; k > 0; --k) {
    std::swap(values[k], values[random.below(k + 1)]);
  }
  return values;
}

// The strata in the order of a Halton sequence. A few such orders, with different prime
// bases, fill their space more evenly than random ones do.
Array spread_out(Index count, Index base) {
  Array keys = Array::Zero(count);
  for (Index m = 0; m < count; ++m) {
    double digit = 1;
    for (Index rest = m + 2; rest > 0; rest /= base) {
      digit /= static_cast<double>(base);
      keys[m] += digit * static_cast<double>(rest % base);
    }
  }
  return (ranks_of(keys) - 0.5) / static_cast<double>(count);
}

Array scores_of(const Array& shares) { return shares.unaryExpr(&normal_quantile); }

template <typename Values>
Record of_values(const Values& values) {
  return Record::of_vector(ArrayView(values.data(), size_of(values)));
}

}  // namespace

Record draw_family(Index rows, Index columns) {
  using namespace family_prior;
  const bool is_wide = columns > kManyColumns;
  const Members& offered = rows <= kFewRows ? kMembersOfFew : kMembers;
  const Index count = is_wide ? offered.wide : offered.narrow;
  const auto width = static_cast<double>(columns);
  const Array signal = scores_of(strata(count));
  const Array reach = scores_of(spread_out(count, 2));
  const Array balance = scores_of(spread_out(count, 3));

  Matrix members(count, 2 + 3 * columns);
  members.col(0) = (kHeight + kHeightBySignal * signal + kHeightByReach * reach).exp();
  for (Index m = 0; m < count; ++m) {
    if ((m + 3) % kLinearEvery == 0) members(m, 0) = 0;
    members(m, 1) = (m + m / 2) % 3 == 0 ? 0 : 1;
  }
  const Array slopes = (kSlopeBySignal * signal + kSlopeByBalance * balance).exp();
  const Array lengths = std::sqrt(width) * (kLength + kLengthByReach * reach).exp();
  const double excess = std::max(width / FamilySettings().effect_columns, 1.0);
  const double rate = kDampingRate + kDampingGrowth * std::log(excess);
  const Array dampings = (-rate * (spread_out(count, 7) - kUndamped).max(0)).exp();

  Random random(2, 0);
  auto shares = members.middleCols(2 + columns, columns).array();
  for (Index j = 0; j < columns; ++j) {
    const Array own =
        (is_wide ? kOwnLengthOfWide : kOwnLength) * shuffled(signal, random);
    members.col(2 + j) = (-own).exp() / lengths;
    shares.col(j) = (kSlopeOfLength * own).exp();
    members.col(2 + 2 * columns + j) =
        kColumnBend * (shuffled(strata(count), random) < kBentShare).cast<double>();
  }
  const Array factors = slopes / shares.rowwise().sum();
  shares = (shares.colwise() * factors).sqrt();

  FamilySettings settings;
  if (is_wide) settings.strong_gain = kStrongGainOfWide;
  return Record()
      .add("members", Record::of_matrix(std::move(members)))
      .add("dampings", Record::of_vector(dampings))
      .add("bends", of_values(kBends))
      .add("bonuses", of_values(kBendBonuses))
      .add("classes", columns > kColumnsOfAllClasses ? of_values(kClassesOfWide)
                                                     : of_values(kClasses))
      .add("settings", settings.save());
}

}  // namespace rdps
