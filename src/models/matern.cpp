#include "models/matern.h"

#include "models/wide.h"

namespace rdps {

namespace {

template <Index Runs>
struct RunsOf {
  static constexpr Index kCount = Runs;
};

// Calls work(runs, first) for rows that fill that many vectors, or with no runs for fewer
// rows than fill one. Several sums at once keep the processor busy.
template <typename Work>
RDPS_INLINE void in_runs(Index size, const Work& work) {
  Index i = 0;
  for (; i + 4 * kLanes <= size; i += 4 * kLanes) work(RunsOf<4>(), i);
  if (i == size) return;
  // The last rows overlap those before them, which then get the same values again.
  if (size >= 4 * kLanes && size - i > kLanes)
    return work(RunsOf<4>(), size - 4 * kLanes);
  if (size < kLanes) return work(RunsOf<0>(), 0);
  for (; i + kLanes <= size; i += kLanes) work(RunsOf<1>(), i);
  if (i < size) work(RunsOf<1>(), size - kLanes);
}

template <Term Kind>
RDPS_INLINE void sum_terms(const Mixed& x, const Mixed& points, Index row,
                           const double* weights, double* out) {
  const Index size = x.numbers.rows;
  in_runs(size, [&](auto runs, Index i) RDPS_INLINED {
    constexpr Index kFull = decltype(runs)::kCount;
    constexpr Index kRuns = kFull > 0 ? kFull : 1;
    const Index count = kFull > 0 ? kLanes : size;
    Wide sums[kRuns] = {};
    Wide values{};
    for (Index j = 0; j < x.numbers.cols; ++j) {
      const double own = points.numbers.at(row, j);
#pragma GCC unroll 4
      for (Index r = 0; r < kRuns; ++r) {
        load(x.numbers.data + i + r * kLanes + j * x.numbers.stride, count, values);
        const Wide gaps = values - own;
        if constexpr (Kind == Term::kProduct) {
          sums[r] += values * own;
        } else if constexpr (Kind == Term::kSquaredGap) {
          sums[r] += gaps * gaps;
        } else {
          sums[r] += gaps < 0 ? -gaps : gaps;
        }
      }
    }
    for (Index j = 0; j < x.codes.cols; ++j) {
      const Wide own = points.codes.at(row, j) - Wide{};
      const Wide weight = weights[j] - Wide{};
#pragma GCC unroll 4
      for (Index r = 0; r < kRuns; ++r) {
        load(x.codes.data + i + r * kLanes + j * x.codes.stride, count, values);
        if constexpr (Kind == Term::kProduct) {
          sums[r] += values == own ? weight : Wide{};
        } else {
          sums[r] += values != own ? weight : Wide{};
        }
      }
    }
#pragma GCC unroll 4
    for (Index r = 0; r < kRuns; ++r) {
      if constexpr (Kind == Term::kSquaredGap) take_root(sums[r]);
      store(sums[r], count, out + i + r * kLanes);
    }
  });
}

}  // namespace

void fill_sums(Term term, const Mixed& x, const Mixed& points, Index row,
               const double* weights, double* out) {
  run_widest([&] {
    if (term == Term::kProduct) {
      sum_terms<Term::kProduct>(x, points, row, weights, out);
    } else if (term == Term::kSquaredGap) {
      sum_terms<Term::kSquaredGap>(x, points, row, weights, out);
    } else {
      sum_terms<Term::kGap>(x, points, row, weights, out);
    }
  });
}

void add_matern(Matern kernel, double height, const double* distances, Index size,
                double* out, double* decays) {
  run_widest([=] {
    in_lanes(size, [=](Index i, Index count) RDPS_INLINED {
      Wide r;
      Wide decayed;
      Wide total;
      load(distances + i, count, r);
      load(out + i, count, total);
      r *= kernel.rate;
      decay(r, decayed);
      total += height * decayed * (1 + r * (kernel.linear + r * kernel.quadratic));
      store(total, count, out + i);
      if (decays != nullptr) store(decayed, count, decays + i);
    });
  });
}

void fill_products(Coordinates x, Coordinates points, Index row, double* out) {
  fill_sums(Term::kProduct, {x, x.columns(0, 0)}, {points, points}, row, nullptr, out);
}

void combine(Coordinates x, const double* weights, double* out) {
  fill_products(x, {weights, 1, x.cols, 1}, 0, out);
}

void project(Coordinates x, const double* values, double* out) {
  const auto sum_columns = [=](auto runs, Index first) RDPS_INLINED {
    constexpr Index kRuns = decltype(runs)::kCount;
    Wide sums[kRuns] = {};
    in_lanes(x.rows, [&](Index i, Index count) RDPS_INLINED {
      Wide left;
      Wide right;
      load(values + i, count, right);
#pragma GCC unroll 4
      for (Index r = 0; r < kRuns; ++r) {
        load(x.data + i + (first + r) * x.stride, count, left);
        sums[r] += left * right;
      }
    });
    for (Index r = 0; r < kRuns; ++r) out[first + r] = sum_of(sums[r]);
  };
  run_widest([&] {
    Index j = 0;
    for (; j + 4 <= x.cols; j += 4) sum_columns(RunsOf<4>(), j);
    for (; j < x.cols; ++j) sum_columns(RunsOf<1>(), j);
  });
}

void take_logs(double* values, Index size) {
  run_widest([=] {
    in_lanes(size, [=](Index i, Index count) RDPS_INLINED {
      Wide x;
      load(values + i, count, x);
      take_log(x);
      store(x, count, values + i);
    });
  });
}

void take_decays(double* values, Index size) {
  run_widest([=] {
    in_lanes(size, [=](Index i, Index count) RDPS_INLINED {
      Wide x;
      Wide decayed;
      load(values + i, count, x);
      decay(x, decayed);
      store(decayed, count, values + i);
    });
  });
}

}  // namespace rdps
