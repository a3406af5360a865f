// Refusals of bad or oversized input.
#pragma once

#include <algorithm>
#include <cstdio>
#include <stdexcept>
#include <string>

#include "support/platform.h"

namespace regstar {

// What Python must tell apart. regstar_torch/_bindings/native.py has the same numbers.
enum class Cause { kOther = 0, kTooLarge = 1, kOutOfTime = 2, kBadInput = 3 };

struct Failure : std::runtime_error {
  Failure(Cause cause, const std::string& message) : std::runtime_error(message), cause(cause) {}
  Cause cause;
};

inline void require(bool condition, const char* message, Cause cause = Cause::kOther) {
  if (!condition) throw Failure(cause, message);
}

inline Failure too_large(const std::string& why) {
  return {Cause::kTooLarge, "the problem is too large: " + why};
}

inline void require_size(bool fits, const char* message) {
  if (!fits) throw too_large(message);
}

// Torch keeps only an exception's text, so its cause waits here until Python asks for it.
// Inside a function, because MinGW cannot link an inline thread_local with a constructor.
inline Failure& last_failure() {
  thread_local Failure failure = {Cause::kOther, ""};
  return failure;
}

template <class Work>
auto recording_failure(Work work) {
  try {
    return work();
  } catch (const Failure& failure) {
    throw last_failure() = failure;
  } catch (const std::bad_alloc&) {
    throw last_failure() = too_large("the memory ran out");
  }
}

// A smaller request is not worth the system calls that find the process's own limit.
inline constexpr double kNotableBytes = 16 << 20;
inline constexpr double kUsableShare = 0.8;  // of what is left there; estimates are rough

[[noreturn]] inline void refuse_size(double bytes, const char* what, double allowed) {
  char message[200];
  std::snprintf(message, sizeof message, "%s would need about %.3g GB (limit %.3g GB)", what,
                bytes / 1e9, allowed / 1e9);
  throw too_large(message);
}

inline void require_memory(double bytes, const char* what) {
  if (bytes < kNotableBytes) return;
  static const double half_of_all = usable_memory() / 2;
  const double allowed = std::min(half_of_all, kUsableShare * memory_left_to_process());
  if (bytes > allowed) refuse_size(bytes, what, allowed);
}

}  // namespace regstar
