// Collects steps for a front, and drops most of those that others beat without sorting.
#ifndef RDPS_CORE_SIEVE_H
#define RDPS_CORE_SIEVE_H

#include "core/front.h"
#include "core/types.h"

#include <algorithm>
#include <cstddef>
#include <vector>

namespace rdps {

// Weights fall in even buckets. A bucket's ceiling is the least value of the steps that
// are heavier than all of it.
class Sieve {
 public:
  Sieve(Front& front, Index atoms) : front_(front), buckets_(3 * atoms + 3) {}

  void clear(double total) {
    rate_ = static_cast<double>(buckets_ - 1) / total;
    ceilings_.assign(buckets_ + 1, kInfinity);
    count_ = 0;
  }

  // A copy that a loop can keep in registers, as no store of a step can change it.
  struct Mesh {
    const double* ceilings;
    double rate;
    double last;

    // Rounding may leave a weight just below zero, which truncation mends.
    Index bucket(double weight) const {
      return static_cast<Index>(std::min(last, weight * rate));
    }
    // A false result is certain. A true one may be a false alarm.
    bool may_improve(Step step) const {
      return step.value < ceilings[bucket(step.weight) + 1];
    }
  };
  Mesh mesh() const {
    return {ceilings_.data(), rate_, static_cast<double>(buckets_ - 1)};
  }

  // Room for `count` steps, of which take() keeps the first `used`.
  Step* room(Index count) {
    if (count_ > 8 * buckets_) pour();
    if (static_cast<Index>(pool_.size()) < count_ + count) pool_.resize(count_ + count);
    return pool_.data() + count_;
  }
  void take(Index used) {
    const Mesh own = mesh();
    for (const Index end = count_ + used; count_ < end; ++count_) {
      double& ceiling = ceilings_[own.bucket(pool_[count_].weight)];
      ceiling = std::min(ceiling, pool_[count_].value);
    }
  }

  // Lets each step that was taken count for all the lighter buckets.
  void tighten() {
    double least = kInfinity;
    for (Index k = buckets_ - 1; k >= 0; --k) {
      least = std::min(least, ceilings_[k]);
      ceilings_[k] = least;
    }
  }

  void pour() {
    tighten();
    const Mesh own = mesh();
    Index kept = 0;
    for (Index k = 0; k < count_; ++k) {
      const Step step = pool_[k];
      pool_[kept] = step;
      kept += Index{own.may_improve(step)};
    }
    front_.merge(pool_.data(), kept);
    count_ = 0;
  }

 private:
  Front& front_;
  Index buckets_;
  double rate_ = 0;
  std::vector<double> ceilings_;  // of the bucket before, and then infinity
  std::vector<Step> pool_;
  Index count_ = 0;
};

}  // namespace rdps

#endif
