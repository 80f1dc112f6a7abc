// The path of penalised least squares, refitted without its k largest residuals.
#ifndef RDPS_PATHS_DELETE_H
#define RDPS_PATHS_DELETE_H

#include "core/path.h"
#include "models/smoother.h"

#include <memory>

namespace rdps {

struct DeleteProblem {
  std::shared_ptr<const Smoother> smoother;
  ArrayView outcomes;
  ArrayView residuals;  // of the training fit
  ArrayView diagonal;   // of its M
  MatrixView keys;      // the values that break ties, for the training rows
  MatrixView new_keys;
  Index k;  // 0 for the plain fit
  bool by_studentized;
  ResidualType type;
};

PathSource delete_path(const DeleteProblem& problem);

}  // namespace rdps

#endif
