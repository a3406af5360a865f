// How work is spread over threads, whoever owns them.
#pragma once

#include <cstdint>
#include <functional>

namespace regstar {

// Runs body(begin, end) over a split of [0, count).
using Work = std::function<void(int64_t, int64_t)>;
using ParallelFor = void (*)(int64_t count, const Work& body);
inline void in_turn(int64_t count, const Work& body) { body(0, count); }

}  // namespace regstar
