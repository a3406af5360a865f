#include "support/budget.h"

#include <chrono>
#include <limits>

#include "support/checks.h"

namespace regstar {
namespace {

constexpr double kNever = std::numeric_limits<double>::infinity();
thread_local double end = kNever;

double now() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

}  // namespace

void allow_seconds(double seconds) { end = now() + seconds; }

void check_time() { require(end == kNever || now() < end, "out of time"); }

}  // namespace regstar
