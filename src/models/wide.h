// Four numbers at a time, with wider vector instructions than a portable build has, if
// the processor offers them.
#ifndef RDPS_MODELS_WIDE_H
#define RDPS_MODELS_WIDE_H

#include "core/types.h"

#include <atomic>
#include <cmath>
#include <cstdint>

// Whatever a wide body calls must be inlined, or it gets only the portable instructions.
// The first is for lambdas.
#define RDPS_INLINED __attribute__((always_inline))
#define RDPS_INLINE RDPS_INLINED inline

// MinGW does not align the stack for wide registers.
#if defined(__x86_64__) && !defined(_WIN32)
#define RDPS_WIDE_TARGET __attribute__((target("avx2,fma"), flatten))
#define RDPS_HAS_WIDE (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
#else
#define RDPS_WIDE_TARGET
#define RDPS_HAS_WIDE false
#endif

namespace rdps {

// Set this to run the code that Windows and ARM run, on any machine.
inline std::atomic<bool> portable_only{false};

inline bool uses_wide() {
  return !portable_only.load(std::memory_order_relaxed) && RDPS_HAS_WIDE;
}

template <typename Body>
RDPS_WIDE_TARGET void run_wide(const Body& body) {
  body();
}

// The body, and all that it calls, is compiled once for each set of instructions.
template <typename Body>
void run_widest(const Body& body) {
  uses_wide() ? run_wide(body) : body();
}

using Narrow __attribute__((vector_size(16))) = double;
// How these are passed by value depends on the instructions, so they never are.
using Wide __attribute__((vector_size(32))) = double;
using WideBits __attribute__((vector_size(32))) = std::uint64_t;
constexpr Index kLanes = 4;

// A loop over rows pads the last few, so a row's value does not depend on its place.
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
    to[0] = from[0];
    if (count > 1) to[1] = from[1];
    if (count > 2) to[2] = from[2];
  }
}

// Calls work(first, count) for each run of rows. The count is a constant for all but the
// last, which lets the compiler drop the padding.
template <typename Work>
RDPS_INLINE void in_lanes(Index size, const Work& work) {
  Index i = 0;
  for (; i + kLanes <= size; i += kLanes) work(i, kLanes);
  if (i < size) work(i, size - i);
}

RDPS_INLINE double sum_of(const Wide& x) { return (x[0] + x[1]) + (x[2] + x[3]); }

RDPS_INLINE void take_root(Wide& x) {
#if defined(__SSE2__)
  const Narrow low = __builtin_ia32_sqrtpd(Narrow{x[0], x[1]});
  const Narrow high = __builtin_ia32_sqrtpd(Narrow{x[2], x[3]});
  x = Wide{low[0], low[1], high[0], high[1]};
#else
  x = Wide{std::sqrt(x[0]), std::sqrt(x[1]), std::sqrt(x[2]), std::sqrt(x[3])};
#endif
}

// Adding this to a small number rounds it, and leaves the result in the lowest bits.
constexpr double kRounder = 0x1.8p52;

// exp(-r) for r above -700, as a power of two times a Taylor series. Beyond 300 it stays
// put, which keeps products of two such values clear of the slow subnormal numbers.
RDPS_INLINE void decay(const Wide& r, Wide& out) {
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
  WideBits bits;
  __builtin_memcpy(&bits, &shifted, sizeof bits);
  bits = (bits + 1023) << 52;
  Wide scale;
  __builtin_memcpy(&scale, &bits, sizeof scale);
  out = (low + f4 * (middle + f4 * high)) * scale;
}

// The log of positive, finite numbers. Each is a power of two times some m within a
// factor of root 2 of 1, and log(m) is twice the series of atanh((m - 1) / (m + 1)).
RDPS_INLINE void take_log(Wide& x) {
  constexpr std::uint64_t kOne = 0x3ff0000000000000;
  constexpr std::uint64_t kRootOfHalf = 0x3fe6a09e667f3bcd;
  constexpr std::uint64_t kRounderBits = 0x4338000000000000;
  WideBits bits;
  __builtin_memcpy(&bits, &x, sizeof bits);
  WideBits exponent = (bits + (kOne - kRootOfHalf)) >> 52;
  bits += kOne - (exponent << 52);
  exponent += kRounderBits;
  Wide m;
  Wide power;
  __builtin_memcpy(&m, &bits, sizeof m);
  __builtin_memcpy(&power, &exponent, sizeof power);
  const Wide s = (m - 1) / (m + 1);
  const Wide s2 = s * s;
  const Wide s4 = s2 * s2;
  const Wide even =
      1 + s4 * (1.0 / 5 + s4 * (1.0 / 9 + s4 * (1.0 / 13 + s4 * (1.0 / 17))));
  const Wide odd =
      1.0 / 3 + s4 * (1.0 / 7 + s4 * (1.0 / 11 + s4 * (1.0 / 15 + s4 * (1.0 / 19))));
  x = (power - (kRounder + 1023)) * 0.6931471805599453 + 2 * s * (even + s2 * odd);
}

}  // namespace rdps

#endif
