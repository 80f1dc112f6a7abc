// Sorting for values that arrive almost in order.
#ifndef RDPS_CORE_SORT_H
#define RDPS_CORE_SORT_H

#include "core/types.h"

#include <algorithm>
#include <vector>

namespace rdps {

struct Keyed {
  double value;
  Index index;
};

// Insertion sort on `.value`, which hands over to std::sort when the disorder is large.
template <typename Item>
void sort_nearly_sorted(std::vector<Item>& items) {
  Item* const first = items.data();
  const auto size = static_cast<Index>(items.size());
  Index budget = 256;
  for (Index i = 1; i < size; ++i) {
    budget += 32;
    if (!(first[i].value < first[i - 1].value)) continue;
    const Item item = first[i];
    Index j = i;
    do {
      first[j] = first[j - 1];
      --j;
    } while (j > 0 && item.value < first[j - 1].value);
    first[j] = item;
    budget -= i - j;
    if (budget < 0) {
      std::sort(items.begin(), items.end(),
                [](const Item& a, const Item& b) { return a.value < b.value; });
      return;
    }
  }
}

// Starts each sort from the order that the last one found. The atoms of two pieces, or
// of two new rows, follow the same training residuals, so this takes about linear time.
class RememberedOrder {
 public:
  const std::vector<Keyed>& sort(const double* values, Index size) {
    if (static_cast<Index>(items_.size()) != size) {
      items_.resize(size);
      for (Index i = 0; i < size; ++i) items_[i].index = i;
    }
    for (Keyed& item : items_) item.value = values[item.index];
    sort_nearly_sorted(items_);
    return items_;
  }

 private:
  std::vector<Keyed> items_;
};

}  // namespace rdps

#endif
