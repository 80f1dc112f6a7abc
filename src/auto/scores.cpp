#include "auto/scores.h"

#include "core/knots.h"
#include "core/statistics.h"
#include "models/patch.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>
#include <vector>

namespace rdps {

namespace {

// Rows as the kernel of the scores reads them.
struct Side {
  MatrixView points;
  MatrixView white;
  ArrayView intercepts;
  ArrayView scales;
  MatrixView leaves;
};

Side side_of(const Matrix& points, const Posterior& posterior, const Matrix& leaves) {
  return {view_of(points), view_of(posterior.white), view_of(posterior.intercepts),
          view_of(posterior.scales), view_of(leaves)};
}

// The kernel's height, against noise of variance 1.
double height_of(const Stack& stack) {
  return stack.shared_variance() / (1 - stack.shared_variance());
}

Matrix process_kernel(const Stack& stack, const Side& a, const Side& b,
                      Monitor& monitor) {
  require_shape(a.intercepts.size() == a.points.rows() &&
                a.scales.size() == a.points.rows());
  Matrix out =
      kernel_matrix(stack.process().kernel().kernel, a.points, b.points, monitor);
  Matrix explained;
  Dense(monitor, true)
      .multiply(Operand(a.white).transposed(), Operand(b.white), explained);
  require_shape(explained.rows() == out.rows());
  for (Index j = 0; j < out.cols(); ++j) {
    out.col(j) =
        ((out.col(j) - explained.col(j)).array() + a.intercepts * b.intercepts[j]) *
        (a.scales * b.scales[j]) * height_of(stack);
  }
  return out;
}

Matrix score_kernel(const Stack& stack, const Side& a, const Side& b, Monitor& monitor) {
  Matrix out = process_kernel(stack, a, b, monitor);
  const Index trees = a.leaves.cols();
  require_shape(a.leaves.rows() == out.rows() && b.leaves.rows() == out.cols() &&
                b.leaves.cols() == trees);
  if (trees == 0) return out;
  const double each = stack.leaf_height() / static_cast<double>(trees);
  // Sorted by their leaves, the rows that share one lie together.
  std::vector<std::pair<double, Index>> sorted(out.rows());
  for (Index tree = 0; tree < trees; ++tree) {
    monitor.poll();
    for (Index i = 0; i < out.rows(); ++i) sorted[i] = {a.leaves(i, tree), i};
    std::sort(sorted.begin(), sorted.end());
    for (Index j = 0; j < out.cols(); ++j) {
      const double leaf = b.leaves(j, tree);
      auto at = std::lower_bound(sorted.begin(), sorted.end(), std::pair{leaf, Index{0}});
      for (; at != sorted.end() && at->first == leaf; ++at) out(at->second, j) += each;
    }
  }
  return out;
}

class ProcessSmoother final : public Smoother {
 public:
  ProcessSmoother(std::shared_ptr<const Process> process, double height,
                  std::shared_ptr<const ScoredOutlook> outlook)
      : process_(std::move(process)),
        outlook_(std::move(outlook)),
        // No eigenvalue of the kernel matrix is below 1, or above its trace.
        tolerance_(
            std::max(kTolerance, 64 * kEpsilon * height * static_cast<double>(size()))) {}

  Index size() const override { return process_->root().rows(); }
  Index new_rows() const override { return outlook_->links.cols(); }
  double floor() const override { return 0; }

  void extend(Index first, Index count, Extension& out, Monitor& monitor) const override {
    out.weights = outlook_->links.middleCols(first, count);
    out.inflation = outlook_->variances.segment(first, count);
    out.tolerance.setConstant(count, tolerance_);
    Dense dense(monitor, false);
    process_->extend(out.weights, out.inflation, dense, out.scratch);
  }

  Matrix residuals(const Matrix& outcomes, Monitor& monitor) const override {
    Dense dense(monitor, false);
    Matrix white;
    Matrix out;
    process_->whiten(outcomes, dense, white);
    process_->unwhiten(white, dense, out);
    return out;
  }

 private:
  std::shared_ptr<const Process> process_;
  std::shared_ptr<const ScoredOutlook> outlook_;
  double tolerance_;
};

class MeanSmoother final : public Smoother {
 public:
  MeanSmoother(Index size, Index new_rows) : size_(size), new_rows_(new_rows) {}

