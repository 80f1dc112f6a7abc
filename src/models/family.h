// A fixed family of Gaussian processes, weighted by how well each explains the rounded
// outcomes. Everything here is a symmetric function of the rows that it is given.
#ifndef RDPS_MODELS_FAMILY_H
#define RDPS_MODELS_FAMILY_H

#include "core/parallel.h"
#include "core/types.h"
#include "core/warp.h"
#include "models/coding.h"
#include "models/effects.h"
#include "models/process.h"

#include <memory>
#include <mutex>
#include <vector>

namespace rdps {

struct FamilyProblem {
  Table table;
  ArrayView y;
  // A row for each member: the height of its Matern kernel, whether that is the smoother
  // of the two, and then for each predictor its inverse length, its multiplier in the
  // linear kernel, and the bend of its warp.
  MatrixView members;
  // For each member, how much less it makes of a predictor that does not clearly matter.
  ArrayView dampings;
  // A row for each span of the outcomes: its start, its width, and the jumps of its warps
  // at either end. The first is that of the training rows alone.
  MatrixView spans;
  ArrayView bends;    // of the outcome's warps
  ArrayView bonuses;  // their log prior weights
  Index levels;       // of the rounding
  double heat;        // the power of the likelihood that weights a member
  // Whether each member is fitted to the outcomes clipped to the span, and without the
  // row whose rounded outcome it explains worst.
  bool robust;
  // An outcome this many widths beyond the span is wild. It is fitted as if it were in
  // the middle, where it does least harm.
  double reach;
  // Whether columns are pruned and screened, and the spread varies. Not so in format 2.
  bool adapts;
};

// The outcomes under one warp of one span.
struct Chart {
  double middle() const { return warp.from + warp.width / 2; }

  Warp warp;
  double bonus;  // with the log Jacobian of the training rows
  Range ends;    // of the warped span
  Range tame;    // the outcomes that are not wild, before the warp
};

struct Member {
  ProcessKernel kernel;
  Matrix settings;  // a row for each number: its two multipliers and its bend
  Matrix x;
  Process process;
};

// For each setting that a coding draws, whether its predictor clearly matters.
using Screening = std::vector<bool>;

// What each member makes of the training rows, in a column for each member.
struct Summary {
  Screening screening;
  Coded rows;
  std::vector<Member> members;
  Array log_determinants;
  Matrix diagonals;             // of P
  Matrix squares;               // Q of the rounded outcomes, in a row for each chart
  std::vector<Matrix> solved;   // for each chart, P times the outcomes that are fitted
  std::vector<Matrix> misfits;  // P times the rounded ones
};

// What each member makes of one new row.
struct Outlook {
  Matrix weights;  // of the training rows in its forecast, a column for each member
  Array variances;
};

class Family {
 public:
  Family(const FamilyProblem& problem, Monitor& monitor);

  const FamilyProblem& problem() const { return problem_; }
  const std::vector<Chart>& charts() const { return charts_; }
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
  // Added to each Q for the error of the rounding.
  double floor() const;

  // That of the training rows alone.
  const Coding& coding() const { return coding_; }
  // Of the rows that `effects` was reset to: the training rows, and one with any `trial`
  // outcome. It depends on that only through its order with the cuts().
  Screening screen(const Coding& coding, Effects& effects, const double* trial) const;
  const std::vector<double>& cuts() const { return cuts_; }

  // The outlooks of `count` rows from `first`, by the training rows' own summary.
  void look(MatrixView points, Index first, Index count, Dense& dense,
            std::vector<Outlook>& out) const;
  // The outlook of one row under another coding or screening, for which every member is
  // fitted again. Returns that summary, which is either kept here or put in `spare`.
  const Summary& look_afresh(const Coding& coding, const Screening& screening,
                             const Coded& row, Dense& dense, Summary& spare,
                             Outlook& out) const;

  // The forecast of the training rows alone, on the scale of the chart that they choose.
  struct Forecast {
    Index chart;
    double location;
    double scale;
    Array weights;  // of each member's standardised residual
  };
  Forecast forecast(const Summary& summary, const Outlook& outlook) const;

  // Turns the members' log likelihoods into weights, up to a factor, and returns the log
  // likelihood of the family.
  double weigh(Array& weights) const;

  // A bound on the relative rounding error.
  double tolerance(MatrixView points, Index row) const;

 private:
  void add_charts();
  void fit(const Coding& coding, Index index, Dense& dense, Member& member,
           Summary& summary) const;
  void extend(const Member& member, const Matrix& points, Dense& dense, Matrix& links,
              Array& variances) const;
  void size(Summary& summary) const;

  FamilyProblem problem_;
  std::vector<Chart> charts_;
  Matrix warped_;
  Matrix fitted_;
  Matrix rounded_;
  Matrix log_slopes_;
  Coding coding_;
  double farthest_ = 0;  // how many widths of its box a training row lies out, at most
  std::vector<double> sorted_;  // the outcomes
  std::vector<double> cuts_;
  Summary summary_;
  // The summaries under the training rows' coding and other screenings. Few columns are
  // near the line, so many new rows share these.
  mutable std::vector<std::unique_ptr<const Summary>> others_;
  mutable std::mutex mutex_;
};

// A row for each point: its forecast, on the scale of the chart; its scale; the
// bend of the chart.
Matrix predict_family(const FamilyProblem& problem, MatrixView points, Monitor& monitor);

}  // namespace rdps

#endif
