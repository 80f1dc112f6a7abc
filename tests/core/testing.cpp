#include "testing.h"

#include "models/wide.h"

#include <exception>
#include <iostream>
#include <utility>
#include <vector>

namespace rdps {

namespace {

std::vector<std::pair<const char*, void (*)()>>& all_tests() {
  static std::vector<std::pair<const char*, void (*)()>> tests;
  return tests;
}

const char* current = "";
int failures = 0;

class Probe final : public PathSink {
 public:
  explicit Probe(double trial) : trial_(trial) {}

  void begin(double forecast, double /*tolerance*/) override {
    time_ = trial_ - forecast;
  }
  void warp(const Warp& warp, double forecast) override {
    time_ = warp.forward(trial_) - forecast;
  }
  void map_back(const Knots& knots, double forecast, double /*spread*/) override {
    time_ = knots.score(trial_, false) - forecast;
  }
  void piece(Range range, const Residuals& residuals) override {
    if (time_ < range.from || time_ > range.to) return;
    found = residuals.offset;
    if (residuals.still) {
      found[found.size() - 1] += time_ / residuals.unit;
    } else {
      found += time_ * residuals.slope;
    }
  }
  void unbounded() override {}
  void loosen(double /*tolerance*/) override {}

  Array found;

 private:
  double trial_;
  double time_ = 0;
};

}  // namespace

Test::Test(const char* name, void (*run)()) { all_tests().emplace_back(name, run); }

void expect(bool holds, const std::string& what) {
  if (holds) return;
  std::cerr << "Failed: " << current << ": " << what << "\n";
  ++failures;
}

bool are_close(const Array& a, const Array& b, double tolerance) {
  return a.size() == b.size() && a.size() > 0 &&
         (a == b || (a - b).abs() <= tolerance * (1 + a.abs().min(b.abs()))).all();
}

Monitor& quiet_monitor() {
  static Monitor monitor(1, [](std::ptrdiff_t) {});
  return monitor;
}

Matrix normals(Index rows, Index columns, std::uint64_t seed) {
  Random random(seed, 0);
  Matrix out(rows, columns);
  for (Index k = 0; k < out.size(); ++k) out(k) = normal_quantile(random.uniform());
  return out;
}

Array residuals_at(const PathSource& source, double trial) {
  Probe probe(trial);
  source.make(quiet_monitor())->trace(0, probe);
  expect(probe.found.size() == source.training + 1, "some piece holds the trial outcome");
  return probe.found;
}

void expect_symmetric(const Scorer& scorer, const Matrix& x, Array y, Index first) {
  const Index last = y.size() - 1;
  for (const double trial : {y[last], y.minCoeff() - 3, y.maxCoeff() + 0.4}) {
    y[last] = trial;
    const Array expected = scorer(x, y);
    expect(standard_deviation(expected) > 0, "the residuals differ");
    for (Index row = first; row < last; row += 3) {
      Matrix other_x = x;
      Array other_y = y;
      other_x.row(row).swap(other_x.row(last));
      std::swap(other_y[row], other_y[last]);
      Array found = scorer(other_x, other_y);
      std::swap(found[row - first], found[last - first]);
      expect(are_close(found, expected, 1e-6),
             "row " + std::to_string(row) + " could be the new one");
    }
  }
}

}  // namespace rdps

// Every test runs with the widest instructions, and with the portable ones.
int main() {
  for (const bool portable : {false, true}) {
    rdps::portable_only = portable;
    for (const auto& [name, run] : rdps::all_tests()) {
      rdps::current = name;
      try {
        run();
      } catch (const std::exception& error) {
        rdps::expect(false, error.what());
      }
    }
  }
  std::cout << rdps::all_tests().size() << " tests, " << rdps::failures << " failures\n";
  return rdps::failures == 0 ? 0 : 1;
}
