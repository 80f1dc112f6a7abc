#include "models/grower.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace rdps {

namespace {

// Sorting levels by their means finds a gain in pure noise: about 2 / pi of the variance
// for each level. That much is taken off, so that a factor gains nothing by having many.
constexpr double kGainOfNoise = 0.64;
// Levels are sorted as if each had this many more rows, at the node's mean.
constexpr double kLevelPrior = 2;
// Two splits can part the rows alike, and rounding must not choose between them. So a
// later one must be better by this factor.
constexpr double kClearlyMore = 1 + 1e-9;

}  // namespace

Grower::Grower(const Binned& x, const Growth& growth)
    : x_(x),
      growth_(growth),
      tries_(static_cast<int>(
          std::ceil(growth.tries * static_cast<double>(x.columns) - 1e-9))),
      columns_(x.columns) {}

void Grower::grow(const std::vector<int>& rows, const double* targets, Random random,
                  Bytes& out) {
  samples_.resize(rows.size());
  spare_.resize(rows.size());
  bins_.resize(rows.size());
  int drawn = 0;
  for (const double share : {growth_.share, 1.0}) {
    if (drawn > 0) break;
    for (const int row : rows) {
      samples_[drawn] = {row, targets[row]};
      drawn += static_cast<int>(random.at(row) < share);
    }
  }
  std::iota(columns_.begin(), columns_.end(), 0);

  tasks_.assign(1, {samples_.data(), drawn, 0});
  Rule rule;
  while (!tasks_.empty()) {
    Task task = tasks_.back();
    tasks_.pop_back();
    for (int i = 0; i < task.count; ++i) task.sum += task.samples[i].target;
    if (find_split(task, random, rule)) {
      writer_.add_split(rule);
      const int left = partition(rule, x_, task.samples, task.count, spare_.data());
      tasks_.push_back({task.samples + left, task.count - left, task.depth + 1});
      tasks_.push_back({task.samples, left, task.depth + 1});
    } else if (growth_.value == LeafValue::kCount) {
      writer_.add_leaf(task.count, false);
    } else {
      const double mean = task.sum / (task.count + growth_.penalty) / growth_.unit();
      writer_.add_leaf(growth_.exact() ? mean : std::round(mean), growth_.exact());
    }
  }
  writer_.finish(out);
}

// A column that offers no gain does not use up a try.
bool Grower::find_split(Task& task, Random& random, Rule& best) {
  if (task.count < 2 * growth_.least_rows || task.depth >= growth_.depth) return false;
  const double mean = task.sum / task.count;
  double squares = 0;
  for (int i = 0; i < task.count; ++i) {
    squares += (task.samples[i].target - mean) * (task.samples[i].target - mean);
  }
  task.squares = squares;
  if (!(squares > 1e-20 * task.count * mean * mean)) return false;
  const auto columns = static_cast<int>(columns_.size());
  double most = 0;
  Rule rule;
  for (int k = 0, tried = 0; k < columns && tried < tries_; ++k) {
    std::swap(columns_[k], columns_[k + random.below(columns - k)]);
    rule.column = columns_[k];
    rule.is_level = rule.column >= x_.numbers;
    const double found = rule.is_level         ? split_levels(task, random, rule)
                         : growth_.random_cuts ? cut_at_random(task, random, rule)
                                               : cut_at_best(task, rule);
    if (!(found > 1e-12 * squares)) continue;
    ++tried;
    if (found > most * kClearlyMore) {
      most = found;
      best = rule;
    }
  }
  return most > 0;
}

// A small node visits only the bins that it touches.
void Grower::fill_cells(const Task& task, Index column) {
  const std::uint8_t* const bins = x_.column(column);
  const auto add = [&](const Sample& sample) {
    Cell& cell = histogram_[bins[sample.row]];
    ++cell.count;
    cell.sum += sample.target;
  };
  int count = 0;
  const auto take = [&](int bin) {
    const Cell cell = std::exchange(histogram_[bin], Cell{});
    cells_[count] = {bin, cell.count, cell.sum};
    count += static_cast<int>(cell.count > 0);
  };
  if (task.count > kBins) {
    for (int i = 0; i < task.count; ++i) add(task.samples[i]);
    for (int bin = 0; bin < kBins; ++bin) take(bin);
  } else {
    std::array<std::uint64_t, kBins / 64> touched{};
    for (int i = 0; i < task.count; ++i) {
      const int bin = bins[task.samples[i].row];
      add(task.samples[i]);
      touched[bin / 64] |= std::uint64_t{1} << (bin % 64);
    }
    for (int word = 0; word < kBins / 64; ++word) {
      for (std::uint64_t bits = touched[word]; bits != 0; bits &= bits - 1) {
        take(64 * word + __builtin_ctzll(bits));
      }
    }
  }
  cell_count_ = count;
}

// Of sending `count` rows, whose targets have this sum, to the left.
double Grower::gain(const Task& task, int count, double sum) const {
  const int rest = task.count - count;
  if (std::min(count, rest) < growth_.least_rows) return 0;
  const double gap = sum * task.count - task.sum * count;
  return gap * gap / ((count + growth_.penalty) * (rest + growth_.penalty) * task.count);
}

