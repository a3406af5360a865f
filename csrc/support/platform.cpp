#include "support/platform.h"

#include <fstream>

#if defined(_WIN32)
#include <windows.h>
#else
#include <sys/mman.h>
#include <unistd.h>
#endif

namespace regstar {

InstructionSet best_instruction_set() {
#if defined(REGSTAR_WIDE_KERNELS)
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return kPortable;
  const bool wide = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl") &&
                    __builtin_cpu_supports("avx512dq");
  return wide ? kAvx512 : kAvx2;
#else
  return kPortable;
#endif
}

double usable_memory() {
#if defined(_WIN32)
  MEMORYSTATUSEX status;
  status.dwLength = sizeof status;
  GlobalMemoryStatusEx(&status);
  return static_cast<double>(status.ullTotalPhys);
#else
  const double physical = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * sysconf(_SC_PAGESIZE);
  double container = 0;
  std::ifstream("/sys/fs/cgroup/memory.max") >> container;
  return container > 0 && container < physical ? container : physical;
#endif
}

void ask_for_huge_pages([[maybe_unused]] char* bytes, [[maybe_unused]] size_t length) {
#ifdef MADV_HUGEPAGE
  constexpr size_t kHugePage = 2 << 20;
  if (length < 4 * kHugePage) return;
  const size_t skipped = -reinterpret_cast<uintptr_t>(bytes) % kHugePage;
  madvise(bytes + skipped, (length - skipped) / kHugePage * kHugePage, MADV_HUGEPAGE);
#endif
}

}  // namespace regstar
