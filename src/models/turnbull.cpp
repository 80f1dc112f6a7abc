// Steps of the EM algorithm, which are sure but slow, take turns with those of the
// iterative convex minorant, which are like Newton's (Wellner and Zhan, 1997).
#include "models/turnbull.h"

#include "core/isotonic.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <stdexcept>

namespace rdps {

namespace {

// Entry j of a `cdf` is the probability of the first j cells.
class Likelihood {
 public:
  Likelihood(const std::vector<Index>& first, const std::vector<Index>& last)
      : first_(first), last_(last) {}

  // The logarithm of the likelihood of `cdf` over that of `other`, for each outcome.
  double gain(const Array& cdf, const Array& other) const {
    double total = 0;
    for (std::size_t i = 0; i < first_.size(); ++i) {
      if (chance(cdf, i) <= 0) return -kInfinity;
      total += std::log(chance(cdf, i) / chance(other, i));
    }
    return total / static_cast<double>(first_.size());
  }

  // The slope of the mean log likelihood in each entry, and minus its curvature.
  void derivatives(const Array& cdf, Array& slope, Array& curvature) const {
    slope.setZero(cdf.size());
    curvature.setZero(cdf.size());
    const auto size = static_cast<double>(first_.size());
    for (std::size_t i = 0; i < first_.size(); ++i) {
      const double inverse = 1 / chance(cdf, i);
      slope[last_[i] + 1] += inverse / size;
      slope[first_[i]] -= inverse / size;
      curvature[last_[i] + 1] += inverse * inverse / size;
      curvature[first_[i]] += inverse * inverse / size;
    }
  }

 private:
  double chance(const Array& cdf, std::size_t i) const {
    return cdf[last_[i] + 1] - cdf[first_[i]];
  }

  const std::vector<Index>& first_;
  const std::vector<Index>& last_;
};

// Multiplies each cell's probability by the likelihood's slope in it, and returns the
// largest factor less 1. That bounds how far the mean log likelihood was from its
// maximum.
double em_step(const Array& slope, Array& cdf) {
  double factor = 0;
  double largest = 0;
  double before = 0;
  for (Index j = 1; j < cdf.size(); ++j) {
    factor -= slope[j - 1];
    largest = std::max(largest, factor);
    const double mass = cdf[j] - before;
    before = cdf[j];
    cdf[j] = cdf[j - 1] + mass * factor;
  }
  cdf /= cdf[cdf.size() - 1];
  return largest - 1;
}

}  // namespace

Array turnbull(const std::vector<Index>& first, const std::vector<Index>& last,
               Index cells, Monitor& monitor) {
  require_shape(first.size() == last.size() && !first.empty() && cells > 0);
  for (std::size_t i = 0; i < first.size(); ++i) {
    require_shape(first[i] >= 0 && first[i] <= last[i] && last[i] < cells);
  }
  const Likelihood likelihood(first, last);
  Array cdf = Array::LinSpaced(cells + 1, 0, 1);
  Array slope;
  Array curvature;
  const Index inner = cells - 1;
  for (int step = 0; step < 100000; ++step) {
    monitor.poll();
    likelihood.derivatives(cdf, slope, curvature);
    // Rounding can keep the first target out of reach.
    if (em_step(slope, cdf) < (step < 1000 ? 1e-9 : 1e-6)) return cdf.tail(cells);
    likelihood.derivatives(cdf, slope, curvature);
    const Array weights = curvature.segment(1, inner);
    Array trial = cdf;
    trial.segment(1, inner) =
        isotonic(cdf.segment(1, inner) + slope.segment(1, inner) / weights, weights)
            .max(0)
            .min(1);
    for (int halving = 0; halving < 10; ++halving) {
      if (likelihood.gain(trial, cdf) > 0) {
        cdf = trial;
        break;
      }
      trial = (trial + cdf) / 2;
    }
  }
  throw std::domain_error("Turnbull's estimate did not converge");
}

}  // namespace rdps
