// Within a cell of the rounding, the screening, the span, the warp, the members' weights,
// the rows that they leave out and the rows' scales all stand still. The score of row i
// is then the weighted sum of (P z)_i / sqrt(P_ii Q), over its scale. That is linear in
// the warped trial outcome, since a new row adds d d' / v to P, with d = (-g, 1).
#include "paths/family.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <utility>

namespace rdps {

namespace {

// A member with less than this share of the largest weight moves no score by more than
// rounding does.
constexpr double kNegligible = 1e-13;

// A member leaves no row out if two are this close to being the worst.
constexpr double kTied = 1e-5;
constexpr Index kNone = -1;
constexpr Index kStale = -2;

// A row that may be a member's worst somewhere in a span.
struct Suspect {
  Index row;
  Line misfit;   // standardised, along the new row's rounded outcome
  double bonus;  // to the log likelihood, if it is left out
};

// The trial outcomes that lead to one screening.
struct Stretches {
  Screening screening;
  std::vector<Range> ranges;
  std::vector<double> cuts;  // those that lead to it themselves
};

// One warp's progress along the trial outcome.
struct Cursor {
  Index chart = 0;
  Index level = 0;  // of the new row's rounded outcome; see cell_end()
  double own = 0;   // that outcome
  double end = 0;   // of that level's cell
  double evidence = 0;
  double total = 0;               // of the members' weights
  Array forecasts;                // of the rounded outcome, by each member
  Array weights;                  // of each member's standardised residual
  std::vector<Index> deleted;     // the row that each leaves out, or kNone
  std::vector<Suspect> suspects;  // if robust; those of member m end at ends[m]
  std::vector<std::size_t> ends;
};

class FamilyPath final : public Path {
 public:
  FamilyPath(std::shared_ptr<const Family> family, ArrayView edges,
             std::vector<Index> spans, MatrixView points, Monitor& monitor)
      : family_(std::move(family)),
        edges_(edges),
        spans_(std::move(spans)),
        points_(points),
        dense_(monitor, false),
        n_(family_->problem().y.size()),
        cursors_(family_->problem().bends.size()),
        out_(n_) {}

  void trace(Index row, PathSink& sink) override {
    const FamilyProblem& problem = family_->problem();
    const Coding coding(problem.table, points_.row(row), problem.adapts);
    const Coded coded = coding.apply(points_.row(row));
    bool begun = false;
    for (const Stretches& stretches : screenings(coding, coded)) {
      load(row, coding, stretches.screening, coded);
      if (!std::exchange(begun, true)) {
        const Family::Forecast found = family_->forecast(*summary_, *outlook_);
        sink.begin(family_->charts()[found.chart].warp.inverse(found.location),
                   family_->tolerance(points_, row));
      }
      chart_ = kNone;
      for (const Range& range : stretches.ranges) {
        for (std::size_t k = 0; k < spans_.size(); ++k) {
          const auto at = static_cast<Index>(k);
          const Range both{std::max(range.from, edges_[at]),
                           std::min(range.to, edges_[at + 1])};
          if (both.from < both.to ||
              (both.from == both.to && holds_at(stretches, at, both.to)))
            walk(spans_[k], both, sink);
        }
      }
    }
  }

 private:
  // Whether a screening and the span of cell `at`, which only touch, are both those of
  // that very trial outcome.
  bool holds_at(const Stretches& stretches, Index at, double trial) const {
    const auto has = [&](const std::vector<double>& cuts) {
      return std::count(cuts.begin(), cuts.end(), trial) > 0;
    };
    const bool is_end = (edges_[at] == trial) != (edges_[at + 1] == trial);
    return !is_end && (has(stretches.cuts) || !has(family_->cuts()));
  }

