// The second stage of learner_auto() for many rows.
//
// The stack gives every row a quantile function, and so every row that did not tune a
// score that is about standard normal. The scores of similar rows still resemble each
// other, because their forecasts share an error. A Gaussian process on the scores takes
// that out. Its kernel is the correlation that the tuning rows leave in the base process.
// If the stack is not dense, it fits only a constant.
#ifndef RDPS_AUTO_SCORES_H
#define RDPS_AUTO_SCORES_H

#include "auto/stack.h"
#include "core/parallel.h"
#include "core/record.h"
#include "core/types.h"
#include "models/process.h"
#include "models/smoother.h"

#include <functional>
#include <memory>

namespace rdps {

// An outcome such as 0 can have a whole range of scores. It gets the place in that range
// that its uniform draw says.
Array knot_scores(MatrixView knots, ArrayView outcomes, ArrayView draws);

// The rows' `scores`, and the `places` where the kernel sees them: a row for each.
Record score_rows(const Stack& stack, MatrixView root, MatrixView x, ArrayView outcomes,
                  ArrayView draws, Monitor& monitor);

// The factors of the process at those places. They are too large to save.
Record factor_scores(const Stack& stack, MatrixView root, MatrixView places,
                     Monitor& monitor);

// Some new rows, beside those that have scores.
struct ScoredOutlook {
  Array forecast;  // the stack's own
  Matrix knots;
  Matrix links;  // their kernel with the scored rows, a column for each
  Array variances;

  // The forecast moves as the median does, when the score is `shift` and not 0.
  double shifted_forecast(Index row, double shift) const;
};

// A view of a model's record, which has the `stack`, the `scores` and the `places`, and
// of one that has the stack's `root` and the `factors`. Both must outlive it.
class ScoreModel {
 public:
  ScoreModel(const Record& model, const Record& derived);

  ArrayView scores() const { return scores_; }
  // As the process sees them.
  Array limited_scores() const;
  double limit() const { return stack_.settings().score_limit; }

  ScoredOutlook look(MatrixView x, Monitor& monitor) const;
  // The same rows, each moved by the score that the process predicts. They have no links.
  ScoredOutlook shifted(MatrixView x, Monitor& monitor) const;

  std::shared_ptr<const Smoother> smoother(
      const std::shared_ptr<const ScoredOutlook>& outlook) const;
  Array diagonal() const;  // of its M

 private:
  void each_batch(MatrixView x, Monitor& monitor,
                  const std::function<void(Index, const ScoredOutlook&)>& visit) const;

  Stack stack_;
  const Record& derived_;
  ArrayView scores_;
  std::shared_ptr<Process> process_;  // null for a constant
};

}  // namespace rdps

#endif
