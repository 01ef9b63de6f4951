// Maximises 3x + 4y on a polygon of 100,000 sides around the unit circle. The answer is nearly 5.
#include <iostream>
#include <numbers>

#include "subgrad/subgrad.hpp"

int main() {
  namespace sg = subgrad;
  constexpr int kSides = 100'000;
  sg::Vector normals;
  for (int i = 0; i < kSides; ++i) {
    const double angle = 2 * std::numbers::pi * i / kSides;
    normals.insert(normals.end(), {std::cos(angle), std::sin(angle)});
  }
  const double one = 1;
  const sg::Problem problem{.objective = sg::make_linear({-3, -4}),
                            .domain = sg::make_euclidean(2),
                            .constraints = {sg::make_linear_constraints(
                                sg::Matrix::row_major(normals.data(), kSides, 2),
                                sg::repeated(sg::kMinusInfinity), sg::repeated(one))}};
  const sg::Result result = sg::solve(problem);
  std::cout << result.message << "\nmaximum " << -result.fun << " at (" << result.x[0] << ", "
            << result.x[1] << ")\n";
  return result.status == sg::Status::kOptimal && std::abs(result.fun + 5) < 1e-5 ? 0 : 1;
}