  Index size() const override { return size_; }
  Index new_rows() const override { return new_rows_; }
  double floor() const override { return 0; }

  void extend(Index /*first*/, Index count, Extension& out,
              Monitor& /*monitor*/) const override {
    const double weight = 1 / static_cast<double>(size_);
    out.weights.setConstant(size_, count, weight);
    out.inflation.setConstant(count, 1 + weight);
    out.tolerance.setConstant(count, kTolerance);
  }

  Matrix residuals(const Matrix& outcomes, Monitor& /*monitor*/) const override {
    return outcomes.rowwise() - outcomes.colwise().mean();
  }

 private:
  Index size_;
  Index new_rows_;
};

}  // namespace

Array knot_scores(MatrixView knots, ArrayView outcomes, ArrayView draws) {
  require_shape(outcomes.size() == knots.rows());
  Array out(outcomes.size());
  for (Index i = 0; i < out.size(); ++i) {
    const Knots own(knots, i);
    const double least = own.score(outcomes[i], false);
    const double most = own.score(outcomes[i], true);
    out[i] = least;
    if (!(most > least)) continue;
    require_shape(draws.size() == out.size());
    const double below = normal_probability(least);
    const double chance = below + draws[i] * (normal_probability(most) - below);
    out[i] = std::clamp(normal_quantile(chance), least, most);
  }
  return out;
}

Record score_rows(const Stack& stack, MatrixView root, MatrixView x, ArrayView outcomes,
                  ArrayView draws, Monitor& monitor) {
  require_shape(outcomes.size() == x.rows() && draws.size() == x.rows());
  Array scores(x.rows());
  Matrix places(x.rows(), 0);
  stack.predict(x, root, monitor, [&](Index first, const StackBatch& batch) {
    const Index count = batch.knots.rows();
    scores.segment(first, count) =
        knot_scores(view_of(batch.knots), {outcomes.data() + first, count},
                    {draws.data() + first, count});
    if (!stack.is_dense()) return;
    const Matrix own = side_by_side(batch.view.numbers, batch.view.levels);
    if (first == 0) places.resize(x.rows(), own.cols());
    places.middleRows(first, count) = own;
  });
  if (stack.leaf_height() > 0) places = side_by_side(places, x);
  return Record()
      .add("scores", Record::of_vector(std::move(scores)))
      .add("places", Record::of_matrix(std::move(places)));
}

Record factor_scores(const Stack& stack, MatrixView root, MatrixView places,
                     Monitor& monitor) {
  if (!stack.is_dense() || places.rows() == 0) return {};
  const ScaledKernel& kernel = stack.process().kernel();
  const Index numbers = kernel.multipliers.rows();
  const Index viewed = numbers + kernel.kernel.levels.rows();
  require_shape(places.cols() >= viewed);
  Matrix points = kernel.points(places.leftCols(numbers),
                                places.middleCols(numbers, viewed - numbers));
  Posterior posterior = stack.process().posterior(points, root, monitor);
  Matrix leaves = stack.leaves(places.rightCols(places.cols() - viewed), monitor);
  const Side side = side_of(points, posterior, leaves);
  Dense dense(monitor, true);
  Process process;
  if (!process.factor(score_kernel(stack, side, side, monitor), dense)) {
    throw std::domain_error("the kernel matrix is singular");
  }
  return Record()
      .add("points", Record::of_matrix(std::move(points)))
      .add("white", Record::of_matrix(std::move(posterior.white)))
      .add("intercepts", Record::of_vector(std::move(posterior.intercepts)))
      .add("scales", Record::of_vector(std::move(posterior.scales)))
      .add("leaves", Record::of_matrix(std::move(leaves)))
      .add("root", Record::of_matrix(process.root()));
}

double ScoredOutlook::shifted_forecast(Index row, double shift) const {
  const Knots own(view_of(knots), row);
  return forecast[row] + own.outcome(shift) - own.outcome(0);
}

ScoreModel::ScoreModel(const Record& model, const Record& derived)
    : stack_(model["stack"]), derived_(derived), scores_(model["scores"].vector()) {
  if (!stack_.is_dense() || scores_.size() == 0) return;
  process_ = std::make_shared<Process>();
  process_->restore(derived["factors"]["root"].matrix());
  require_shape(process_->root().rows() == scores_.size());
}

Array ScoreModel::limited_scores() const { return scores_.max(-limit()).min(limit()); }

Array ScoreModel::diagonal() const {
  if (process_) return process_->diagonal();
  return Array::Constant(scores_.size(), 1 - 1 / static_cast<double>(scores_.size()));
}

void ScoreModel::each_batch(
    MatrixView x, Monitor& monitor,
    const std::function<void(Index, const ScoredOutlook&)>& visit) const {
  stack_.predict(
      x, derived_["root"].matrix(), monitor, [&](Index first, const StackBatch& batch) {
        const Index count = batch.knots.rows();
        ScoredOutlook out{batch.forecast, batch.knots, Matrix(0, count),
                          Array::Zero(count)};
        if (process_) {
          const Record& factors = derived_["factors"];
          const Side known{factors["points"].matrix(), factors["white"].matrix(),
                           factors["intercepts"].vector(), factors["scales"].vector(),
                           factors["leaves"].matrix()};
          const Posterior& posterior = batch.posterior;
          out.links = score_kernel(
              stack_, known, side_of(batch.points, posterior, batch.leaves), monitor);
          out.variances = stack_.leaf_height() + height_of(stack_) * posterior.variances *
                                                     posterior.scales.square();
          require_shape(out.links.rows() == scores_.size());
        }
        visit(first, out);
      });
}

ScoredOutlook ScoreModel::look(MatrixView x, Monitor& monitor) const {
  ScoredOutlook out;
  out.forecast.resize(x.rows());
  out.links.resize(process_ ? scores_.size() : 0, x.rows());
  out.variances.resize(x.rows());
  each_batch(x, monitor, [&](Index first, const ScoredOutlook& some) {
    const Index count = some.knots.rows();
    if (first == 0) out.knots.resize(x.rows(), some.knots.cols());
    out.forecast.segment(first, count) = some.forecast;
    out.knots.middleRows(first, count) = some.knots;
    out.links.middleCols(first, count) = some.links;
    out.variances.segment(first, count) = some.variances;
  });
  return out;
}

ScoredOutlook ScoreModel::shifted(MatrixView x, Monitor& monitor) const {
  const Vector limited = limited_scores();
  double intercept = limited.size() > 0 ? limited.mean() : 0;
  Matrix weights;
  if (process_) {
    intercept = process_->intercept(limited);
    weights = ProcessSmoother(process_, 0, nullptr).residuals(limited, monitor);
  }
  const auto half =
      static_cast<Index>(std::round(kKnotReach / stack_.settings().grid_step));
  ScoredOutlook out;
  out.forecast.resize(x.rows());
  out.knots.resize(x.rows(), 2 * half + 3);
  each_batch(x, monitor, [&](Index first, const ScoredOutlook& some) {
    const Index count = some.knots.rows();
    require_shape(some.knots.cols() == out.knots.cols());
    out.knots.middleRows(first, count) = some.knots;
    out.forecast.segment(first, count) = some.forecast;
    if (limited.size() == 0) return;
    Array shifts(count);
    project(Coordinates::of(some.links), weights.data(), shifts.data());
    for (Index i = 0; i < count; ++i) {
      const double shift = intercept + shifts[i];
      const Knots own(view_of(some.knots), i);
      for (Index k = -half; k <= half; ++k) {
        const double score = static_cast<double>(k) * stack_.settings().grid_step;
        out.knots(first + i, half + k) = own.outcome(score + shift);
      }
      out.forecast[first + i] = some.shifted_forecast(i, shift);
    }
  });
  return out;
}

std::shared_ptr<const Smoother> ScoreModel::smoother(
    const std::shared_ptr<const ScoredOutlook>& outlook) const {
  if (!process_)
    return std::make_shared<MeanSmoother>(scores_.size(), outlook->forecast.size());
  return std::make_shared<ProcessSmoother>(
      process_, height_of(stack_) + stack_.leaf_height(), outlook);
}

}  // namespace rdps
