// Principal components, for numbers that are nearly copies of each other, as in a
// spectrum. What tells the rows apart is then in small differences between the columns,
// which neither a distance nor a tree can see.
#ifndef RDPS_AUTO_COMPONENTS_H
#define RDPS_AUTO_COMPONENTS_H

#include "core/types.h"

namespace rdps {

// The loadings of up to `count` components of the standardised columns, each in a column.
// None, unless the columns are nearly copies. The time is in proportion to the size of
// `x`.
Matrix find_components(const Matrix& x, Index count);

// A row's components do not depend on the other rows.
Matrix apply_components(const Eigen::Ref<const Matrix>& loadings, const Matrix& x);

}  // namespace rdps

#endif
