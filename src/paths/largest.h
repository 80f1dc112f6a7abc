// Follows which k of a set of lines are largest in absolute value, along the real line.
#ifndef RDPS_PATHS_LARGEST_H
#define RDPS_PATHS_LARGEST_H

#include "core/types.h"

#include <functional>
#include <vector>

namespace rdps {

// Line i is offset[i] + slope[i] * u. The last belongs to the new row.
struct Contest {
  Array offset;
  Array slope;
  std::vector<Index> entrants;  // the lines that may be chosen
  double tolerance = 0;         // lines tie within tolerance * (size + steepest * |u|)
  double size = 0;
  // Negative, zero or positive: orders two rows by their values, without the outcome.
  std::function<int(Index, Index)> compare;
};

// Ties go to the row that comes first by value, and then to a positive line. Rows that
// are alike in both can stand for each other, so where the new row is one of those, it is
// reported both in and out.
class LargestLines {
 public:
  // The set is in increasing order. Ranges overlap for as long as a tie lasts.
  using Visit = std::function<void(Range, const std::vector<Index>&)>;

  void follow(const Contest& contest, Index k, const Visit& visit);

 private:
  struct Tied {
    Index row;
    double sign;
    double growth;
  };

  void sweep(double side);
  double kth_size();
  void classify(double time, double level);
  Tied choose(std::vector<Index>& chosen);
  double tie_duration(const Tied& pivot) const;
  void visit_instant(Range range);
  bool precedes(const Tied& a, const Tied& b, bool new_row_first) const;
  void take_tied(std::vector<Index>& chosen) const;
  double wait(double level, double growth) const;

  const Contest* contest_ = nullptr;
  const Visit* visit_ = nullptr;
  Index k_ = 0;
  double steepest_ = 0;
  double margin_ = 0;
  Array offset_;  // of the entrants
  Array slope_;   // along the direction of the sweep
  Array value_;
  Array sizes_;
  std::vector<Index> above_;
  std::vector<Tied> tied_;
  std::vector<Index> current_;
  std::vector<Index> next_;
  std::vector<Index> instant_;
};

}  // namespace rdps

#endif