// In both ways to cut a number, gaps go to the better side, or form a side of their own.
// If the node has none, later ones go with most of its rows.
double Grower::cut_at_random(const Task& task, Random& random, Rule& rule) {
  const std::uint8_t* const column = x_.column(rule.column);
  std::uint8_t* const bins = bins_.data();
  const Sample* const samples = task.samples;
  const int size = task.count;
  int least = kGapBin;
  int most = 0;
  for (int i = 0; i < size; ++i) {
    const int bin = column[samples[i].row];
    bins[i] = static_cast<std::uint8_t>(bin);
    least = std::min(least, bin);
    most = std::max(most, bin);
  }
  if (least == most) return 0;
  const auto up_to = [&](int last) {
    constexpr std::array<double, 2> kWeights{0, 1};
    Cell left{last, 0, 0};
    for (int i = 0; i < size; ++i) {
      const auto goes_left = static_cast<int>(bins[i] <= last);
      left.count += goes_left;
      left.sum += kWeights[goes_left] * samples[i].target;
    }
    return left;
  };
  double best = 0;
  const auto offer = [&](int last, bool gap_left, int count, double sum) {
    const double found = gain(task, count, sum);
    if (!(found > best * kClearlyMore)) return;
    best = found;
    rule.last = last;
    rule.gap_left = gap_left;
  };
  if (most < kGapBin) {
    const Cell left = up_to(least + random.below(most - least));
    rule.last = left.bin;
    rule.gap_left = 2 * left.count > size;
    return gain(task, left.count, left.sum);
  }
  most = least;
  for (int i = 0; i < size; ++i) most = std::max(most, ((bins[i] + 1) & kGapBin) - 1);
  const Cell known = up_to(kGapBin - 1);
  if (most > least) {
    const Cell left = up_to(least + random.below(most - least));
    offer(left.bin, false, left.count, left.sum);
    offer(left.bin, true, left.count + size - known.count,
          left.sum + task.sum - known.sum);
  }
  offer(known.bin, false, known.count, known.sum);
  return best;
}

double Grower::cut_at_best(const Task& task, Rule& rule) {
  fill_cells(task, rule.column);
  if (cell_count_ < 2) return 0;
  const bool has_gaps = cells_[cell_count_ - 1].bin == kGapBin;
  const double size = task.count;
  const double penalty = growth_.penalty;
  double best = 0;  // the gain, times the node's size
  const auto scan = [&](const Cell& start) {
    int count = start.count;
    double sum = start.sum;
    int found = -1;
    int found_count = 0;
    double bar = best * kClearlyMore;
    for (int k = 0; k < cell_count_ - 1; ++k) {
      count += cells_[k].count;
      sum += cells_[k].sum;
      if (count < growth_.least_rows) continue;
      if (task.count - count < growth_.least_rows) break;
      const double gap = sum * size - task.sum * count;
      const double weight = (count + penalty) * (size - count + penalty);
      if (gap * gap > bar * weight) {
        bar = gap * gap / weight * kClearlyMore;
        found = k;
        found_count = count;
      }
    }
    if (found < 0) return;
    best = bar / kClearlyMore;
    const int next = cells_[found + 1].bin;
    rule.last = next == kGapBin ? kGapBin - 1 : (cells_[found].bin + next - 1) / 2;
    rule.gap_left = has_gaps ? start.count > 0 : 2 * found_count > task.count;
  };
  scan({});
  if (has_gaps) scan(cells_[cell_count_ - 1]);
  return best / size;
}

// A level that the node lacks goes with most of its rows.
double Grower::split_levels(const Task& task, Random& random, Rule& rule) {
  fill_cells(task, rule.column);
  if (cell_count_ < 2) return 0;
  const double mean = task.sum / task.count;
  const auto is_before = [&](const Cell& a, const Cell& b) {
    const double first = (a.sum - mean * a.count) / (a.count + kLevelPrior);
    const double second = (b.sum - mean * b.count) / (b.count + kLevelPrior);
    return first != second ? first < second : a.bin < b.bin;
  };
  if (cell_count_ > 2) std::sort(cells_.begin(), cells_.begin() + cell_count_, is_before);
  const int drawn =
      growth_.random_cuts && cell_count_ > 2 ? random.below(cell_count_ - 1) : -1;
  double best = 0;
  int last = 0;
  int left_count = 0;
  int count = 0;
  double sum = 0;
  for (int k = 0; k < cell_count_ - 1; ++k) {
    count += cells_[k].count;
    sum += cells_[k].sum;
    const double found = drawn < 0 || k == drawn ? gain(task, count, sum) : 0;
    if (found > best * kClearlyMore) {
      best = found;
      last = k;
      left_count = count;
    }
  }
  rule.set.fill(2 * left_count > task.count ? 255 : 0);
  for (int k = 0; k < cell_count_; ++k) rule.put(cells_[k].bin, k <= last);
  rule.gap_left = rule.has(kGapBin);
  return best - kGainOfNoise * (cell_count_ - 2) * task.squares / task.count;
}

}  // namespace rdps
