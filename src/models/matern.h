// Matern kernels, a column at a time.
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
};

// Each of these fills a value for every row of `x`, against row `row` of `points`.
// The gaps are summed over the columns, `squared` or in absolute value.
void fill_gaps(Coordinates x, Coordinates points, Index row, bool squared, double* out);
void fill_products(Coordinates x, Coordinates points, Index row, double* out);

// For the codes of levels: out += weights[j] for each column j in which the codes are the
// same or, without `same`, in which they differ.
void add_matches(Coordinates x, Coordinates points, Index row, const double* weights,
                 bool same, double* out);

// out += height * kernel(distances), and with `decays`, that gets exp(-r).
void add_matern(Matern kernel, double height, const double* distances, Index size,
                double* out, double* decays = nullptr);

// sums[j] += the sum over the rows of factors times their gaps in column j.
void add_gaps(Coordinates x, Coordinates points, Index row, bool squared,
              const double* factors, double* sums);

}  // namespace rdps

#endif
