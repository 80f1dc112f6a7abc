// Numeric types shared by the whole core.
#ifndef RDPS_CORE_TYPES_H
#define RDPS_CORE_TYPES_H

#include <Eigen/Core>

#include <algorithm>
#include <limits>
#include <stdexcept>

namespace rdps {

using Index = Eigen::Index;
using Array = Eigen::ArrayXd;
using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;

// Read-only views of memory that the caller owns and keeps alive.
using ArrayView = Eigen::Map<const Array>;
using MatrixView = Eigen::Map<const Matrix>;
using IntegersView = Eigen::Map<const Eigen::ArrayXi>;
using IndexView = Eigen::Map<const Eigen::MatrixXi>;

inline ArrayView view_of(const Array& x) { return {x.data(), x.size()}; }
inline MatrixView view_of(const Matrix& x) { return {x.data(), x.rows(), x.cols()}; }

template <typename Container>
Index size_of(const Container& items) {
  return static_cast<Index>(items.size());
}

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kEpsilon = std::numeric_limits<double>::epsilon();

// The rounding error allowed to a well-conditioned fit, as a share of the data's spread.
constexpr double kTolerance = 1e-11;

// A diagonal entry of I - H, found by subtraction, is a leverage of 1 at or below this.
constexpr double kLeverageFloor = 0x1p-33;

// The rounding error of such an entry, for a smoother whose floor is `floor`. A spline
// subtracts terms the size of its penalty, and its floor is at least 64 such errors.
constexpr double diagonal_error(double floor) {
  return std::min(16 * kEpsilon, floor / 64);
}

// A closed interval, whose ends may be infinite.
struct Range {
  double from;
  double to;
};

struct Line {
  double offset;
  double slope;
  double at(double time) const { return offset + slope * time; }
};

// Guards the sizes that views are trusted to have, so that a damaged model is an error.
inline void require_shape(bool holds) {
  if (!holds) throw std::invalid_argument("the parts of the fit differ in size");
}

}  // namespace rdps

#endif
