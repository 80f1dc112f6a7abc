// Every tuned constant of learner_auto(), with where it came from.
//
// "Tables" means that it was chosen by the scores on two thirds of the public tables of
// inst/bench/tables.R, and "simulation" by those of inst/bench/untidy.R. "Cost" means
// that more would be a little sharper, and too slow or too large. "Design" means that it
// was never tuned. Digits such as ...1234 keep an edge off the round numbers that data
// tend to have.
//
// A fit saves the two structs, and predicts with its own copies. So a change to any value
// here leaves saved fits as they were.
#ifndef RDPS_AUTO_SETTINGS_H
#define RDPS_AUTO_SETTINGS_H

#include "core/record.h"
#include "core/types.h"
#include "models/grower.h"

#include <array>

namespace rdps {

// An outcome is wild if it lies this many widths beyond the inner ones. Simulation.
constexpr double kWildWidths = 1.5001234;

// The warps of the outcome, and their log prior weights. No two of those are equal, so
// that symmetric data do not make a tie. Tables.
constexpr std::array<double, 4> kBends{0, 3, 25, -0.75};
constexpr std::array<double, 4> kBendBonuses{0, -0.31, -0.73, -1.57};

// Numbers are nearly copies of each other if there are this many of them at least, and a
// few of them leave only this share of the variance of all. Those few are a quarter of
// the columns or of the rows, and at most so many. Simulation of spectra and of sensors.
// The family of processes uses these to predict, so they are part of the saved format.
struct Copies {
  Index least_columns;
  double share_left;
  Index most_pivots;
  // The last components are noise if there are this many at least, and their variances
  // differ by less than the factor that parts them from the others.
  Index least_floor;
  double cliff;
};
constexpr Copies kCopies{20, 0.03, 15, 5, 10};

// ---- Up to 200 rows: the family of processes ----

struct FamilySettings {
  // Whether columns are pruned and screened, the spread varies, and the span allows for
  // piles and wild outcomes.
  double adapts = 1;
  // Whether the members see each column's box rounded, so that few new rows move it.
  double rounds_boxes = 1;
  // A value more than this many widths outside its box counts only by the log of its
  // further distance, so that a few wild predictors cannot set a slope. Tables.
  double linear_reach = 2;

  // Numbers that are nearly copies of each other give way to this many principal
  // components, or never if it is 0. See kCopies.
  double components = 15;

  // How many values an outcome is rounded to, and the ends of the span. Cost.
  double levels = 32;
  double span_levels = 16;
  double wild_widths = kWildWidths;
  // An outcome this many widths beyond the span is fitted as if it were in the middle,
  // where it does least harm. Simulation.
  double reach = 1.0001234;
  // The jump of the warp at a pile, as a share of the span. Simulation.
  double pile_jump = 0.2;
  // Rows on a pile are easy to fit exactly, which would favour members that allow for no
  // noise. So with a pile, the noise is taken to be at least this share of the span.
  // Tables.
  double pile_noise = 0.07;

  // The power of the likelihood that weights a member. Tables.
  double heat = 0.2;
  // A box is this many units wide, so that a unit is about a standard deviation. Design.
  double box_units = 4;
  // In squared units: how far apart two levels are, and the variance of a level's effect.
  // A mark for a gap has this share of each. Tables.
  double level_distance = 12;
  double level_effect = 8;
  double mark_share = 1.0 / 3;

  // Screening, by simulation and tables: the prior variance of an effect, against the
  // outcomes' own; the prior odds of one; how many typical errors one error may count as;
  // and the chance of an effect above which a predictor clearly matters.
  double effect_variance = 0.1;
  double effect_odds = 0.3;
  double largest_error = 3;
  double clear_chance = 0.7;
  // Beyond this many predictors, those odds fall in proportion. Simulation.
  double effect_columns = 30;
  // The line is drawn in the widest gap between the predictors' log odds, within this far
  // of that chance. One more row then seldom moves a predictor across it. Cost.
  double clear_window = 2;

