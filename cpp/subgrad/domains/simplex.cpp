#include "subgrad/domains/simplex.hpp"

#include <numeric>

#include "subgrad/domains/expansion.hpp"

namespace subgrad {

double Simplex::slope_limit(View x, View g) const {
  const double least = std::ranges::min(g);
  double sum = 0;
  for (size_t j = 0; j < size(); ++j) sum += (g[j] - least) * x[j];
  return sum;
}

void Simplex::frame_slope(Span g) const {
  const double mean = std::reduce(g.begin(), g.end()) / static_cast<double>(size());
  for (double& entry : g) entry -= mean;
}

// Michelot's algorithm: the threshold rises until the entries above it stop changing.
void Simplex::project(Span x) const {
  const double total = std::accumulate(x.begin(), x.end(), 0.0);
  if (std::ranges::min(x) >= 0 && std::abs(total - 1) <= 4 * kEpsilon) return;
  const double largest = std::ranges::max(x);
  const double shift = std::abs(largest) > 1 ? largest : 0;  // or the sum of 1 is lost in rounding
  double threshold = -kInfinity;
  for (size_t kept = size() + 1;;) {
    double sum = 0;
    size_t count = 0;
    for (const double entry : x) {
      if (entry - shift <= threshold) continue;
      sum += entry - shift;
      ++count;
    }
    if (count >= kept || count == 0) break;
    kept = count;
    threshold = (sum - 1) / static_cast<double>(count);
  }
  for (double& entry : x) entry = std::max(0.0, entry - shift - threshold);
}

void Simplex::expand_sum(View at, View pull, size_t offset, Expansion& out) const {
  const double missing = 1 - std::accumulate(at.begin(), at.end(), 0.0);
  const double slope_on_side = -dot(at, pull) - dot(at, View(out.slope).subspan(offset));
  out.tangents.push_back({offset, Vector(size(), 1), missing, missing, slope_on_side});
}

LinearMinimum Simplex::linear_minimum(View g, View /*center*/, double /*radius*/) const {
  return {std::ranges::min(g), 0};
}

void Simplex::bounds(Span lower, Span upper) const {
  set_all(lower, 0);
  set_all(upper, 1);
}

void Simplex::supporting_rows(View /*x*/, const RowSink& sink) const {
  sink(0, Vector(size(), 1), 1, 1);
}

}  // namespace subgrad
