// Trees on binned columns, as a stream of bytes that is read in place.
//
// Saved fits hold these bytes, so their layout is part of the saved format. A whole
// number takes seven bits of each byte, the lowest first, and the top bit says that more
// follow.
//
//   tree    its length in bytes, and then its nodes, each before its children
//   split   4 * column + 2 if a gap goes left + 1; the rule; the left child's length
//   rule    for a number, the last bin that goes left
//           for levels, 2 * n + 1 if later bins go left; then n bytes, a bit for each bin
//   leaf    2 * its count of codes; its value; its codes, each less the one before
//   value   twice a count of units, or that less 1 if it is negative; or else a double
#ifndef RDPS_MODELS_TREES_H
#define RDPS_MODELS_TREES_H

#include "core/record.h"
#include "core/types.h"
#include "models/table.h"

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

namespace rdps {

// Which rows a split sends to the left.
struct Rule {
  Index column = -1;
  bool is_level = false;
  bool gap_left = false;
  int last = 0;                               // of a number's bins
  std::array<std::uint8_t, kBins / 8> set{};  // of levels, with the gap's own bit

  bool has(int bin) const { return ((set[bin / 8] >> (bin % 8)) & 1) != 0; }
  void put(int bin, bool left);
};

inline int row_of(int row) { return row; }

// Moves the items whose rows go left to the front, and returns their count. Each side
// keeps its order.
template <typename Item>
int partition(const Rule& rule, const Binned& x, Item* items, int count, Item* spare) {
  const std::uint8_t* const bins = x.column(rule.column);
  int left = 0;
  const auto deal = [&](const auto& goes_left) {
    for (int i = 0; i < count; ++i) {
      const Item item = items[i];
      items[left] = item;
      spare[i - left] = item;
      left += static_cast<int>(goes_left(bins[row_of(item)]));
    }
  };
  if (rule.is_level) {
    deal([&](int bin) { return rule.has(bin); });
  } else {
    // Adding 1 wraps a gap around to the least bin.
    const int turn = rule.gap_left ? 1 : 0;
    const int last = rule.last + turn;
    deal([=](int bin) { return ((bin + turn) & kGapBin) <= last; });
  }
  std::copy(spare, spare + (count - left), items + left);
  return left;
}

// Reads some of the stream. It throws if that is damaged, and never reads past the end.
class Stream {
 public:
  Stream(const std::uint8_t* at, const std::uint8_t* end) : at_(at), end_(end) {}

  bool empty() const { return at_ == end_; }
  // How many bytes this one has read, of those that `start` has yet to.
  Index offset_from(const Stream& start) const { return at_ - start.at_; }
  int byte() {
    require_shape(at_ < end_);
    return *at_++;
  }
  std::uint64_t whole() {
    std::uint64_t value = byte();
    if (value < 128) return value;
    value -= 128;
    for (int shift = 7;; shift += 7) {
      require_shape(shift < 63);
      const std::uint64_t next = byte();
      value |= (next % 128) << shift;
      if (next < 128) return value;
    }
  }
  // Reads a length, and takes that much off the front.
  Stream part() {
    const std::uint64_t length = whole();
    require_shape(length <= static_cast<std::uint64_t>(end_ - at_));
    at_ += length;
    return {at_ - length, at_};
  }
  // Of a split that starts with `head`, which must fit `x`.
  void read_rule(std::uint64_t head, const Binned& x, Rule& rule) {
    rule.column = static_cast<Index>(head / 4);
    require_shape(rule.column < x.columns);
    rule.gap_left = (head & 2) != 0;
    rule.is_level = rule.column >= x.numbers;
    rule.last = byte();
    if (rule.is_level) read_set(rule);
  }
  double read_value(bool exact);

 private:
  void read_set(Rule& rule);

  const std::uint8_t* at_;
  const std::uint8_t* end_;
};

struct Leaf {
  double value;  // in the trees' unit
  Index count;   // of its codes
  Stream codes;

  // Calls visit(code) for each, in increasing order. They must be less than `limit`.
  template <typename Visit>
  void each_code(Index limit, const Visit& visit) const {
    Stream stream = codes;
    std::uint64_t code = 0;
    for (Index k = 0; k < count; ++k) {
      code += stream.whole();
      require_shape(code < static_cast<std::uint64_t>(limit));
      visit(static_cast<Index>(code));
    }
  }
};

// Takes one tree's nodes, each before its children, and the left child first.
class TreeWriter {
 public:
  void add_split(const Rule& rule);
  // Unless it is `exact`, the value must be a whole number. The codes must be sorted.
  void add_leaf(double value, bool exact, const std::vector<int>& codes = {});
  // Appends the tree to `out`, and starts afresh.
  void finish(Bytes& out);

 private:
  struct Node {
    Index end;  // in `heads_`
    bool is_split;
    Index left_length;
  };

  Bytes heads_;
  std::vector<Node> nodes_;
  Indices lengths_;
};

// The record of trees whose leaves' values are `exact` doubles, or else whole numbers. In
// either case they are multiples of `unit`.
Record trees_record(Bytes nodes, double unit, bool exact);

// The record of the first `count` trees of another, or of all if it has fewer.
Record first_trees(const Record& record, Index count);

// A view of such a record, which must outlive it.
class Trees {
 public:
  explicit Trees(const Record& record);

  Index size() const { return size_of(trees_); }
  Stream operator[](Index tree) const { return trees_[tree]; }
  double unit() const { return unit_; }
  bool exact() const { return exact_; }

 private:
  std::vector<Stream> trees_;
  double unit_;
  bool exact_;
};

// One thread's means of sending rows down a tree, all together.
class Router {
 public:
  // Set these before each tree. Routing changes their order.
  std::vector<int> rows;

  void take_rows(Index begin, Index end);

  // Calls at_leaf(leaf, rows, count) for each leaf that some rows reach.
  template <typename AtLeaf>
  void route(Stream tree, bool exact, const Binned& x, const AtLeaf& at_leaf) {
    visit<false>(
        tree, exact, x, [](const Rule& /*rule*/) {}, at_leaf);
  }

  // The same for every node, in the order that TreeWriter takes them.
  template <bool Every = true, typename AtSplit, typename AtLeaf>
  void visit(Stream tree, bool exact, const Binned& x, const AtSplit& at_split,
             const AtLeaf& at_leaf) {
    if (!Every && rows.empty()) return;
    spare_.resize(rows.size());
    waiting_.clear();
    Branch at{tree, rows.data(), static_cast<int>(rows.size())};
    Rule rule;
    while (true) {
      const std::uint64_t head = at.stream.whole();
      if (head % 2 == 0) {
        const double value = at.stream.read_value(exact);
        at_leaf(Leaf{value, static_cast<Index>(head / 2), at.stream}, at.rows, at.count);
        if (waiting_.empty()) return;
        at = waiting_.back();
        waiting_.pop_back();
        continue;
      }
      at.stream.read_rule(head, x, rule);
      at_split(rule);
      const int count = partition(rule, x, at.rows, at.count, spare_.data());
      const Branch left{at.stream.part(), at.rows, count};
      const Branch right{at.stream, at.rows + count, at.count - count};
      if (Every || (left.count > 0 && right.count > 0)) waiting_.push_back(right);
      at = Every || left.count > 0 ? left : right;
    }
  }

 private:
  struct Branch {
    Stream stream;
    int* rows;
    int count;
  };

  std::vector<int> spare_;
  std::vector<Branch> waiting_;
};

}  // namespace rdps

#endif