  // If screening explains more than this share of the outcomes' classes, the signal is
  // strong, and every member's kernel is higher by this factor. Tables.
  double strong_share = 0.65;
  double strong_gain = 20;

  // The log scale, by simulation and tables: the prior variances for a standard deviation
  // of a number and for a level, and the prior odds that the forecast has an effect. The
  // predictors share as much.
  double slope_variance = 0.09;
  double level_variance = 0.16;
  double spread_odds = 0.5;
  // A size counts as at most this many times its scale, so wild rows have little say.
  double largest_size = 4;
  // This share of a typical size is added to each, so that rounding error has none.
  double smallest_size = 0.02;
  // No row's log scale is further than this from the mean.
  double log_limit = 1.5;
  // With fewer rows than this, the log scale is shrunk in proportion. An extreme trial
  // outcome would otherwise raise its own scale, and so lengthen the interval. An
  // envelope takes the worst of all the trial outcomes, so it needs more.
  double rows_for_spread = 64;
  double rows_for_envelope = 200;

  Record save() const;
  static FamilySettings load(const Record& record);
};

// The prior that the members are drawn from. A fit saves the members themselves.
namespace family_prior {
// How many members there are, with up to 60 rows and with more. With many columns no draw
// is near the best, and refits are many, so there are fewer. Cost.
struct Members {
  Index narrow;
  Index wide;
};
constexpr Index kFewRows = 60;
constexpr Index kManyColumns = 15;
constexpr Members kMembersOfFew{96, 32};
constexpr Members kMembers{40, 16};

// With many columns, screening explains much by chance, so a strong signal gains less
// than FamilySettings says. Tables.
constexpr double kStrongGainOfWide = 3;

// Screening sees an outcome only as its class. These shares of the rows are below the
// classes' limits. Each further class can call for a refit. Cost.
constexpr std::array<double, 3> kClasses{0.165, 0.5, 0.835};
// Beyond this many columns there is one class fewer. Cost, and simulation.
constexpr Index kColumnsOfAllClasses = 20;
constexpr std::array<double, 2> kClassesOfWide{0.27, 0.73};

// Each member has three normal scores: for the strength of its signal, for the reach of
// its Matern kernel, and for the balance between that and its linear one. These give the
// logs of its height, of its slopes' variance, and of its length over the root of the
// count of columns. Tables.
constexpr double kHeight = 1;
constexpr double kHeightBySignal = 2;
constexpr double kHeightByReach = 0.5;
constexpr double kSlopeBySignal = 1.2;
constexpr double kSlopeByBalance = 1.4;
constexpr double kLength = 0.405;
constexpr double kLengthByReach = 0.9;
// The standard deviation that each column adds to the log length. Tables.
constexpr double kOwnLength = 0.6;
constexpr double kOwnLengthOfWide = 0.4;
// A column with a short length has a large slope, by this power. Tables.
constexpr double kSlopeOfLength = -1.4;
// One member in this many is linear. Tables.
constexpr Index kLinearEvery = 4;
// This share of a member's columns is warped, with this bend. Tables.
constexpr double kBentShare = 0.3;
constexpr double kColumnBend = 8;
// This share of the members makes no less of a predictor that screening passes over. For
// the others, the log of the damping falls at this rate. Tables.
constexpr double kUndamped = 0.2;
constexpr double kDampingRate = 3;
// With very many columns, that rate grows by this times their log. Simulation.
constexpr double kDampingGrowth = 1.5;
}  // namespace family_prior

// ---- Beyond 200 rows: the stack ----

struct StackSettings {
  // No member may go further than this beyond the tuning rows' outcomes, as a share of
  // their range. Simulation.
  double member_reach = 0.5;
  // A row counts as at most this many standard deviations out, in any column. Design.
  double farthest_input = 400;
  // The process tells of the errors of this many nearest rows, and of this many. Tables.
  double near_rows = 8;
  double around_rows = 40;
  // A quantile function is estimated at normal scores this far apart, as far as this
  // reach. Its slope over the last stretch carries it on from there. Tables.
  double grid_step = 0.125;
  double grid_reach = 2.5;
  double tail_stretch = 1.25;
  // A row outside all the tuning rows gets a wider distribution, by its distance in the
  // process's lengths, up to this. Design.
  double farthest_widening = 30;
  // Whether that stretches only the middle, and adds as much to the tails. To stretch a
  // heavy tail too gives absurd limits.
  double widens_middle = 1;
  // Beyond the grid, a quantile function rises by at least this share of a large error
  // for each unit of score. Tables.
  double least_rise = 1;
  // The second stage sees a score as at most this far from 0. Simulation.
  double score_limit = 3.5;

