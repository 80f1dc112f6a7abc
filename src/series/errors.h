// Learns the distribution of a base forecast's scaled error, from the errors of all the
// series together. Quantile forests find the rows that are alike, and their quantiles are
// averaged with those of all the rows.
//
// Neighbouring origins share their outcomes, so a forest would look far too good on rows
// of a series that it has seen. The rows therefore come in folds, such as whole series.
// Each forest is grown without one fold, and the rows of that fold judge it.
#ifndef RDPS_SERIES_ERRORS_H
#define RDPS_SERIES_ERRORS_H

#include "core/parallel.h"
#include "core/record.h"
#include "core/types.h"

namespace rdps::series {

// The first feature is the step, counted from 0, as are the folds. With only one fold, no
// forest is grown.
Record learn_errors(MatrixView features, ArrayView errors, ArrayView folds, Monitor& monitor);

// A row of Knots for each row. With `folds`, each row has the forest that did not see its
// fold. If that is empty, it has the mean of all the forests.
Matrix error_knots(const Record& model, MatrixView features, ArrayView folds, Monitor& monitor);

}  // namespace rdps::series

#endif
