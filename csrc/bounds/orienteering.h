// The most that one walk can save of some attacks in progress: a good walk, and a proven ceiling.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace regstar {

inline constexpr int kMostProofTargets = 32;

struct PendingAttack {
  int32_t target;
  int64_t ends;
  double stake;  // what it gains unless it is detected from now on
};

struct Geography {
  int32_t vertices, targets;
  const int64_t* fastest;  // [vertices, vertices], with the shortest round trips on the diagonal
  const int64_t* target_vertex;
  const double* detection;

  int64_t time(int64_t from, int64_t to) const { return fastest[from * vertices + to]; }
};

struct Arrival {
  int32_t vertex;
  int64_t time;
};

struct Haul {
  double saved;                // by the best walk found, if it beats the floor
  double ceiling;              // no walk saves more
  std::vector<int32_t> stops;  // that walk: its first vertex, then the targets that it makes for
};

// Over the walks that begin with one of these arrivals. Those that cannot beat `floor` are not
// looked for. With a `width` that holds every other, the ceiling is exact.
Haul best_haul(const Geography& map, const std::vector<PendingAttack>& attacks,
               const std::vector<Arrival>& starts, double floor, size_t width);

}  // namespace regstar
