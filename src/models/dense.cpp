#include "models/dense.h"

#include "models/wide.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <utility>

namespace rdps {

namespace {

// A tile of the product fills the vector registers, and a slab of the depth the cache.
constexpr Index kTall = 12;
constexpr Index kBroad = 4;
constexpr Index kDeep = 256;
// Up to this size a matrix stays in the cache, and is factored four rows at a time.
constexpr Index kSmallest = 144;

// Adds sign * a * b to a whole tile, for packed panels.
template <typename Lane, int Rows>
__attribute__((always_inline)) inline void add_tile(const double* a, const double* b,
                                                    Index depth, double sign, double* out,
                                                    Index stride) {
  constexpr Index kWidth = sizeof(Lane) / sizeof(double);
  constexpr Index kVectors = Rows / kWidth;
  Lane sums[kBroad][kVectors] = {};
  for (Index k = 0; k < depth; ++k, a += kTall, b += kBroad) {
#pragma GCC unroll 4
    for (Index j = 0; j < kBroad; ++j) {
#pragma GCC unroll 4
      for (Index l = 0; l < kVectors; ++l) {
        Lane values;
        __builtin_memcpy(&values, a + l * kWidth, sizeof values);
        sums[j][l] += values * b[j];
      }
    }
  }
#pragma GCC unroll 4
  for (Index j = 0; j < kBroad; ++j) {
#pragma GCC unroll 4
    for (Index l = 0; l < kVectors; ++l) {
      Lane values;
      __builtin_memcpy(&values, out + j * stride + l * kWidth, sizeof values);
      values += sign * sums[j][l];
      __builtin_memcpy(out + j * stride + l * kWidth, &values, sizeof values);
    }
  }
}

RDPS_WIDE_TARGET void add_wide_tile(const double* a, const double* b, Index depth,
                                    double sign, double* out, Index stride) {
  add_tile<Wide, kTall>(a, b, depth, sign, out, stride);
}

void add_narrow_tile(const double* a, const double* b, Index depth, double sign,
                     double* out, Index stride) {
  for (const Index half : {Index{0}, kTall / 2}) {
    add_tile<Narrow, kTall / 2>(a + half, b, depth, sign, out + half, stride);
  }
}

// Rows `first` on of x, for the columns in [from, to), a column at a time.
template <Index Width>
void pack(const Operand& x, Index first, Index from, Index to, double* out) {
  const Index count = std::min(Width, x.rows - first);
  const double* column = x.data + first * x.down + from * x.across;
  for (Index k = from; k < to; ++k, out += Width, column += x.across) {
    if (count == Width && x.down == 1) {
      __builtin_memcpy(out, column, Width * sizeof(double));
    } else {
      for (Index i = 0; i < Width; ++i) out[i] = i < count ? column[i * x.down] : 0;
    }
  }
}

struct Extent {
  Index from;
  Index to;
};

// Narrows `span` to the columns in which these rows of x are not zero.
Extent nonzero(const Operand& x, Index first, Index count, Extent span) {
  if (x.part == Part::kLower) span.to = std::min(span.to, first + count);
  if (x.part == Part::kUpper) span.from = std::max(span.from, first);
  return span;
}

double invert_tiny(Eigen::Ref<Matrix> k) {
  const Index size = k.rows();
  double product = 1;
  for (Index j = 0; j < size; ++j) {
    const double root = std::sqrt(k(j, j));
    product *= root;
    k(j, j) = 1 / root;
    for (Index i = j + 1; i < size; ++i) k(i, j) *= k(j, j);
    for (Index c = j + 1; c < size; ++c) {
      for (Index i = c; i < size; ++i) k(i, c) -= k(i, j) * k(c, j);
      k(j, c) = 0;
    }
  }
  for (Index j = 0; j < size; ++j) {
    for (Index i = j + 1; i < size; ++i) {
      double sum = 0;
      for (Index c = j; c < i; ++c) sum += k(i, c) * k(c, j);
      k(i, j) = -sum * k(i, i);
    }
  }
  return 2 * std::log(product);
}

// As Dense::invert_root(), with the next four rows as the second half.
double invert_small(Eigen::Ref<Matrix> k) {
  const Index size = k.rows();
  const Index head = size - (std::max<Index>(size, 1) - 1) / kLanes * kLanes;
  double determinant = invert_tiny(k.topLeftCorner(head, head));
  Fours links(kLanes, size);
  Fours white(kLanes, size);
  for (Index done = head; done < size; done += kLanes) {
    const Operand root(k.topLeftCorner(done, done), Part::kLower);
    for (Index j = 0; j < done; ++j) links.col(j) = k.block<kLanes, 1>(done, j);
    multiply_fours(root, links.data(), white.data());
    Eigen::Matrix4d corner;
    multiply_fours(Operand(white.leftCols(done).matrix()), white.data(), corner.data());
    corner = k.block<kLanes, kLanes>(done, done) - corner;
    determinant += invert_tiny(corner);
    k.block<kLanes, kLanes>(done, done) = corner;
    multiply_fours(root.transposed(), white.data(), links.data());
    corner = -corner;
    for (Index j = 0; j < done; ++j) {
      k.block<kLanes, 1>(done, j) = corner.lazyProduct(links.col(j).matrix());
    }
    for (Index j = done; j < done + kLanes; ++j) std::fill_n(&k(0, j), done, 0.0);
  }
  return determinant;
}

}  // namespace

Operand Operand::transposed() const {
  Operand out = *this;
  std::swap(out.rows, out.cols);
  std::swap(out.down, out.across);
  if (part != Part::kAll) out.part = part == Part::kLower ? Part::kUpper : Part::kLower;
  return out;
}

namespace {

// For rows of `a` that lie side by side in memory, and fill `Vectors` vectors.
template <Index Vectors>
RDPS_INLINE void multiply_adjacent(const Operand& a, Index first, const double* b,
                                   double* out) {
  const Extent used = nonzero(a, first, Vectors * kLanes, {0, a.cols});
  Wide sums[Vectors][kLanes] = {};
  const double* column = a.data + first + used.from * a.across;
  for (Index k = used.from; k < used.to; ++k, column += a.across) {
#pragma GCC unroll 4
    for (Index lane = 0; lane < kLanes; ++lane) {
#pragma GCC unroll 3
      for (Index v = 0; v < Vectors; ++v) {
        Wide values;
        load(column + v * kLanes, kLanes, values);
        sums[v][lane] += values * b[kLanes * k + lane];
      }
    }
  }
#pragma GCC unroll 12
  for (Index r = 0; r < Vectors * kLanes; ++r) {
    const Wide* const own = sums[r / kLanes];
    const Index at = r % kLanes;
    const Wide row{own[0][at], own[1][at], own[2][at], own[3][at]};
    store(row, kLanes, out + kLanes * (first + r));
  }
}

// For up to eight rows of `a`, wherever they lie. Each sum is the same as above.
RDPS_INLINE void multiply_apart(const Operand& a, Index first, const double* b,
                                double* out) {
  constexpr Index kRows = 8;
  const Index count = std::min(kRows, a.rows - first);
  const Extent used = nonzero(a, first, count, {0, a.cols});
  const double* rows[kRows];
  Wide sums[kRows] = {};
#pragma GCC unroll 8
  for (Index r = 0; r < kRows; ++r)
    rows[r] = a.data + (first + std::min(r, count - 1)) * a.down;
  for (Index k = used.from; k < used.to; ++k) {
    Wide values;
    load(b + kLanes * k, kLanes, values);
#pragma GCC unroll 8
    for (Index r = 0; r < kRows; ++r) sums[r] += rows[r][k * a.across] * values;
  }
#pragma GCC unroll 8
  for (Index r = 0; r < kRows; ++r) {
    if (r < count) store(sums[r], kLanes, out + kLanes * (first + r));
  }
}

}  // namespace

void multiply_fours(const Operand& a, const double* b, double* out) {
  // Only the wide registers can hold a tile of twelve rows.
  const bool tall = a.down == 1 && a.rows >= kTall && uses_wide();
  run_widest([=] {
    for (Index i = 0; i < a.rows; i += tall ? kTall : 8) {
      if (!tall) {
        multiply_apart(a, i, b, out);
      } else if (a.rows - i > kLanes * 2) {
        multiply_adjacent<3>(a, std::min(i, a.rows - kTall), b, out);
      } else {
        multiply_adjacent<2>(a, a.rows - 2 * kLanes, b, out);
      }
    }
  });
}

void Dense::add_product(const Operand& a, const Operand& b, double sign,
                        Eigen::Ref<Matrix> out, Part wanted) {
  require_shape(a.cols == b.rows && out.rows() == a.rows && out.cols() == b.cols);
  const Operand across = b.transposed();
  const Index panels = (b.cols + kBroad - 1) / kBroad;
  const auto add = uses_wide() ? add_wide_tile : add_narrow_tile;
  for (Index start = 0; start < a.cols; start += kDeep) {
    const Extent slab{start, std::min(start + kDeep, a.cols)};
    const Index depth = slab.to - slab.from;
    right_.resize(std::max<std::size_t>(right_.size(), panels * kBroad * depth));
    for (Index j = 0; j < b.cols; j += kBroad) {
      const Extent used = nonzero(across, j, kBroad, slab);
      if (used.from >= used.to) continue;
      pack<kBroad>(across, j, used.from, used.to,
                   &right_[j * depth + (used.from - start) * kBroad]);
    }

    const auto add_rows = [&](Index i, double* left) {
      const Extent rows = nonzero(a, i, kTall, slab);
      if (rows.from >= rows.to) return;
      pack<kTall>(a, i, rows.from, rows.to, left);
      const Index last = wanted == Part::kLower ? std::min(b.cols, i + kTall) : b.cols;
      const Index tall = std::min(kTall, a.rows - i);
      for (Index j = 0; j < last; j += kBroad) {
        const Extent used = nonzero(across, j, kBroad, rows);
        if (used.from >= used.to) continue;
        const double* first = left + (used.from - rows.from) * kTall;
        const double* second = &right_[j * depth + (used.from - start) * kBroad];
        const Index broad = std::min(kBroad, b.cols - j);
        if (tall == kTall && broad == kBroad) {
          add(first, second, used.to - used.from, sign, &out(i, j), out.outerStride());
          continue;
        }
        double tile[kTall * kBroad] = {};
        add(first, second, used.to - used.from, sign, tile, kTall);
        for (Index c = 0; c < broad; ++c) {
          for (Index r = 0; r < tall; ++r) out(i + r, j + c) += tile[c * kTall + r];
        }
      }
    };
    const bool large = a.rows * b.cols * depth > 3000000;
    if (shared_ && large) {
      parallel_for(a.rows, 4 * kTall, monitor_, [&]() -> Worker {
        return [&, left = std::vector<double>(kTall * depth)](Index begin,
                                                              Index end) mutable {
          for (Index i = begin; i < end; i += kTall) add_rows(i, left.data());
        };
      });
    } else {
      if (large) monitor_.poll();
      left_.resize(kTall * kDeep);
      for (Index i = 0; i < a.rows; i += kTall) add_rows(i, left_.data());
    }
  }
}

void Dense::multiply(const Operand& a, const Operand& b, Matrix& out, Part wanted) {
  out.setZero(a.rows, b.cols);
  add_product(a, b, 1, out, wanted);
}

void Dense::each_column(Index size, const std::function<void(Index, double*)>& work) {
  const auto make_worker = [&]() -> Worker {
    return [&, scratch = Array(size)](Index begin, Index end) mutable {
      for (Index j = begin; j < end; ++j) work(j, scratch.data());
    };
  };
  if (shared_ && size > 200) {
    parallel_for(size, 16, monitor_, make_worker);
  } else {
    make_worker()(0, size);
  }
}

// By halves. With L21 = K21 V11', the second half is that of K22 - L21 L21', and
// V21 = -V22 L21 V11. The unused upper block holds L21', and then (L21 V11)'.
double Dense::invert_root(Eigen::Ref<Matrix> k) {
  const Index size = k.rows();
  if (size <= kSmallest) return invert_small(k);
  const Index head = (size / 2 + kTall - 1) / kTall * kTall;
  const Index tail = size - head;
  auto first = k.topLeftCorner(head, head);
  auto second = k.bottomRightCorner(tail, tail);
  auto below = k.bottomLeftCorner(tail, head);
  auto spare = k.topRightCorner(head, tail);

  double determinant = invert_root(first);
  const Operand root(first, Part::kLower);
  spare.setZero();
  add_product(root, Operand(below).transposed(), 1, spare);
  add_product(Operand(spare).transposed(), Operand(spare), -1, second, Part::kLower);
  determinant += invert_root(second);

  below.setZero();
  add_product(Operand(spare).transposed(), root, 1, below);
  spare = below.transpose();
  below.setZero();
  add_product({second, Part::kLower}, Operand(spare).transposed(), -1, below);
  spare.setZero();
  return determinant;
}

}  // namespace rdps
