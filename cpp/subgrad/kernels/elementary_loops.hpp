// exp and log as loops with no branches or calls, which compilers vectorise. They are a template so
// that each instruction set has its own copy; loops.hpp says why.
#pragma once

#include <cstddef>
#include <cstdint>

namespace subgrad {

template <class Simd>
struct ElementaryLoops {
  // ln 2 in two parts, of which the first times an exponent is exact.
  static constexpr double kLn2High = 0x1.62e42fee00000p-1;
  static constexpr double kLn2Low = 0x1.a39ef35793c76p-33;
  static constexpr double kLargestExponent = 708;
  // Adding this rounds to an integer, and leaves it in the low bits.
  static constexpr double kRounder = 0x1.8p52;

  static std::uint64_t bits_of(double x) { return __builtin_bit_cast(std::uint64_t, x); }
  static double of_bits(std::uint64_t bits) { return __builtin_bit_cast(double, bits); }

  // e^x = 2^k e^r for |r| <= ln(2) / 2, where 13 terms of the series are enough.
  static void exp(double* x, std::size_t size) {
    constexpr std::uint64_t kInfinityBits = 0x7ffULL << 52U;
    for (std::size_t j = 0; j < size; ++j) {
      const double rounded = x[j] * (1 / (kLn2High + kLn2Low)) + kRounder;
      const double k = rounded - kRounder;
      const double r = (x[j] - k * kLn2High) - k * kLn2Low;
      double series = 1;
      for (int term = 13; term > 0; --term) series = 1 + series * (r * (1.0 / term));
      const std::uint64_t value = bits_of(series * of_bits((bits_of(rounded) + 1023) << 52U));
      const std::uint64_t is_low = 0 - static_cast<std::uint64_t>(x[j] < -kLargestExponent);
      const std::uint64_t is_high = 0 - static_cast<std::uint64_t>(x[j] > kLargestExponent);
      x[j] = of_bits((value & ~(is_low | is_high)) | (kInfinityBits & is_high));
    }
  }

  // x = 2^k m for m within a factor sqrt(2) of 1, and ln m = 2 atanh(s) for s = (m - 1) / (m + 1).
  static void log(double* x, std::size_t size) {
    constexpr std::uint64_t kRootOfHalf = 0x3fe6a09e667f3bcdULL;
    constexpr std::uint64_t kOne = 0x3ffULL << 52U;
    for (std::size_t j = 0; j < size; ++j) {
      const std::uint64_t exponent = (bits_of(x[j]) + (kOne - kRootOfHalf)) >> 52U;
      const double k = of_bits(bits_of(kRounder) + exponent) - (kRounder + 1023);
      const double m = of_bits(bits_of(x[j]) - (exponent << 52U) + kOne);
      const double s = (m - 1) / (m + 1);
      double series = 0;
      for (int power = 21; power > 1; power -= 2) series = (series + 1.0 / power) * (s * s);
      x[j] = k * kLn2High + (2 * s + (2 * s * series + k * kLn2Low));
    }
  }
};

}  // namespace subgrad
