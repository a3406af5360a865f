#if defined(__x86_64__)

#include <algorithm>
#include <utility>

#include "kernels.h"

#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx2,fma")
#endif

namespace regstar {
namespace {
constexpr int kVectorQuads = 2, kRegisters = 16;
#include "kernels.inl"
}  // namespace

const Kernels& avx2_kernels() {
  static const Kernels kernels = kernels_of<1, 2, 3, 4, 5, 6>();
  return kernels;
}
}  // namespace regstar

#if defined(__clang__)
#pragma clang attribute pop
#endif
#endif
