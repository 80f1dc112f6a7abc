// How a process or a regression reads numbers: with their gaps filled, and standardised.
// Each comes as it is and, if it is skewed, once more with that evened out.
#ifndef RDPS_AUTO_INPUTS_H
#define RDPS_AUTO_INPUTS_H

#include "auto/settings.h"
#include "core/record.h"
#include "core/types.h"

namespace rdps {

// For the `chosen` columns, from rows in a random order.
Record learn_inputs(const Matrix& numbers, const Indices& chosen);
Matrix apply_inputs(const Record& inputs, const Matrix& numbers,
                    const StackSettings& settings);

// The principal components of numbers that are nearly copies of each other, from rows in
// a random order. For other numbers there are none.
Record learn_components(const Matrix& numbers);
// The numbers, and then those components.
Matrix with_components(const Record& components, Matrix numbers);

}  // namespace rdps

#endif
