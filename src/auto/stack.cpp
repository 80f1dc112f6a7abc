#include "auto/stack.h"

#include "auto/inputs.h"
#include "core/statistics.h"
#include "models/leaves.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace rdps {

Matrix bounded(Matrix forecasts, const OutcomeMap& map, const StackSettings& settings) {
  forecasts = forecasts.cwiseMax(map.from_unit(-settings.member_reach))
                  .cwiseMin(map.from_unit(1 + settings.member_reach));
  return forecasts;
}

Matrix stack_features(const Matrix& forecasts, const Array& weights,
                      const Nearby& nearby) {
  const Array forecast = combine_columns(forecasts, weights);
  Array squares = Array::Zero(forecast.size());
  for (Index j = 0; j < forecasts.cols(); ++j) {
    squares += (forecasts.col(j).array() - forecast).square();
  }
  Matrix out(forecast.size(), kFeatureCount);
  out.col(kForecast) = forecast;
  out.col(kDoubt) = (squares / static_cast<double>(forecasts.cols())).sqrt();
  out.col(kGap) = nearby.gap;
  out.col(kNearSize) = nearby.near_size;
  out.col(kAroundSize) = nearby.around_size;
  out.col(kLogSpread) = nearby.log_spread;
  return out.unaryExpr(&without_last_bits);
}

Stack::Stack(const Record& record)
    : record_(record),
      settings_(StackSettings::load(record["settings"])),
      map_(OutcomeMap::load(record["map"])),
      process_(record["process"], settings_),
      used_(record["used"].indices(size_of(record["members"].items()))) {
  require_shape(record["weights"].vector().size() == size_of(record["members"].items()));
  weights_ = values_at(record["weights"].vector(), used_);
}

MemberRows Stack::read(const Eigen::Ref<const Matrix>& x) const {
  const Record& reader = record_["reader"];
  MemberRows out{placed_columns(reader["places"], x), {}, {}};
  out.columns.numbers =
      with_components(record_["components"], std::move(out.columns.numbers));
  out.binned = to_bins(reader["bins"], out.columns);
  return out;
}

Matrix Stack::leaves(const Binned& binned, Monitor& monitor) const {
  if (leaf_height() == 0) return {binned.rows, 0};
  return leaf_names(record_["members"][kLeafMember], binned, monitor);
}

Matrix Stack::leaves(const Eigen::Ref<const Matrix>& x, Monitor& monitor) const {
  return leaf_height() == 0 ? Matrix(x.rows(), 0) : leaves(read(x).binned, monitor);
}

Matrix Stack::forecasts(const MemberRows& rows, Monitor& monitor) const {
  const Record& members = record_["members"];
  Matrix out(rows.base.size(), size_of(used_));
  for (Index j = 0; j < out.cols(); ++j) {
    out.col(j) = member_named(members.names()[used_[j]])
                     .predict(members.items()[used_[j]], rows, settings_, monitor);
  }
  return bounded(std::move(out), map_, settings_);
}

Array Stack::targets(MatrixView x, Monitor& monitor) const {
  MemberRows rows = read(x);
  rows.base =
      process_.forecasts(process_.kernel().points(process_.view(rows.columns)), monitor);
  return combine_columns(forecasts(rows, monitor), weights_);
}

void Stack::predict(MatrixView x, MatrixView root, Monitor& monitor,
                    const std::function<void(Index, const StackBatch&)>& visit) const {
  const Index most = is_dense() ? 1024 : 16384;
  for (Index first = 0; first < x.rows(); first += most) {
    MemberRows rows = read(x.middleRows(first, std::min(most, x.rows() - first)));
    StackBatch batch;
    batch.view = process_.view(rows.columns);
    batch.points = process_.kernel().points(batch.view);
    Nearby nearby = process_.look(batch.points, monitor);
    if (is_dense()) {
      batch.posterior = process_.posterior(batch.points, root, monitor);
      nearby.log_spread = batch.posterior.scales.unaryExpr(
          [](double scale) { return std::log1p(1 / (scale * scale)) / 2; });
    }
    batch.leaves = leaves(rows.binned, monitor);
    rows.base = nearby.forecast;
    const Matrix features = stack_features(forecasts(rows, monitor), weights_, nearby);
    // Trees do not know that a row is far from all that they saw.
    const Array beyond =
        process_.distances_outside(batch.points).min(settings_.farthest_widening);
    batch.knots = predict_knots(record_["spread"], rows.binned, features,
                                (1 + beyond.square()).sqrt(), map_, settings_, monitor);
    batch.forecast = features.col(kForecast).unaryExpr(
        [&](double target) { return map_.to_outcome(target); });
    visit(first, batch);
  }
}

}  // namespace rdps
