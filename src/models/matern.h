// Matern kernels, and the sums behind them, a column at a time.
#ifndef RDPS_MODELS_MATERN_H
#define RDPS_MODELS_MATERN_H

#include "core/types.h"

namespace rdps {

// (1 + linear r + quadratic r^2) exp(-r), with r the distance times `rate`.
struct Matern {
  double rate;
  double linear;
  double quadratic;
};

constexpr Matern kExponential{1, 0, 0};
constexpr Matern kMatern32{1.7320508075688772, 1, 0};
constexpr Matern kMatern52{2.23606797749979, 1, 1.0 / 3};

// Rows of a matrix in memory that the caller owns.
struct Coordinates {
  const double* data;
  Index rows;
  Index cols;
  Index stride;

  template <typename Block>
  static Coordinates of(const Block& x) {
    return {x.data(), x.rows(), x.cols(), x.outerStride()};
  }
  Coordinates from_row(Index first) const {
    return {data + first, rows - first, cols, stride};
  }
  Coordinates columns(Index first, Index count) const {
    return {data + first * stride, rows, count, stride};
  }
  double at(Index row, Index column) const { return data[row + column * stride]; }
};

// What two rows' values in one column add to a sum. With kProduct, codes add their weight
// if they are the same, and otherwise they add it if they differ.
enum class Term { kProduct, kSquaredGap, kGap };

// Numbers, and then the codes of levels, which have a weight each.
struct Mixed {
  Coordinates numbers;
  Coordinates codes;
};

// For each row of `x`, the sum of its terms with row `row` of `points`. With kSquaredGap
// it is the root of that.
void fill_sums(Term term, const Mixed& x, const Mixed& points, Index row,
               const double* weights, double* out);

void fill_products(Coordinates x, Coordinates points, Index row, double* out);

// out += height * kernel(distances), and with `decays`, that gets exp(-r).
void add_matern(Matern kernel, double height, const double* distances, Index size,
                double* out, double* decays = nullptr);

// out = x * weights, and out = x' * values, for each row or column alike.
void combine(Coordinates x, const double* weights, double* out);
void project(Coordinates x, const double* values, double* out);

// In place: the log of each positive value, and the exponential of minus each value.
void take_logs(double* values, Index size);
void take_decays(double* values, Index size);

}  // namespace rdps

#endif
