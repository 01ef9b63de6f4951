#include <immintrin.h>

#include <cstdint>

#include "subgrad/kernels/loops.hpp"

namespace subgrad {
namespace {

struct Avx512 {
  using Pack = __m512d;
  static constexpr size_t kWidth = 8;

  static __mmask8 first(size_t count) { return static_cast<__mmask8>((1U << count) - 1); }
  static Pack fill(double value) { return _mm512_set1_pd(value); }
  static Pack load(const double* from) { return _mm512_loadu_pd(from); }
  static Pack load(const float* from) { return _mm512_maskz_cvtps_pd(0xff, _mm256_loadu_ps(from)); }
  static Pack load(const double* from, size_t count) {
    return _mm512_maskz_loadu_pd(first(count), from);
  }
  static Pack load(const float* from, size_t count) {
    return _mm512_maskz_cvtps_pd(0xff, _mm256_maskz_loadu_ps(first(count), from));
  }
  static void prefetch(const void* from, size_t ahead) {
    // NOLINTNEXTLINE(performance-no-int-to-ptr): the address may lie past the array's end.
    _mm_prefetch(reinterpret_cast<const char*>(reinterpret_cast<std::uintptr_t>(from) + ahead),
                 _MM_HINT_T0);
  }
  static void store(double* to, Pack pack) { _mm512_storeu_pd(to, pack); }
  static Pack abs(Pack a) { return _mm512_abs_pd(a); }
  static Pack add(Pack a, Pack b) { return _mm512_add_pd(a, b); }
  static Pack multiply(Pack a, Pack b) { return _mm512_mul_pd(a, b); }
  static Pack fma(Pack a, Pack b, Pack c) { return _mm512_fmadd_pd(a, b, c); }
  static __m256d fold(Pack pack) {
    return _mm256_add_pd(_mm512_maskz_extractf64x4_pd(0xf, pack, 0),
                         _mm512_maskz_extractf64x4_pd(0xf, pack, 1));
  }
  static double sum(Pack pack) {
    const __m256d pairs = _mm256_hadd_pd(fold(pack), fold(pack));
    return _mm_cvtsd_f64(
        _mm_add_sd(_mm256_castpd256_pd128(pairs), _mm256_extractf128_pd(pairs, 1)));
  }
  static void sum_four(const Pack* packs, double* out) {
    const __m256d ab = _mm256_hadd_pd(fold(packs[0]), fold(packs[1]));
    const __m256d cd = _mm256_hadd_pd(fold(packs[2]), fold(packs[3]));
    _mm256_storeu_pd(
        out, _mm256_add_pd(_mm256_permute2f128_pd(ab, cd, 0x21), _mm256_blend_pd(ab, cd, 0xc)));
  }
};

}  // namespace

const Kernels& avx512_kernels() {
  // AVX-512F has no arithmetic on 16-bit words.
  static const Kernels kTable = Loops<Avx512>::table("avx512", avx2_kernels().panel_hits);
  return kTable;
}

}  // namespace subgrad
