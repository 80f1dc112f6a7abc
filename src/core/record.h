// A trained model as plain data: numbers, bytes, and lists of those. The glue turns a
// record into an R list and back, so this is also the form in which a model is saved.
#ifndef RDPS_CORE_RECORD_H
#define RDPS_CORE_RECORD_H

#include "core/types.h"

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace rdps {

using Bytes = std::vector<std::uint8_t>;
using Indices = std::vector<Index>;

struct BytesView {
  const std::uint8_t* data;
  Index size;
};

// Copies share their numbers and bytes. To read a record as a kind that it is not, or to
// ask for a field that it lacks, throws.
class Record {
 public:
  enum class Kind { kList, kVector, kMatrix, kBytes };

  static Record of_number(double value);
  static Record of_vector(Array values);
  static Record of_matrix(Matrix values);
  static Record of_bytes(Bytes bytes);
  // They are stored as R counts them, from 1.
  static Record of_indices(const Indices& indices);
  // These borrow memory that the caller keeps alive.
  static Record viewing(MatrixView values, Kind kind);
  static Record viewing(BytesView bytes);

  // Appends to a list. The name may be empty.
  Record& add(std::string name, Record value);
  Record& add(std::string name, double value);

  Kind kind() const { return kind_; }
  const std::vector<std::string>& names() const { return names_; }
  const std::vector<Record>& items() const { return items_; }
  bool has(std::string_view name) const;
  const Record& operator[](std::string_view name) const;

  double number() const;
  ArrayView vector() const;
  MatrixView matrix() const;
  BytesView bytes() const;
  // Each must be less than `count`.
  Indices indices(Index count) const;

 private:
  Kind kind_ = Kind::kList;
  std::vector<std::string> names_;
  std::vector<Record> items_;
  const void* data_ = nullptr;
  Index rows_ = 0;
  Index columns_ = 0;
  std::shared_ptr<const void> owner_;
};

}  // namespace rdps

#endif
