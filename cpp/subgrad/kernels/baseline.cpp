#if defined(__aarch64__) || defined(_M_ARM64)
#define SUBGRAD_NEON
#include <arm_neon.h>
#endif

#include <cmath>

#include "subgrad/kernels/loops.hpp"

namespace subgrad {
namespace {

#ifdef SUBGRAD_NEON
struct Lanes {
  using Pack = float64x2_t;

  static Pack pair(double low, double high) { return vsetq_lane_f64(high, vdupq_n_f64(low), 1); }
  static Pack load(const double* from) { return vld1q_f64(from); }
  static Pack load(const float* from) { return vcvt_f64_f32(vld1_f32(from)); }
  static void store(double* to, Pack pack) { vst1q_f64(to, pack); }
  static Pack abs(Pack a) { return vabsq_f64(a); }
  static Pack add(Pack a, Pack b) { return vaddq_f64(a, b); }
  static Pack multiply(Pack a, Pack b) { return vmulq_f64(a, b); }
  static Pack fma(Pack a, Pack b, Pack c) { return vfmaq_f64(c, a, b); }
  static double sum(Pack pack) { return vaddvq_f64(pack); }
};
#else
// Plain pairs, which compilers map to whatever two-lane vectors the target has.
struct Lanes {
  struct Pack {
    double low;
    double high;
  };

  static Pack pair(double low, double high) { return {low, high}; }
  template <class Entry>
  static Pack load(const Entry* from) {
    return {from[0], from[1]};
  }
  static void store(double* to, Pack pack) {
    to[0] = pack.low;
    to[1] = pack.high;
  }
  static Pack abs(Pack a) { return {std::abs(a.low), std::abs(a.high)}; }
  static Pack add(Pack a, Pack b) { return {a.low + b.low, a.high + b.high}; }
  static Pack multiply(Pack a, Pack b) { return {a.low * b.low, a.high * b.high}; }
  static Pack fma(Pack a, Pack b, Pack c) { return add(multiply(a, b), c); }
  static double sum(Pack pack) { return pack.low + pack.high; }
};
#endif

struct Baseline : Lanes {
  static constexpr size_t kWidth = 2;

  using Lanes::load;
  template <class Entry>
  static Pack load(const Entry* from, size_t /*count, always 1*/) {
    return pair(*from, 0);
  }
  static Pack fill(double value) { return pair(value, value); }
  static void prefetch(const void* /*from*/, size_t /*ahead*/) {}

  // Plain lanes, which compilers turn into vectors.
  static constexpr size_t kWordLanes = kPanelWords;
  struct Words {
    std::int16_t lanes[kWordLanes];
  };
  static void add_words(const std::int16_t* from, std::int16_t factor, Words& high, Words& low) {
    const auto add = [factor](std::int16_t& sum, std::int16_t word) {
      sum = static_cast<std::int16_t>(sum + (word * factor >> 16));  // NOLINT(*-signed-bitwise)
    };
    for (size_t i = 0; i < kWordLanes; ++i) {
      add(high.lanes[i], from[i]);
      add(low.lanes[i], static_cast<std::int16_t>(from[i] * 256));
    }
  }
  static std::uint64_t above(const Words& first, const Words& second, std::int16_t floor) {
    std::int16_t largest = floor;
    for (size_t i = 0; i < kWordLanes; ++i) {
      const std::int16_t larger =
          first.lanes[i] > second.lanes[i] ? first.lanes[i] : second.lanes[i];
      largest = larger > largest ? larger : largest;
    }
    std::uint64_t bits = 0;
    for (size_t i = 0; i < kWordLanes && largest > floor; ++i) {
      bits |= std::uint64_t{first.lanes[i] > floor} << i;
      bits |= std::uint64_t{second.lanes[i] > floor} << (kWordLanes + i);
    }
    return bits;
  }
  static void store_words(std::int16_t* to, const Words& words) {
    for (size_t i = 0; i < kWordLanes; ++i) to[i] = words.lanes[i];
  }

  static void sum_four(const Pack* packs, double* out) {
    for (size_t i = 0; i < 4; ++i) out[i] = sum(packs[i]);
  }
};

}  // namespace

const Kernels& baseline_kernels() {
  static constexpr Kernels kTable = Loops<Baseline>::table("baseline", Loops<Baseline>::panel_hits);
  return kTable;
}

}  // namespace subgrad
