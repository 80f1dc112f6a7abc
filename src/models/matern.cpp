// Each loop takes four rows at a time, and pads the last few, so that a row's value does
// not depend on its place. The body is compiled once for each set of instructions.
#include "models/matern.h"

#include "models/wide.h"

#include <algorithm>
#include <cmath>
#include <cstdint>

#define RDPS_INLINE __attribute__((always_inline)) inline

namespace rdps {

namespace {

constexpr Index kLanes = 4;
using Bits __attribute__((vector_size(32))) = std::uint64_t;

RDPS_INLINE void load(const double* from, Index count, Wide& to) {
  if (count >= kLanes) {
    __builtin_memcpy(&to, from, sizeof to);
  } else {
    to = Wide{from[0], count > 1 ? from[1] : 0, count > 2 ? from[2] : 0, 0};
  }
}

RDPS_INLINE void store(const Wide& from, Index count, double* to) {
  if (count >= kLanes) {
    __builtin_memcpy(to, &from, sizeof from);
  } else {
    for (Index l = 0; l < count; ++l) to[l] = from[l];
  }
}

// exp(-r) for r >= 0, as a power of two times a Taylor series. Beyond 300 it stays put,
// which keeps products of two such values clear of the slow subnormal numbers.
RDPS_INLINE void decay(const Wide& r, Wide& out) {
  constexpr double kRounder = 0x1.8p52;
  const Wide limit = Wide{} + 300;
  const Wide x = -(r < limit ? r : limit);
  const Wide shifted = x * 1.4426950408889634 + kRounder;
  const Wide power = shifted - kRounder;
  const Wide f = x - power * 0x1.62e42feep-1 - power * 0x1.a39ef35793c76p-33;
  const Wide f2 = f * f;
  const Wide f4 = f2 * f2;
  const Wide low = (1 + f) + f2 * (1.0 / 2 + f * (1.0 / 6));
  const Wide middle = (1.0 / 24 + f * (1.0 / 120)) + f2 * (1.0 / 720 + f * (1.0 / 5040));
  const Wide high = (1.0 / 40320 + f * (1.0 / 362880)) +
                    f2 * (1.0 / 3628800 + f * (1.0 / 39916800) + f2 * (1.0 / 479001600));
  Bits bits;
  __builtin_memcpy(&bits, &shifted, sizeof bits);
  bits = (bits + 1023) << 52;
  Wide scale;
  __builtin_memcpy(&scale, &bits, sizeof scale);
  out = (low + f4 * (middle + f4 * high)) * scale;
}

enum class Term { kProduct, kSquaredGap, kGap };

template <Term Kind>
RDPS_INLINE void add_term(const Wide& values, double own, const Wide& weights,
                          Wide& sum) {
  const Wide gaps = values - own;
  if constexpr (Kind == Term::kProduct) {
    sum += values * own;
  } else if constexpr (Kind == Term::kSquaredGap) {
    sum += weights * gaps * gaps;
  } else {
    sum += weights * (gaps < 0 ? -gaps : gaps);
  }
}

template <Term Kind>
RDPS_INLINE void fill_sums(Coordinates x, Coordinates points, Index row, double* out) {
  constexpr Index kRuns = 4;
  const Wide ones = Wide{} + 1;
  Index i = 0;
  for (; i + kRuns * kLanes <= x.rows; i += kRuns * kLanes) {
    Wide sums[kRuns] = {};
    for (Index j = 0; j < x.cols; ++j) {
      const double own = points.data[row + j * points.stride];
#pragma GCC unroll 4
      for (Index r = 0; r < kRuns; ++r) {
        Wide values;
        load(x.data + i + r * kLanes + j * x.stride, kLanes, values);
        add_term<Kind>(values, own, ones, sums[r]);
      }
    }
    __builtin_memcpy(out + i, sums, sizeof sums);
  }
  for (; i < x.rows; i += kLanes) {
    Wide sum{};
    for (Index j = 0; j < x.cols; ++j) {
      Wide values;
      load(x.data + i + j * x.stride, x.rows - i, values);
      add_term<Kind>(values, points.data[row + j * points.stride], ones, sum);
    }
    store(sum, x.rows - i, out + i);
  }
}

RDPS_INLINE void matches_body(Coordinates x, Coordinates points, Index row,
                              const double* weights, bool same, double* out) {
  for (Index j = 0; j < x.cols; ++j) {
    const Wide own = Wide{} + points.data[row + j * points.stride];
    const Wide if_same = Wide{} + (same ? weights[j] : 0);
    const Wide if_not = Wide{} + (same ? 0 : weights[j]);
    for (Index i = 0; i < x.rows; i += kLanes) {
      Wide codes;
      Wide total;
      load(x.data + i + j * x.stride, x.rows - i, codes);
      load(out + i, x.rows - i, total);
      total += codes == own ? if_same : if_not;
      store(total, x.rows - i, out + i);
    }
  }
}

RDPS_INLINE void matern_body(Matern kernel, double height, const double* distances,
                             Index size, double* out, double* decays) {
  for (Index i = 0; i < size; i += kLanes) {
    Wide r;
    Wide decayed;
    Wide total;
    load(distances + i, size - i, r);
    load(out + i, size - i, total);
    r *= kernel.rate;
    decay(r, decayed);
    total += height * decayed * (1 + r * (kernel.linear + r * kernel.quadratic));
    store(total, size - i, out + i);
    if (decays != nullptr) store(decayed, size - i, decays + i);
  }
}

template <Term Kind>
RDPS_INLINE void gaps_body(Coordinates x, Coordinates points, Index row,
                           const double* factors, double* sums) {
  for (Index j = 0; j < x.cols; ++j) {
    const double own = points.data[row + j * points.stride];
    Wide sum{};
    for (Index i = 0; i < x.rows; i += kLanes) {
      Wide values;
      Wide weights;
      load(x.data + i + j * x.stride, x.rows - i, values);
      load(factors + i, x.rows - i, weights);
      add_term<Kind>(values, own, weights, sum);
    }
    sums[j] += (sum[0] + sum[1]) + (sum[2] + sum[3]);
  }
}

template <Term Kind>
RDPS_WIDE_TARGET void wide_sums(Coordinates x, Coordinates points, Index row,
                                double* out) {
  fill_sums<Kind>(x, points, row, out);
}

RDPS_WIDE_TARGET void wide_matches(Coordinates x, Coordinates points, Index row,
                                   const double* weights, bool same, double* out) {
  matches_body(x, points, row, weights, same, out);
}

RDPS_WIDE_TARGET void wide_matern(Matern kernel, double height, const double* distances,
                                  Index size, double* out, double* decays) {
  matern_body(kernel, height, distances, size, out, decays);
}

template <Term Kind>
RDPS_WIDE_TARGET void wide_gaps(Coordinates x, Coordinates points, Index row,
                                const double* factors, double* sums) {
  gaps_body<Kind>(x, points, row, factors, sums);
}

template <Term Kind>
void any_sums(Coordinates x, Coordinates points, Index row, double* out) {
  RDPS_HAS_WIDE ? wide_sums<Kind>(x, points, row, out)
                : fill_sums<Kind>(x, points, row, out);
}

template <Term Kind>
void any_gaps(Coordinates x, Coordinates points, Index row, const double* factors,
              double* sums) {
  RDPS_HAS_WIDE ? wide_gaps<Kind>(x, points, row, factors, sums)
                : gaps_body<Kind>(x, points, row, factors, sums);
}

}  // namespace

void fill_gaps(Coordinates x, Coordinates points, Index row, bool squared, double* out) {
  (squared ? any_sums<Term::kSquaredGap> : any_sums<Term::kGap>)(x, points, row, out);
}

void fill_products(Coordinates x, Coordinates points, Index row, double* out) {
  any_sums<Term::kProduct>(x, points, row, out);
}

void add_matches(Coordinates x, Coordinates points, Index row, const double* weights,
                 bool same, double* out) {
  RDPS_HAS_WIDE ? wide_matches(x, points, row, weights, same, out)
                : matches_body(x, points, row, weights, same, out);
}

void add_matern(Matern kernel, double height, const double* distances, Index size,
                double* out, double* decays) {
  RDPS_HAS_WIDE ? wide_matern(kernel, height, distances, size, out, decays)
                : matern_body(kernel, height, distances, size, out, decays);
}

void add_gaps(Coordinates x, Coordinates points, Index row, bool squared,
              const double* factors, double* sums) {
  (squared ? any_gaps<Term::kSquaredGap> : any_gaps<Term::kGap>)(x, points, row, factors,
                                                                 sums);
}

}  // namespace rdps
