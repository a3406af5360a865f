// Chooses the kernels at run time, so that one build runs on every processor of its family.
#include "support/checks.h"
#include "kernels/kernels.h"

namespace regstar {

InstructionSet best_instruction_set() {
#if defined(__x86_64__)
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return kPortable;
  const bool wide = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl") &&
                    __builtin_cpu_supports("avx512dq");
  return wide ? kAvx512 : kAvx2;
#else
  return kPortable;
#endif
}

const Kernels& kernels_for(int64_t instruction_set) {
  require(kPortable <= instruction_set && instruction_set <= best_instruction_set(),
          "this processor lacks the requested instruction set");
#if defined(__x86_64__)
  if (instruction_set == kAvx512) return avx512_kernels();
  if (instruction_set == kAvx2) return avx2_kernels();
#endif
  return portable_kernels();
}

}  // namespace regstar
