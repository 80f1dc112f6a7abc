#include "models/spline.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

namespace rdps {

namespace {

// Beyond this many ranges away, the filter's cubes could overflow.
constexpr double kFarthest = 1e30;

// The filter for increasing knots. Its state is the curve's height and slope. They start
// with a variance of 1, which the free line makes irrelevant but which keeps the first
// rows from cancelling.
class Filter {
 public:
  Filter(Array knots, double lambda)
      : knots_(std::move(knots)), lambda_(lambda), steps_(knots_.size()) {
    double heights = 1;
    double both = 0;
    double slopes = 1;
    for (Index i = 0; i < size(); ++i) {
      const double precision = 1 / (heights + lambda);
      const double gap = i + 1 < size() ? knots_[i + 1] - knots_[i] : 0;
      const double keep = lambda * precision;
      steps_[i] = {gap, precision, (heights + gap * both) * precision, both * precision,
                   keep - gap * both * precision};
      slopes = std::max(slopes - both * both * precision, 0.0);
      heights = keep * (heights + 2 * gap * both) + gap * gap * (slopes + gap / 3);
      both = keep * both + gap * (slopes + gap / 2);
      slopes += gap;
    }
    add_free({1, 0});
    if (knots_[size() - 1] > knots_[0]) add_free({0, 1});
  }

  Index size() const { return knots_.size(); }

  // M times `values`. With `line`, that gets the free line's two coefficients.
  Array residuals(const Array& values, Line* line = nullptr) const {
    Array white = whiten(values);
    Line fitted{0, 0};
    for (const Free& free : free_) {
      const double loading = (free.white * white).sum();
      white -= loading * free.white;
      fitted = {fitted.offset + loading * free.line.offset,
                fitted.slope + loading * free.line.slope};
    }
    if (line != nullptr) *line = fitted;
    return lambda_ * unwhiten(white);
  }

  Array diagonal() const {
    Array out(size());
    double a = 0;  // the information that the later rows have on the next state
    double b = 0;
    double c = 0;
    for (Index i = size() - 1; i >= 0; --i) {
      const Step& s = steps_[i];
      out[i] = s.precision + s.height * (a * s.height + 2 * b * s.slope) +
               c * s.slope * s.slope;
      const double first = a * s.stay - b * s.slope;
      const double second = b * s.stay - c * s.slope;
      c += s.gap * (2 * b + a * s.gap);
      b = first * s.gap + second;
      a = s.precision + first * s.stay - second * s.slope;
    }
    for (const Free& free : free_) out -= unwhiten(free.white).square();
    return (lambda_ * out).max(0);
  }

 private:
  // From one knot to the next: the precision of its innovation, and how far that moves
  // the next height and slope.
  struct Step {
    double gap;
    double precision;
    double height;
    double slope;
    double stay;  // 1 - height, which a small lambda would lose in the subtraction
  };
  // A line whose whitened values have length 1, at right angles to those before it.
  struct Free {
    Array white;
    Line line;
  };

  void add_free(Line line) {
    Free free{whiten(line), line};
    for (const Free& earlier : free_) {
      const double loading = (earlier.white * free.white).sum();
      free.white -= loading * earlier.white;
      free.line.offset -= loading * earlier.line.offset;
    }
    const double length = std::sqrt(free.white.square().sum());
    free_.push_back(
        {free.white / length, {free.line.offset / length, free.line.slope / length}});
  }

  // The standardised innovations, W values with W'W the inverse of S. Each comes from the
  // one before: at a repeated knot, subtracting the prediction would leave only rounding.
  Array whiten(const Array& values) const {
    Array out(size());
    double carried = 0;  // the last value, less the prediction of the next
    double slope = 0;
    for (Index i = 0; i < size(); ++i) {
      const Step& s = steps_[i];
      const double innovation = (values[i] - (i > 0 ? values[i - 1] : 0)) + carried;
      out[i] = innovation * std::sqrt(s.precision);
      carried = s.stay * innovation - s.gap * slope;
      slope += s.slope * innovation;
    }
    return out;
  }

  // The same for a line from the first knot, whose slope the filter soon learns too.
  Array whiten(Line error) const {
    Array out(size());
    for (Index i = 0; i < size(); ++i) {
      const Step& s = steps_[i];
      out[i] = error.offset * std::sqrt(s.precision);
      error = {s.stay * error.offset + s.gap * error.slope,
               error.slope - s.slope * error.offset};
    }
    return out;
  }

  // W' white.
  Array unwhiten(const Array& white) const {
    Array out(size());
    double height = 0;
    double slope = 0;
    for (Index i = size() - 1; i >= 0; --i) {
      const Step& s = steps_[i];
      const double fresh = white[i] * std::sqrt(s.precision) - s.slope * slope;
      out[i] = fresh - s.height * height;
      slope += s.gap * height;
      height = fresh + s.stay * height;
    }
    return out;
  }

