// Within a cell of the rounding, the screening, the span, the warp, the members' weights,
// the rows that they leave out and the rows' scales all stand still. The score of row i
// is then the weighted sum of (P z)_i / sqrt(P_ii Q), over its scale. That is linear in
// the warped trial outcome, since a new row adds d d' / v to P, with d = (-g, 1).
#include "paths/family.h"

#include "core/statistics.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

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
  Array forecasts;                // of the rounded outcome, by each member
  Array squares;                  // each member's Q
  Array weights;                  // up to a factor
  std::vector<Index> deleted;     // the row that each leaves out, or kNone
  std::vector<Suspect> suspects;  // if robust; those of member m end at ends[m]
  std::vector<std::size_t> ends;
};

// A piece that waits for its rows' scales.
struct Piece {
  Index chart = 0;
  Range range{0, 0};  // warped
  bool is_wild = false;
  double own = 0;    // the new row's rounded outcome
  double total = 0;  // of the members' weights
};

class FamilyPath final : public Path {
 public:
  FamilyPath(std::shared_ptr<const Family> family, SpanCells cells, MatrixView points,
             Monitor& monitor)
      : family_(std::move(family)),
        edges_(std::move(cells.edges)),
        spans_(std::move(cells.cells)),
        points_(points),
        dense_(monitor, false),
        n_(family_->problem().outcomes.size()),
        cursors_(family_->problem().bends.size()),
        effects_(family_->problem().settings),
        shares_(Fours::Zero(kLanes, family_->problem().members.rows())),
        missed_shares_(shares_),
        outcomes_(Fours::Zero(kLanes, n_ + 1)),
        fits_(outcomes_),
        residuals_(outcomes_),
        blended_offsets_(outcomes_),
        blended_slopes_(outcomes_),
        out_(n_) {}

  void trace(Index row, PathSink& sink) override {
    const Matrix point = points_.row(row);
    const Codings codings = family_->coder().code(point);
    bool begun = false;
    sent_chart_ = kNone;
    for (const Stretches& stretches : screenings(codings.exact, point)) {
      summary_ = &family_->summary_for(codings, stretches.screening, dense_, spare_);
      load(row);
      if (!std::exchange(begun, true)) {
        const Family::Forecast found = family_->forecast(*summary_, outlook_);
        sink.begin(family_->charts()[found.chart].warp.inverse(found.location),
                   family_->tolerance(point));
      }
      for (const Range& range : stretches.ranges) {
        for (Index at = 0; at < size_of(spans_); ++at) {
          const Range both{std::max(range.from, edges_[at]),
                           std::min(range.to, edges_[at + 1])};
          if (both.from < both.to ||
              (both.from == both.to && holds_at(stretches, at, both.to)))
            walk(spans_[at], both, sink);
        }
      }
      blend_waiting();
    }
    send_waiting(sink);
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
  std::vector<Stretches> screenings(const Coding& coding, const Matrix& point) {
    const Screening& usual = family_->summary().screening;
    if (!family_->problem().adapts()) return {{usual, {{-kInfinity, kInfinity}}, {}}};
    std::vector<Range> ranges;
    std::vector<double> trials;
    double from = -kInfinity;
    for (const double cut : family_->cuts()) {
      ranges.insert(ranges.end(), {{from, cut}, {cut, cut}});
      trials.insert(trials.end(), {std::nextafter(cut, -kInfinity), cut});
      from = cut;
    }
    ranges.push_back({from, kInfinity});
    trials.push_back(kInfinity);

    effects_.reset(coding.apply(family_->problem().table.x), coding.apply(point), n_ + 1);
    const std::vector<Screening> found = family_->screen(coding, effects_, trials);
    std::vector<Stretches> out;
    for (std::size_t k = 0; k < ranges.size(); ++k) {
      const Range range = ranges[k];
      auto same = std::find_if(out.begin(), out.end(), [&](const Stretches& x) {
        return x.screening == found[k];
      });
      if (same == out.end()) {
        same = out.insert(found[k] == usual ? out.begin() : out.end(),
                          {found[k], {range}, {}});
      } else if (same->ranges.back().to == range.from) {
        same->ranges.back().to = range.to;
      } else {
        same->ranges.push_back(range);
      }
      if (range.from == range.to) same->cuts.push_back(trials[k]);
    }
    return out;
  }

  // Most rows need the training rows' own summary, so four of them share that work.
  void load(Index row) {
    if (summary_ == &family_->summary()) {
      const Index first = row - row % kLanes;
      if (std::exchange(first_, first) != first) {
        const Index count = std::min(kLanes, points_.rows() - first);
        family_->look(*summary_, points_.middleRows(first, count), usual_);
      }
      std::swap(outlook_, usual_[row - first]);
    } else {
      family_->look(*summary_, points_.middleRows(row, 1), other_);
      std::swap(outlook_, other_[0]);
    }
    const Index members = outlook_.variances.size();
    log_determinants_ = summary_->log_determinants + outlook_.variances.log();
    precisions_ = outlook_.variances.inverse();
    own_roots_ = precisions_.sqrt();
    roots_.resize(n_, members);
    inverse_roots_.resize(n_, members);
    rates_.resize(n_, members);
    for (Index m = 0; m < members; ++m) {
      const auto g = outlook_.weights.col(m).array();
      roots_.col(m) =
          (summary_->diagonals.col(m).array() + precisions_[m] * g.square()).sqrt();
      inverse_roots_.col(m) = roots_.col(m).array().inverse();
      rates_.col(m) = -precisions_[m] * g * inverse_roots_.col(m).array();
    }
    if (offsets_.size() == 0) {
      offsets_.setZero(n_ + 1, members);
      slopes_.setZero(n_ + 1, members);
    }
    columns_.resize(n_, members);
    column_rows_.assign(members, kNone);
    chart_ = kNone;
  }

  ArrayView column_of(Coordinates x, Index m) const { return {x.columns(m, 1).data, n_}; }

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
    out.resize(precisions_.size());
    project(Coordinates::of(outlook_.weights), outcomes.col(chart).data(), out.data());
  }

