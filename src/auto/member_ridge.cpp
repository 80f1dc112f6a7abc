// A ridge regression on all the numbers, whose penalty has the least leave-one-out error.
#include "auto/inputs.h"
#include "auto/member.h"
#include "core/statistics.h"
#include "models/process.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <utility>

namespace rdps {

namespace {

struct RidgeFit {
  double intercept;
  Array slopes;
  Array errors;  // held out

  double loss() const { return errors.allFinite() ? errors.square().sum() : kInfinity; }
};

// Works with the products of the columns or of the rows, whichever are fewer.
class Ridge {
 public:
  Ridge(Matrix x, Array y, Monitor& monitor)
      : x_(std::move(x)),
        y_(std::move(y)),
        means_(x_.colwise().mean()),
        dense_(monitor, true) {
    x_.rowwise() -= means_;
    const Operand tall = is_wide() ? Operand(x_).transposed() : Operand(x_);
    dense_.multiply(tall.transposed(), tall, gram_, Part::kLower);
  }

  double total_variance() const { return gram_.trace(); }

  RidgeFit fit(double penalty) {
    RidgeFit out{0, Array::Zero(x_.cols()), Array::Constant(y_.size(), kInfinity)};
    is_wide() ? fit_by_rows(penalty, out) : fit_by_columns(penalty, out);
    out.intercept = y_.mean() - means_.dot(out.slopes.matrix());
    return out;
  }

 private:
  bool is_wide() const { return x_.cols() > x_.rows(); }

  void fit_by_rows(double penalty, RidgeFit& out) {
    Process process;
    if (!process.factor(gram_ / penalty, dense_)) return;
    Matrix white;
    Matrix weights;
    process.whiten(y_.matrix(), dense_, white);
    process.unwhiten(white, dense_, weights);
    project(Coordinates::of(x_), weights.data(), out.slopes.data());
    out.slopes /= penalty;
    out.errors = weights.array() / process.diagonal().max(1e-12);
  }

  void fit_by_columns(double penalty, RidgeFit& out) {
    constexpr Index kBatch = 4096;
    Matrix root = gram_;
    root.diagonal().array() += penalty;
    if (!std::isfinite(dense_.invert_root(root))) return;
    Array products(x_.cols());
    project(Coordinates::of(x_), y_.data(), products.data());
    project(Coordinates::of(root), combine_columns(root, products).data(),
            out.slopes.data());
    out.errors = y_ - y_.mean() - combine_columns(x_, out.slopes);
    Matrix white;
    for (Index first = 0; first < x_.rows(); first += kBatch) {
      const Index count = std::min(kBatch, x_.rows() - first);
      dense_.multiply(Operand(root, Part::kLower),
                      Operand(x_.middleRows(first, count)).transposed(), white);
      const Array leverages = white.colwise().squaredNorm().transpose().array() +
                              1 / static_cast<double>(x_.rows());
      out.errors.segment(first, count) /= (1 - leverages).max(1e-8);
    }
  }

  Matrix x_;
  Array y_;
  Eigen::RowVectorXd means_;
  Matrix gram_;
  Dense dense_;
};

// Tries each power of ten from the top, until two in a row are worse, and then looks
// around the best.
double best_penalty(Ridge ridge) {
  const double unit = std::max(ridge.total_variance(), 1e-12);
  double best = 1;
  double least = kInfinity;
  const auto offer = [&](double power) {
    const double loss = ridge.fit(unit * std::pow(10, power)).loss();
    if (loss < least * (1 - 1e-6)) {
      least = loss;
      best = power;
    }
  };
  for (int power = 1; power >= -9 && (power >= -3 || power >= best - 2); --power)
    offer(power);
  for (const double step : {0.5, 0.25}) {
    const double centre = best;
    offer(centre + step);
    offer(centre - step);
  }
  return unit * std::pow(10, best);
}

std::optional<FittedMember> fit_ridge(const MemberTask& task, Monitor& monitor) {
  const Matrix& numbers = task.rows.columns.numbers;
  if (numbers.cols() == 0) return std::nullopt;
  Indices all(numbers.cols());
  std::iota(all.begin(), all.end(), 0);
  const Record inputs = learn_inputs(numbers, all);
  Matrix x = apply_inputs(inputs, numbers, task.settings);
  const Index some = std::min(x.rows(), tuning::kRidgeRows);
  const double penalty =
      best_penalty({x.topRows(some), task.targets.head(some), monitor});
  const RidgeFit fit = Ridge(std::move(x), task.targets, monitor).fit(penalty);
  if (fit.loss() == kInfinity) return std::nullopt;
  return FittedMember{Record()
                          .add("inputs", inputs)
                          .add("intercept", fit.intercept)
                          .add("slopes", Record::of_vector(fit.slopes)),
                      task.targets - fit.errors};
}

Array predict_ridge(const Record& state, const MemberRows& rows,
                    const StackSettings& settings, Monitor& /*monitor*/) {
  const Matrix x = apply_inputs(state["inputs"], rows.columns.numbers, settings);
  return state["intercept"].number() + combine_columns(x, state["slopes"].vector());
}

const Enrolled kRidgeMember({"linear", 3, fit_ridge, predict_ridge});

}  // namespace

}  // namespace rdps
