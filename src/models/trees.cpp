#include "models/trees.h"

#include <cmath>
#include <cstring>
#include <numeric>
#include <utility>

namespace rdps {

namespace {

void write_whole(std::uint64_t value, Bytes& out) {
  for (; value >= 128; value /= 128) {
    out.push_back(static_cast<std::uint8_t>(128 + value % 128));
  }
  out.push_back(static_cast<std::uint8_t>(value));
}

Index length_of_whole(Index value) {
  Index length = 1;
  for (; value >= 128; value /= 128) ++length;
  return length;
}

}  // namespace

void Rule::put(int bin, bool left) {
  if (has(bin) != left) set[bin / 8] ^= static_cast<std::uint8_t>(1 << (bin % 8));
}

void Stream::read_set(Rule& rule) {
  const int count = rule.last / 2;
  require_shape(count <= size_of(rule.set));
  rule.set.fill(rule.last % 2 == 1 ? 255 : 0);
  for (int k = 0; k < count; ++k) rule.set[k] = static_cast<std::uint8_t>(byte());
  rule.put(kGapBin, rule.gap_left);
}

// The bytes of a double come lowest first, on any machine.
double Stream::read_value(bool exact) {
  if (!exact) {
    const std::uint64_t twice = whole();
    const auto half = static_cast<std::int64_t>(twice / 2);
    return static_cast<double>(half ^ -static_cast<std::int64_t>(twice % 2));
  }
  std::uint64_t bits = 0;
  for (int shift = 0; shift < 64; shift += 8) {
    bits |= static_cast<std::uint64_t>(byte()) << shift;
  }
  double value = 0;
  std::memcpy(&value, &bits, sizeof value);
  return value;
}

void TreeWriter::add_split(const Rule& rule) {
  write_whole(4 * rule.column + (rule.gap_left ? 3 : 1), heads_);
  if (rule.is_level) {
    Rule known = rule;
    const bool later_left = rule.has(kGapBin - 1);
    known.put(kGapBin, later_left);
    Index count = size_of(rule.set);
    while (count > 0 && known.set[count - 1] == (later_left ? 255 : 0)) --count;
    heads_.push_back(static_cast<std::uint8_t>(2 * count + (later_left ? 1 : 0)));
    heads_.insert(heads_.end(), known.set.begin(), known.set.begin() + count);
  } else {
    heads_.push_back(static_cast<std::uint8_t>(rule.last));
  }
  nodes_.push_back({size_of(heads_), true, 0});
}

void TreeWriter::add_leaf(double value, bool exact, const std::vector<int>& codes) {
  write_whole(2 * codes.size(), heads_);
  if (exact) {
    std::uint64_t bits = 0;
    std::memcpy(&bits, &value, sizeof bits);
    for (int shift = 0; shift < 64; shift += 8) {
      heads_.push_back(static_cast<std::uint8_t>(bits >> shift));
    }
  } else {
    require_shape(std::abs(value) < 0x1p52);
    write_whole(static_cast<std::uint64_t>(value < 0 ? -2 * value - 1 : 2 * value),
                heads_);
  }
  int before = 0;
  for (const int code : codes) write_whole(code - std::exchange(before, code), heads_);
  nodes_.push_back({size_of(heads_), false, 0});
}

// Going backwards, a split finds the lengths of its two children on top of the stack.
void TreeWriter::finish(Bytes& out) {
  lengths_.clear();
  for (Index k = size_of(nodes_) - 1; k >= 0; --k) {
    Node& node = nodes_[k];
    const Index own = node.end - (k > 0 ? nodes_[k - 1].end : 0);
    if (node.is_split) {
      node.left_length = lengths_.back();
      lengths_.pop_back();
      lengths_.back() += own + length_of_whole(node.left_length) + node.left_length;
    } else {
      lengths_.push_back(own);
    }
  }
  write_whole(lengths_.back(), out);
  Index at = 0;
  for (const Node& node : nodes_) {
    for (; at < node.end; ++at) out.push_back(heads_[at]);
    if (node.is_split) write_whole(node.left_length, out);
  }
  heads_.clear();
  nodes_.clear();
}

Record trees_record(Bytes nodes, double unit, bool exact) {
  return Record()
      .add("nodes", Record::of_bytes(std::move(nodes)))
      .add("unit", unit)
      .add("exact", exact ? 1 : 0);
}

Record first_trees(const Record& record, Index count) {
  const BytesView bytes = record["nodes"].bytes();
  const Stream start(bytes.data, bytes.data + bytes.size);
  Stream rest = start;
  for (Index tree = 0; tree < count && !rest.empty(); ++tree) rest.part();
  return trees_record(Bytes(bytes.data, bytes.data + rest.offset_from(start)),
                      record["unit"].number(), record["exact"].number() != 0);
}

Trees::Trees(const Record& record)
    : unit_(record["unit"].number()), exact_(record["exact"].number() != 0) {
  const BytesView bytes = record["nodes"].bytes();
  for (Stream all(bytes.data, bytes.data + bytes.size); !all.empty();) {
    trees_.push_back(all.part());
  }
}

void Router::take_rows(Index begin, Index end) {
  rows.resize(end - begin);
  std::iota(rows.begin(), rows.end(), static_cast<int>(begin));
}

}  // namespace rdps
