#include "core/tracking.h"

#include "core/isotonic.h"
#include "core/random.h"

#include <algorithm>
#include <cmath>
#include <vector>

namespace rdps {

namespace {

constexpr double kStep = 0.2;       // as a share of the recent mean absolute error
constexpr double kMemory = 0.05;    // the weight of the last error in that mean
constexpr double kLeast = 0.01;     // the least step, as a share of the largest so far
constexpr double kInfiniteEnd = 3;  // in mean absolute errors from the forecast

// How many mean absolute errors a quantile lies from the forecast, if errors have
// exponential tails. A quantile near the middle is allowed one, for bias and skew.
Array usual_reach(ArrayView probs) {
  return (-(2 * probs.min(1 - probs)).log()).max(1.0);
}

}  // namespace

// The misses are those of the values as reported, after pooling.
Matrix track_quantiles(const TrackingProblem& problem, Monitor& monitor) {
  const Index size = problem.values.rows();
  const Index width = problem.values.cols();
  require_shape(problem.probs.size() == width && problem.strict.size() == width &&
                problem.forecasts.size() == size && problem.outcomes.size() == size &&
                problem.delay >= 0);
  Matrix out = problem.values;
  Array counts = Array::Zero(width);
  Array row(width);
  Array surprises(width);
  const Array reach = usual_reach(problem.probs);
  Array distances = Array::Constant(width, -1);  // recent means; negative until known
  double scale = problem.scale;
  double largest = scale;
  for (Index i = 0; i < size; ++i) {
    if (i % 4096 == 0) monitor.poll();
    const double unit = std::max(scale, kLeast * largest);
    if (!std::isnan(problem.forecasts[i])) {
      for (Index j = 0; j < width; ++j) {
        double gap = out(i, j) - problem.forecasts[i];
        if (std::isfinite(gap)) {
          double& distance = distances[j];
          distance += (distance < 0 ? 1 : kMemory) * (std::abs(gap) - distance);
          if (unit > 0 && distance > reach[j] * unit) gap *= reach[j] * unit / distance;
        } else {
          gap = std::isnan(gap) ? 0 : std::copysign(kInfiniteEnd, gap) * unit;
        }
        row[j] = problem.forecasts[i] + gap + kStep * unit * counts[j];
      }
      if (!std::is_sorted(row.data(), row.data() + width)) {
        row = isotonic(row, Array::Ones(width));
      }
      out.row(i) = row;
    }

    const Index known = i - problem.delay;
    if (known < 0) continue;
    const double outcome = problem.outcomes[known];
    const double error = std::abs(outcome - problem.forecasts[known]);
    if (std::isnan(error)) continue;
    for (Index j = 0; j < width; ++j) {
      const double value = out(known, j);
      const bool below = problem.strict[j] != 0 ? outcome < value : outcome <= value;
      surprises[j] = problem.probs[j] - (below ? 1 : 0);
    }
    counts += problem.paired ? Array((surprises - surprises.reverse()) / 2) : surprises;
    scale += kMemory * (error - scale);
    largest = std::max(largest, scale);
  }
  return out;
}

Matrix track_runs(const TrackingRuns& all, Monitor& monitor) {
  const Index size = all.values.rows();
  for (const ArrayView* column :
       {&all.forecasts, &all.outcomes, &all.runs, &all.times, &all.steps, &all.scales}) {
    require_shape(column->size() == size);
  }
  std::vector<Index> starts;
  for (Index i = 0; i <= size; ++i) {
    if (i == 0 || i == size || all.runs[i] != all.runs[i - 1]) starts.push_back(i);
  }
  const Array strict = (all.probs < 0.5).cast<double>();
  const auto last_of_run = [&](Index from, Index to) -> Matrix {
    const auto row_of = [&](Index i) {
      return static_cast<Index>(all.times[i] - all.times[from]);
    };
    // A time with no forecast gets a row of its own, so that the delay stays right.
    const Index count = row_of(to - 1) + 1;
    Matrix values = Matrix::Zero(count, all.values.cols());
    Array forecasts = Array::Constant(count, std::nan(""));
    Array outcomes = forecasts;
    for (Index i = from; i < to; ++i) {
      require_shape(row_of(i) >= 0 && row_of(i) < count);
      values.row(row_of(i)) = all.values.row(i);
      forecasts[row_of(i)] = all.forecasts[i];
      // The values are not yet rounded, so an outcome stands for any that rounds to it.
      outcomes[row_of(i)] =
          all.outcomes[i] + all.resolution * (Random(0, 0).at(row_of(i)) - 0.5);
    }
    return track_quantiles({view_of(values), all.probs, view_of(strict), false,
                            view_of(forecasts), view_of(outcomes),
                            static_cast<Index>(all.steps[from]) - 1, all.scales[from]},
                           monitor)
        .bottomRows(1);
  };
  Matrix out(size_of(starts) - 1, all.values.cols());
  parallel_for(out.rows(), 256, monitor, [&]() -> Worker {
    return [&](Index begin, Index end) {
      for (Index run = begin; run < end; ++run) {
        out.row(run) = last_of_run(starts[run], starts[run + 1]);
      }
    };
  });
  return out;
}

}  // namespace rdps
