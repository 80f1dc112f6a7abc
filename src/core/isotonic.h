// Isotonic regression, by pooling adjacent values.
#ifndef RDPS_CORE_ISOTONIC_H
#define RDPS_CORE_ISOTONIC_H

#include "core/types.h"

#include <vector>

namespace rdps {

// The increasing values nearest to `values`, by weighted least squares.
inline Array isotonic(const Array& values, const Array& weights) {
  struct Block {
    double mean;
    double weight;
    Index size;
  };
  std::vector<Block> blocks;
  for (Index j = 0; j < values.size(); ++j) {
    Block block{values[j], weights[j], 1};
    while (!blocks.empty() && blocks.back().mean >= block.mean) {
      const Block& before = blocks.back();
      block.weight += before.weight;
      block.mean += (before.mean - block.mean) * before.weight / block.weight;
      block.size += before.size;
      blocks.pop_back();
    }
    blocks.push_back(block);
  }
  Array out(values.size());
  Index at = 0;
  for (const Block& block : blocks) {
    out.segment(at, block.size) = block.mean;
    at += block.size;
  }
  return out;
}

}  // namespace rdps

#endif
