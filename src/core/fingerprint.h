// Short keys by which a fit knows a row again, the same on every platform.
#ifndef RDPS_CORE_FINGERPRINT_H
#define RDPS_CORE_FINGERPRINT_H

#include "core/random.h"

#include <cmath>
#include <cstdint>
#include <cstring>
#include <string_view>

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

}  // namespace rdps

#endif
