// Vectors and the arithmetic on them.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <limits>
#include <numeric>
#include <span>
#include <vector>

#include "subgrad/kernels/dispatch.hpp"

namespace subgrad {

using Vector = std::vector<double>;
using Span = std::span<double>;
using View = std::span<const double>;

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();
inline constexpr double kEpsilon = std::numeric_limits<double>::epsilon();

// Below this length a call through the table costs more than it saves.
inline constexpr size_t kShortVector = 12;

inline double square(double value) { return value * value; }

// The sum runs over the length of x; y may be longer. The same holds for the functions below.
inline double dot(View x, View y) {
  if (x.size() >= kShortVector) return kernels().dot(x.data(), y.data(), x.size());
  double sum = 0;
  for (size_t j = 0; j < x.size(); ++j) sum += x[j] * y[j];
  return sum;
}

// y += scale * x
inline void axpy(double scale, View x, Span y) {
  if (x.size() >= kShortVector) {
    kernels().axpy(scale, x.data(), y.data(), x.size());
  } else {
    for (size_t j = 0; j < x.size(); ++j) y[j] += scale * x[j];
  }
}

inline void rescale(Span x, double factor) {
  for (double& entry : x) entry *= factor;
}

inline void assign(View from, Span to) { std::copy(from.begin(), from.end(), to.begin()); }

inline void set_all(Span x, double value) { std::fill(x.begin(), x.end(), value); }

inline double max_abs(View x) {
  double largest = 0;
  for (const double entry : x) largest = std::max(largest, std::abs(entry));
  return largest;
}

// term(0) + ... + term(count - 1), in lanes that do not wait for each other.
template <class Term>
double sum_of(size_t count, const Term& term) {
  constexpr size_t kLanes = 8;
  std::array<double, kLanes> lanes{};
  const size_t whole = count - count % kLanes;
  for (size_t first = 0; first < whole; first += kLanes) {
    for (size_t k = 0; k < kLanes; ++k) lanes[k] += term(first + k);
  }
  double sum = whole > 0 ? std::reduce(lanes.begin(), lanes.end()) : 0;
  for (size_t j = whole; j < count; ++j) sum += term(j);
  return sum;
}

inline double sum_abs(View x) {
  return sum_of(x.size(), [&](size_t j) { return std::abs(x[j]); });
}

// The size of the terms of <x, y>, to which its rounding error is proportional.
inline double abs_dot(View x, View y) {
  return sum_of(x.size(), [&](size_t j) { return std::abs(x[j] * y[j]); });
}

// The Euclidean norm, also where the squares overflow or underflow.
inline double norm(View x) {
  double sum = dot(x, x);
  if (!(sum < 1e-280 || sum > 1e280)) return std::sqrt(sum);
  const double largest = max_abs(x);
  if (largest == 0 || std::isinf(largest)) return largest;
  sum = 0;
  for (const double entry : x) sum += square(entry / largest);
  return largest * std::sqrt(sum);
}

inline double squared_distance(View x, View y) {
  if (x.size() >= kShortVector) return kernels().squared_distance(x.data(), y.data(), x.size());
  double sum = 0;
  for (size_t j = 0; j < x.size(); ++j) sum += square(x[j] - y[j]);
  return sum;
}

inline bool all_finite(View x) { return std::isfinite(sum_abs(x)); }

// The nearest power of two, by which scaling is exact. It keeps squares within range.
inline double power_of_two(double value) {
  constexpr double kLargestExponent = 330;
  return std::exp2(std::clamp(std::round(std::log2(value)), -kLargestExponent, kLargestExponent));
}

// The middle one, or `otherwise` if there are none.
inline double median(Vector values, double otherwise) {
  if (values.empty()) return otherwise;
  const auto middle = values.begin() + std::ssize(values) / 2;
  std::nth_element(values.begin(), middle, values.end());
  return *middle;
}

inline double clip(double value, double lower, double upper) {
  const double raised = value < lower ? lower : value;
  return upper < raised ? upper : raised;
}

// A vector that may repeat one number, without storing it many times.
struct Strided {
  const double* data = nullptr;
  size_t stride = 1;

  double operator[](size_t i) const { return data[i * stride]; }
  Strided from(size_t first) const { return {data + first * stride, stride}; }
};

// `value` must outlive the result.
inline Strided repeated(const double& value) { return {&value, 0}; }

inline constexpr double kZero = 0;
inline constexpr double kMinusInfinity = -kInfinity;

}  // namespace subgrad
