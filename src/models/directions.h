// The main directions of a symmetric matrix.
#ifndef RDPS_MODELS_DIRECTIONS_H
#define RDPS_MODELS_DIRECTIONS_H

#include "core/types.h"

namespace rdps {

struct Directions {
  Array values;    // the eigenvalues, from the greatest down
  Matrix vectors;  // a column for each
};

// At most `count` of them. Only the lower triangle is read.
Directions main_directions(const Matrix& symmetric, Index count);

}  // namespace rdps

#endif
