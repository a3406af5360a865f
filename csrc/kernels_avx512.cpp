#if defined(__x86_64__)

#include <algorithm>
#include <utility>

#include "kernels.h"

#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2,fma,avx512f,avx512vl,avx512dq"))), \
                             apply_to = function)
#else
#pragma GCC target("avx2,fma,avx512f,avx512vl,avx512dq")
#endif

namespace regstar {
namespace {
constexpr int kVectorQuads = 4, kRegisters = 32;
#include "kernels.inl"
}  // namespace

const Kernels& avx512_kernels() {
  static const Kernels kernels = kernels_of<1, 2, 4, 6, 8>();
  return kernels;
}
}  // namespace regstar

#if defined(__clang__)
#pragma clang attribute pop
#endif
#endif
