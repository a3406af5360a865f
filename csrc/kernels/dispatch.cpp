// Chooses the kernels at run time, so that one build runs on every processor of its family.
#include "support/checks.h"
#include "kernels/kernels.h"

namespace regstar {

const Kernels& kernels_for(int64_t instruction_set) {
  require(kPortable <= instruction_set && instruction_set <= best_instruction_set(),
          "this processor lacks the requested instruction set");
#if defined(REGSTAR_WIDE_KERNELS)
  if (instruction_set == kAvx512) return avx512_kernels();
  if (instruction_set == kAvx2) return avx2_kernels();
#endif
  return portable_kernels();
}

}  // namespace regstar
