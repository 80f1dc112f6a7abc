// What the tests of the core share. They need no R; tools/check-cpp.sh builds and runs
// them.
#ifndef RDPS_TESTING_H
#define RDPS_TESTING_H

#include "core/parallel.h"
#include "core/path.h"
#include "core/random.h"
#include "core/statistics.h"

#include <functional>
#include <string>

namespace rdps {

// An object of this class adds a test to those that main() runs.
struct Test {
  Test(const char* name, void (*run)());
};

void expect(bool holds, const std::string& what);
bool are_close(const Array& a, const Array& b, double tolerance = 1e-8);

// It has one thread.
Monitor& quiet_monitor();

Matrix normals(Index rows, Index columns, std::uint64_t seed);

// What the path of the first new row gives as the N residuals, at one trial outcome.
Array residuals_at(const PathSource& source, double trial);

// The residuals of N rows, of which the last is new, from their predictors and outcomes.
using Scorer = std::function<Array(const Matrix& x, const Array& y)>;

// A path must treat the N rows alike, so their residuals must stay with them when another
// row takes the last place. Only the rows from `first` on do.
void expect_symmetric(const Scorer& scorer, const Matrix& x, Array y, Index first = 0);

}  // namespace rdps

#endif
