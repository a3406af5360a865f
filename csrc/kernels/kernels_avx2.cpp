#include "support/platform.h"

#if defined(REGSTAR_WIDE_KERNELS)

#include <immintrin.h>

#include <algorithm>
#include <utility>

#include "kernels/kernels.h"

#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx2,fma")
#endif

namespace regstar {
namespace {
constexpr int kVectorQuads = 2, kRegisters = 16;

inline __m256 repeat_quad(const float* quad) {
  return _mm256_broadcast_ps(reinterpret_cast<const __m128*>(quad));
}
// The blend for integers can use any vector unit, where that for floats takes one from the sums.
inline __m256 spread(const float* weights) {
  const __m256i low = _mm256_castps_si256(_mm256_set1_ps(weights[0]));
  const __m256i high = _mm256_castps_si256(_mm256_set1_ps(weights[1]));
  return _mm256_castsi256_ps(_mm256_blend_epi32(low, high, 0xf0));
}

#define REGSTAR_HOLD_IN_REGISTERS
#include "kernels/kernels.inl"
}  // namespace

const Kernels& avx2_kernels() {
  static const Kernels kernels = kernels_of(Widths<1, 2, 3, 4, 5, 6>(), Widths<1, 3, 5>());
  return kernels;
}
}  // namespace regstar

#if defined(__clang__)
#pragma clang attribute pop
#endif
#endif
