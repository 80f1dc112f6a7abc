#include "models/trees.h"

#include <algorithm>
#include <cstddef>
#include <numeric>
#include <utility>

namespace rdps {

namespace {

// Sorting levels by their means finds a gain in pure noise: about 2 / pi of the variance
// for each level. That much is taken off, so that a factor gains nothing by having many.
constexpr double kGainOfNoise = 0.64;
// Levels are sorted as if each had this many more rows, at the node's mean.
constexpr double kLevelPrior = 2;

template <typename Vector>
int size_of(const Vector& values) {
  return static_cast<int>(values.size());
}

}  // namespace

TreesView view_of(const Trees& trees) {
  const auto view = [](const std::vector<int>& x) {
    return IntegersView(x.data(), size_of(x));
  };
  return {view(trees.nodes), view(trees.roots), view(trees.sets),
          ArrayView(trees.values.data(), size_of(trees.values))};
}

void append(const Trees& more, Index count, Index numbers, Trees& trees) {
  const int first_node = size_of(trees.nodes) / 3;
  const int end =
      count < size_of(more.roots) ? 3 * more.roots[count] : size_of(more.nodes);
  for (Index tree = 0; tree < count; ++tree) {
    trees.roots.push_back(first_node + more.roots[tree]);
  }
  for (int at = 0; at < end; at += 3) {
    const int column = more.nodes[at];
    int rule = more.nodes[at + 1];
    int next = first_node + more.nodes[at + 2];
    if (column < 0) {
      next = size_of(trees.values);
      trees.values.push_back(more.values[more.nodes[at + 2]]);
    } else if (column >= numbers) {
      const auto set = more.sets.begin() + std::exchange(rule, size_of(trees.sets));
      trees.sets.insert(trees.sets.end(), set, set + 8);
    }
    trees.nodes.insert(trees.nodes.end(), {column, rule, next});
  }
}

Grower::Grower(const Binned& x, const Growth& growth)
    : x_(x), growth_(growth), columns_(x.columns) {}

void Grower::grow(const std::vector<int>& rows, const double* targets, Random random,
                  Trees& trees) {
  rows_.clear();
  for (const int row : rows) {
    if (random.at(row) < growth_.share) rows_.push_back(row);
  }
  if (rows_.empty()) rows_ = rows;
  targets_.resize(rows_.size());
  for (std::size_t i = 0; i < rows_.size(); ++i) targets_[i] = targets[rows_[i]];
  std::iota(columns_.begin(), columns_.end(), 0);

  const auto add_nodes = [&](std::size_t count) {
    const int first = size_of(trees.nodes) / 3;
    trees.nodes.resize(trees.nodes.size() + 3 * count);
    return first;
  };
  trees.roots.push_back(add_nodes(1));
  std::vector<Task> tasks{{trees.roots.back(), 0, size_of(rows_), 0}};
  while (!tasks.empty()) {
    Task task = tasks.back();
    tasks.pop_back();
    for (int i = task.begin; i < task.end; ++i) task.sum += targets_[i];
    Split split = best_split(task, random);
    int next = size_of(trees.values);
    if (split.column < 0) {
      split.rule = task.count();
      trees.values.push_back(task.sum / (task.count() + growth_.penalty));
    } else {
      const int middle = partition(task, split);
      if (split.column >= x_.numbers) {
        split.rule = size_of(trees.sets);
        for (const std::uint32_t word : split.set) {
          trees.sets.push_back(static_cast<int>(word));
        }
      }
      next = add_nodes(2);
      tasks.push_back({next + 1, middle, task.end, task.depth + 1});
      tasks.push_back({next, task.begin, middle, task.depth + 1});
    }
    int* const node = &trees.nodes[3 * static_cast<std::size_t>(task.node)];
    node[0] = split.column;
    node[1] = split.rule;
    node[2] = next;
  }
}

// A column that offers no gain does not use up a try.
Grower::Split Grower::best_split(Task& task, Random& random) {
  Split best;
  if (task.count() < 2 * growth_.least_rows || task.depth >= growth_.depth) return best;
  const double mean = task.sum / task.count();
  for (int i = task.begin; i < task.end; ++i) {
    task.squares += (targets_[i] - mean) * (targets_[i] - mean);
  }
  if (!(task.squares > 1e-20 * task.count() * mean * mean)) return best;
  int tried = 0;
  for (int k = 0; k < size_of(columns_) && tried < growth_.tries; ++k) {
    std::swap(columns_[k], columns_[k + random.below(size_of(columns_) - k)]);
    const int column = columns_[k];
    fill_cells(task, column);
    if (cell_count_ < 2) continue;
    const Split split =
        column < x_.numbers ? split_numbers(task, random) : split_levels(task, random);
    if (!(split.gain > 1e-12 * task.squares)) continue;
    ++tried;
    // Two columns can part the rows alike. Rounding must not choose between them.
    if (split.gain > best.gain * (1 + 1e-9)) {
      best = split;
      best.column = column;
    }
  }
  return best;
}

// A small node visits only the bins that it touches.
void Grower::fill_cells(const Task& task, int column) {
  const std::uint8_t* const bins = x_.data + column * x_.rows;
  std::array<std::uint64_t, 4> touched{};
  const auto add = [&](int i) {
    Cell& cell = histogram_[bins[rows_[i]]];
    ++cell.count;
    cell.sum += targets_[i];
  };
  if (task.count() > kBins) {
    for (int i = task.begin; i < task.end; ++i) add(i);
    touched.fill(~std::uint64_t{0});
  } else {
    for (int i = task.begin; i < task.end; ++i) {
      add(i);
      touched[bins[rows_[i]] / 64] |= std::uint64_t{1} << (bins[rows_[i]] % 64);
    }
  }
  cell_count_ = 0;
  for (int word = 0; word < 4; ++word) {
    for (std::uint64_t bits = touched[word]; bits != 0; bits &= bits - 1) {
      const int bin = 64 * word + __builtin_ctzll(bits);
      const Cell cell = std::exchange(histogram_[bin], Cell{});
      if (cell.count > 0) cells_[cell_count_++] = {bin, cell.count, cell.sum};
    }
  }
}

// Of sending `count` rows, whose targets have this sum, to the left.
double Grower::gain(const Task& task, int count, double sum) const {
  const int rest = task.count() - count;
  if (std::min(count, rest) < growth_.least_rows) return 0;
  const double gap = sum * task.count() - task.sum * count;
  return gap * gap /
         ((count + growth_.penalty) * (rest + growth_.penalty) * task.count());
}

// Gaps go to the better side. If the node has none, later ones go with most of its rows.
Grower::Split Grower::split_numbers(const Task& task, Random& random) const {
  const bool has_gaps = cells_[cell_count_ - 1].bin == kGapBin;
  const Cell gaps = has_gaps ? cells_[cell_count_ - 1] : Cell{};
  const int known = cell_count_ - (has_gaps ? 1 : 0);
  const int width = cells_[known - 1].bin - cells_[0].bin;
  const int drawn = growth_.random_cuts ? cells_[0].bin + random.below(width) : -1;
  Split best;
  int count = 0;
  double sum = 0;
  for (int k = 0; k < cell_count_ - 1; ++k) {
    count += cells_[k].count;
    sum += cells_[k].sum;
    const bool last = k + 1 == known;
    if (drawn >= 0 && !last && (drawn < cells_[k].bin || drawn >= cells_[k + 1].bin)) {
      continue;
    }
    const double right = gain(task, count, sum);
    const double left = has_gaps ? gain(task, count + gaps.count, sum + gaps.sum) : 0;
    if (!(std::max(left, right) > best.gain * (1 + 1e-9))) continue;
    const int middle = (cells_[k].bin + cells_[k + 1].bin - 1) / 2;
    const bool gaps_left = has_gaps ? left > right : 2 * count > task.count();
    best.gain = std::max(left, right);
    best.rule = (last         ? kGapBin - 1
                 : drawn >= 0 ? drawn
                              : middle) +
                (gaps_left ? kBins : 0);
  }
  return best;
}

// A level that the node lacks goes with most of its rows.
Grower::Split Grower::split_levels(const Task& task, Random& random) {
  const double mean = task.sum / task.count();
  const auto key = [&](const Cell& cell) {
    return std::make_pair((cell.sum - mean * cell.count) / (cell.count + kLevelPrior),
                          cell.bin);
  };
  std::sort(cells_.begin(), cells_.begin() + cell_count_,
            [&](const Cell& a, const Cell& b) { return key(a) < key(b); });
  const int drawn = growth_.random_cuts ? random.below(cell_count_ - 1) : -1;
  Split best;
  int last = 0;
  int left_count = 0;
  int count = 0;
  double sum = 0;
  for (int k = 0; k < cell_count_ - 1; ++k) {
    count += cells_[k].count;
    sum += cells_[k].sum;
    const double found = drawn < 0 || k == drawn ? gain(task, count, sum) : 0;
    if (found > best.gain * (1 + 1e-9)) {
      best.gain = found;
      last = k;
      left_count = count;
    }
  }
  best.gain -= kGainOfNoise * (cell_count_ - 2) * task.squares / task.count();
  const bool mostly_left = 2 * left_count > task.count();
  best.set.fill(mostly_left ? ~std::uint32_t{0} : 0);
  for (int k = 0; k < cell_count_; ++k) {
    const int bin = cells_[k].bin;
    if ((k <= last) != mostly_left) best.set[bin / 32] ^= std::uint32_t{1} << (bin % 32);
  }
  return best;
}

int Grower::partition(const Task& task, const Split& split) {
  const std::uint8_t* const bins = x_.data + split.column * x_.rows;
  int middle = task.begin;
  for (int i = task.begin; i < task.end; ++i) {
    const int bin = bins[rows_[i]];
    const bool left = split.column < x_.numbers ? number_goes_left(bin, split.rule)
                                                : has_bit(split.set[bin / 32], bin);
    std::swap(rows_[i], rows_[middle]);
    std::swap(targets_[i], targets_[middle]);
    middle += left ? 1 : 0;
  }
  return middle;
}

}  // namespace rdps
