#include "auto/likelihood.h"

#include "auto/settings.h"
#include "core/warp.h"
#include "models/wide.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>
#include <vector>

namespace rdps {

namespace {

// The derivatives of the kernel matrix are summed in this many parts, whatever the
// threads, so that the result does not depend on them.
constexpr Index kParts = 4;

// For each derivative dK: half the sum of the entries of W times those of dK, and dK
// times the weights. The columns are the smooth multipliers, the rough ones, the linear
// one, and the heights.
struct Derivatives {
  Vector gradient;
  Matrix moves;
};

// Takes the lower triangle a column at a time.
class Differentiator {
 public:
  Differentiator(const ProcessKernel& kernel, const Matrix& points,
                 const Matrix& precision, const Vector& weights, Derivatives& out)
      : kernel_(kernel),
        all_(Coordinates::of(points)),
        precision_(precision),
        weights_(weights),
        out_(out),
        scratch_(points.rows(), 7) {}

  void add_column(Index j) {
    j_ = j;
    const Index count = all_.rows - j;
    const Index columns = kernel_.smooth_columns + kernel_.levels.rows();
    const Coordinates rest = all_.from_row(j);
    auto distances = part(kDistances);
    auto values = part(kValues);
    auto factors = part(kFactors);
    part(kResidual) = precision_.col(j).tail(count) - weights_[j] * weights_.tail(count);
    part(kResidual)[0] /= 2;

    values.setZero();
    kernel_.distances(false, rest, all_, j, distances.data());
    add_matern(kMatern52, kernel_.smooth, distances.data(), count, values.data(),
               factors.data());
    add_whole(2 * columns + 1);
    factors *= -5.0 / 3 * kernel_.smooth * (1 + kMatern52.rate * distances);
    add_gaps(kernel_.smooth_part(rest), true, kernel_.levels.col(0), 0);

    values.setZero();
    kernel_.distances(true, rest, all_, j, distances.data());
    add_matern(kExponential, kernel_.rough, distances.data(), count, values.data());
    add_whole(2 * columns + 2);
    factors = -values;
    if (!kernel_.separable) factors *= distances / distances.square().max(1e-100);
    add_gaps(kernel_.rough_part(rest), !kernel_.separable,
             (kernel_.separable ? 2 : 1) * kernel_.levels.col(1), columns);

    kernel_.products(rest, all_, j, values.data());
    values *= 2;
    add_whole(2 * columns);
  }

 private:
  enum Scratch {
    kResidual,
    kDistances,
    kValues,
    kFactors,
    kByResidual,
    kByWeight,
    kByOwn
  };

  Eigen::Map<Array> part(Scratch which) {
    return {scratch_.col(which).data(), all_.rows - j_};
  }

  // For a derivative whose column is in `values`.
  void add_whole(Index k) {
    const auto values = part(kValues);
    const Index count = values.size();
    out_.gradient[k] += (values * part(kResidual)).sum();
    out_.moves(j_, k) += values.tail(count - 1).matrix().dot(weights_.tail(count - 1));
    out_.moves.col(k).tail(count) += weights_[j_] * values.matrix();
  }

  // For those whose columns are `factors` times the gaps in one column of `x`.
  void add_gaps(const Mixed& x, bool squared, const Vector& levels, Index first) {
    const auto factors = part(kFactors);
    part(kByResidual) = factors * part(kResidual);
    part(kByWeight) = factors * weights_.tail(factors.size()).array();
    part(kByOwn) = factors * weights_[j_];
    run_widest([&] {
      for (Index c = 0; c < x.numbers.cols; ++c) {
        if (squared) {
          add_one(x.numbers.columns(c, 1), first + c,
                  [](Wide& gaps) RDPS_INLINED { gaps *= gaps; });
        } else {
          add_one(x.numbers.columns(c, 1), first + c,
                  [](Wide& gaps) RDPS_INLINED { gaps = gaps < 0 ? -gaps : gaps; });
        }
      }
      for (Index c = 0; c < x.codes.cols; ++c) {
        const Wide weight = levels.data()[c] - Wide{};
        add_one(x.codes.columns(c, 1), first + x.numbers.cols + c,
                [&](Wide& gaps) RDPS_INLINED { gaps = gaps != 0 ? weight : Wide{}; });
      }
    });
  }

  template <typename ToTerm>
  RDPS_INLINE void add_one(Coordinates column, Index k, const ToTerm& to_term) {
    const double own = column.data[0];
    const double* const by_residual = part(kByResidual).data();
    const double* const by_weight = part(kByWeight).data();
    const double* const by_own = part(kByOwn).data();
    double* const moves = &out_.moves(j_, k);
    Wide gradient{};
    Wide own_move{};
    in_lanes(column.rows, [&](Index i, Index count) RDPS_INLINED {
      Wide terms;
      Wide factor;
      Wide total;
      load(column.data + i, count, terms);
      terms -= own;
      to_term(terms);
      load(by_residual + i, count, factor);
      gradient += factor * terms;
      load(by_weight + i, count, factor);
      own_move += factor * terms;
      load(by_own + i, count, factor);
      load(moves + i, count, total);
      total += factor * terms;
      store(total, count, moves + i);
    });
    out_.gradient[k] += sum_of(gradient);
    moves[0] += sum_of(own_move);
  }