  Record save() const;
  static StackSettings load(const Record& record);
};

// What only the fitting reads.
namespace tuning {

// Up to this many rows, one process holds all the tuning rows, up to a number. Beyond it
// they are cut into patches of half that number. Cost.
constexpr Index kDenseRows = 3000;
constexpr Index kPatchRows = 2500;

// Numbers that are nearly copies gain this many principal components, which are found on
// this many rows. Simulation.
constexpr Index kComponents = 18;
constexpr Index kComponentRows = 2000;

// A process has a length for each column, and cannot learn more than these. A short run
// of boosting picks them. Tables.
constexpr Index kProcessColumns = 20;
constexpr Growth kPickingGrowth{5, 4, 0.3, true, 0.7, 0};
constexpr double kPickingRate = 0.1;
constexpr Index kPickingRounds = 100;
constexpr Index kPickingRows = 4000;
constexpr Index kShuffledRows = 200;
// A number with this many values is read as a level too. Tables.
constexpr Index kFewestCoarse = 3;
constexpr Index kMostCoarse = 15;
// A skewed number comes once more, with the best of these bends, if that lowers its
// skewness by this much. Tables.
constexpr std::array<double, 3> kInputBends{5, 30, -0.83};
constexpr double kSkewnessGain = 0.5;
// With fewer gaps than this, a mark would fit them all but exactly. Design.
constexpr Index kLeastMarked = 4;

// The prior of a kernel's logs. The typical length is this times the root of the count of
// columns. Tables.
constexpr double kTypicalLength = 1.5;
constexpr double kLengthSd = 1.5;
constexpr double kRoughnessSd = 1;
constexpr double kAllRoughnessSd = 1.5;
constexpr double kLinearSd = 2;
constexpr double kSmoothHeight = 2;
constexpr double kHeightSd = 3;
// The search starts on a few rows, and doubles them up to the most. It takes at most so
// many steps at each size, and seldom needs them all. Cost.
constexpr Index kFirstKernelRows = 250;
constexpr Index kKernelRows = 1000;
constexpr Index kRotatedKernelRows = 600;
constexpr int kKernelSteps = 15;
// It stops once a step gains less than this, in log likelihood. Cost.
constexpr double kSmallGain = 0.3;
// The second process has this many directions, from the slopes of the first over this
// many standard deviations, at this many rows. Tables.
constexpr Index kDirections = 12;
constexpr double kSlopeStep = 0.2;
constexpr Index kSlopeRows = 500;

// Leaves grow with the root of the rows beyond this many, and boosting takes longer
// steps. Beyond the second number there are fewer trees and folds. Cost.
constexpr double kRowsOfSmallLeaves = 3000;
constexpr double kRateGrowth = 0.2;
constexpr Index kManyRows = 20000;
struct Count {
  Index usual;
  Index with_many_rows;
};
constexpr Count kMemberTrees{160, 80};
constexpr Count kSpreadTrees{150, 60};
constexpr Count kFolds{6, 4};
constexpr Index kRounds = 1500;

// Each has the least rows in a leaf, the depth, the share of the columns to try, whether
// cuts are random, the share of the rows, and the penalty. Tables.
constexpr int kAnyDepth = 1000;
constexpr Growth kForestGrowth{1, kAnyDepth, 0.6, true, 0.75, 0};
constexpr Growth kMendedGrowth{5, kAnyDepth, 0.4, false, 0.6, 0};
constexpr Growth kDeepGrowth{3, 6, 0.5, true, 0.7, 1};
constexpr Growth kShallowGrowth{4, 3, 0.6, false, 0.7, 1};
constexpr double kDeepRate = 0.06;
constexpr double kShallowRate = 0.1;
constexpr Growth kScaleGrowth{12, kAnyDepth, 0.4, true, 0.5, 0};
constexpr Growth kErrorsGrowth{15, kAnyDepth, 0.4, false, 0.5, 0, LeafValue::kCount};
constexpr Growth kInformedGrowth{6, kAnyDepth, 0.5, false, 0.5, 0, LeafValue::kCount};
constexpr Growth kPlainGrowth{3, kAnyDepth, 0.4, false, 0.5, 0, LeafValue::kCount};

// The ridge regression chooses its penalty on this many rows. Cost.
constexpr Index kRidgeRows = 3000;
// The members' weights lean toward being equal, as this many rows would. Tables.
constexpr double kEqualWeightRows = 5;
// A member with less weight than this is left out. A forest keeps all its trees from the
// second weight, fewer in proportion below it, and at least this share of them. Cost.
constexpr double kLeastWeight = 0.01;
constexpr double kWeightOfAllTrees = 0.4;
constexpr double kLeastTreeShare = 0.3;

// The scale's regression, by tables: its penalty; the most that an error counts, in
// scales; the share of the rows at each end whose features are pulled in; and the share
// of a feature's mean that is added before its log is taken.
constexpr double kScalePenalty = 250;
constexpr double kLargestSize = 6;
constexpr double kOuterShare = 0.005;
constexpr double kFloorShare = 0.1;
// The scale takes a share of the trees' correction. These are the mean and the standard
// deviation of that share's prior, and the most that it can be. Tables.
constexpr double kTrust = 0.6;
constexpr double kTrustSd = 0.25;
constexpr double kMostTrust = 0.9;
// Trees see the tuning rows' features with noise of up to this many scales. With as few
// columns as the second number, rows have near twins, and the noise is twice as large.
// Tables, and simulation of heavy tails.
constexpr double kBlur = 0.35;
constexpr double kTwinColumns = 3;

// The forests keep a value as one of the classes of its rank, this many for each unit of
// log odds. Design: a class has at most 1% of the rows.
constexpr double kClassesPerLogit = 25;
// The quantile functions are weighed on this many rows, with a step for each so many of
// them. Stopping early leaves the weights nearer to equal. Tables.
constexpr Index kBlendRows = 2000;
constexpr double kRowsPerBlendStep = 40;
constexpr double kBlendRate = 3;
// A tail's weights are chosen by the loss beyond this normal score, with fewer steps.
// They start with this much more weight on the source that pools all the rows. Between
// the last two scores, they take over from the weights of the middle. Tables and
// simulation.
constexpr double kTailScore = 1.5;
constexpr double kRowsPerTailStep = 80;
constexpr double kPooledShare = 0.15;
constexpr double kTailFrom = 0.5;
constexpr double kTailTo = 1.75;
// Beyond this normal score, a tail is moved toward the usual one, by up to this share. It
// moves as far as costs this share of its loss. Tables and simulation.
constexpr double kSteadyFrom = 1.55;
constexpr double kMostSteady = 0.9;
constexpr double kSteadyLoss = 0.01;
// Far out, a quantile function rises by at least this quantile of the errors' sizes for
// each unit of score. Simulation.
constexpr double kLargeError = 0.99;
// The share of a score's variance that its neighbours explain is this times a power of
// the process's own share. Tables.
constexpr double kMostShare = 0.95;
constexpr double kLeastShare = 0.01;
constexpr double kSharePower = 1.25;
// Sharing all of a forest's leaves counts this much more than being at one place, if the
// trees make the whole forecast. Tables.
constexpr double kLeafHeight = 0.15;

}  // namespace tuning

}  // namespace rdps

#endif
