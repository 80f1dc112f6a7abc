// Conformal p-values, and the rule that keeps false discoveries few.
#ifndef RDPS_CORE_DISCOVERIES_H
#define RDPS_CORE_DISCOVERIES_H

#include "core/types.h"

namespace rdps {

// Some rows' values, and their weights. With no weights, each row counts as one.
struct WeightedValues {
  ArrayView values;
  ArrayView weights;
};

// For each new row: its own weight and that of the old rows whose value is at least its
// own, as a share of its own and that of all the old rows. Values within `slack` of each
// other are equal. An old value may be NaN, and then counts only in the total.
//
// With `both`, it is twice the lesser of that share and of the one for values that are at
// most its own. No result is above 1.
Array tail_shares(const WeightedValues& old_rows, const WeightedValues& new_rows,
                  double slack, bool both);

// The greatest p-value that the rule of Benjamini and Hochberg picks at this rate, or -1
// if it picks none. NaN is not counted.
double discovery_limit(ArrayView p_values, double rate);

}  // namespace rdps

#endif
