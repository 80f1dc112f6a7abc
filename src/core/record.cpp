#include "core/record.h"

#include <algorithm>
#include <stdexcept>
#include <utility>

namespace rdps {

Record Record::viewing(MatrixView values, Kind kind) {
  Record out;
  out.kind_ = kind;
  out.data_ = values.data();
  out.rows_ = values.rows();
  out.columns_ = values.cols();
  return out;
}

Record Record::viewing(BytesView bytes) {
  Record out;
  out.kind_ = Kind::kBytes;
  out.data_ = bytes.data;
  out.rows_ = bytes.size;
  return out;
}

Record Record::of_number(double value) { return of_vector(Array::Constant(1, value)); }

Record Record::of_vector(Array values) {
  const auto owner = std::make_shared<const Array>(std::move(values));
  Record out = viewing({owner->data(), owner->size(), 1}, Kind::kVector);
  out.owner_ = owner;
  return out;
}

Record Record::of_matrix(Matrix values) {
  const auto owner = std::make_shared<const Matrix>(std::move(values));
  Record out = viewing(view_of(*owner), Kind::kMatrix);
  out.owner_ = owner;
  return out;
}

Record Record::of_bytes(Bytes bytes) {
  const auto owner = std::make_shared<const Bytes>(std::move(bytes));
  Record out = viewing(BytesView{owner->data(), size_of(*owner)});
  out.owner_ = owner;
  return out;
}

Record Record::of_indices(const Indices& indices) {
  Array values(size_of(indices));
  for (Index i = 0; i < values.size(); ++i)
    values[i] = static_cast<double>(indices[i] + 1);
  return of_vector(std::move(values));
}

Record& Record::add(std::string name, Record value) {
  names_.push_back(std::move(name));
  items_.push_back(std::move(value));
  return *this;
}

Record& Record::add(std::string name, double value) {
  return add(std::move(name), of_number(value));
}

bool Record::has(std::string_view name) const {
  return std::find(names_.begin(), names_.end(), name) != names_.end();
}

const Record& Record::operator[](std::string_view name) const {
  const auto found = std::find(names_.begin(), names_.end(), name);
  if (found == names_.end()) {
    throw std::invalid_argument("the fit has no `" + std::string(name) + "`");
  }
  return items_[found - names_.begin()];
}

MatrixView Record::matrix() const {
  require_shape(kind_ == Kind::kVector || kind_ == Kind::kMatrix);
  return {static_cast<const double*>(data_), rows_, columns_};
}

ArrayView Record::vector() const { return {matrix().data(), rows_ * columns_}; }

double Record::number() const {
  require_shape(vector().size() == 1);
  return vector()[0];
}

BytesView Record::bytes() const {
  require_shape(kind_ == Kind::kBytes);
  return {static_cast<const std::uint8_t*>(data_), rows_};
}

Indices Record::indices(Index count) const {
  const ArrayView values = vector();
  Indices out(values.size());
  for (Index i = 0; i < values.size(); ++i) {
    require_shape(values[i] >= 1 && values[i] <= static_cast<double>(count));
    out[i] = static_cast<Index>(values[i]) - 1;
  }
  return out;
}

}  // namespace rdps
