#include "models/patch.h"

#include "core/sort.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <vector>

namespace rdps {

PatchFit fit_patch(const ProcessKernel& kernel, MatrixView x, ArrayView outcomes,
                   bool keeps_root, Monitor& monitor) {
  require_shape(x.rows() > 0 && outcomes.size() == x.rows());
  Dense dense(monitor, true);
  Process process;
  if (!process.factor(kernel, Coordinates::of(x), dense)) {
    throw std::domain_error("the kernel matrix is singular");
  }
  const Vector values = outcomes;
  Matrix white;
  Matrix solved;
  process.whiten(values, dense, white);
  process.unwhiten(white, dense, solved);
  return {process.intercept(values), solved.col(0), process.diagonal(),
          keeps_root ? process.root() : Matrix()};
}

Matrix kernel_matrix(const ProcessKernel& kernel, MatrixView x, MatrixView points,
                     Monitor& monitor) {
  require_shape(points.cols() == x.cols());
  Matrix out(x.rows(), points.rows());
  parallel_for(points.rows(), 64, monitor, [&]() -> Worker {
    return [&, scratch = Array(x.rows())](Index begin, Index end) mutable {
      for (Index row = begin; row < end; ++row) {
        kernel.evaluate(Coordinates::of(x), Coordinates::of(points), row,
                        out.col(row).data(), scratch.data());
      }
    };
  });
  return out;
}

Matrix predict_patch(const ProcessKernel& kernel, MatrixView x, ArrayView weights,
                     ArrayView sizes, ArrayView counts, MatrixView points, bool own,
                     Monitor& monitor) {
  const Index size = x.rows();
  require_shape(size > 1 && weights.size() == size && sizes.size() == size &&
                points.cols() == x.cols() && (!own || points.rows() <= size));
  const Coordinates known = Coordinates::of(x);
  const Coordinates asked = Coordinates::of(points);
  Matrix out(points.rows(), 2 + counts.size());
  parallel_for(points.rows(), 64, monitor, [&]() -> Worker {
    return [&, links = Array(size), gaps = Array(size), near = std::vector<Keyed>(),
            values = std::vector<double>(),
            scratch = std::vector<double>()](Index begin, Index end) mutable {
      for (Index row = begin; row < end; ++row) {
        gaps.setZero();
        kernel.add_curves(known, asked, row, gaps.data(), links.data());
        kernel.products(known, asked, row, links.data());
        out(row, 0) = ((links + gaps) * weights).sum();
        gaps = (kernel.smooth + kernel.rough - gaps).max(0);
        if (own) gaps[row] = kInfinity;
        out(row, 1) = gaps.minCoeff();
        if (counts.size() == 0) continue;
        values.assign(gaps.data(), gaps.data() + size);
        // Each count's rows are among those of the next.
        for (Index c = counts.size() - 1; c >= 0; --c) {
          const auto count =
              std::clamp<Index>(static_cast<Index>(counts[c]), 1, size_of(values));
          // Rows at the same distance come in together, whatever rounding says.
          const double reach =
              select_rank(values, std::min(count, size - 1) - 1, scratch) * (1 + 1e-6);
          if (c == counts.size() - 1) {
            near.clear();
            for (Index i = 0; i < size; ++i) {
              if (gaps[i] <= reach) near.push_back({gaps[i], i});
            }
          }
          values.clear();
          double total = 0;
          for (const Keyed& item : near) {
            if (item.value > reach) continue;
            values.push_back(item.value);
            total += sizes[item.index];
          }
          require_shape(!values.empty());
          out(row, 2 + c) = total / static_cast<double>(values.size());
        }
      }
    };
  });
  return out;
}

}  // namespace rdps
