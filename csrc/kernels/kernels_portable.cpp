// Vectors of 16 bytes: SSE2 on x86-64 and NEON on ARM.
#include <algorithm>
#include <utility>

#include "kernels/kernels.h"

namespace regstar {
namespace {
constexpr int kVectorQuads = 1, kRegisters = kPortableRegisters;
#include "kernels/kernels.inl"
}  // namespace

const Kernels& portable_kernels() {
  static const Kernels kernels = kernels_of(Widths<1, 2, 3>(), Widths<>());
  return kernels;
}

const RowKernelList<Dual>& dual_kernels() {
  static const RowKernelList<Dual> kernels = rows_of<Dual, 2>();
  return kernels;
}
}  // namespace regstar
