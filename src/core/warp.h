// An increasing change of the outcome's scale.
#ifndef RDPS_CORE_WARP_H
#define RDPS_CORE_WARP_H

#include <algorithm>
#include <cmath>

namespace rdps {

// Maps [from, from + width] to itself by log(1 + bend * u), and goes on as a straight
// line beyond, so that no far value is magnified without limit. A positive bend evens
// out a long upper tail, and one between -1 and 0 a long lower tail.
//
// Where outcomes pile up at an end, it may also jump there. The inverse is then flat, and
// gives that very outcome for a whole range of values.
struct Warp {
  // How far inside its end a jump is, as a share of the width.
  static constexpr double kInside = 1e-9;

  double from = 0;
  double width = 1;
  double bend = 0;
  double below = 0;  // the heights of the jumps, as shares of the width
  double above = 0;

  bool has_jump() const { return below != 0 || above != 0; }
  bool is_identity() const { return bend == 0 && !has_jump(); }

  // On the unit scale, for `share` between 0 and 1.
  double curve(double share) const {
    return bend == 0 ? share : std::log1p(bend * share) / std::log1p(bend);
  }
  double uncurve(double share) const {
    return bend == 0 ? share : std::expm1(share * std::log1p(bend)) / bend;
  }
  double slope(double share) const {
    return bend == 0 ? 1 : bend / ((1 + bend * share) * std::log1p(bend));
  }

  double forward(double value) const {
    if (is_identity()) return value;
    const double share = (value - from) / width;
    const double inside = std::clamp(share, 0.0, 1.0);
    const double jump = share <= kInside ? -below : share >= 1 - kInside ? above : 0;
    return from + width * (curve(inside) + (share - inside) * slope(inside) + jump);
  }
  double inverse(double value) const {
    if (is_identity()) return value;
    double share = (value - from) / width;
    if (below > 0) share = std::max(share, std::min(share + below, curve(kInside)));
    if (above > 0) share = std::min(share, std::max(share - above, curve(1 - kInside)));
    const double inside = std::clamp(share, 0.0, 1.0);
    const double back = uncurve(inside);
    return from + width * (back + (share - inside) / slope(back));
  }
};

}  // namespace rdps

#endif
