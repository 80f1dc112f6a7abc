// The trees: their growth, their bytes, and their leaves.
#include "models/trees.h"

#include "models/ensembles.h"
#include "models/leaves.h"
#include "testing.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <stdexcept>
#include <vector>

namespace rdps {

namespace {

struct Data {
  Data(int rows, int columns, int number_columns)
      : bins(rows * columns), y(Array::Zero(rows)), numbers(number_columns) {}

  Binned x() const { return {bins, y.size(), size_of(bins) / y.size(), numbers}; }
  int at(Index row, Index column) const { return bins[row + column * y.size()]; }
  void set(int row, int column, int bin) {
    bins[row + column * y.size()] = static_cast<std::uint8_t>(bin);
  }
  MatrixView targets() const { return {y.data(), y.size(), 1}; }

  std::vector<std::uint8_t> bins;
  Array y;
  Index numbers;
};

Data noise(int rows, int columns, int numbers, int bins, std::uint64_t seed) {
  Data data(rows, columns, numbers);
  Random random(seed, 0);
  for (int row = 0; row < rows; ++row) {
    for (int j = 0; j < columns; ++j) data.set(row, j, random.below(bins));
    data.y[row] = random.uniform() - 0.5;
  }
  return data;
}

Record forest(const Data& data, Growth growth, Index count = 1, int threads = 1) {
  Monitor monitor(threads, [](std::ptrdiff_t) {});
  if (growth.value == LeafValue::kRoundedMean) growth.value = LeafValue::kExactMean;
  return grow_forest(data.x(), data.targets(), growth, count, 1, monitor);
}

Array predict(const Record& trees, const Data& data, const Bags* bags = nullptr) {
  return predict_trees(trees, data.x(), bags, quiet_monitor());
}

// Of the first tree: the count of rows in each leaf, and the column of each split.
struct Outline {
  Outline(const Record& record, const Data& data) {
    const Trees trees(record);
    Router router;
    router.take_rows(0, data.y.size());
    router.visit(
        trees[0], trees.exact(), data.x(),
        [&](const Rule& rule) { columns.push_back(rule.column); },
        [&](const Leaf& /*leaf*/, const int* /*rows*/, int count) {
          sizes.push_back(count);
        });
  }

