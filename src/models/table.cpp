#include "models/table.h"

#include "core/statistics.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

namespace rdps {

namespace {

// The cuts of a column come from at most this many of its rows.
constexpr Index kRowsForCuts = 20000;
// A cut is this far from one value to the next: off the middle, where a new value could
// tie with it.
constexpr double kCutShare = 0.5001234;
constexpr Index kLeastOfLevel = 3;

struct Tally {
  double value;
  Index count;
};

std::vector<Tally> tally(const std::vector<double>& sorted) {
  std::vector<Tally> out;
  for (const double value : sorted) {
    if (out.empty() || out.back().value != value) out.push_back({value, 0});
    ++out.back().count;
  }
  return out;
}

// Whether at least half the rows share their level with another. A gap is a level too.
bool has_shared_levels(const Values& codes) {
  const std::vector<double> sorted = sorted_known(codes);
  Index alone = codes.size() - size_of(sorted) == 1 ? 1 : 0;
  for (const Tally& level : tally(sorted)) alone += level.count == 1 ? 1 : 0;
  return 2 * alone <= codes.size();
}

Array cuts_of(const Values& column) {
  const std::vector<double> sorted =
      sorted_known(values_at(column, evenly_spaced(column.size(), kRowsForCuts)));
  std::vector<double> below;
  if (size_of(tally(sorted)) > kGapBin) {
    for (const Index at : evenly_spaced(size_of(sorted), kGapBin)) {
      below.push_back(sorted[at]);
    }
  } else {
    below = sorted;
  }
  below.erase(std::unique(below.begin(), below.end()), below.end());
  Array cuts(std::max<Index>(size_of(below) - 1, 0));
  for (Index k = 0; k < cuts.size(); ++k) {
    const double above = *std::upper_bound(sorted.begin(), sorted.end(), below[k]);
    cuts[k] = below[k] * (1 - kCutShare) + above * kCutShare;
  }
  return cuts;
}

Array common_levels(const Values& codes) {
  std::vector<Tally> levels = tally(sorted_known(codes));
  std::stable_sort(levels.begin(), levels.end(),
                   [](const Tally& a, const Tally& b) { return a.count > b.count; });
  Index count = 0;
  while (count < std::min<Index>(size_of(levels), kGapBin) &&
         levels[count].count >= kLeastOfLevel) {
    ++count;
  }
  Array out(count);
  for (Index k = 0; k < count; ++k) out[k] = levels[k].value;
  return out;
}

// How many of the sorted values are at most `value`, found without branches.
Index count_up_to(const double* sorted, Index size, double value) {
  if (size == 0) return 0;
  Index first = 0;
  for (Index left = size; left > 1; left -= left / 2) {
    first += sorted[first + left / 2] <= value ? left / 2 : 0;
  }
  return first + (sorted[first] <= value ? 1 : 0);
}

void bin_numbers(ArrayView cuts, const Values& column, std::uint8_t* out) {
  require_shape(cuts.size() < kGapBin);
  for (Index i = 0; i < column.size(); ++i) {
    const Index bin = count_up_to(cuts.data(), cuts.size(), column[i]);
    out[i] = static_cast<std::uint8_t>(std::isnan(column[i]) ? kGapBin : bin);
  }
}

void bin_levels(ArrayView known, const Values& codes, std::uint8_t* out) {
  require_shape(known.size() <= kGapBin);
  const Indices order = order_of(known);
  const Array sorted = values_at(known, order);
  for (Index i = 0; i < codes.size(); ++i) {
    const Index at = count_up_to(sorted.data(), sorted.size(), codes[i]) - 1;
    const bool found = at >= 0 && sorted[at] == codes[i];
    out[i] = static_cast<std::uint8_t>(found ? order[at] : kGapBin);
  }
}

}  // namespace

Record learn_places(const Table& table) {
  const Index columns = table.x.cols();
  require_shape(table.kinds.rows() == columns && table.kinds.cols() == 3);
  Array spans = Array::Zero(columns);
  Indices numbers;
  Indices levels;
  for (Index j = 0; j < columns; ++j) {
    const auto values = table.x.col(j).array();
    const Index gaps = values.isNaN().count();
    if (gaps == values.size()) continue;
    spans[j] = values.isNaN().select(-kInfinity, values).maxCoeff() -
               values.isNaN().select(kInfinity, values).minCoeff();
    const auto clock = static_cast<Index>(table.kinds(j, 1));
    require_shape(clock >= 0 && clock <= j);
    if (clock > 0 && spans[clock - 1] < table.kinds(j, 2)) continue;
    if (spans[j] == 0 && gaps == 0) continue;
    if (table.kinds(j, 0) == 0) {
      numbers.push_back(j);
    } else if (has_shared_levels(values)) {
      levels.push_back(j);
    }
  }
  return Record()
      .add("numbers", Record::of_indices(numbers))
      .add("levels", Record::of_indices(levels));
}

Columns placed_columns(const Record& places, const Eigen::Ref<const Matrix>& x) {
  return {columns_at(x, places["numbers"].indices(x.cols())),
          columns_at(x, places["levels"].indices(x.cols()))};
}

Binned Binned::first_rows(Index count) const {
  count = std::min(count, rows);
  Binned out{Bytes(count * columns), count, columns, numbers};
  for (Index j = 0; j < columns; ++j) {
    std::copy_n(column(j), count, out.data.data() + j * count);
  }
  return out;
}

Binned Binned::after(const Binned& more) const {
  require_shape(more.rows == rows && more.numbers == more.columns);
  Binned out{more.data, rows, more.columns + columns, more.numbers + numbers};
  out.data.insert(out.data.end(), data.begin(), data.end());
  return out;
}

Record learn_bins(const Columns& columns) {
  Record cuts;
  Record known;
  for (Index j = 0; j < columns.numbers.cols(); ++j) {
    cuts.add("", Record::of_vector(cuts_of(columns.numbers.col(j).array())));
  }
  for (Index j = 0; j < columns.levels.cols(); ++j) {
    known.add("", Record::of_vector(common_levels(columns.levels.col(j).array())));
  }
  return Record().add("cuts", std::move(cuts)).add("known", std::move(known));
}

Binned to_bins(const Record& bins, const Columns& columns) {
  const std::vector<Record>& cuts = bins["cuts"].items();
  const std::vector<Record>& known = bins["known"].items();
  const Index rows = columns.numbers.rows();
  const Index numbers = columns.numbers.cols();
  const Index levels = columns.levels.cols();
  require_shape(size_of(cuts) == numbers && size_of(known) == levels);
  Binned out{Bytes(rows * (numbers + levels)), rows, numbers + levels, numbers};
  for (Index j = 0; j < numbers; ++j) {
    bin_numbers(cuts[j].vector(), columns.numbers.col(j).array(),
                out.data.data() + j * rows);
  }
  for (Index j = 0; j < levels; ++j) {
    bin_levels(known[j].vector(), columns.levels.col(j).array(),
               out.data.data() + (numbers + j) * rows);
  }
  return out;
}

Record learn_reader(const Table& table) {
  const Record places = learn_places(table);
  return Record()
      .add("places", places)
      .add("bins", learn_bins(placed_columns(places, table.x)));
}

Binned read_binned(const Record& reader, const Eigen::Ref<const Matrix>& x) {
  return to_bins(reader["bins"], placed_columns(reader["places"], x));
}

}  // namespace rdps