  // Each screening that some trial outcome leads to, with the training rows' own first.
  // An outcome that ties with a cut can lead to one of its own.
  std::vector<Stretches> screenings(const Coding& coding, const Coded& row) {
    const Screening& usual = family_->summary().screening;
    if (!family_->problem().adapts) return {{usual, {{-kInfinity, kInfinity}}, {}}};
    effects_.reset(coding.apply(family_->problem().table.x), row, n_ + 1);
    std::vector<Stretches> out;
    const auto add = [&](Range range, double trial) {
      const Screening screening = family_->screen(coding, effects_, &trial);
      auto same = std::find_if(out.begin(), out.end(), [&](const Stretches& x) {
        return x.screening == screening;
      });
      if (same == out.end()) {
        same = out.insert(screening == usual ? out.begin() : out.end(),
                          {screening, {range}, {}});
      } else if (same->ranges.back().to == range.from) {
        same->ranges.back().to = range.to;
      } else {
        same->ranges.push_back(range);
      }
      if (range.from == range.to) same->cuts.push_back(trial);
    };
    double from = -kInfinity;
    for (const double cut : family_->cuts()) {
      add({from, cut}, std::nextafter(cut, -kInfinity));
      add({cut, cut}, cut);
      from = cut;
    }
    add({from, kInfinity}, kInfinity);
    return out;
  }

  void load(Index row, const Coding& coding, const Screening& screening,
            const Coded& coded) {
    summary_ = &family_->summary();
    if (coding == family_->coding() && screening == summary_->screening) {
      const Index first = row - row % kBlock;
      if (std::exchange(first_, first) != first) {
        family_->look(points_, first, std::min(kBlock, points_.rows() - first), dense_,
                      block_);
      }
      outlook_ = &block_[row - first];
    } else {
      summary_ = &family_->look_afresh(coding, screening, coded, dense_, own_summary_,
                                       own_outlook_);
      outlook_ = &own_outlook_;
    }
    const Outlook& outlook = *outlook_;
    const Index members = outlook.variances.size();
    log_determinants_ = summary_->log_determinants + outlook.variances.log();
    roots_.resize(n_, members);
    rates_.resize(n_, members);
    for (Index m = 0; m < members; ++m) {
      const auto g = outlook.weights.col(m).array();
      const double own = 1 / outlook.variances[m];
      roots_.col(m) = (summary_->diagonals.col(m).array() + own * g.square()).sqrt();
      rates_.col(m) = -own * g / roots_.col(m).array();
    }
    offsets_.resize(n_ + 1, members);
    slopes_.resize(n_ + 1, members);
    columns_.resize(n_, members);
    column_rows_.assign(members, kNone);
  }

  // Each warp has cells of its own. The best warp is followed for as long as it stays in
  // one cell and stays the best.
  void walk(Index span, Range range, PathSink& sink) {
    const auto warps = static_cast<Index>(cursors_.size());
    for (Index w = 0; w < warps; ++w) {
      Cursor& cursor = cursors_[w];
      cursor.chart = span * warps + w;
      forecast_column(family_->rounded(), cursor.chart, cursor.forecasts);
      cursor.deleted.assign(cursor.forecasts.size(), kNone);
      if (family_->problem().robust) find_suspects(cursor);
      cursor.level = -2;
      while (cell_end(cursor) < range.from || is_absent(cursor)) ++cursor.level;
      score(cursor);
    }
    const auto leader = [&] {
      return &*std::max_element(
          cursors_.begin(), cursors_.end(),
          [](const Cursor& a, const Cursor& b) { return a.evidence < b.evidence; });
    };
    double start = range.from;
    while (true) {
      Cursor* const best = leader();
      double end = kInfinity;
      for (const Cursor& cursor : cursors_) end = std::min(end, cursor.end);
      if (end >= range.to) return emit(*best, {start, range.to}, sink);
      const bool best_ends = best->end == end;
      if (best_ends) emit(*best, {std::exchange(start, end), end}, sink);
      for (Cursor& cursor : cursors_) {
        if (cursor.end != end) continue;
        ++cursor.level;
        while (is_absent(cursor)) ++cursor.level;
        score(cursor);
      }
      if (!best_ends && leader() != best)
        emit(*best, {std::exchange(start, end), end}, sink);
    }
  }

  void forecast_column(const Matrix& outcomes, Index chart, Array& out) const {
    out = outlook_->weights.transpose().lazyProduct(outcomes.col(chart));
  }

