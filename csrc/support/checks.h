// Refusals of bad or oversized input.
#pragma once

#include <cstdio>
#include <stdexcept>
#include <string>

#include "support/platform.h"

namespace regstar {

inline void require(bool condition, const char* message) {
  if (!condition) throw std::runtime_error(message);
}

inline double memory_limit() {
  static const double limit = usable_memory() / 2;
  return limit;
}

[[noreturn]] inline void refuse_size(double bytes, const char* what, double allowed) {
  char message[200];
  std::snprintf(message, sizeof message, "too large: %s would need about %.3g GB (limit %.3g GB)",
                what, bytes / 1e9, allowed / 1e9);
  throw std::runtime_error(message);
}

inline void require_memory(double bytes, const char* what) {
  if (bytes > memory_limit()) refuse_size(bytes, what, memory_limit());
}

}  // namespace regstar
