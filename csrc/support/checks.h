// Refusals of bad or oversized input.
#pragma once

#include <unistd.h>

#include <cstdio>
#include <fstream>
#include <stdexcept>
#include <string>

namespace regstar {

inline void require(bool condition, const char* message) {
  if (!condition) throw std::runtime_error(message);
}

// Half of the machine's memory, or of the container's where that is less.
inline double memory_budget() {
  static const double budget = [] {
    const double physical = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * sysconf(_SC_PAGESIZE);
    double container = 0;
    std::ifstream("/sys/fs/cgroup/memory.max") >> container;
    return (container > 0 && container < physical ? container : physical) / 2;
  }();
  return budget;
}

[[noreturn]] inline void refuse_size(double bytes, const char* what, double allowed) {
  char message[200];
  std::snprintf(message, sizeof message, "too large: %s would need about %.3g GB (limit %.3g GB)",
                what, bytes / 1e9, allowed / 1e9);
  throw std::runtime_error(message);
}

inline void require_memory(double bytes, const char* what) {
  if (bytes > memory_budget()) refuse_size(bytes, what, memory_budget());
}

}  // namespace regstar