  const ProcessKernel& kernel_;
  Coordinates all_;
  const Matrix& precision_;
  const Vector& weights_;
  Derivatives& out_;
  Matrix scratch_;
  Index j_ = 0;
};

// From derivatives by each multiplier, in columns, to those by the parameters.
Matrix by_parameters(const Matrix& raw) {
  const Index columns = (raw.cols() - 3) / 2;
  const auto rough = raw.middleCols(columns, columns);
  Matrix out(raw.rows(), raw.cols() + 1);
  out.leftCols(columns) = raw.leftCols(columns) + rough;
  out.middleCols(columns, columns) = rough;
  out.col(2 * columns) = rough.rowwise().sum();
  out.rightCols(3) = raw.rightCols(3);
  return out;
}

struct Prior {
  explicit Prior(Index columns) : mean(Array::Zero(2 * columns + 4)), sd(mean.size()) {
    using namespace tuning;
    const double typical = -std::log(
        kTypicalLength * std::sqrt(static_cast<double>(std::max<Index>(columns, 1))));
    mean.head(columns) = typical;
    mean.tail(4) << 0, typical, kSmoothHeight, 0;
    sd.head(columns) = kLengthSd;
    sd.segment(columns, columns) = kRoughnessSd;
    sd.tail(4) << kAllRoughnessSd, kLinearSd, kHeightSd, kHeightSd;
  }

  double cost(const Vector& at) const {
    return ((at.array() - mean) / sd).square().sum() / 2;
  }
  Vector held_in(const Vector& at) const {
    return at.array().max(mean - 3 * sd).min(mean + 3.5 * sd);
  }

