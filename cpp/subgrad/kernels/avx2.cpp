#include <immintrin.h>

#include <cstdint>

#include "subgrad/kernels/loops.hpp"

namespace subgrad {
namespace {

struct Avx2 {
  using Pack = __m256d;
  static constexpr size_t kWidth = 4;

  static __m128i first(size_t count) {
    return _mm_cmpgt_epi32(_mm_set1_epi32(static_cast<int>(count)), _mm_setr_epi32(0, 1, 2, 3));
  }
  static Pack fill(double value) { return _mm256_set1_pd(value); }
  static Pack load(const double* from) { return _mm256_loadu_pd(from); }
  static Pack load(const float* from) { return _mm256_cvtps_pd(_mm_loadu_ps(from)); }
  static Pack load(const double* from, size_t count) {
    return _mm256_maskload_pd(from, _mm256_cvtepi32_epi64(first(count)));
  }
  static Pack load(const float* from, size_t count) {
    return _mm256_cvtps_pd(_mm_maskload_ps(from, first(count)));
  }
  static void prefetch(const void* from, size_t ahead) {
    // NOLINTNEXTLINE(performance-no-int-to-ptr): the address may lie past the array's end.
    _mm_prefetch(reinterpret_cast<const char*>(reinterpret_cast<std::uintptr_t>(from) + ahead),
                 _MM_HINT_T0);
  }
  static void store(double* to, Pack pack) { _mm256_storeu_pd(to, pack); }
  static Pack abs(Pack a) { return _mm256_andnot_pd(fill(-0.0), a); }
  static Pack add(Pack a, Pack b) { return _mm256_add_pd(a, b); }
  static Pack multiply(Pack a, Pack b) { return _mm256_mul_pd(a, b); }
  static Pack fma(Pack a, Pack b, Pack c) { return _mm256_fmadd_pd(a, b, c); }
  using Words = __m256i;
  static constexpr size_t kWordLanes = 16;
  static void add_words(const std::int16_t* from, std::int16_t factor, Words& high, Words& low) {
    const Words words = _mm256_loadu_si256(reinterpret_cast<const Words*>(from));
    const Words factors = _mm256_set1_epi16(factor);
    high = _mm256_add_epi16(high, _mm256_mulhi_epi16(words, factors));
    low = _mm256_add_epi16(low, _mm256_mulhi_epi16(_mm256_slli_epi16(words, 8), factors));
  }
  static std::uint64_t above(Words first, Words second, std::int16_t floor) {
    const Words floors = _mm256_set1_epi16(floor);
    const Words bytes =
        _mm256_packs_epi16(_mm256_cmpgt_epi16(first, floors), _mm256_cmpgt_epi16(second, floors));
    return static_cast<std::uint32_t>(_mm256_movemask_epi8(_mm256_permute4x64_epi64(bytes, 0xd8)));
  }
  static void store_words(std::int16_t* to, Words words) {
    _mm256_storeu_si256(reinterpret_cast<Words*>(to), words);
  }
  static double sum(Pack pack) {
    const Pack pairs = _mm256_hadd_pd(pack, pack);
    return _mm_cvtsd_f64(
        _mm_add_sd(_mm256_castpd256_pd128(pairs), _mm256_extractf128_pd(pairs, 1)));
  }
  static void sum_four(const Pack* packs, double* out) {
    const Pack ab = _mm256_hadd_pd(packs[0], packs[1]);
    const Pack cd = _mm256_hadd_pd(packs[2], packs[3]);
    store(out, add(_mm256_permute2f128_pd(ab, cd, 0x21), _mm256_blend_pd(ab, cd, 0xc)));
  }
};

}  // namespace

const Kernels& avx2_kernels() {
  static constexpr Kernels kTable = Loops<Avx2>::table("avx2", Loops<Avx2>::panel_hits);
  return kTable;
}

}  // namespace subgrad
