// Random numbers that are the same on every platform and with any number of threads.
#ifndef RDPS_CORE_RANDOM_H
#define RDPS_CORE_RANDOM_H

#include <cstddef>
#include <cstdint>

namespace rdps {

// One step of the SplitMix64 generator.
constexpr std::uint64_t kGoldenStep = 0x9e3779b97f4a7c15;
constexpr std::uint64_t scramble(std::uint64_t bits) {
  bits += kGoldenStep;
  bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9;
  bits = (bits ^ (bits >> 27)) * 0x94d049bb133111eb;
  return bits ^ (bits >> 31);
}

class Random {
 public:
  // Each seed has many independent streams, such as one for each tree.
  Random(std::uint64_t seed, std::ptrdiff_t stream)
      : state_(scramble(scramble(seed) ^ static_cast<std::uint64_t>(stream))) {}

  // The stream's number at `place`, strictly between 0 and 1.
  double at(std::ptrdiff_t place) const {
    const std::uint64_t bits =
        scramble(state_ + static_cast<std::uint64_t>(place) * kGoldenStep);
    return (static_cast<double>(bits >> 12) + 0.5) * 0x1p-52;
  }
  // These count down from -1, and so never meet the places of rows.
  double uniform() { return at(--place_); }
  int below(int count) { return static_cast<int>(uniform() * count); }

 private:
  std::uint64_t state_;
  std::ptrdiff_t place_ = 0;
};

}  // namespace rdps

#endif
