// How the family of processes reads a table with gaps, levels and times. A coding is a
// symmetric function of the rows that it is made from.
#ifndef RDPS_MODELS_CODING_H
#define RDPS_MODELS_CODING_H

#include "core/types.h"

#include <vector>

namespace rdps {

struct Table {
  MatrixView x;  // NaN is a gap
  // A row for each column: whether it holds the codes of levels; the column of times that
  // it comes from, counting from 1, or 0; and how long a span those times must have.
  MatrixView kinds;
};

// Rows as the members see them.
struct Coded {
  Matrix numbers;  // from 0 to 1 within each column's box
  Matrix levels;   // codes, which are equal or not
};

class Coding {
 public:
  // A column in use. It has the members' settings number `draw`.
  struct Column {
    Index source;
    Index draw;
    double from = 0;  // the box: its range, cut back where one row lies far out
    double to = 0;
    double fill = 0;     // where in the box a gap is put
    bool marks = false;  // a level that only says whether the source is a gap

    bool operator==(const Column& other) const;
  };

  // Of the table's rows and the `extra` ones. With `prunes`, it leaves out columns that
  // can tell nothing: constants, identifiers, and cycles that the times do not cover.
  Coding(const Table& table, const Eigen::Ref<const Matrix>& extra, bool prunes);

  Coded apply(const Eigen::Ref<const Matrix>& x) const;

  const std::vector<Column>& numbers() const { return numbers_; }
  const std::vector<Column>& levels() const { return levels_; }
  Index draws() const { return draws_; }

  bool operator==(const Coding& other) const {
    return numbers_ == other.numbers_ && levels_ == other.levels_;
  }

 private:
  std::vector<Column> numbers_;
  std::vector<Column> levels_;
  Index draws_ = 0;
};

}  // namespace rdps

#endif
