#include "subgrad/kernels/dispatch.hpp"

#include <cstdlib>
#include <stdexcept>
#include <string>

#if defined(SUBGRAD_X86) && defined(_MSC_VER)
#include <intrin.h>
#endif

namespace subgrad {
namespace {

#ifdef SUBGRAD_X86
struct Features {
  bool avx2;
  bool avx512;
};

Features processor_features() {
#ifdef _MSC_VER
  int basic[4];
  int extended[4];
  __cpuid(basic, 1);
  __cpuidex(extended, 7, 0);
  const auto has = [](int word, int bit) { return ((word >> bit) & 1) != 0; };
  const unsigned long long saved = has(basic[2], 27) ? _xgetbv(0) : 0;  // registers the OS saves
  const bool avx2 = (saved & 0x6) == 0x6 && has(basic[2], 12) && has(extended[1], 5);
  // MSVC's AVX-512 switch assumes F, DQ, BW and VL.
  return {avx2, avx2 && (saved & 0xe0) == 0xe0 && has(extended[1], 16) && has(extended[1], 17) &&
                    has(extended[1], 30) && has(extended[1], 31)};
#else
  const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  return {avx2, avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl")};
#endif
}
#endif

}  // namespace

std::vector<const Kernels*> supported_kernels() {
  std::vector<const Kernels*> tables;
#ifdef SUBGRAD_X86
  const Features features = processor_features();
  if (features.avx512) tables.push_back(&avx512_kernels());
  if (features.avx2) tables.push_back(&avx2_kernels());
#endif
  tables.push_back(&baseline_kernels());
  return tables;
}

const Kernels& choose_kernels() {
  const char* variable = std::getenv("SUBGRAD_SIMD");
  const std::string wanted = variable ? variable : "";
  std::string names;
  for (const Kernels* table : supported_kernels()) {
    if (wanted.empty() || wanted == table->name) return *table;
    names += (names.empty() ? "" : ", ") + std::string(table->name);
  }
  throw std::invalid_argument("SUBGRAD_SIMD is '" + wanted + "', but this processor runs " + names);
}

}  // namespace subgrad
