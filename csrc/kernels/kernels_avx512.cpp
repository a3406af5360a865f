#include "support/platform.h"

#if defined(REGSTAR_WIDE_KERNELS)

#include <immintrin.h>

#include <algorithm>
#include <utility>

#include "kernels/kernels.h"

#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2,fma,avx512f,avx512vl,avx512dq"))), \
                             apply_to = function)
#else
#pragma GCC target("avx2,fma,avx512f,avx512vl,avx512dq")
#endif

namespace regstar {
namespace {
constexpr int kVectorQuads = 4, kRegisters = 32;

inline __m512 repeat_quad(const float* quad) {
  return _mm512_maskz_broadcast_f32x4(0xffff, _mm_loadu_ps(quad));
}
inline __m512 spread(const float* weights) {
  const __m512i which = _mm512_setr_epi32(0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 3);
  return _mm512_maskz_permutevar_ps(0xffff, repeat_quad(weights), which);
}

#include "kernels/kernels.inl"
}  // namespace

const Kernels& avx512_kernels() {
  static const Kernels kernels = kernels_of(Widths<1, 2, 4, 6, 8>(), Widths<1, 2, 3, 5, 6>());
  return kernels;
}
}  // namespace regstar

#if defined(__clang__)
#pragma clang attribute pop
#endif
#endif