  // Beyond the levels of the lattice, at either end, comes one for a pile and then one
  // for wild outcomes.
  double cell_end(const Cursor& cursor) const {
    const Chart& chart = family_->charts()[cursor.chart];
    const Warp& warp = chart.warp;
    const Index top = family_->problem().levels() - 1;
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
    return cursor.level < -1 || cursor.level > family_->problem().levels();
  }

  bool is_absent(const Cursor& cursor) const {
    const Chart& chart = family_->charts()[cursor.chart];
    return (cursor.level == -2 && chart.tame.from == -kInfinity) ||
           (cursor.level == -1 && chart.warp.below == 0) ||
           (cursor.level == family_->problem().levels() && chart.warp.above == 0);
  }

  void score(Cursor& cursor) {
    const Chart& chart = family_->charts()[cursor.chart];
    const Index top = family_->problem().levels() - 1;
    const bool apart = cursor.level < 0 || cursor.level > top;
    double own = static_cast<double>(cursor.level) / static_cast<double>(top);
    if (apart) own = cursor.level < 0 ? -chart.warp.below : 1 + chart.warp.above;
    if (is_wild(cursor)) own = 0.5;

    cursor.own = own;
    cursor.end = cell_end(cursor);
    cursor.squares = summary_->squares.col(cursor.chart).array() +
                     family_->floor(cursor.chart) +
                     (own - cursor.forecasts).square() * precisions_;
    const double log_slope =
        apart ? 0 : std::log(chart.warp.slope(chart.warp.uncurve(own)));
    const bool robust = family_->problem().robust;
    cursor.weights = -log_determinants_ / 2;
    if (robust) leave_out_worst(cursor, own, log_slope);
    logs_ = cursor.squares;
    take_logs(logs_.data(), logs_.size());
    cursor.weights -= static_cast<double>(robust ? n_ - 1 : n_) / 2 * logs_;
    cursor.evidence = family_->weigh(cursor.weights) + chart.bonus + log_slope;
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
      const double variance = outlook_.variances[m];
      middles_ =
          column_of(summary_->misfits(cursor.chart), m) * inverse_roots_.col(m).array() +
          (0.5 - forecast) * rates;
      const double least =
          std::max((middles_.abs() - rates.abs() * half).maxCoeff(), 0.0);
      const double most_square = summary_->squares(m, cursor.chart) +
                                 family_->floor(cursor.chart) +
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
    for (Index m = 0; m < cursor.squares.size(); ++m) {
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
      const bool clear = n_ > 2 && second < worst - kTied * cursor.squares[m];
      cursor.deleted[m] = clear ? suspect.row : kNone;
      cursor.squares[m] =
          std::max(cursor.squares[m] - worst, family_->floor(cursor.chart));
      if (clear)
        cursor.weights[m] += suspect.bonus - (suspect.row == n_ ? own_log_slope : 0);
    }
  }