  // Beyond the levels of the lattice, at either end, comes one for a pile and then one
  // for wild outcomes.
  double cell_end(const Cursor& cursor) const {
    const Chart& chart = family_->charts()[cursor.chart];
    const Warp& warp = chart.warp;
    const Index top = family_->problem().levels - 1;
    if (cursor.level == -2) return chart.tame.from;
    if (cursor.level == -1) return warp.from + warp.width * Warp::kInside;
    if (!(warp.width > 0) || cursor.level == top + 2) return kInfinity;
    if (cursor.level < top)
      return warp.from + warp.width * warp.uncurve(family_->edge(cursor.level));
    if (cursor.level == top && warp.above > 0)
      return warp.from + warp.width * (1 - Warp::kInside);
    return chart.tame.to;
  }

  bool is_wild(const Cursor& cursor) const {
    return cursor.level < -1 || cursor.level > family_->problem().levels;
  }

  bool is_absent(const Cursor& cursor) const {
    const Chart& chart = family_->charts()[cursor.chart];
    return (cursor.level == -2 && chart.tame.from == -kInfinity) ||
           (cursor.level == -1 && chart.warp.below == 0) ||
           (cursor.level == family_->problem().levels && chart.warp.above == 0);
  }

  void score(Cursor& cursor) {
    const Chart& chart = family_->charts()[cursor.chart];
    const Index top = family_->problem().levels - 1;
    const bool apart = cursor.level < 0 || cursor.level > top;
    double own = static_cast<double>(cursor.level) / static_cast<double>(top);
    if (apart) own = cursor.level < 0 ? -chart.warp.below : 1 + chart.warp.above;
    if (is_wild(cursor)) own = 0.5;
    cursor.own = own;
    cursor.end = cell_end(cursor);
    squares_ = summary_->squares.row(cursor.chart).transpose().array() +
               family_->floor() + (own - cursor.forecasts).square() / outlook_->variances;
    const double log_slope =
        apart ? 0 : std::log(chart.warp.slope(chart.warp.uncurve(own)));
    const bool robust = family_->problem().robust;
    cursor.weights = -log_determinants_ / 2;
    if (robust) leave_out_worst(cursor, own, log_slope);
    cursor.weights -= static_cast<double>(robust ? n_ - 1 : n_) / 2 * squares_.log();
    cursor.evidence = family_->weigh(cursor.weights) + chart.bonus + log_slope;
    cursor.total = cursor.weights.sum();
    cursor.weights /= squares_.sqrt();
  }

  // Leaving row i out takes its squared misfit from Q, and multiplies |K| by P_ii. A row
  // is no suspect if it always stays clear below some other.
  void find_suspects(Cursor& cursor) {
    cursor.suspects.clear();
    cursor.ends.clear();
    const Warp& warp = family_->charts()[cursor.chart].warp;
    const double half = 0.5 + std::max(warp.below, warp.above);
    for (Index m = 0; m < cursor.forecasts.size(); ++m) {
      const auto rates = rates_.col(m).array();
      const double forecast = cursor.forecasts[m];
      const double variance = outlook_->variances[m];
      middles_ = summary_->misfits[cursor.chart].col(m).array() / roots_.col(m).array() +
                 (0.5 - forecast) * rates;
      const double least =
          std::max((middles_.abs() - rates.abs() * half).maxCoeff(), 0.0);
      const double most_square = summary_->squares(cursor.chart, m) + family_->floor() +
                                 std::pow(std::abs(forecast) + 0.5 + half, 2) / variance;
      const double bar = least * least - 2 * kTied * most_square;
      for (Index i = 0; i < n_; ++i) {
        const double most = std::abs(middles_[i]) + std::abs(rates[i]) * half;
        if (most * most < bar) continue;
        const double bonus =
            -std::log(roots_(i, m)) - family_->log_slopes()(i, cursor.chart);
        cursor.suspects.push_back({i, {middles_[i] - rates[i] / 2, rates[i]}, bonus});
      }
      const double rate = 1 / std::sqrt(variance);
      cursor.suspects.push_back({n_, {-forecast * rate, rate}, -std::log(rate)});
      cursor.ends.push_back(cursor.suspects.size());
    }
  }

