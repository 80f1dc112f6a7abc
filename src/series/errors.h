// Learns the distribution of a base forecast's scaled error, from the errors of all the
// series together. Quantile forests find the rows that are alike, and their quantiles are
// averaged with those of all the rows.
//
// Neighbouring origins share their outcomes, and series share their shocks. So a forest
// would look far too good on a series that it has seen, or at a time that it has seen.
// Each row therefore has two folds, one by its series and one by its time. Forest k is
// grown on the rows that are in neither fold k, and judged on those that are in both.
#ifndef RDPS_SERIES_ERRORS_H
#define RDPS_SERIES_ERRORS_H

#include "core/parallel.h"
#include "core/record.h"
#include "core/types.h"

namespace rdps::series {

// The first feature is the step, counted from 0, and the second is the series' largest
// change over its scale. The `folds` count from 0 too, and with only one no forest is
// grown. The quantiles of all the rows get the weight `trust`, and the rest goes to those
// that the scale alone suggests.
Record learn_errors(MatrixView features, ArrayView errors, MatrixView folds, double trust,
                    Monitor& monitor);

// A row of Knots for each row. With `folds`, each row has the forest that did not see its
// fold. If that is empty, it has the mean of all the forests.
Matrix error_knots(const Record& model, MatrixView features, ArrayView folds,
                   Monitor& monitor);

}  // namespace rdps::series

#endif
