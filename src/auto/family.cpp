#include "auto/family.h"

#include "core/statistics.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <stdexcept>
#include <utility>

namespace rdps {

namespace {

// Keeps the edges of the rounding off the round numbers that data tend to have.
constexpr double kPhase = 0.5001234;
// The most numbers that the kept summaries may hold.
constexpr Index kMostKept = 40'000'000;
// How many members give the rough locations.
constexpr Index kHeaviest = 12;

std::size_t class_limit(double share, std::size_t size) {
  return static_cast<std::size_t>(share * static_cast<double>(size));
}

// The chance above which a predictor clearly matters.
double clear_line(const Eigen::Ref<const Array, 0, Eigen::InnerStride<>>& chances,
                  const FamilySettings& settings) {
  if (settings.clear_window == 0) return settings.clear_chance;
  const auto log_odds = [](double chance) { return std::log(chance / (1 - chance)); };
  const double middle = log_odds(settings.clear_chance);
  std::vector<double> marks{middle - settings.clear_window,
                            middle + settings.clear_window};
  for (Index j = 0; j < chances.size(); ++j) {
    const double own = log_odds(chances[j]);
    if (own > marks[0] && own < marks[1]) marks.push_back(own);
  }
  std::sort(marks.begin(), marks.end());
  std::size_t widest = 1;
  for (std::size_t k = 2; k < marks.size(); ++k) {
    if (marks[k] - marks[k - 1] > marks[widest] - marks[widest - 1]) widest = k;
  }
  return 1 / (1 + std::exp(-(marks[widest] + marks[widest - 1]) / 2));
}

void fill_coordinates(const Placed& rows, const FamilyMember& member, Matrix& out) {
  const Index columns = rows.plain.cols();
  out.resize(rows.plain.rows(), 2 * columns + rows.levels.cols());
  for (Index j = 0; j < columns; ++j) {
    const auto values = (member.settings(j, 2) != 0 ? rows.bent : rows.plain).col(j);
    out.col(j) = member.settings(j, 0) * values;
    out.col(columns + j) = member.settings(j, 1) * values;
  }
  out.rightCols(rows.levels.cols()) = rows.levels;
}

// The settings are for all the columns. Those in use take the first ones, rescaled as if
// the others had never been there, and damped unless they clearly matter.
void configure(const FamilyProblem& problem, const Summary& summary, Index index,
               FamilyMember& member) {
  const Coding& coding = summary.coding;
  const Index all = problem.table.x.cols();
  const Index used = coding.draws;
  Eigen::RowVectorXd own = problem.members.row(index);
  if (problem.adapts() && used > 0) {
    Eigen::RowVectorXd shares(used);
    for (Index j = 0; j < used; ++j) {
      shares[j] = summary.screening.matters[j] ? 1 : problem.dampings[index];
    }
    const double slope = own.segment(2 + all, all).norm();
    own.segment(2, used).array() *=
        shares.array() * std::sqrt(static_cast<double>(all)) / shares.norm();
    own.segment(2 + all, used).array() *= shares.array();
    own.segment(2 + all, used) *= slope / own.segment(2 + all, used).norm();
  }
  if (summary.screening.is_strong) {
    own[0] *= problem.settings.strong_gain;
    own.segment(2 + all, all) *= std::sqrt(problem.settings.strong_gain);
  }
  const Index numbers = size_of(coding.numbers);
  member.kernel = {own[1] != 0 ? kMatern52 : kMatern32, numbers, 0, own[0], 0};
  member.settings.resize(numbers, 3);
  for (Index j = 0; j < numbers; ++j) {
    const Index at = 2 + coding.numbers[j].draw;
    member.settings.row(j) << own[at], own[at + all], own[at + 2 * all];
  }
  const FamilySettings& settings = problem.settings;
  member.kernel.levels.resize(size_of(coding.levels), 3);
  for (Index j = 0; j < member.kernel.levels.rows(); ++j) {
    const Index at = 2 + coding.levels[j].draw;
    member.kernel.levels.row(j) << settings.level_distance * own[at] * own[at], 0,
        settings.level_effect * own[at + all] * own[at + all];
    if (coding.levels[j].marks) member.kernel.levels.row(j) *= settings.mark_share;
  }
}

}  // namespace

FamilyProblem::FamilyProblem(const Record& model, bool is_robust)
    : table{model["x"].matrix(), model["kinds"].matrix()},
      outcomes(model["outcomes"].vector()),
      centre(model["centre"].number()),
      members(model["members"].matrix()),
      dampings(model["dampings"].vector()),
      bends(model["bends"].vector()),
      bonuses(model["bonuses"].vector()),
      classes(model["classes"].vector()),
      settings(FamilySettings::load(model["settings"])),
      robust(is_robust) {
  require_shape(table.x.rows() > 0 && outcomes.size() == table.x.rows() &&
                outcomes.allFinite() && members.rows() > 0 &&
                members.cols() == 2 + 3 * table.x.cols() && bends.size() > 0 &&
                (!adapts() || dampings.size() >= members.rows()) &&
                bonuses.size() == bends.size() && (classes >= 0 && classes < 1).all());
}

Coordinates Summary::misfits(Index chart) const {
  return {solved.col(chart).data(), diagonals.rows(), diagonals.cols(), diagonals.rows()};
}

Family::Family(const FamilyProblem& problem, const std::vector<Span>& spans,
               Monitor& monitor)
    : problem_(problem),
      y_(problem.outcomes - problem.centre),
      coder_(problem.table, problem.settings),
      bend_(problem.members.rightCols(problem.table.x.cols()).lpNorm<Eigen::Infinity>()),
      sorted_(sorted_known(y_)) {
  const MatrixView& x = problem.table.x;
  const Index warps = problem.bends.size();
  const Index count = size_of(spans) * warps;
  for (Matrix* each : {&warped_, &fitted_, &rounded_, &log_slopes_}) {
    each->setZero(x.rows(), count);
  }
  for (Index c = 0; c < count; ++c) add_chart(c, spans[c / warps], c % warps);
  require_shape(count % kLanes == 0);
  for (const Matrix* each : {&rounded_, &fitted_}) {
    for (Index c = 0; c < count; c += kLanes) {
      both_.emplace_back(each->middleCols(c, kLanes).transpose());
    }
  }

  Codings codings = coder_.code(x.topRows(0));
  exact_coding_ = std::move(codings.exact);
  summary_.coding = std::move(codings.rounded);
  farthest_ = summary_.coding.apply(x).numbers.lpNorm<Eigen::Infinity>();
  if (problem.adapts()) {
    for (Index k = 0; k < problem.classes.size(); ++k) {
      const std::size_t at = class_limit(problem.classes[k], sorted_.size() + 1);
      if (at < sorted_.size()) cuts_.push_back(sorted_[at]);
    }
    cuts_.erase(std::unique(cuts_.begin(), cuts_.end()), cuts_.end());
    Effects effects(problem.settings);
    effects.reset(exact_coding_.apply(x), exact_coding_.apply(x.topRows(0)), x.rows());
    summary_.screening = screen(exact_coding_, effects, {})[0];
  }
  size(summary_);
  const Placed rows = place(summary_.coding, x);
  parallel_for(problem.members.rows(), 4, monitor, [&]() -> Worker {
    return [&, dense = Dense(monitor, false)](Index begin, Index end) mutable {
      for (Index m = begin; m < end; ++m) fit(rows, m, dense, summary_);
    };
  });
}

std::vector<Screening> Family::screen(const Coding& coding, Effects& effects,
                                      const std::vector<double>& trials) const {
  const auto classes_with = [&](const double* trial) {
    std::vector<double> sorted = sorted_;
    Array outcomes(y_.size() + (trial != nullptr ? 1 : 0));
    outcomes.head(y_.size()) = y_;
    if (trial != nullptr) {
      sorted.insert(std::lower_bound(sorted.begin(), sorted.end(), *trial), *trial);
      outcomes[y_.size()] = *trial;
    }
    Array classes = Array::Zero(outcomes.size());
    for (Index k = 0; k < problem_.classes.size(); ++k) {
      const double limit = sorted[class_limit(problem_.classes[k], sorted.size())];
      for (Index i = 0; i < classes.size(); ++i)
        classes[i] += static_cast<int>(outcomes[i] > limit);
    }
    return classes;
  };
  // A trial outcome that ties with a cut often gives the same classes as one beside it.
  std::vector<Array> distinct;
  Indices places;
  for (Index k = 0; k < std::max<Index>(size_of(trials), 1); ++k) {
    Array classes = classes_with(trials.empty() ? nullptr : &trials[k]);
    if (k == 0 || (classes != distinct.back()).any())
      distinct.push_back(std::move(classes));
    places.push_back(size_of(distinct) - 1);
  }

  std::vector<Screening> found;
  Fours classes(kLanes, distinct[0].size());
  for (Index first = 0; first < size_of(distinct); first += kLanes) {
    const Index count = std::min(kLanes, size_of(distinct) - first);
    for (Index k = 0; k < kLanes; ++k) {
      classes.row(k) = distinct[first + std::min(k, count - 1)].transpose();
    }
    const Fours& chances = effects.screen(classes);
    for (Index k = 0; k < count; ++k) {
      found.push_back({std::vector<bool>(coding.draws),
                       effects.explained()[k] > problem_.settings.strong_share});
      std::vector<bool>& own = found.back().matters;
      const double line = clear_line(chances.row(k).transpose(), problem_.settings);
      Index at = 0;
      for (const auto* columns : {&coding.numbers, &coding.levels}) {
        for (const Coding::Column& column : *columns) {
          if (chances(k, at++) > line) own[column.draw] = true;
        }
      }
      // If none stands out, all count alike.
      if (std::count(own.begin(), own.end(), true) == 0) own.flip();
    }
  }
  std::vector<Screening> out;
  for (const Index place : places) out.push_back(found[place]);
  return out;
}

double Family::edge(Index level) const {
  return (static_cast<double>(level) + kPhase) / (problem_.settings.levels - 1);
}

double Family::floor(Index chart) const {
  const double step = 1 / (problem_.settings.levels - 1);
  const double noise = charts_[chart].warp.has_jump() ? problem_.settings.pile_noise : 0;
  return step * step / 12 + static_cast<double>(y_.size() + 1) * noise * noise;
}

// A span of no width has one chart in effect: no warp, and every outcome rounds to 0.
void Family::add_chart(Index c, const Span& span, Index choice) {
  const double top = problem_.settings.levels - 1;
  const double reach = problem_.settings.reach;
  const double width = span.to - span.from;
  const Warp warp{span.from - problem_.centre, width,
                  width > 0 ? problem_.bends[choice] : 0, span.below, span.above};
  Chart chart{warp, problem_.bonuses[choice], {}, {-kInfinity, kInfinity}};
  chart.ends = {warp.from - warp.below * width, warp.from + width + warp.above * width};
  if (width > 0)
    chart.tame = {warp.from - reach * width, warp.from + (1 + reach) * width};
  for (Index i = 0; i < y_.size(); ++i) {
    const double value = warp.forward(y_[i]);
    const double clipped = std::clamp(value, chart.ends.from, chart.ends.to);
    const bool wild = y_[i] < chart.tame.from || y_[i] > chart.tame.to;
    warped_(i, c) = value;
    fitted_(i, c) = wild ? chart.middle() : problem_.robust ? clipped : value;
    if (!(width > 0)) continue;
    // Neither a wild outcome nor one in a pile has a density, so neither has a Jacobian.
    const double share = (clipped - warp.from) / width;
    if (wild) {
      rounded_(i, c) = 0.5;
    } else if (warp.below > 0 && share < -warp.below / 2) {
      rounded_(i, c) = -warp.below;
    } else if (warp.above > 0 && share > 1 + warp.above / 2) {
      rounded_(i, c) = 1 + warp.above;
    } else {
      rounded_(i, c) = std::floor(share * top + 1 - kPhase) / top;
      log_slopes_(i, c) = std::log(warp.slope(warp.uncurve(rounded_(i, c))));
    }
    chart.bonus += log_slopes_(i, c);
  }
  charts_.push_back(chart);
}

Placed Family::place(const Coding& coding, const Eigen::Ref<const Matrix>& x) const {
  Columns coded = coding.apply(x);
  const auto in_units = [&](const Warp& warp) -> Matrix {
    return coded.numbers.unaryExpr([&](double value) {
      return problem_.settings.box_units * (warp.forward(value) - 0.5);
    });
  };
  // What matters is often a sum of components, and a warp of each would bend it.
  const double bend = coding.sources.empty() ? bend_ : 0;
  Placed out;
  out.plain = in_units({});
  out.bent = in_units({0, 1, bend});
  out.levels = std::move(coded.levels);
  return out;
}

void Family::size(Summary& summary) const {
  const Index count = problem_.members.rows();
  summary.members.resize(count);
  summary.log_determinants.resize(count);
  summary.diagonals.resize(y_.size(), count);
  summary.squares.resize(count, rounded_.cols());
  summary.solved.resize(y_.size() * count, 2 * rounded_.cols());
}

void Family::fit(const Placed& rows, Index index, Dense& dense, Summary& summary) const {
  FamilyMember& member = summary.members[index];
  configure(problem_, summary, index, member);
  fill_coordinates(rows, member, member.x);
  if (!member.process.factor(member.kernel, Coordinates::of(member.x), dense)) {
    throw std::domain_error("the kernel matrix is singular");
  }
  summary.log_determinants[index] = member.process.log_determinant();
  summary.diagonals.col(index) = member.process.diagonal();
  Fours solved;
  Fours scratch;
  for (Index c = 0; c < summary.solved.cols(); c += kLanes) {
    solved = both_[c / kLanes];
    const Four squares = member.process.apply(solved, nullptr, scratch);
    if (c < rounded_.cols())
      summary.squares.block<1, kLanes>(index, c) = squares.transpose();
    summary.solved.block(index * y_.size(), c, y_.size(), kLanes) = solved.transpose();
  }
}

double Family::tolerance(const Eigen::Ref<const Matrix>& row) const {
  const double own = summary_.coding.apply(row).numbers.lpNorm<Eigen::Infinity>();
  return 1e-9 * std::max({1.0, farthest_, own});
}

const Summary& Family::summary_for(const Codings& codings, const Screening& screening,
                                   Dense& dense, Summary& spare) const {
  const auto suits = [&](const Summary& summary) {
    return summary.screening == screening && summary.coding == codings.rounded &&
           !summary.members.empty();
  };
  if (suits(summary_)) return summary_;
  bool keeps = !codings.is_own || codings.rounded == summary_.coding;
  {
    const std::lock_guard<std::mutex> lock(mutex_);
    for (const auto& other : others_) {
      if (suits(*other)) return *other;
    }
    const Index each = summary_.diagonals.size() *
                       (y_.size() + 2 * rounded_.cols() + summary_.members[0].x.cols());
    keeps = keeps && each * (size_of(others_) + 1) <= kMostKept;
  }
  if (suits(spare)) return spare;

  spare.coding = codings.rounded;
  spare.screening = screening;
  size(spare);
  const Placed rows = place(spare.coding, problem_.table.x);
  for (Index m = 0; m < problem_.members.rows(); ++m) {
    dense.poll();
    fit(rows, m, dense, spare);
  }
  if (!keeps) return spare;
  const std::lock_guard<std::mutex> lock(mutex_);
  return *others_.emplace_back(std::make_unique<const Summary>(std::exchange(spare, {})));
}

void Family::look(const Summary& summary, const Eigen::Ref<const Matrix>& rows,
                  std::vector<Outlook>& out) const {
  const Placed placed = place(summary.coding, rows);
  out.resize(rows.rows());
  for (Outlook& own : out) {
    own.weights.resize(y_.size(), size_of(summary.members));
    own.variances.resize(size_of(summary.members));
  }
  Matrix points;
  Array column(y_.size());
  Array spare(y_.size());
  Fours links;
  Fours scratch;
  for (Index m = 0; m < size_of(summary.members); ++m) {
    const FamilyMember& member = summary.members[m];
    fill_coordinates(placed, member, points);
    const Coordinates asked = Coordinates::of(points);
    links.setZero(kLanes, y_.size());
    Four variances = Four::Zero();
    for (Index k = 0; k < rows.rows(); ++k) {
      member.kernel.evaluate(Coordinates::of(member.x), asked, k, column.data(),
                             spare.data());
      links.row(k) = column.transpose();
      variances[k] = member.kernel.at_self(asked, k);
    }
    member.process.apply(links, &variances, scratch);
    for (Index k = 0; k < rows.rows(); ++k) {
      out[k].weights.col(m) = links.row(k).transpose();
      out[k].variances[m] = variances[k];
    }
  }
}

double Family::weigh(Array& weights) const {
  const double heat = problem_.settings.heat;
  const double top = weights.maxCoeff();
  weights = (heat * (top - weights)).min(100);
  take_decays(weights.data(), weights.size());
  return top + std::log(weights.sum()) / heat;
}

Family::Choice Family::choose(const Summary& summary) const {
  Choice out{0, Array::Ones(summary.squares.rows())};
  double best = -kInfinity;
  for (Index c = 0; c < problem_.bends.size(); ++c) {
    Array weights = summary.squares.col(c).array() + floor(c);
    take_logs(weights.data(), weights.size());
    weights =
        -(summary.log_determinants + static_cast<double>(y_.size() - 1) * weights) / 2;
    const double evidence = weigh(weights) + charts_[c].bonus;
    if (!(evidence > best)) continue;
    best = evidence;
    out = {c, weights / weights.sum()};
  }
  return out;
}

// Each member's residual counts in proportion to its weight over its standard deviation.
Family::Forecast Family::forecast(const Summary& summary, const Outlook& outlook) const {
  const Choice choice = choose(summary);
  const Array squares = summary.squares.col(choice.chart).array() + floor(choice.chart);
  const Array weights = choice.weights / (squares * outlook.variances).sqrt();
  const Matrix& outcomes = problem_.adapts() ? fitted_ : warped_;
  Array locations(weights.size());
  project(Coordinates::of(outlook.weights), outcomes.col(choice.chart).data(),
          locations.data());
  return {choice.chart, (weights * locations).sum() / weights.sum(), 1 / weights.sum(),
          choice.weights / squares.sqrt()};
}

Array Family::rough_locations(MatrixView points) const {
  const Choice choice = choose(summary_);
  const Indices order = order_of(-choice.weights);
  const Placed placed = place(summary_.coding, points);
  const Coordinates solved = summary_.fitted(choice.chart);
  Array out = Array::Zero(points.rows());
  double total = 0;
  Matrix asked;
  Array links(y_.size());
  Array scratch(y_.size());
  for (Index k = 0; k < std::min(kHeaviest, size_of(order)) && total < 0.95; ++k) {
    const FamilyMember& member = summary_.members[order[k]];
    const ArrayView weights(solved.columns(order[k], 1).data, y_.size());
    const double intercept = member.process.intercept(fitted_.col(choice.chart));
    fill_coordinates(placed, member, asked);
    Matrix point;
    for (Index row = 0; row < points.rows(); ++row) {
      point = asked.row(row);
      member.kernel.evaluate(Coordinates::of(member.x), Coordinates::of(point), 0,
                             links.data(), scratch.data());
      out[row] += choice.weights[order[k]] * (intercept + (links * weights).sum());
    }
    total += choice.weights[order[k]];
  }
  return out / total;
}

namespace {

// The new row's scale, from the training rows' residuals alone.
double relative_scale(const Family& family, const Family::Forecast& found,
                      const Columns& training, const Columns& row, Effects& effects) {
  const Summary& summary = family.summary();
  const Warp& warp = family.charts()[found.chart].warp;
  const Index size = summary.diagonals.rows();
  if (!family.problem().adapts() || !(warp.width > 0)) return 1;
  const Eigen::ArrayXXd roots = summary.diagonals.array().sqrt().max(kEpsilon);
  const Matrix misfits =
      MatrixView(summary.misfits(found.chart).data, size, roots.cols()).array() / roots;
  const Array scores = combine_columns(misfits, found.weights);
  const Array outcomes = family.rounded().col(found.chart);
  Array forecasts(size + 1);
  forecasts << outcomes - scores / combine_columns(roots.matrix(), found.weights),
      (found.location - warp.from) / warp.width;
  effects.reset(training, row, size);
  const auto four = [](const Array& x) -> Fours {
    return x.transpose().replicate(kLanes, 1);
  };
  return effects.scales(four(outcomes), four(forecasts), four(scores), false)(0, size);
}

}  // namespace

FamilyShapes predict_family(const FamilyProblem& problem, MatrixView points, bool rough,
                            Monitor& monitor) {
  require_shape(points.cols() == problem.table.x.cols());
  const Family family(
      problem, {span_of(sorted_known(problem.outcomes), problem.settings)}, monitor);
  const Warp warp = family.charts()[family.choose(family.summary()).chart].warp;
  if (rough) return {warp, family.rough_locations(points), Array::Ones(points.rows())};

  FamilyShapes out{warp, Array(points.rows()), Array(points.rows())};
  const Coding& coding = family.exact_coding();
  const Columns training = coding.apply(problem.table.x);
  parallel_for(points.rows(), kLanes, monitor, [&]() -> Worker {
    return [&, outlooks = std::vector<Outlook>(), effects = Effects(problem.settings)](
               Index begin, Index end) mutable {
      family.look(family.summary(), points.middleRows(begin, end - begin), outlooks);
      for (Index row = begin; row < end; ++row) {
        const Matrix point = points.row(row);
        const Family::Forecast found =
            family.forecast(family.summary(), outlooks[row - begin]);
        out.locations[row] = found.location;
        out.scales[row] = found.scale * relative_scale(family, found, training,
                                                       coding.apply(point), effects);
      }
    };
  });
  return out;
}

}  // namespace rdps
