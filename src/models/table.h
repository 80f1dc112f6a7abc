// A table with gaps, levels and times, and how trees read it.
#ifndef RDPS_MODELS_TABLE_H
#define RDPS_MODELS_TABLE_H

#include "core/record.h"
#include "core/types.h"

#include <cstdint>

namespace rdps {

struct Table {
  MatrixView x;  // NaN is a gap
  // A row for each column: whether it holds the codes of levels; the column of times that
  // it comes from, counting from 1, or 0; and how long a span those times must have.
  MatrixView kinds;
};

// The columns of a table that are in use, with their gaps.
struct Columns {
  Matrix numbers;
  Matrix levels;
};

// Which columns can tell anything about the rows. That leaves out constants, identifiers,
// and cycles that the times do not cover.
Record learn_places(const Table& table);
Columns placed_columns(const Record& places, const Eigen::Ref<const Matrix>& x);

// The bin of a gap, and of a level that is rare or new.
constexpr int kGapBin = 255;
constexpr int kBins = 256;

// A table with a byte for each value, column by column. The columns of numbers come
// first, and their bins are in order. The bins of the others are levels.
struct Binned {
  Bytes data;
  Index rows = 0;
  Index columns = 0;
  Index numbers = 0;

  const std::uint8_t* column(Index j) const { return data.data() + j * rows; }
  Binned first_rows(Index count) const;
  // These rows, with the numbers `more` before their other columns.
  Binned after(const Binned& more) const;
};

// A number gets up to 254 cuts. A factor keeps up to 255 levels, of those with 3 rows.
Record learn_bins(const Columns& columns);
Binned to_bins(const Record& bins, const Columns& columns);

// Both steps at once.
Record learn_reader(const Table& table);
Binned read_binned(const Record& reader, const Eigen::Ref<const Matrix>& x);

}  // namespace rdps

#endif