  Array knots_;
  double lambda_;
  std::vector<Step> steps_;
  std::vector<Free> free_;
};

Array in_order(const SplineProblem& problem, const Eigen::Ref<const Array>& values) {
  const Index size = problem.x.size();
  require_shape(size > 0 && values.size() == size &&
                static_cast<Index>(problem.order.size()) == size);
  Array out(size);
  for (Index k = 0; k < size; ++k) {
    require_shape(problem.order[k] >= 0 && problem.order[k] < size);
    out[k] = values[problem.order[k]];
  }
  return out;
}

class SplineSmoother final : public Smoother {
 public:
  SplineSmoother(const SplineProblem& problem, ArrayView points)
      : problem_(problem),
        points_(points),
        knots_(in_order(problem, problem.x)),
        filter_(knots_, problem.lambda) {}

  Index size() const override { return knots_.size(); }
  Index new_rows() const override { return points_.size(); }
  double floor() const override { return problem_.floor; }

  // The new row's column of M is (-g, 1) / s. The filter runs toward a row that lies
  // outside the others, never away from it.
  void extend(Index first, Index count, Extension& out, Monitor& monitor) const override {
    const Index n = size();
    out.weights.setZero(n, count);
    out.inflation.setConstant(count, kInfinity);
    out.tolerance.setConstant(count, problem_.tolerance);
    Array knots(n + 1);
    for (Index j = 0; j < count; ++j) {
      if (n > 10000) monitor.poll();
      const double x = points_[first + j];
      if (!(std::abs(x) < kFarthest) || (knots_[0] == knots_[n - 1] && x != knots_[0]))
        continue;
      const bool mirrored = x < knots_[0];
      const Index place =
          mirrored
              ? n
              : std::upper_bound(knots_.data(), knots_.data() + n, x) - knots_.data();
      if (mirrored) {
        knots << -knots_.reverse(), -x;
      } else {
        knots << knots_.head(place), x, knots_.tail(n - place);
      }
      const Array column =
          Filter(knots, problem_.lambda).residuals(Vector::Unit(n + 1, place));
      if (!(column[place] > 0)) continue;
      out.inflation[j] = 1 / column[place];
      for (Index k = 0; k < n; ++k) {
        const Index at = mirrored ? n - 1 - k : k + (k >= place ? 1 : 0);
        out.weights(problem_.order[k], j) = -column[at] / column[place];
      }
    }
  }

  Matrix residuals(const Matrix& outcomes, Monitor& monitor) const override {
    Matrix out(outcomes.rows(), outcomes.cols());
    for (Index j = 0; j < out.cols(); ++j) {
      monitor.poll();
      const Array found = filter_.residuals(in_order(problem_, outcomes.col(j).array()));
      for (Index k = 0; k < size(); ++k) out(problem_.order[k], j) = found[k];
    }
    return out;
  }

 private:
  SplineProblem problem_;
  ArrayView points_;
  Array knots_;
  Filter filter_;
};

}  // namespace

Array spline_diagonal(const SplineProblem& problem) {
  const Array sorted = Filter(in_order(problem, problem.x), problem.lambda).diagonal();
  Array out(sorted.size());
  for (Index k = 0; k < out.size(); ++k) out[problem.order[k]] = sorted[k];
  return out;
}

// The curve starts as the free line, and at each knot its third derivative jumps by the
// residual over lambda. Its height there is taken afresh from the fitted value.
Array predict_spline(const SplineProblem& problem, ArrayView outcomes, ArrayView points) {
  const Array knots = in_order(problem, problem.x);
  const Array y = in_order(problem, outcomes);
  const Index size = knots.size();
  Line line{0, 0};
  const Array residuals = Filter(knots, problem.lambda).residuals(y, &line);
  Eigen::Array<double, 4, Eigen::Dynamic> terms(4, size);
  double slope = line.slope;
  double second = 0;
  double third = 0;
  for (Index i = 0; i < size; ++i) {
    third += residuals[i] / problem.lambda;
    terms.col(i) << y[i] - residuals[i], slope, second / 2, third / 6;
    const double gap = i + 1 < size ? knots[i + 1] - knots[i] : 0;
    slope += gap * (second + gap * third / 2);
    second += gap * third;
  }
  return points.unaryExpr([&](double x) {
    const Index after =
        std::upper_bound(knots.data(), knots.data() + size, x) - knots.data();
    const auto term = terms.col(std::max<Index>(after - 1, 0));
    const double gap = x - knots[std::max<Index>(after - 1, 0)];
    const double curve = after > 0 && after < size ? gap * (term[2] + gap * term[3]) : 0;
    return term[0] + gap * (term[1] + curve);
  });
}

std::shared_ptr<const Smoother> make_spline_smoother(const SplineProblem& problem,
                                                     ArrayView points) {
  return std::make_shared<SplineSmoother>(problem, points);
}

}  // namespace rdps
