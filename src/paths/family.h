// The path of a weighted family of Gaussian processes.
#ifndef RDPS_PATHS_FAMILY_H
#define RDPS_PATHS_FAMILY_H

#include "auto/family.h"
#include "core/path.h"

namespace rdps {

PathSource family_path(const FamilyProblem& problem, MatrixView points, Monitor& monitor);

}  // namespace rdps

#endif
