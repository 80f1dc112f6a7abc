// A fixed family of Gaussian processes, weighted by how well each explains the rounded
// outcomes. Everything here is a symmetric function of the rows that it is given.
#ifndef RDPS_AUTO_FAMILY_H
#define RDPS_AUTO_FAMILY_H

#include "auto/coding.h"
#include "auto/effects.h"
#include "auto/settings.h"
#include "auto/span.h"
#include "core/parallel.h"
#include "core/record.h"
#include "core/types.h"
#include "core/warp.h"
#include "models/process.h"

#include <memory>
#include <mutex>
#include <vector>

namespace rdps {

// The settings, the warps and the members, for any table of this shape.
Record draw_family(Index rows, Index columns);

// A view of a model's record, which has the rows and all that draw_family() gave.
struct FamilyProblem {
  FamilyProblem(const Record& model, bool is_robust);

  Table table;
  ArrayView outcomes;
  double centre;  // the outcome that the path calls zero
  // A row for each member: the height of its Matern kernel, whether that is the smoother
  // of the two, and then for each predictor its inverse length, its multiplier in the
  // linear kernel, and the bend of its warp. That is 0, or the one bend that all share.
  MatrixView members;
  // For each member, how much less it makes of a predictor that does not clearly matter.
  ArrayView dampings;
  ArrayView bends;    // of the outcome's warps
  ArrayView bonuses;  // their log prior weights
  ArrayView classes;  // the shares of the rows below the limits of screening's classes
  FamilySettings settings;
  // Whether each member is fitted to the outcomes clipped to the span, and without the
  // row whose rounded outcome it explains worst.
  bool robust;

  bool adapts() const { return settings.adapts != 0; }
  Index levels() const { return static_cast<Index>(settings.levels); }
};

// The outcomes under one warp of one span.
struct Chart {
  double middle() const { return warp.from + warp.width / 2; }

  Warp warp;
  double bonus;  // with the log Jacobian of the training rows
  Range ends;    // of the warped span
  Range tame;    // the outcomes that are not wild, before the warp
};

struct FamilyMember {
  ProcessKernel kernel;
  Matrix settings;  // a row for each number: its two multipliers and its bend
  Matrix x;
  Process process;
};

struct Screening {
  // For each setting that a coding draws, whether its predictor clearly matters.
  std::vector<bool> matters;
  bool is_strong = false;  // whether the predictors explain most of the outcome

  bool operator==(const Screening& other) const {
    return matters == other.matters && is_strong == other.is_strong;
  }
};

// Rows as the members see them: their numbers in units, without the bend and with it.
struct Placed {
  Matrix plain;
  Matrix bent;
  Matrix levels;
};

// What each member makes of the training rows, in a column for each member.
struct Summary {
  Coding coding;
  Screening screening;
  std::vector<FamilyMember> members;
  Array log_determinants;
  Matrix diagonals;  // of P
  Matrix squares;    // Q of the rounded outcomes: a row for each member, by chart
  // P times the rounded outcomes of each chart, and then those that are fitted.
  Matrix solved;

  Coordinates misfits(Index chart) const;
  Coordinates fitted(Index chart) const { return misfits(squares.cols() + chart); }
};

// What each member makes of one new row.
struct Outlook {
  Matrix weights;  // of the training rows in its forecast, a column for each member
  Array variances;
};

class Family {
 public:
  // The first of the `spans` is that of the training rows alone.
  Family(const FamilyProblem& problem, const std::vector<Span>& spans, Monitor& monitor);

  const FamilyProblem& problem() const { return problem_; }
  const std::vector<Chart>& charts() const { return charts_; }
  const Coder& coder() const { return coder_; }
  // Those of the training rows alone.
  const Coding& exact_coding() const { return exact_coding_; }
  const Summary& summary() const { return summary_; }
  // A column for each chart: the warped outcomes, those that are fitted, and those
  // rounded, on the unit scale.
  const Matrix& warped() const { return warped_; }
  const Matrix& fitted() const { return fitted_; }
  const Matrix& rounded() const { return rounded_; }
  // Of the warp, at those.
  const Matrix& log_slopes() const { return log_slopes_; }

  // The place, on the unit scale, where rounding passes from `level` to the next.
  double edge(Index level) const;
  // Added to each Q under a chart, for the error of the rounding and for any pile.
  double floor(Index chart) const;

  // Of the rows that `effects` was reset to: the training rows, and one with each of the
  // `trials` in turn, if there are any. It depends on a trial outcome only through its
  // order with the cuts().
  std::vector<Screening> screen(const Coding& coding, Effects& effects,
                                const std::vector<double>& trials) const;
  const std::vector<double>& cuts() const { return cuts_; }

  // The summary under a coding and a screening. Unless it is kept here, every member is
  // fitted again, and it may be put in `spare`.
  const Summary& summary_for(const Codings& codings, const Screening& screening,
                             Dense& dense, Summary& spare) const;
  // For one to four rows.
  void look(const Summary& summary, const Eigen::Ref<const Matrix>& rows,
            std::vector<Outlook>& out) const;

  // The chart that the training rows alone choose, and the members' weights under it.
  struct Choice {
    Index chart;
    Array weights;
  };
  Choice choose(const Summary& summary) const;

  // The forecast of the training rows alone, on the scale of that chart.
  struct Forecast {
    Index chart;
    double location;
    double scale;
    Array weights;  // of each member's standardised residual
  };
  Forecast forecast(const Summary& summary, const Outlook& outlook) const;
  // Nearly the same location, by the heaviest members only, and far more quickly.
  Array rough_locations(MatrixView points) const;

  // Turns the members' log likelihoods into weights, up to a factor, and returns the log
  // likelihood of the family.
  double weigh(Array& weights) const;

  // A bound on the relative rounding error.
  double tolerance(const Eigen::Ref<const Matrix>& row) const;

 private:
  void add_chart(Index chart, const Span& span, Index choice);
  Placed place(const Coding& coding, const Eigen::Ref<const Matrix>& x) const;
  void fit(const Placed& rows, Index index, Dense& dense, Summary& summary) const;
  void size(Summary& summary) const;

  FamilyProblem problem_;
  Array y_;  // the outcomes, less the centre
  Coder coder_;
  double bend_;  // of the members' columns
  std::vector<Chart> charts_;
  Matrix warped_;
  Matrix fitted_;
  Matrix rounded_;
  std::vector<Fours> both_;  // the last two, four columns at a time
  Matrix log_slopes_;
  Coding exact_coding_;
  double farthest_ = 0;  // how many widths of its box a training row lies out, at most
  std::vector<double> sorted_;  // `y_`
  std::vector<double> cuts_;
  Summary summary_;
  // Few columns are near the edge of a screening or a rounding, so many new rows share
  // the same few other summaries.
  mutable std::vector<std::unique_ptr<const Summary>> others_;
  mutable std::mutex mutex_;
};

// By the training rows alone. Each point's location and scale are on the scale of `warp`.
struct FamilyShapes {
  Warp warp;
  Array locations;
  Array scales;
};

// With `rough`, there are only the rough locations.
FamilyShapes predict_family(const FamilyProblem& problem, MatrixView points, bool rough,
                            Monitor& monitor);

}  // namespace rdps

#endif
