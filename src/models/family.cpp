#include "models/family.h"

#include "core/path.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <stdexcept>
#include <utility>

namespace rdps {

namespace {

// Keeps the edges of the rounding off the round numbers that data tend to have.
constexpr double kPhase = 0.5001234;
// A box is this many units wide, so that a unit is about a standard deviation.
constexpr double kUnits = 4;
// In squared units: how far apart two levels are, and the variance of a level's effect. A
// mark for a gap has a third of each.
constexpr double kLevelDistance = 12;
constexpr double kLevelEffect = 8;

// Screening sees an outcome only as one of nine classes, which are equally wide on a
// normal scale. These shares of the rows are below their limits.
constexpr std::array<double, 8> kClassShares{0.04,  0.106, 0.227, 0.401,
                                             0.599, 0.773, 0.894, 0.96};
// The most numbers that the kept summaries may hold.
constexpr Index kMostKept = 30'000'000;

std::size_t class_limit(double share, std::size_t size) {
  return static_cast<std::size_t>(share * static_cast<double>(size));
}

Matrix coordinates(const Coded& rows, const Member& member) {
  const Index columns = rows.numbers.cols();
  Matrix out(rows.numbers.rows(), 2 * columns + rows.levels.cols());
  for (Index j = 0; j < columns; ++j) {
    const Warp warp{0, 1, member.settings(j, 2)};
    for (Index i = 0; i < out.rows(); ++i) {
      const double value = kUnits * (warp.forward(rows.numbers(i, j)) - 0.5);
      out(i, j) = value * member.settings(j, 0);
      out(i, columns + j) = value * member.settings(j, 1);
    }
  }
  out.rightCols(rows.levels.cols()) = rows.levels;
  return out;
}

// The settings are for all the columns. Those in use take the first ones, rescaled as if
// the others had never been there, and damped unless they clearly matter.
void configure(const FamilyProblem& problem, const Coding& coding,
               const Screening& screening, Index index, Member& member) {
  const Index all = problem.table.x.cols();
  const Index used = coding.draws();
  Eigen::RowVectorXd own = problem.members.row(index);
  if (problem.adapts && used > 0) {
    Eigen::RowVectorXd shares(used);
    for (Index j = 0; j < used; ++j)
      shares[j] = screening[j] ? 1 : problem.dampings[index];
    const double slope = own.segment(2 + all, all).norm();
    own.segment(2, used).array() *=
        shares.array() * std::sqrt(static_cast<double>(all)) / shares.norm();
    own.segment(2 + all, used).array() *= shares.array();
    own.segment(2 + all, used) *= slope / own.segment(2 + all, used).norm();
  }
  const auto numbers = static_cast<Index>(coding.numbers().size());
  member.kernel = {own[1] != 0 ? kMatern52 : kMatern32, numbers, 0, own[0], 0};
  member.settings.resize(numbers, 3);
  for (Index j = 0; j < numbers; ++j) {
    const Index at = 2 + coding.numbers()[j].draw;
    member.settings.row(j) << own[at], own[at + all], own[at + 2 * all];
  }
  member.kernel.levels.resize(static_cast<Index>(coding.levels().size()), 3);
  for (Index j = 0; j < member.kernel.levels.rows(); ++j) {
    const Index at = 2 + coding.levels()[j].draw;
    member.kernel.levels.row(j) << kLevelDistance * std::pow(own[at], 2), 0,
        kLevelEffect * std::pow(own[at + all], 2);
    if (coding.levels()[j].marks) member.kernel.levels.row(j) /= 3;
  }
}

}  // namespace

Family::Family(const FamilyProblem& problem, Monitor& monitor)
    : problem_(problem),
      coding_(problem.table, problem.table.x.topRows(0), problem.adapts) {
  const Index rows = problem.table.x.rows();
  require_shape(rows > 0 && problem.y.size() == rows && problem.members.rows() > 0 &&
                problem.members.cols() == 2 + 3 * problem.table.x.cols() &&
                problem.spans.cols() == 4 && problem.spans.rows() > 0 &&
                problem.bends.size() > 0 &&
                (!problem.adapts || problem.dampings.size() >= problem.members.rows()) &&
                problem.bonuses.size() == problem.bends.size() && problem.levels > 1);
  add_charts();
  summary_.rows = coding_.apply(problem.table.x);
  farthest_ = summary_.rows.numbers.lpNorm<Eigen::Infinity>();
  if (problem.adapts) {
    sorted_.assign(problem.y.data(), problem.y.data() + rows);
    std::sort(sorted_.begin(), sorted_.end());
    for (const double share : kClassShares) {
      const std::size_t at = class_limit(share, sorted_.size() + 1);
      if (at < sorted_.size()) cuts_.push_back(sorted_[at]);
    }
    cuts_.erase(std::unique(cuts_.begin(), cuts_.end()), cuts_.end());
    Effects effects;
    effects.reset(summary_.rows, coding_.apply(problem.table.x.topRows(0)), rows);
    summary_.screening = screen(coding_, effects, nullptr);
  }
  size(summary_);
  parallel_for(problem.members.rows(), 4, monitor, [&]() -> Worker {
    return [&, dense = Dense(monitor, false)](Index begin, Index end) mutable {
      for (Index m = begin; m < end; ++m)
        fit(coding_, m, dense, summary_.members[m], summary_);
    };
  });
}

Screening Family::screen(const Coding& coding, Effects& effects,
                         const double* trial) const {
  std::vector<double> sorted = sorted_;
  Array outcomes(problem_.y.size() + (trial != nullptr ? 1 : 0));
  outcomes.head(problem_.y.size()) = problem_.y;
  if (trial != nullptr) {
    sorted.insert(std::lower_bound(sorted.begin(), sorted.end(), *trial), *trial);
    outcomes[problem_.y.size()] = *trial;
  }
  Array classes = Array::Zero(outcomes.size());
  for (const double share : kClassShares) {
    classes += (outcomes > sorted[class_limit(share, sorted.size())]).cast<double>();
  }
  const std::vector<bool> matters = effects.screen(classes);
  Screening out(coding.draws());
  std::size_t at = 0;
  for (const auto* columns : {&coding.numbers(), &coding.levels()}) {
    for (const Coding::Column& column : *columns) {
      if (matters[at++]) out[column.draw] = true;
    }
  }
  // If none stands out, all count alike.
  if (std::count(out.begin(), out.end(), true) == 0) out.flip();
  return out;
}

double Family::edge(Index level) const {
  return (static_cast<double>(level) + kPhase) / static_cast<double>(problem_.levels - 1);
}

double Family::floor() const {
  return std::pow(static_cast<double>(problem_.levels - 1), -2) / 12;
}

// A span of no width has one chart in effect: no warp, and every outcome rounds to 0.
void Family::add_charts() {
  const Index rows = problem_.y.size();
  const Index count = problem_.spans.rows() * problem_.bends.size();
  const auto top = static_cast<double>(problem_.levels - 1);
  warped_.resize(rows, count);
  fitted_.resize(rows, count);
  rounded_.setZero(rows, count);
  log_slopes_.setZero(rows, count);
  for (Index c = 0; c < count; ++c) {
    const Index span = c / problem_.bends.size();
    const Index choice = c % problem_.bends.size();
    const double width = problem_.spans(span, 1);
    const Warp warp{problem_.spans(span, 0), width,
                    width > 0 ? problem_.bends[choice] : 0, problem_.spans(span, 2),
                    problem_.spans(span, 3)};
    Chart chart{warp, problem_.bonuses[choice], {}, {-kInfinity, kInfinity}};
    chart.ends = {warp.from - warp.below * width, warp.from + width + warp.above * width};
    if (width > 0) {
      chart.tame = {warp.from - problem_.reach * width,
                    warp.from + (1 + problem_.reach) * width};
    }
    for (Index i = 0; i < rows; ++i) {
      const double value = warp.forward(problem_.y[i]);
      const double clipped = std::clamp(value, chart.ends.from, chart.ends.to);
      const bool wild = problem_.y[i] < chart.tame.from || problem_.y[i] > chart.tame.to;
      warped_(i, c) = value;
      fitted_(i, c) = wild ? chart.middle() : problem_.robust ? clipped : value;
      if (!(width > 0)) continue;
      // Neither a wild outcome nor one in a pile has a density, so neither has a
      // Jacobian.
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
}

void Family::size(Summary& summary) const {
  const Index rows = problem_.y.size();
  const Index count = problem_.members.rows();
  summary.members.resize(count);
  summary.log_determinants.resize(count);
  summary.diagonals.resize(rows, count);
  summary.squares.resize(rounded_.cols(), count);
  summary.solved.resize(charts_.size());
  for (Matrix& solved : summary.solved) solved.resize(rows, count);
  summary.misfits.resize(charts_.size());
  for (Matrix& misfits : summary.misfits) misfits.resize(rows, count);
}

void Family::fit(const Coding& coding, Index index, Dense& dense, Member& member,
                 Summary& summary) const {
  configure(problem_, coding, summary.screening, index, member);
  member.x = coordinates(summary.rows, member);
  if (!member.process.factor(member.kernel, Coordinates::of(member.x), dense)) {
    throw std::domain_error("the kernel matrix is singular");
  }
  summary.log_determinants[index] = member.process.log_determinant();
  summary.diagonals.col(index) = member.process.diagonal();
  Matrix white;
  Matrix solved;
  member.process.whiten(rounded_, dense, white);
  summary.squares.col(index) = white.colwise().squaredNorm().transpose();
  member.process.unwhiten(white, dense, solved);
  for (Index c = 0; c < solved.cols(); ++c) summary.misfits[c].col(index) = solved.col(c);
  member.process.whiten(fitted_, dense, white);
  member.process.unwhiten(white, dense, solved);
  for (Index c = 0; c < solved.cols(); ++c) summary.solved[c].col(index) = solved.col(c);
}

void Family::extend(const Member& member, const Matrix& points, Dense& dense,
                    Matrix& links, Array& variances) const {
  const Coordinates asked = Coordinates::of(points);
  Matrix scratch(member.x.rows(), points.rows());
  links.resize(member.x.rows(), points.rows());
  variances.resize(points.rows());
  for (Index j = 0; j < points.rows(); ++j) {
    member.kernel.evaluate(Coordinates::of(member.x), asked, j, links.col(j).data(),
                           scratch.data());
    variances[j] = member.kernel.at_self(asked, j);
  }
  member.process.extend(links, variances, dense, scratch);
}

double Family::tolerance(MatrixView points, Index row) const {
  const double own = coding_.apply(points.row(row)).numbers.lpNorm<Eigen::Infinity>();
  return 1e-9 * std::max({1.0, farthest_, own});
}

void Family::look(MatrixView points, Index first, Index count, Dense& dense,
                  std::vector<Outlook>& out) const {
  const Index members = problem_.members.rows();
  const Coded rows = coding_.apply(points.middleRows(first, count));
  out.resize(count);
  for (Index j = 0; j < count; ++j) {
    out[j].weights.resize(problem_.y.size(), members);
    out[j].variances.resize(members);
  }
  Matrix links;
  Array variances;
  for (Index m = 0; m < members; ++m) {
    const Member& member = summary_.members[m];
    extend(member, coordinates(rows, member), dense, links, variances);
    for (Index j = 0; j < count; ++j) {
      out[j].weights.col(m) = links.col(j);
      out[j].variances[m] = variances[j];
    }
  }
}

const Summary& Family::look_afresh(const Coding& coding, const Screening& screening,
                                   const Coded& row, Dense& dense, Summary& spare,
                                   Outlook& out) const {
  const Index members = problem_.members.rows();
  const Summary* found = nullptr;
  bool keeps = false;
  if (coding == coding_) {
    const std::lock_guard<std::mutex> lock(mutex_);
    for (const auto& other : others_) {
      if (other->screening == screening) found = other.get();
    }
    const Index each =
        members * problem_.y.size() * (problem_.y.size() + 2 * rounded_.cols());
    keeps =
        found == nullptr && each * static_cast<Index>(others_.size() + 1) <= kMostKept;
  }
  if (found == nullptr) {
    spare.screening = screening;
    spare.rows = coding.apply(problem_.table.x);
    size(spare);
  }
  out.weights.resize(problem_.y.size(), members);
  out.variances.resize(members);
  Matrix links;
  Array variances;
  for (Index m = 0; m < members; ++m) {
    dense.poll();
    // A factor that is not needed again is reused, and so stays in the cache.
    const Index place = problem_.robust || keeps ? m : 0;
    if (found == nullptr) fit(coding, m, dense, spare.members[place], spare);
    const Member& member = found != nullptr ? found->members[m] : spare.members[place];
    extend(member, coordinates(row, member), dense, links, variances);
    out.weights.col(m) = links.col(0);
    out.variances[m] = variances[0];
  }
  if (!keeps) return found != nullptr ? *found : spare;
  const std::lock_guard<std::mutex> lock(mutex_);
  return *others_.emplace_back(std::make_unique<const Summary>(std::exchange(spare, {})));
}

double Family::weigh(Array& weights) const {
  const double top = weights.maxCoeff();
  weights = (problem_.heat * (weights - top)).max(-100).exp();
  return top + std::log(weights.sum()) / problem_.heat;
}

// Each member's residual counts in proportion to its weight over its standard deviation.
Family::Forecast Family::forecast(const Summary& summary, const Outlook& outlook) const {
  const Index rows = problem_.y.size();
  Forecast out{0, 0, 1, {}};
  double best = -kInfinity;
  Array weights;
  for (Index c = 0; c < problem_.bends.size(); ++c) {
    const Array squares = summary.squares.row(c).transpose().array() + floor();
    weights =
        -(summary.log_determinants + static_cast<double>(rows - 1) * squares.log()) / 2;
    const double evidence = weigh(weights) + charts_[c].bonus;
    if (!(evidence > best)) continue;
    best = evidence;
    const double total = weights.sum();
    out.weights = weights / squares.sqrt() / total;
    weights /= (squares * outlook.variances).sqrt();
    const Vector blend = outlook.weights.lazyProduct(weights.matrix());
    out.chart = c;
    out.location =
        blend.dot((problem_.adapts ? fitted_ : warped_).col(c)) / weights.sum();
    out.scale = total / weights.sum();
  }
  return out;
}

namespace {

// The new row's scale, from the training rows' residuals alone.
double relative_scale(const Family& family, const Family::Forecast& found,
                      const Coded& row, Effects& effects) {
  const Summary& summary = family.summary();
  const Warp& warp = family.charts()[found.chart].warp;
  const Index size = summary.diagonals.rows();
  if (!family.problem().adapts || !(warp.width > 0)) return 1;
  Array scores = Array::Zero(size);
  Array units = Array::Zero(size);
  for (Index m = 0; m < found.weights.size(); ++m) {
    const Array roots = summary.diagonals.col(m).array().sqrt().max(kEpsilon);
    scores += found.weights[m] * summary.misfits[found.chart].col(m).array() / roots;
    units += found.weights[m] * roots;
  }
  Array forecasts(size + 1);
  forecasts << family.rounded().col(found.chart).array() - scores / units,
      (found.location - warp.from) / warp.width;
  effects.reset(summary.rows, row, size);
  return effects.scales(family.rounded().col(found.chart), forecasts, scores,
                        false)[size];
}

}  // namespace

Matrix predict_family(const FamilyProblem& problem, MatrixView points, Monitor& monitor) {
  require_shape(points.cols() == problem.table.x.cols());
  const Family family(problem, monitor);
  Matrix out(points.rows(), 3);
  parallel_for(points.rows(), kBlock, monitor, [&]() -> Worker {
    return [&, dense = Dense(monitor, false), outlooks = std::vector<Outlook>(),
            effects = Effects()](Index begin, Index end) mutable {
      family.look(points, begin, end - begin, dense, outlooks);
      for (Index row = begin; row < end; ++row) {
        const Family::Forecast found =
            family.forecast(family.summary(), outlooks[row - begin]);
        out.row(row) << found.location,
            found.scale * relative_scale(family, found,
                                         family.coding().apply(points.row(row)), effects),
            family.charts()[found.chart].warp.bend;
      }
    };
  });
  return out;
}

}  // namespace rdps
