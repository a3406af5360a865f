// Rings of a common width grow around all stops at once, and join where they meet, as in Kruskal's
// algorithm. A trip is at least as long as the rings that it crosses are wide.
#pragma once

#include <algorithm>
#include <numeric>
#include <tuple>
#include <vector>

namespace regstar {

struct Ring {
  double width = 0;
  int around = -1, a = -1, b = -1;  // the next one out, and the two inside
};

using Pair = std::tuple<double, int, int>;  // the time between two stops

// One around each stop, then each around two earlier ones. A least spanning tree's pairs suffice.
inline std::vector<Ring> rings_of(int stops, std::vector<Pair> pairs) {
  std::sort(pairs.begin(), pairs.end());
  std::vector<Ring> rings(stops);
  std::vector<double> begins(stops);
  std::vector<int> outer(stops);  // any ring around each, which saves walking out step by step
  std::iota(outer.begin(), outer.end(), 0);
  const auto outermost = [&](int ring) {
    while (outer[ring] != ring) {
      outer[ring] = outer[outer[ring]];
      ring = outer[ring];
    }
    return ring;
  };
  for (const auto& [apart, a, b] : pairs) {
    const int one = outermost(a), other = outermost(b), joined = static_cast<int>(rings.size());
    if (one == other) continue;
    for (int ring : {one, other}) {
      rings[ring].width = apart / 2 - begins[ring];
      rings[ring].around = outer[ring] = joined;
    }
    rings.push_back({0, -1, one, other});
    begins.push_back(apart / 2), outer.push_back(joined);
  }
  return rings;
}

}  // namespace regstar
