// What the predictors that are known ahead add to one series.
#ifndef RDPS_SERIES_PREDICTORS_H
#define RDPS_SERIES_PREDICTORS_H

#include "core/types.h"

namespace rdps::series {

// `x` has a row for each of `values`, and then one for each step ahead. Either may have
// gaps. Each column comes back less its mean at the times of `values`, with 0 for a gap.
Matrix centred_predictors(const Eigen::Ref<const Matrix>& x, Index size);

// The effect at each row of `centred`, by a ridge regression of the series' changes on
// the predictors' changes. Those leave out the level, the drift and a season of this
// `period`, which the smoothers are to find.
Array predictor_effects(const Array& values, const Matrix& centred, Index period);

}  // namespace rdps::series

#endif
