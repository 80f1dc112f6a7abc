// Quick additive regressions on few rows, in which each predictor has a prior chance of
// no effect. The family of processes learns two things this way: which predictors matter,
// and how the spread varies. Both are symmetric functions of the rows.
#ifndef RDPS_AUTO_EFFECTS_H
#define RDPS_AUTO_EFFECTS_H

#include "auto/settings.h"
#include "core/types.h"
#include "models/dense.h"
#include "models/table.h"
#include "models/wide.h"

#include <vector>

namespace rdps {

// A path needs the same regression for many trial outcomes, so four are done at once.
class Effects {
 public:
  explicit Effects(const FamilySettings& settings) : settings_(settings) {}

  // For the training rows and any `extra` ones. The first `known` of them have outcomes.
  void reset(const Columns& training, const Columns& extra, Index known);

  // For each column of numbers and then of levels, the chance that it bears on the
  // `outcomes`.
  const Fours& screen(const Fours& outcomes);
  // The share of their variance that the last screening explained.
  const Four& explained() const { return explained_; }

  // The scale of every row, by a gamma regression with a log link, on the predictors and
  // the `forecasts`. The known rows have rounded `outcomes` on the unit scale, and
  // `residuals` whose squares sum to about 1 unless the fit is perfect.
  const Fours& scales(const Fours& outcomes, const Fours& forecasts,
                      const Fours& residuals, bool envelope);

 private:
  // Orthogonal columns, with their squared lengths over the known rows.
  struct Features {
    Matrix values;
    Array squares;
  };
  struct Factor {
    Indices groups;  // of each row
    Array counts;    // of the known rows in each
    Indices rows;    // those, group by group
    Fours effects;
    Fours scores;  // scratch
  };

  void add_curves(const Vector& values, Index column);
  void clear(Index slopes);
  // Each refits one term to the errors, and returns the chance that it has an effect.
  Four refit(const Features& features, Index first, Index count, const Four& prior,
             double odds);
  Four refit(Factor& factor, const Four& prior, double odds);
  void refit_forecast(const Fours& line, Four& slope);

  FamilySettings settings_;
  Index known_ = 0;
  Features lines_;   // each number
  Features curves_;  // three polynomials in the ranks of each number
  std::vector<Factor> factors_;
  Fours slopes_;
  Fours fitted_;
  Fours errors_;  // of every row. Only the change matters in one that is not known.
  Four variance_ = Four::Ones();  // of the known ones
  Fours chances_;
  Four explained_ = Four::Zero();
};

}  // namespace rdps

#endif