  void load_chart(Index chart) {
    chart_ = chart;
    forecast_column(family_->fitted(), chart, forecasts_);
    unfitted_ = family_->warped().col(chart) - family_->fitted().col(chart);
    misfits_ = MatrixView(summary_->misfits(chart).data, n_, forecasts_.size())
                   .cwiseProduct(inverse_roots_);
    loaded_.assign(forecasts_.size(), kStale);
  }

  // One member's N scores, as lines in the warped trial outcome. What is not fitted of an
  // outcome goes straight into its residual.
  void load_member(Index m, Index deleted) {
    loaded_[m] = deleted;
    const double own = precisions_[m];
    const ArrayView solved = column_of(summary_->fitted(chart_), m);
    auto offset = offsets_.col(m).array();
    auto slope = slopes_.col(m).array();
    if (deleted == kNone) {
      slope.head(n_) = rates_.col(m);
      slope[n_] = own_roots_[m];
      offset.head(n_) = solved * inverse_roots_.col(m).array() -
                        forecasts_[m] * rates_.col(m).array() +
                        unfitted_ * roots_.col(m).array();
      offset[n_] = -forecasts_[m] * slope[n_];
      return;
    }
    direction_.resize(n_ + 1);
    direction_ << -outlook_.weights.col(m).array(), 1;
    // A row that is left out is not seen by the others, and keeps its own score.
    if (deleted == n_) direction_.head(n_).setZero();
    slope = own * direction_;
    offset = -forecasts_[m] * slope;
    offset.head(n_) += solved;
    diagonal_ = slope * direction_;
    diagonal_.head(n_) += summary_->diagonals.col(m).array();
    if (deleted != n_) {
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
    if (cursor.chart != chart_) {
      blend_waiting();
      load_chart(cursor.chart);
    }
    weights_ = cursor.weights / cursor.squares.sqrt();
    const double least = kNegligible * weights_.maxCoeff();
    for (Index m = 0; m < weights_.size(); ++m) {
      if (weights_[m] < least) {
        weights_[m] = 0;
      } else if (loaded_[m] != cursor.deleted[m]) {
        if (loaded_[m] != kStale) blend_waiting();
        load_member(m, cursor.deleted[m]);
      }
    }
    const Index k = waiting_count_++;
    waiting_[k] = {cursor.chart, warped_range(cursor, range), is_wild(cursor), cursor.own,
                   cursor.weights.sum()};
    shares_.row(k) = weights_.transpose();
    missed_shares_.row(k) = (weights_ * (cursor.own - cursor.forecasts)).transpose();
    if (waiting_count_ == kLanes) send_waiting(sink);
  }

  // Weighs the members' scores, as they stand, for the pieces that still lack them. The
  // scales come from the residuals of the rounded outcomes, with no row left out.
  void blend_waiting() {
    const Index first = std::exchange(blended_count_, waiting_count_);
    if (first == waiting_count_) return;
    const auto blend = [&](const Matrix& members, const Fours& shares, Fours& out) {
      out.resize(kLanes, n_ + 1);
      multiply_fours(Operand(members), shares.data(), out.data());
    };
    const auto keep = [&](const Fours& from, Fours& to) {
      if (first == 0) {
        to = from;
      } else {
        to.bottomRows(kLanes - first) = from.bottomRows(kLanes - first);
      }
    };
    blend(offsets_, shares_, scratch_);
    keep(scratch_, blended_offsets_);
    blend(slopes_, shares_, scratch_);
    keep(scratch_, blended_slopes_);
    if (!family_->problem().adapts()) return;

    blend(misfits_, shares_, scores_);
    blend(rates_, missed_shares_, scratch_);
    scores_.leftCols(n_) += scratch_.leftCols(n_);
    blend(roots_, shares_, units_);
    const Operand own(own_roots_.matrix());
    multiply_fours(own.transposed(), missed_shares_.data(), scores_.col(n_).data());
    multiply_fours(own.transposed(), shares_.data(), units_.col(n_).data());
    Four totals = Four::Ones();
    scratch_.leftCols(n_) =
        family_->rounded().col(chart_).transpose().replicate<kLanes, 1>();
    for (Index k = 0; k < kLanes; ++k) {
      scratch_(k, n_) = waiting_[k].own;
      if (k < waiting_count_) totals[k] = waiting_[k].total;
    }
    keep(scratch_, outcomes_);
    scratch_ -= scores_ / units_.max(1e-300);
    keep(scratch_, fits_);
    scores_.colwise() *= Four(totals.inverse());
    keep(scores_, residuals_);
  }

  void send_waiting(PathSink& sink) {
    blend_waiting();
    blended_count_ = 0;
    const Index count = std::exchange(waiting_count_, 0);
    const FamilyProblem& problem = family_->problem();
    const Fours* const scales =
        count > 0 && problem.adapts()
            ? &effects_.scales(outcomes_, fits_, residuals_, problem.robust)
            : nullptr;
    for (Index k = 0; k < count; ++k) {
      const Piece& piece = waiting_[k];
      factors_.setOnes(n_ + 1);
      if (scales != nullptr) factors_ = scales->row(k).transpose();
      factors_ = factors_[n_] / (blended_slopes_(k, n_) * factors_);
      out_.offset = blended_offsets_.row(k).transpose() * factors_;
      out_.slope = blended_slopes_.row(k).transpose() * factors_;
      out_.slope[n_] = 1;
      send(piece, sink);
    }
  }

  void send(const Piece& piece, PathSink& sink) {
    const Chart& chart = family_->charts()[piece.chart];
    if (std::exchange(sent_chart_, piece.chart) != piece.chart) sink.warp(chart.warp, 0);
    const Range range = piece.range;
    if (piece.is_wild) return emit_clipped(range, chart.middle(), sink);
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
    if (warp.above > 0 && cursor.level >= family_->problem().levels()) {
      out.from = std::max(out.from, chart.ends.to - margin);
    } else if (warp.above > 0) {
      out.to = std::min(out.to, warp.from + warp.width);
    }
    return out;
  }

  // The other rows see the trial outcome at `limit`.
  void emit_clipped(Range range, double limit, PathSink& sink) const {
    Residuals clipped = out_;
    clipped.offset.head(n_) += limit * out_.slope.head(n_);
    clipped.still = true;
    sink.piece(range, clipped);
  }

  std::shared_ptr<const Family> family_;
  std::vector<double> edges_;
  Indices spans_;
  MatrixView points_;
  Dense dense_;
  Index n_;
  std::vector<Cursor> cursors_;

  Summary spare_;
  const Summary* summary_ = nullptr;
  Index first_ = kNone;  // of the rows in `usual_`
  std::vector<Outlook> usual_;
  std::vector<Outlook> other_;
  Outlook outlook_;
  Array log_determinants_;
  Array precisions_;  // one over each member's variance for the new row
  Array own_roots_;   // of those
  // A column for each member: sqrt(P_ii) with the new row added, its inverse, and how
  // fast row i's standardised misfit moves with the new outcome.
  Matrix roots_;
  Matrix inverse_roots_;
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

  // Pieces wait until there are four, which are then worked on together.
  Effects effects_;
  std::array<Piece, kLanes> waiting_;
  Index waiting_count_ = 0;
  Index blended_count_ = 0;
  Fours shares_;         // the weight of each member's standardised residual
  Fours missed_shares_;  // times its miss of the new row's rounded outcome
  Fours outcomes_;
  Fours fits_;
  Fours residuals_;
  Fours blended_offsets_;
  Fours blended_slopes_;
  Index sent_chart_ = kNone;

  Fours scores_;
  Fours units_;
  Fours scratch_;
  Array weights_;
  Array logs_;
  Array factors_;
  Array middles_;
  Array direction_;
  Array diagonal_;
  Residuals out_;
};

}  // namespace

PathSource family_path(const FamilyProblem& problem, MatrixView points,
                       Monitor& monitor) {
  require_shape(points.cols() == problem.table.x.cols());
  const Index rows = problem.outcomes.size();
  SpanCells cells = span_cells(sorted_known(problem.outcomes), problem.settings);
  for (double& edge : cells.edges) edge -= problem.centre;
  const auto family = std::make_shared<const Family>(problem, cells.spans, monitor);
  return {rows, points.rows(), [=](Monitor& own) {
            return std::make_unique<FamilyPath>(family, cells, points, own);
          }};
}

}  // namespace rdps
