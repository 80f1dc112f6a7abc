// The engine, against atoms that are sorted at many trial outcomes.
#include "core/engine.h"

#include "paths/cells.h"
#include "paths/cross.h"
#include "testing.h"

#include <algorithm>
#include <memory>
#include <numeric>
#include <vector>

namespace rdps {

namespace {

struct Found {
  Array lower;
  Array upper;
};

Found bounds_of(const PathSource& source, ReductionKind kind, const Indices& ranks = {},
                Range trials = {-kInfinity, kInfinity}) {
  const ArrayView none(nullptr, 0);
  const Array shift = Array::Zero(1);
  Indices members(source.training);
  std::iota(members.begin(), members.end(), 0);
  const Options options{
      kind, members,        ranks,  {none, none, false},     none, none, none,
      none, view_of(shift), trials, {-kInfinity, kInfinity}, 1};
  const Index size = ranks.empty() ? source.training + 1 : size_of(ranks);
  Array both(2 * size);
  double forecast = 0;
  double tolerance = 0;
  int status = 0;
  compute_bounds(source, options,
                 {{both.data()}, nullptr, {}, &forecast, &tolerance, &status},
                 quiet_monitor());
  return {both.head(size), both.tail(size)};
}

// Random lines on each of three pieces.
class RandomPath final : public Path {
 public:
  void trace(Index /*row*/, PathSink& sink) override {
    const std::vector<double> edges{-kInfinity, -0.7, 1.1, kInfinity};
    sink.begin(0, kTolerance);
    for (int k = 0; k < 3; ++k) {
      Residuals out(kRows);
      out.offset << normals(kRows, 1, k), 0;
      out.slope << 0.6 * normals(kRows, 1, 10 + k), 1;
      sink.piece({edges[k], edges[k + 1]}, out);
    }
  }

  static constexpr Index kRows = 9;
};

const Test kReductions("both reductions", [] {
  const Index size = RandomPath::kRows + 1;
  const PathSource source{size - 1, 1,
                          [](Monitor&) { return std::make_unique<RandomPath>(); }};
  const Range trials{-4, 4};
  Found envelope{Array::Constant(size, kInfinity), Array::Constant(size, -kInfinity)};
  Found diagonal = envelope;
  for (double trial = trials.from; trial <= trials.to; trial += 0x1p-9) {
    const Array residuals = residuals_at(source, trial);
    Array atoms = trial + residuals - residuals[size - 1];
    const Index rank = (residuals < residuals[size - 1]).count();
    std::sort(atoms.data(), atoms.data() + size);
    envelope = {envelope.lower.min(atoms), envelope.upper.max(atoms)};
    diagonal.lower.head(rank + 1) = diagonal.lower.head(rank + 1).min(trial);
    diagonal.upper.tail(size - rank) = diagonal.upper.tail(size - rank).max(trial);
  }
  for (const ReductionKind kind : {ReductionKind::kEnvelope, ReductionKind::kDiagonal}) {
    const Found& expected = kind == ReductionKind::kEnvelope ? envelope : diagonal;
    const Found found = bounds_of(source, kind, {}, trials);
    expect((found.lower <= expected.lower && found.upper >= expected.upper).all(),
           "the bounds hold all that the trials give");
    expect(are_close(found.lower, expected.lower, 0.01) &&
               are_close(found.upper, expected.upper, 0.01),
           "and no more");
    const Found some = bounds_of(source, kind, {2, 7}, trials);
    expect(are_close(some.lower, values_at(found.lower, {2, 7})) &&
               are_close(some.upper, values_at(found.upper, {2, 7})),
           "two ranks alone get the same bounds");
  }
});

void expect_steps(const PathSource& source, Array atoms) {
  std::sort(atoms.data(), atoms.data() + atoms.size());
  const Found found = bounds_of(source, ReductionKind::kDiagonal);
  expect(are_close(found.lower.tail(atoms.size()), atoms) && found.lower[0] == -kInfinity,
         "the lower bounds are the sorted atoms");
  expect(are_close(found.upper.head(atoms.size()), atoms), "and so are the upper ones");
}

const Test kCells("the path of cells", [] {
  const Matrix atoms = normals(8, 1, 1).replicate(1, 2);
  const Array middles = Eigen::Array2d(0.3, -2);
  const Array edges = Eigen::Array3d(-kInfinity, 0.1, kInfinity);
  expect_steps(cell_path(view_of(atoms), view_of(middles), view_of(edges)), atoms.col(0));
});

const Test kCross("the cross-conformal path", [] {
  const Matrix forecasts = normals(1, 2, 1);
  const Array scores = normals(4, 1, 2);
  const Array scale = Array::Constant(1, 3);
  const Indices folds{0, 1, 1, 0};
  expect_steps(
      cross_path(
          {view_of(forecasts), folds, {nullptr, 0, 0}, view_of(scores), view_of(scale)}),
      values_at(forecasts.transpose().array(), folds) + 3 * scores);
});

}  // namespace

}  // namespace rdps
