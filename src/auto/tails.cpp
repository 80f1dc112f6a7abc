#include "auto/tails.h"

#include "auto/settings.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace rdps {

namespace {

// The lower tail is treated as the upper one of the negated outcome.
Matrix mirrored(const Matrix& quantiles) { return -quantiles.rowwise().reverse(); }

// The last `count` columns, less the one before them.
Matrix rises_of(const Matrix& quantiles, Index count) {
  return quantiles.rightCols(count).colwise() -
         quantiles.col(quantiles.cols() - count - 1);
}

// How far that column lies above the median.
Array widths_of(const Matrix& quantiles, Index count) {
  return (quantiles.col(quantiles.cols() - count - 1) -
          quantiles.col(quantiles.cols() / 2))
      .cwiseMax(0);
}

// The moves that would give each row the usual rises for its width.
Matrix moves_of(const Record& tail, const Matrix& quantiles) {
  const ArrayView usual = tail["rises"].vector();
  require_shape(2 * usual.size() < quantiles.cols());
  const Array factors =
      tail["base"].number() + tail["slope"].number() * widths_of(quantiles, usual.size());
  return factors.matrix().lazyProduct(usual.matrix().transpose()) -
         rises_of(quantiles, usual.size());
}

Record learn_tail(const Matrix& quantiles, const Array& outcomes, const Array& scores) {
  const Index count = (scores > tuning::kSteadyFrom).count();
  const Matrix rises = rises_of(quantiles, count);
  const Array totals = rises.rowwise().sum();
  const Array widths = widths_of(quantiles, count);
  // The share of the rise that goes with the width, by least squares.
  const Array wider = widths / std::max(widths.mean(), 1e-300) - 1;
  const double along = std::clamp(
      (wider * totals).sum() / std::max(wider.square().sum() * totals.mean(), 1e-300),
      0.0, 1.0);
  Record out;
  out.add("rises", Record::of_vector(rises.colwise().mean().transpose()))
      .add("base", 1 - along)
      .add("slope", along > 0 ? along / widths.mean() : 0);

  const Matrix moves = moves_of(out, quantiles);
  const auto loss = [&](double share) {
    double sum = 0;
    for (Index k = 0; k < count; ++k) {
      const Index level = quantiles.cols() - count + k;
      const Array misses =
          (quantiles.col(level) + share * moves.col(k)).array() - outcomes;
      sum += (misses * ((misses > 0).cast<double>() - normal_probability(scores[level])))
                 .sum();
    }
    return sum;
  };
  // Few rows reach a tail, so a small loss is no reason to stay jagged.
  const Array shares = Array::LinSpaced(5, 0, tuning::kMostSteady);
  const Array losses = shares.unaryExpr(loss);
  const double allowed = losses.minCoeff() * (1 + tuning::kSteadyLoss);
  return out.add("share", (losses <= allowed).select(shares, 0).maxCoeff());
}

Matrix with_steady_top(const Record& tail, Matrix quantiles) {
  const Matrix moves = moves_of(tail, quantiles);
  quantiles.rightCols(moves.cols()) += tail["share"].number() * moves;
  return quantiles;
}

}  // namespace

Record learn_tails(const Matrix& quantiles, const Values& outcomes, const Array& scores) {
  return Record()
      .add("lower", learn_tail(mirrored(quantiles), -outcomes, scores))
      .add("upper", learn_tail(quantiles, outcomes, scores));
}

Matrix with_steady_tails(const Record& tails, Matrix quantiles) {
  if (tails.items().empty()) return quantiles;
  quantiles = mirrored(with_steady_top(tails["lower"], mirrored(quantiles)));
  return with_steady_top(tails["upper"], std::move(quantiles));
}

}  // namespace rdps
