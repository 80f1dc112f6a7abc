// Small summaries of numbers, and the normal distribution.
#ifndef RDPS_CORE_STATISTICS_H
#define RDPS_CORE_STATISTICS_H

#include "core/record.h"
#include "core/types.h"

#include <cmath>
#include <vector>

namespace rdps {

using Values = Eigen::Ref<const Array>;

// In increasing order, and without the gaps.
std::vector<double> sorted_known(const Values& values);
// The places of the values, from the least to the greatest. Ties keep their order.
Indices order_of(const Values& values);
// From 1. Values that tie share the mean of their ranks.
Array ranks_of(const Values& values);
// The lower median, which is one of the values.
double middle_of(const Values& values);
double standard_deviation(const Values& values);
// Interpolates between sorted values, as R's quantile() does by default.
double quantile_of(const std::vector<double>& sorted, double probability);

// At most `most` of the places below `size`, the last among them.
Indices evenly_spaced(Index size, Index most);
Matrix rows_at(const Eigen::Ref<const Matrix>& x, const Indices& rows);
Matrix columns_at(const Eigen::Ref<const Matrix>& x, const Indices& columns);
Array values_at(const Values& values, const Indices& places);
Matrix side_by_side(const Eigen::Ref<const Matrix>& left,
                    const Eigen::Ref<const Matrix>& right);
// x times the weights, summed so that a row's value does not depend on the other rows.
Array combine_columns(const Eigen::Ref<const Matrix>& x, const Values& weights);

// A value near 1, rounded so that a change of units leaves no trace in it.
inline double without_last_bits(double value) {
  return std::nearbyint(value * 0x1p20) * 0x1p-20;
}

double normal_probability(double score);
double normal_quantile(double probability);

}  // namespace rdps

#endif
