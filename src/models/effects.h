// Quick additive regressions on few rows, in which each predictor has a prior chance of
// no effect. The family of processes learns two things this way: which predictors matter,
// and how the spread varies. Both are symmetric functions of the rows.
#ifndef RDPS_MODELS_EFFECTS_H
#define RDPS_MODELS_EFFECTS_H

#include "core/types.h"
#include "models/coding.h"

#include <vector>

namespace rdps {

class Effects {
 public:
  // For the training rows and any `extra` ones. The first `known` of them have outcomes.
  void reset(const Coded& training, const Coded& extra, Index known);

  // For each column of numbers and then of levels, whether it clearly bears on
  // `outcomes`.
  std::vector<bool> screen(const Array& outcomes);

  // The scale of every row, by a gamma regression with a log link, on the predictors and
  // the `forecasts`. The known rows have rounded `outcomes` on the unit scale, and
  // `residuals` whose squares sum to about 1 unless the fit is perfect.
  const Array& scales(const Array& outcomes, const Array& forecasts,
                      const Array& residuals, bool envelope);

 private:
  struct Factor {
    std::vector<Index> groups;  // of each row
    Array counts;               // of the known rows in each
    Array effects;
    Array scores;  // scratch
  };

  void standardize(Eigen::Ref<Vector> values, double least) const;
  void add_curves(const Eigen::Ref<const Vector>& values, Index column);
  void clear(Index slopes);
  // Each refits one term to the errors, and returns the chance that it has an effect.
  double refit(const Matrix& features, Index first, Index count, double prior,
               double odds);
  double refit(Factor& factor, double prior, double odds);

  Index known_ = 0;
  Matrix lines_;   // the forecast, and then each number
  Matrix curves_;  // three orthogonal polynomials in the ranks of each number
  std::vector<Factor> factors_;
  Array slopes_;
  Array fitted_;
  Array errors_;
  double variance_ = 1;  // of those
};

}  // namespace rdps

#endif
