#include "models/local.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <utility>

namespace rdps {

namespace {

// Rounds to 24 bits, so that distances equal in exact arithmetic tie in any units. Unlike
// a tolerance, rounding keeps ties transitive.
double coarsen(double value) {
  std::uint64_t bits = 0;
  std::memcpy(&bits, &value, sizeof bits);
  constexpr std::uint64_t kHalf = std::uint64_t{1} << 27U;
  bits = (bits + kHalf) & ~(2 * kHalf - 1);
  std::memcpy(&value, &bits, sizeof bits);
  return value;
}

class NeighbourRule final : public LocalRule {
 public:
  explicit NeighbourRule(Index k) : k_(k) { require_shape(k >= 1); }

  double weigh(const Array& distances, Array& outer, Array& inner) const override {
    const Index size = distances.size();
    inner = distances.unaryExpr(&coarsen);
    outer = inner;
    double* const first = outer.data();
    double reach = kInfinity;
    if (k_ <= size) {
      std::nth_element(first, first + k_ - 1, first + size);
      reach = first[k_ - 1];
    }
    const double inner_reach =
        k_ == 1 ? -1 : *std::max_element(first, first + std::min(k_ - 1, size));
    for (Index i = 0; i < size; ++i) {
      const double distance = inner[i];
      outer[i] = distance < kInfinity && distance <= reach ? 1 : 0;
      inner[i] = distance < kInfinity && distance <= inner_reach ? 1 : 0;
    }
    return reach;
  }

  Blend blend(double reach, double distance) const override {
    distance = coarsen(distance);
    if (distance < reach) return {0, 1, 1};
    return {1, 0, distance == reach ? 1.0 : 0.0};
  }

 private:
  Index k_;
};

// Weights are relative to the nearest row's, so that they never all underflow.
class KernelRule final : public LocalRule {
 public:
  explicit KernelRule(Kernel kernel) : kernel_(std::move(kernel)) {}

  double weigh(const Array& distances, Array& outer, Array& inner) const override {
    const double reach = kernel_.decay(distances.minCoeff());
    outer = distances.unaryExpr([&](double distance) {
      return distance < kInfinity ? std::exp(reach - kernel_.decay(distance)) : 0;
    });
    inner.setZero(distances.size());
    return reach;
  }

  Blend blend(double reach, double distance) const override {
    const double decay = kernel_.decay(distance);
    if (decay < reach) return {std::exp(decay - reach), 0, 1};
    return {1, 0, std::exp(reach - decay)};
  }

 private:
  Kernel kernel_;
};

struct Scratch {
  explicit Scratch(Index size) : distances(size), outer(size), inner(size) {}
  Array distances;
  Array outer;
  Array inner;
};

}  // namespace

std::shared_ptr<const LocalRule> make_neighbour_rule(Index k) {
  return std::make_shared<NeighbourRule>(k);
}

std::shared_ptr<const LocalRule> make_kernel_rule(const Kernel& kernel) {
  return std::make_shared<KernelRule>(kernel);
}

Matrix summarise_local(const LocalRule& rule, MatrixView x, MatrixView outcomes,
                       bool held_out, Monitor& monitor) {
  require_shape(outcomes.rows() == x.rows());
  Matrix out(x.rows(), LocalColumns::outer_sum(outcomes.cols()));
  parallel_for(x.rows(), 64, monitor, [&]() -> Worker {
    return [&, work = Scratch(x.rows())](Index begin, Index end) mutable {
      for (Index i = begin; i < end; ++i) {
        monitor.poll();
        squared_distances(x, x, i, work.distances);
        if (held_out) work.distances[i] = kInfinity;
        out(i, LocalColumns::kReach) = rule.weigh(work.distances, work.outer, work.inner);
        out(i, LocalColumns::kOuterTotal) = work.outer.sum();
        out(i, LocalColumns::kInnerTotal) = work.inner.sum();
        for (Index j = 0; j < outcomes.cols(); ++j) {
          const auto differences = outcomes(i, j) - outcomes.col(j).array();
          out(i, LocalColumns::outer_sum(j)) = (work.outer * differences).sum();
          out(i, LocalColumns::inner_sum(j)) = (work.inner * differences).sum();
        }
      }
    };
  });
  return out;
}

Array predict_local(const LocalRule& rule, MatrixView x, ArrayView outcomes,
                    MatrixView points, Monitor& monitor) {
  require_shape(x.rows() > 0 && outcomes.size() == x.rows() && points.cols() == x.cols());
  Array out(points.rows());
  parallel_for(points.rows(), 32, monitor, [&]() -> Worker {
    return [&, work = Scratch(x.rows())](Index begin, Index end) mutable {
      for (Index row = begin; row < end; ++row) {
        squared_distances(x, points, row, work.distances);
        rule.weigh(work.distances, work.outer, work.inner);
        out[row] = (work.outer * outcomes).sum() / work.outer.sum();
      }
    };
  });
  return out;
}

}  // namespace rdps