  Indices sizes;
  Indices columns;
};

Index leaf_count(const Data& data, const Growth& growth) {
  return size_of(Outline(forest(data, growth), data).sizes);
}

constexpr Growth kStump{1, 1, 1, false, 1, 0};

// The squared error of the means on the two sides of a split.
template <typename GoesLeft>
double split_error(const Data& data, const GoesLeft& goes_left) {
  Array counts = Array::Zero(2);
  Array sums = Array::Zero(2);
  for (Index row = 0; row < data.y.size(); ++row) {
    ++counts[goes_left(row)];
    sums[goes_left(row)] += data.y[row];
  }
  return data.y.square().sum() - (sums.square() / counts.max(1)).sum();
}

void test_best_split_of_numbers() {
  for (std::uint64_t seed = 1; seed <= 30; ++seed) {
    Data data = noise(seed % 2 == 0 ? 40 : 600, 3, 3, 250, seed);
    for (int row = 0; row < data.y.size(); row += 7) data.set(row, 1, kGapBin);
    double least = kInfinity;
    for (int column = 0; column < 3; ++column) {
      for (int cut = 0; cut < kGapBin; ++cut) {
        for (const bool gaps_left : {false, true}) {
          least = std::min(least, split_error(data, [&](Index row) {
                             const int bin = data.at(row, column);
                             return bin == kGapBin ? gaps_left : bin <= cut;
                           }));
        }
      }
    }
    const double found = (data.y - predict(forest(data, kStump), data)).square().sum();
    expect(std::abs(found - least) < 1e-9, "a stump is the best of all cuts, with gaps");
  }
}

void test_levels() {
  Data data = noise(300, 1, 0, 6, 1);
  const auto is_high = [&](Index row) { return data.at(row, 0) % 3 == 1; };
  for (int row = 0; row < 300; ++row) data.y[row] += is_high(row) ? 5 : 0;
  const Record stump = forest(data, kStump);
  const double found = (data.y - predict(stump, data)).square().sum();
  expect(std::abs(found - split_error(data, is_high)) < 1e-9,
         "levels are grouped in any order");
  data.set(0, 0, kGapBin);
  expect(predict(stump, data)[0] < 1, "a new level goes with most of the rows");

  Data wide = noise(400, 2, 1, 100, 2);
  for (int row = 0; row < 400; ++row) wide.y[row] += wide.at(row, 0) < 50 ? 0.2 : 0;
  expect(Outline(forest(wide, kStump), wide).columns[0] == 0,
         "many levels of noise lose to a weak signal");
}

void test_limits() {
  const Data data = noise(500, 4, 2, 30, 3);
  for (const bool random_cuts : {false, true}) {
    const Record trees = forest(data, {7, 1000, 0.5, random_cuts, 1, 0});
    const Indices sizes = Outline(trees, data).sizes;
    expect(*std::min_element(sizes.begin(), sizes.end()) >= 7 && sizes.size() > 10,
           "no leaf is too small");
    const Record rounded =
        grow_forest(data.x(), data.targets(), {7, 1000, 0.5, random_cuts, 1, 0}, 1, 1,
                    quiet_monitor());
    expect(are_close(predict(rounded, data), predict(trees, data), kMeanUnit / 2),
           "a rounded mean is within half a unit");
    expect(std::abs((data.y - predict(trees, data)).sum()) < 1e-9,
           "a leaf holds its mean");
    expect(leaf_count(data, {1, 3, 0.5, random_cuts, 1, 0}) <= 8, "depth is limited");
  }
  Data flat = data;
  flat.y.setConstant(0.1);
  expect(leaf_count(flat, kStump) == 1, "a constant is not split");
  expect(leaf_count(Data(1, 0, 0), {1, 9, 1, false, 0.01, 0}) == 1,
         "one row and no column give one leaf");
}

void test_forest() {
  Data data = noise(300, 3, 2, 200, 4);
  const Growth growth{1, 1000, 0.6, true, 0.6, 0};
  const Record trees = forest(data, growth, 40, 1);
  const Record other = forest(data, growth, 40, 3);
  const BytesView bytes = trees["nodes"].bytes();
  const BytesView others = other["nodes"].bytes();
  expect(std::equal(bytes.data, bytes.data + bytes.size, others.data,
                    others.data + others.size),
         "threads make no difference");
  const Bags bags{1, growth.share};
  const double before = predict(trees, data, &bags)[0];
  data.y[0] = 1000;
  expect(predict(forest(data, growth, 40), data, &bags)[0] == before,
         "a row's own outcome has no part in its out-of-bag forecast");
}

void test_boosting() {
  Data data = noise(600, 3, 3, 50, 5);
  const double floor = data.y.square().mean();
  for (int row = 0; row < 600; ++row) {
    data.y[row] += std::sin(data.at(row, 0) / 8.0) + (data.at(row, 1) < 25 ? 1 : -1);
  }
  Monitor monitor(2, [](std::ptrdiff_t) {});
  const Boosted found =
      boost(data.x(), data.y, {{5, 2, 1, false, 0.7, 1}, 0.1, 2000, 5, 1}, monitor);
  expect((data.y - found.held_out).square().mean() < 1.3 * floor,
         "boosting finds the signal");
  expect((data.y - predict(found.trees, data)).square().mean() < 1.1 * floor,
         "its trees average to the boosters' forecast");
  expect(found.rounds < 500, "it stops when the folds stop improving");
}

void test_quantiles() {
  const Data data = noise(60, 2, 1, 5, 7);
  const Indices order = order_of(data.y);
  std::vector<int> codes(60);
  for (int k = 0; k < 60; ++k) codes[order[k]] = k;
  const Record grown = forest(data, {4, 1000, 0.5, false, 0.6, 0, LeafValue::kCount}, 9);
  const Trees trees(grown);
  Matrix weights = Matrix::Zero(60, 60);
  Router router;
  for (Index tree = 0; tree < trees.size(); ++tree) {
    router.take_rows(0, 60);
    router.route(trees[tree], false, data.x(),
                 [&](const Leaf& /*leaf*/, const int* rows, int count) {
                   for (int k = 0; k < count * count; ++k)
                     weights(rows[k / count], rows[k % count]) += 1.0 / count / 9;
                 });
  }
  const Array probs = Eigen::Array3d(0.101, 0.503, 0.907);
  const Matrix found = neighbour_quantiles(
      fill_leaves(grown, data.x(), codes, quiet_monitor()), values_at(data.y, order),
      probs, data.x(), nullptr, quiet_monitor());
  for (Index k = 0; k < found.size(); ++k) {
    const auto own = weights.col(k % 60).array();
    expect((data.y < found(k)).select(own, 0).sum() < probs[k / 60] &&
               (data.y <= found(k)).select(own, 0).sum() >= probs[k / 60],
           "a quantile is that of the rows in the same leaves");
  }
}

// Under the sanitizers, this shows that no damage reads outside the bytes.
void test_damage() {
  const Data data = noise(50, 2, 1, 9, 6);
  const Record trees = forest(data, {5, 9, 1, false, 1, 0, LeafValue::kCount});
  const BytesView bytes = trees["nodes"].bytes();
  int refused = 0;
  for (Index at = 0; at < bytes.size; ++at) {
    for (const int value : {0, 3, 127, 255}) {
      Bytes damaged(bytes.data, bytes.data + bytes.size);
      damaged[at] = static_cast<std::uint8_t>(value);
      try {
        Monitor monitor(1, [](std::ptrdiff_t) {});
        predict_trees(trees_record(damaged, 1, false), data.x(), nullptr, monitor);
      } catch (const std::invalid_argument&) {
        ++refused;
      }
    }
  }
  expect(refused > bytes.size, "most damage is refused");
}

const Test kNumbers("splits of numbers", test_best_split_of_numbers);
const Test kLevels("splits of levels", test_levels);
const Test kLimits("the limits on a tree", test_limits);
const Test kForest("a forest's bags", test_forest);
const Test kBoosting("boosting", test_boosting);
const Test kQuantiles("a forest's quantiles", test_quantiles);
const Test kDamage("damaged trees", test_damage);

}  // namespace

}  // namespace rdps
