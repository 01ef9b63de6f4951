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
  static Pack add(Pack a, Pack b) { return _mm256_add_pd(a, b); }
  static Pack multiply(Pack a, Pack b) { return _mm256_mul_pd(a, b); }
  static Pack fma(Pack a, Pack b, Pack c) { return _mm256_fmadd_pd(a, b, c); }
  using Singles = __m256;
  static Singles load_singles(const float* from) { return _mm256_loadu_ps(from); }
  static std::uint64_t at_least(Singles pack, float floor) {
    return _mm256_movemask_ps(_mm256_cmp_ps(pack, _mm256_set1_ps(floor), _CMP_NLT_UQ));
  }
  static Singles add_bytes(const std::int8_t* from, float factor, Singles sum) {
    const __m256i whole =
        _mm256_cvtepi8_epi32(_mm_loadl_epi64(reinterpret_cast<const __m128i*>(from)));
    return _mm256_fmadd_ps(_mm256_cvtepi32_ps(whole), _mm256_set1_ps(factor), sum);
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
  static constexpr Kernels kTable = Loops<Avx2>::table("avx2");
  return kTable;
}

}  // namespace subgrad