  void leave_out_worst(Cursor& cursor, double own, double own_log_slope) {
    std::size_t at = 0;
    for (Index m = 0; m < squares_.size(); ++m) {
      double worst = -kInfinity;
      double second = -kInfinity;
      std::size_t found = at;
      for (; at < cursor.ends[m]; ++at) {
        const double misfit = cursor.suspects[at].misfit.at(own);
        const double square = misfit * misfit;
        second = std::max(second, std::min(worst, square));
        found = square > worst ? at : found;
        worst = std::max(worst, square);
      }
      const Suspect& suspect = cursor.suspects[found];
      const bool clear = n_ > 2 && second < worst - kTied * squares_[m];
      cursor.deleted[m] = clear ? suspect.row : kNone;
      squares_[m] = std::max(squares_[m] - worst, family_->floor());
      if (clear)
        cursor.weights[m] += suspect.bonus - (suspect.row == n_ ? own_log_slope : 0);
    }
  }

  void load_chart(Index chart, PathSink& sink) {
    chart_ = chart;
    sink.warp(family_->charts()[chart].warp, 0);
    forecast_column(family_->fitted(), chart, forecasts_);
    unfitted_ = family_->warped().col(chart) - family_->fitted().col(chart);
    misfits_ = summary_->misfits[chart].cwiseQuotient(roots_);
    loaded_.assign(forecasts_.size(), kStale);
  }

  // One member's N scores, as lines in the warped trial outcome. What is not fitted of an
  // outcome goes straight into its residual.
  void load_member(Index m, Index deleted) {
    loaded_[m] = deleted;
    const double own = 1 / outlook_->variances[m];
    auto offset = offsets_.col(m).array();
    auto slope = slopes_.col(m).array();
    direction_.resize(n_ + 1);
    direction_ << -outlook_->weights.col(m).array(), 1;
    // A row that is left out is not seen by the others, and keeps its own score.
    if (deleted == n_) direction_.head(n_).setZero();
    slope = own * direction_;
    offset = -forecasts_[m] * slope;
    offset.head(n_) += summary_->solved[chart_].col(m).array();
    diagonal_ = slope * direction_;
    diagonal_.head(n_) += summary_->diagonals.col(m).array();
    if (deleted != n_ && deleted != kNone) {
      if (std::exchange(column_rows_[m], deleted) != deleted) {
        summary_->members[m].process.column(deleted, columns_.col(m));
      }
      direction_ *= slope[deleted];
      direction_.head(n_) += columns_.col(m).array();
      direction_[deleted] = 0;
      const double pivot = diagonal_[deleted];
      offset -= offset[deleted] / pivot * direction_;
      slope -= slope[deleted] / pivot * direction_;
      diagonal_ -= direction_.square() / pivot;
    }
    diagonal_ = diagonal_.sqrt();
    offset /= diagonal_;
    slope /= diagonal_;
    offset.head(n_) += unfitted_ * diagonal_.head(n_);
  }

  void emit(const Cursor& cursor, Range range, PathSink& sink) {
    if (cursor.chart != chart_) load_chart(cursor.chart, sink);
    const double least = kNegligible * cursor.weights.maxCoeff();
    out_.offset.setZero();
    out_.slope.setZero();
    for (Index m = 0; m < cursor.weights.size(); ++m) {
      if (cursor.weights[m] < least) continue;
      if (loaded_[m] != cursor.deleted[m]) load_member(m, cursor.deleted[m]);
      out_.offset += cursor.weights[m] * offsets_.col(m).array();
      out_.slope += cursor.weights[m] * slopes_.col(m).array();
    }
    if (family_->problem().adapts) {
      const Array& scales = row_scales(cursor, least);
      out_.offset /= scales;
      out_.slope /= scales;
    }
    const double unit = out_.slope[n_];
    out_.offset /= unit;
    out_.slope /= unit;

    const Chart& chart = family_->charts()[cursor.chart];
    range = warped_range(cursor, range);
    if (is_wild(cursor)) return emit_clipped(range, chart.middle(), sink);
    if (!family_->problem().robust) return sink.piece(range, out_);
    const Range ends = chart.ends;
    if (range.from < ends.from)
      emit_clipped({range.from, std::min(range.to, ends.from)}, ends.from, sink);
    if (range.to > ends.to)
      emit_clipped({std::max(range.from, ends.to), range.to}, ends.to, sink);
    sink.piece({std::max(range.from, ends.from), std::min(range.to, ends.to)}, out_);
  }

