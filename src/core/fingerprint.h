// Short keys by which a fit knows a row again, the same on every platform.
#ifndef RDPS_CORE_FINGERPRINT_H
#define RDPS_CORE_FINGERPRINT_H

#include "core/random.h"
#include "core/types.h"

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string_view>
#include <vector>

namespace rdps {

// Saved fits hold these keys, so the arithmetic here is part of the saved format.
class Fingerprint {
 public:
  // The last four digits or so are left out, as writing a number to a file changes them.
  void add(double value) {
    std::uint64_t bits = ~std::uint64_t{0};
    if (!std::isnan(value)) {
      const double unsigned_zero = value == 0 ? 0 : value;
      std::memcpy(&bits, &unsigned_zero, sizeof bits);
      bits = (bits + (std::uint64_t{1} << (kDropped - 1))) >> kDropped;
    }
    mix(bits);
  }

  void add(std::string_view text) {
    for (const char letter : text) mix(static_cast<unsigned char>(letter));
  }

  // A whole number that a double holds exactly.
  double key() const { return static_cast<double>(state_ >> 11); }

 private:
  static constexpr int kDropped = 13;

  void mix(std::uint64_t bits) { state_ = scramble(state_ ^ bits); }

  std::uint64_t state_ = 0;
};

// Whether each of `keys` is among the `known` ones. Keys are evenly spread already, so
// their last bits give their place in a table.
inline std::vector<bool> are_known_keys(ArrayView keys, ArrayView known) {
  std::size_t size = 16;
  while (size < 3 * static_cast<std::size_t>(known.size()) / 2) size *= 2;
  constexpr double kEmpty = -1;
  std::vector<double> table(size, kEmpty);
  const auto place_of = [&](double key) {
    require_shape(key >= 0 && key < 0x1p53);
    std::size_t at = static_cast<std::uint64_t>(key) & (size - 1);
    while (table[at] != kEmpty && table[at] != key) at = (at + 1) & (size - 1);
    return at;
  };
  for (Index i = 0; i < known.size(); ++i) table[place_of(known[i])] = known[i];
  std::vector<bool> out(keys.size());
  for (Index i = 0; i < keys.size(); ++i) out[i] = table[place_of(keys[i])] != kEmpty;
  return out;
}

}  // namespace rdps

#endif