  Array mean;
  Array sd;
};

// Newton's method, damped as Levenberg and Marquardt do. Returns the best of the warps.
Index descend(const KernelTask& task, const Prior& prior, Vector& at, Monitor& monitor) {
  // The information lacks the curvature that taking logs adds, which is in proportion to
  // the slope. This much of that is added, which also keeps each step short.
  constexpr double kSlopeDamping = 0.5;
  Dense dense(monitor, true);
  auto now = std::make_unique<Likelihood>(task, at, dense);
  if (now->value() == kInfinity) {
    at = prior.mean;
    now = std::make_unique<Likelihood>(task, at, dense);
  }
  double damping = 0;
  Vector gradient;
  Matrix information;
  for (int step = 0; step < tuning::kKernelSteps && now->value() < kInfinity; ++step) {
    now->differentiate(dense, monitor, gradient, information);
    gradient.array() += (at.array() - prior.mean) / prior.sd.square();
    // A parameter that is pushed against its limit stays there.
    const Array room = (prior.held_in(at - 1e-9 * gradient) - at).array().abs();
    information.diagonal().array() += prior.sd.square().inverse() +
                                      kSlopeDamping * gradient.array().abs() +
                                      1e12 * (room == 0).cast<double>();
    const double before = now->value() + prior.cost(at);
    double gain = 0;
    for (int attempt = 0; attempt < 3 && gain == 0; ++attempt) {
      monitor.poll();
      Matrix root = information;
      root.diagonal().array() += damping;
      if (!std::isfinite(dense.invert_root(root))) break;
      const Vector white = root.lazyProduct(gradient);
      if (white.squaredNorm() / 2 < tuning::kSmallGain / 2) break;
      const Vector next = prior.held_in(at - root.transpose().lazyProduct(white));
      auto tried = std::make_unique<Likelihood>(task, next, dense);
      gain = std::max(before - tried->value() - prior.cost(next), 0.0);
      damping = gain > 0 ? damping / 3 : 4 * damping + 3;
      if (gain > 0) {
        at = next;
        now = std::move(tried);
      }
    }
    if (gain < tuning::kSmallGain) break;
  }
  return now->best();
}

KernelTask first_rows(const Columns& view, const Array& outcomes, bool warps,
                      bool separable, Index rows) {
  const Index count = warps ? size_of(kBends) : 1;
  KernelTask out{{}, {}, {}, separable};
  out.view.numbers = view.numbers.topRows(rows);
  out.view.levels = view.levels.topRows(rows);
  out.outcomes.resize(rows, count);
  out.bonuses.resize(count);
  for (Index k = 0; k < count; ++k) {
    const Warp warp{0, 1, kBends[k]};
    out.bonuses[k] = kBendBonuses[k];
    for (Index i = 0; i < rows; ++i) {
      out.outcomes(i, k) = warp.forward(outcomes[i]);
      out.bonuses[k] += std::log(warp.slope(outcomes[i]));
    }
  }
  return out;
}

}  // namespace

Matrix ScaledKernel::points(const Eigen::Ref<const Matrix>& numbers,
                            const Eigen::Ref<const Matrix>& levels) const {
  const Index count = multipliers.rows();
  require_shape(numbers.cols() == count && levels.cols() == kernel.levels.rows() &&
                levels.rows() == numbers.rows());
  Matrix out(numbers.rows(), 3 * count + levels.cols());
  for (Index j = 0; j < 3 * count; ++j) {
    out.col(j) = multipliers(j % count, j / count) * numbers.col(j % count);
  }
  out.rightCols(levels.cols()) = levels;
  return out;
}

Record ScaledKernel::save() const {
  return Record()
      .add("multipliers", Record::of_matrix(multipliers))
      .add("levels", Record::of_matrix(kernel.levels))
      .add("smooth", kernel.smooth)
      .add("rough", kernel.rough)
      .add("separable", kernel.separable ? 1 : 0);
}

ScaledKernel ScaledKernel::load(const Record& record) {
  const MatrixView multipliers = record["multipliers"].matrix();
  const MatrixView levels = record["levels"].matrix();
  require_shape(multipliers.cols() == 3 && levels.cols() == 3);
  return {{kMatern52, multipliers.rows(), multipliers.rows(), record["smooth"].number(),
           record["rough"].number(), levels, record["separable"].number() != 0},
          multipliers};
}

ScaledKernel kernel_of(const Vector& parameters, const KernelTask& task) {
  const Index numbers = task.view.numbers.cols();
  const Index columns = numbers + task.view.levels.cols();
  require_shape(parameters.size() == 2 * columns + 4);
  const auto rest = parameters.tail(4);
  Eigen::ArrayXXd logs(columns, 3);
  logs.col(0) = parameters.head(columns);
  logs.col(1) = logs.col(0) + parameters.segment(columns, columns).array() + rest[0];
  logs.col(2) = rest[1];
  // Two levels are as far apart as two standardised numbers are on average.
  const Matrix levels = 2 * (2 * logs.bottomRows(columns - numbers)).exp();
  return {{kMatern52, numbers, numbers, std::exp(rest[2]), std::exp(rest[3]), levels,
           task.separable},
          logs.topRows(numbers).exp()};
}

Likelihood::Likelihood(const KernelTask& task, const Vector& parameters, Dense& dense)
    : kernel_(kernel_of(parameters, task)), points_(kernel_.points(task.view)) {
  require_shape(points_.rows() > 1 && task.outcomes.rows() == points_.rows());
  if (!process_.factor(kernel_.kernel, Coordinates::of(points_), dense)) return;
  Matrix white;
  process_.whiten(task.outcomes, dense, white);
  const auto freedom = static_cast<double>(points_.rows() - 1);
  const Array squares = white.colwise().squaredNorm().transpose().array() + 1e-12;
  value_ = (freedom / 2 * squares.log() - task.bonuses).minCoeff(&best_) +
           process_.log_determinant() / 2;
  Matrix solved;
  process_.unwhiten(white.col(best_), dense, solved);
  weights_ = std::sqrt(freedom / squares[best_]) * solved;
}

// With a the weights and U the moves, the derivative along dK is half the sum of the
// entries of (P - a a') times those of dK. The information is half of U'P U, less what
// the noise accounts for.
void Likelihood::differentiate(Dense& dense, Monitor& monitor, Vector& gradient,
                               Matrix& information) const {
  const Index size = points_.rows();
  const ProcessKernel& kernel = kernel_.kernel;
  const Index count = 2 * (kernel.smooth_columns + kernel.levels.rows()) + 3;
  Matrix precision;
  process_.precision(dense, precision);
  std::vector<Derivatives> parts(kParts,
                                 {Vector::Zero(count), Matrix::Zero(size, count)});
  parallel_for(kParts, 1, monitor, [&]() -> Worker {
    return [&](Index k, Index /*end*/) {
      Differentiator part(kernel, points_, precision, weights_, parts[k]);
      for (Index j = k; j < size; j += kParts) part.add_column(j);
    };
  });
  for (Index k = 1; k < kParts; ++k) {
    parts[0].gradient += parts[k].gradient;
    parts[0].moves += parts[k].moves;
  }
  gradient = by_parameters(parts[0].gradient.transpose()).transpose();
  const Matrix moves = by_parameters(parts[0].moves);
  Matrix white;
  process_.whiten(moves, dense, white);
  dense.multiply(Operand(white).transposed(), Operand(white), information);
  const Vector along = moves.transpose().lazyProduct(weights_);
  information -= along.lazyProduct(along.transpose()) / static_cast<double>(size - 1);
  information /= 2;
}

FoundKernel search_kernel(const Columns& view, const Array& outcomes, bool warps,
                          bool separable, Index rows, Monitor& monitor) {
  const Prior prior(view.numbers.cols() + view.levels.cols());
  const Index most = std::min(rows, outcomes.size());
  Vector at = prior.mean;
  Index size = most;
  while (size > tuning::kFirstKernelRows) size = (size + 1) / 2;
  while (true) {
    const KernelTask task = first_rows(view, outcomes, warps, separable, size);
    const Index best = descend(task, prior, at, monitor);
    if (size == most) return {kernel_of(at, task), kBends[best]};
    size = std::min(2 * size, most);
  }
}

}  // namespace rdps
