// How the family of processes reads a table with gaps, levels and times. A coding is a
// symmetric function of the rows that it is made from.
#ifndef RDPS_AUTO_CODING_H
#define RDPS_AUTO_CODING_H

#include "auto/settings.h"
#include "core/record.h"
#include "core/types.h"
#include "models/table.h"

#include <vector>

namespace rdps {

struct Coding {
  // A column in use. It has the members' settings number `draw`.
  struct Column {
    Index source;
    Index draw;
    double reach;     // FamilySettings::linear_reach
    double from = 0;  // its box
    double to = 0;
    double fill = 0;     // where in the box a gap is put
    bool marks = false;  // a level that only says whether the source is a gap

    bool operator==(const Column& other) const;
  };

  // The numbers run from 0 to 1 within each column's box, and nothing is a gap.
  Columns apply(const Eigen::Ref<const Matrix>& x) const;

  bool operator==(const Coding& other) const {
    return numbers == other.numbers && levels == other.levels &&
           sources == other.sources && loadings.size() == other.loadings.size() &&
           loadings == other.loadings;
  }

  std::vector<Column> numbers;
  std::vector<Column> levels;
  Index draws = 0;
  // If the table's numbers are nearly copies, they are coded as `sources`, and `numbers`
  // then reads their principal components.
  std::vector<Column> sources;
  Matrix loadings;
};

struct Codings {
  // A box is the column's range, cut back where one row lies far out.
  Coding exact;
  // The members must be fitted again whenever their coding changes, so they see each box
  // rounded. Its lattice is laid through two anchors: the values of the first and the
  // last row that differ, with the rows sorted by all their columns. So it follows the
  // column's units, and yet the same few rows fix it for all the columns.
  Coding rounded;
  // Whether a new row is an anchor, so that no other is likely to give this coding.
  bool is_own = false;
};

class Coder {
 public:
  Coder(const Table& table, const FamilySettings& settings);

  // Of the table's rows and the `extra` one, if there is one. It leaves out columns that
  // can tell nothing: constants, identifiers, and cycles that the times do not cover.
  Codings code(const Eigen::Ref<const Matrix>& extra) const;

 private:
  void use_components(const Eigen::Ref<const Matrix>& extra, const Indices& order,
                      Codings& codings) const;
  Table table_;
  bool prunes_;
  bool rounds_;
  double reach_;
  Index components_;
  std::vector<std::vector<double>> sorted_;  // each column's values
  Indices order_;                            // of the rows
};

}  // namespace rdps

#endif
