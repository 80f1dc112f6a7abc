// Tests of the tree grower, without R. tools/check-cpp.sh builds and runs them.
#include "models/trees.h"

#include "models/ensembles.h"
#include "models/leaves.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <iostream>
#include <numeric>
#include <stdexcept>
#include <vector>

namespace {

using namespace rdps;

int failures = 0;

void expect(bool holds, const char* what) {
  if (!holds) std::cerr << "Failed: " << what << "\n";
  failures += holds ? 0 : 1;
}

struct Data {
  Data(int rows, int columns, int number_columns)
      : bins(rows * columns), y(Array::Zero(rows)), numbers(number_columns) {}

  Binned x() const {
    return {bins.data(), y.size(), static_cast<Index>(bins.size()) / y.size(), numbers};
  }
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

Trees forest(const Data& data, const Growth& growth, Index count = 1, int threads = 1) {
  Monitor monitor(threads, [](std::ptrdiff_t) {});
  return grow_forest(data.x(), data.targets(), growth, count, 1, monitor);
}

Array predict(const Trees& trees, const Data& data, const Bags* bags = nullptr) {
  Monitor monitor(1, [](std::ptrdiff_t) {});
  return predict_trees(view_of(trees), data.x(), bags, monitor);
}

constexpr Growth kStump{1, 1, 99, false, 1, 0};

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
                             const int bin = data.x().at(row, column);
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
  const auto is_high = [&](Index row) { return data.x().at(row, 0) % 3 == 1; };
  for (int row = 0; row < 300; ++row) data.y[row] += is_high(row) ? 5 : 0;
  const Trees stump = forest(data, kStump);
  const double found = (data.y - predict(stump, data)).square().sum();
  expect(std::abs(found - split_error(data, is_high)) < 1e-9,
         "levels are grouped in any order");
  data.set(0, 0, kGapBin);
  expect(predict(stump, data)[0] < 1, "a new level goes with most of the rows");

  Data wide = noise(400, 2, 1, 100, 2);
  for (int row = 0; row < 400; ++row) wide.y[row] += wide.x().at(row, 0) < 50 ? 0.2 : 0;
  expect(forest(wide, kStump).nodes[0] == 0,
         "many levels of noise lose to a weak signal");
}

void test_limits() {
  const Data data = noise(500, 4, 2, 30, 3);
  for (const bool random_cuts : {false, true}) {
    const Trees trees = forest(data, {7, 1000, 2, random_cuts, 1, 0});
    const Array sizes = leaf_weights(view_of(trees)).inverse();
    expect(sizes.minCoeff() > 6.99 && std::abs(sizes.sum() - 500) < 1e-9,
           "each row is in one leaf, and no leaf is too small");
    expect(std::abs((data.y - predict(trees, data)).sum()) < 1e-9,
           "a leaf holds its mean");
    expect(forest(data, {1, 3, 2, random_cuts, 1, 0}).values.size() <= 8,
           "depth is limited");
  }
  Data flat = data;
  flat.y.setConstant(0.1);
  expect(forest(flat, kStump).values.size() == 1, "a constant is not split");
  expect(forest(Data(1, 0, 0), {1, 9, 1, false, 0.01, 0}).values.size() == 1,
         "one row and no column give one leaf");
}

void test_forest() {
  Data data = noise(300, 3, 2, 200, 4);
  const Growth growth{1, 1000, 2, true, 0.6, 0};
  const Trees trees = forest(data, growth, 40, 1);
  const Trees other = forest(data, growth, 40, 3);
  expect(trees.nodes == other.nodes && trees.values == other.values &&
             trees.sets == other.sets,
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
    data.y[row] +=
        std::sin(data.x().at(row, 0) / 8.0) + (data.x().at(row, 1) < 25 ? 1 : -1);
  }
  Monitor monitor(2, [](std::ptrdiff_t) {});
  const Boosted found = boost(data.x(), {data.y.data(), 600},
                              {{5, 2, 3, false, 0.7, 1}, 0.1, 2000, 5, 1}, monitor);
  expect((data.y - found.held_out).square().mean() < 1.3 * floor,
         "boosting finds the signal");
  expect((data.y - predict(found.trees, data)).square().mean() < 1.1 * floor,
         "its trees average to the boosters' forecast");
  expect(found.rounds < 500, "it stops when the folds stop improving");
}

void test_damage() {
  const Data data = noise(50, 1, 1, 9, 6);
  Trees trees = forest(data, kStump);
  trees.nodes[2] = 0;
  try {
    predict(trees, data);
    expect(false, "a node that is its own child is refused");
  } catch (const std::invalid_argument&) {
  }
}

}  // namespace

int main() {
  test_best_split_of_numbers();
  test_levels();
  test_limits();
  test_forest();
  test_boosting();
  test_damage();
  return failures;
}
