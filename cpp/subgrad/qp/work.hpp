// Estimates of work, in nanoseconds of a typical machine. They only need to be right to within a
// factor of about two, since they choose between methods that differ by far more.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

namespace subgrad {

// One multiplication and addition: with an index, on a vector, and in a tile of a matrix product.
inline constexpr double kSparseWork = 1;
inline constexpr double kVectorWork = 0.25;
inline constexpr double kTileWork = 0.06;

// `row_cost` is Rows::cost of the loaded rows. A pivot updates two factors and prices every row.
inline double pivot_work(std::size_t held, std::size_t free, std::size_t row_cost) {
  return kVectorWork * static_cast<double>((6 * held + 16) * free) + static_cast<double>(row_cost);
}

// A pivot among loss rows also finds the nearest kinks, and updates the inverse of the basis.
// Its product skips the variables that are held, which are taken to be half.
inline double simplex_pivot_work(std::size_t rows, std::size_t size, std::size_t row_cost) {
  return static_cast<double>(row_cost) / 2 + static_cast<double>(8 * rows + size * size);
}

// A cut of a cap multiplies by its rows, finds their sides, and sums some of them.
inline double separation_work(std::size_t rows, std::size_t row_cost) {
  return static_cast<double>(row_cost + 8 * rows);
}

inline double gram_work(std::size_t rows, std::size_t size) {
  return static_cast<double>(rows) * (100 + kTileWork * static_cast<double>(size * (size + 32)));
}

inline double sweep_work(std::size_t row_cost, std::size_t size) {
  return 2 * kSparseWork * static_cast<double>(row_cost + size);
}

// AMD is linear where rows span few columns, and slow where they tie everything together.
inline double ordering_work(double entries, double span) {
  return 100 * entries + std::min(10 * span * span, 5 * entries * std::sqrt(entries));
}

// A Newton step factorises once, solves some six times, and passes often over rows and variables.
inline double barrier_step_work(double factor_work, double solve_work, std::size_t row_cost,
                                std::size_t size) {
  return factor_work + 6 * solve_work + static_cast<double>(16 * row_cost + 100 * size);
}

}  // namespace subgrad