  // No outcome is warped into a jump, whichever side of it the end of a cell rounds to.
  Range warped_range(const Cursor& cursor, Range range) const {
    const Chart& chart = family_->charts()[cursor.chart];
    const Warp& warp = chart.warp;
    const double margin = 16 * Warp::kInside * warp.width;
    Range out{warp.forward(range.from), warp.forward(range.to)};
    if (warp.below > 0 && cursor.level < 0) {
      out.to = std::min(out.to, chart.ends.from + margin);
    } else if (warp.below > 0) {
      out.from = std::max(out.from, warp.from);
    }
    if (warp.above > 0 && cursor.level >= family_->problem().levels) {
      out.from = std::max(out.from, chart.ends.to - margin);
    } else if (warp.above > 0) {
      out.to = std::min(out.to, warp.from + warp.width);
    }
    return out;
  }

  // From the blended residuals of the rounded outcomes, with no row left out.
  const Array& row_scales(const Cursor& cursor, double least) {
    scores_.setZero(n_ + 1);
    units_.setZero(n_ + 1);
    for (Index m = 0; m < cursor.weights.size(); ++m) {
      const double weight = cursor.weights[m];
      if (weight < least) continue;
      const double miss = cursor.own - cursor.forecasts[m];
      const double root = 1 / std::sqrt(outlook_->variances[m]);
      scores_.head(n_) +=
          weight * (misfits_.col(m).array() + miss * rates_.col(m).array());
      units_.head(n_) += weight * roots_.col(m).array();
      scores_[n_] += weight * miss * root;
      units_[n_] += weight * root;
    }
    Array outcomes(n_ + 1);
    outcomes << family_->rounded().col(cursor.chart).array(), cursor.own;
    return effects_.scales(outcomes, outcomes - scores_ / units_, scores_ / cursor.total,
                           family_->problem().robust);
  }

  // The other rows see the trial outcome at `limit`.
  void emit_clipped(Range range, double limit, PathSink& sink) const {
    Residuals clipped = out_;
    clipped.offset.head(n_) += limit * out_.slope.head(n_);
    clipped.still = true;
    sink.piece(range, clipped);
  }

  std::shared_ptr<const Family> family_;
  ArrayView edges_;
  std::vector<Index> spans_;
  MatrixView points_;
  Dense dense_;
  Index n_;
  std::vector<Cursor> cursors_;

  Index first_ = -1;
  std::vector<Outlook> block_;
  Summary own_summary_;
  Outlook own_outlook_;
  const Outlook* outlook_ = nullptr;
  const Summary* summary_ = nullptr;
  Array log_determinants_;
  // A column for each member: sqrt(P_ii) with the new row added, and how fast row i's
  // standardised misfit moves with the new outcome.
  Matrix roots_;
  Matrix rates_;

  // For the chart in use, each member's scores without the row in `loaded_`.
  Index chart_ = kNone;
  std::vector<Index> loaded_;
  Matrix offsets_;
  Matrix slopes_;
  Array forecasts_;
  Array unfitted_;
  Matrix misfits_;  // standardised, of the rounded outcomes
  // Each member's column of the training P, for the row in `column_rows_`.
  Matrix columns_;
  std::vector<Index> column_rows_;

  Effects effects_;
  Array scores_;
  Array units_;
  Array squares_;
  Array middles_;
  Array direction_;
  Array diagonal_;
  Residuals out_;
};

}  // namespace

PathSource family_path(const FamilyProblem& problem, ArrayView edges,
                       const std::vector<Index>& spans, MatrixView points,
                       Monitor& monitor) {
  require_shape(points.cols() == problem.table.x.cols() && !spans.empty() &&
                edges.size() == static_cast<Index>(spans.size()) + 1);
  for (const Index span : spans) require_shape(span >= 0 && span < problem.spans.rows());
  const auto family = std::make_shared<const Family>(problem, monitor);
  return {problem.table.x.rows(), points.rows(), [=](Monitor& own) {
            return std::make_unique<FamilyPath>(family, edges, spans, points, own);
          }};
}

}  // namespace rdps
