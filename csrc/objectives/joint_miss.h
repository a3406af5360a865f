// The chance that an attack escapes a team, after the loss of those who protect its target best.
// regstar_torch/_evaluator/scores.py has the same for tensors.
#pragma once

#include <algorithm>
#include <functional>
#include <numeric>
#include <vector>

namespace regstar {

template <class T>
struct JointMiss {
  const T* misses;  // [defenders, targets]
  size_t defenders, targets, lost;

  T of_all(size_t target) { return without(defenders, target); }

  // Times its own miss, this is the team's whenever that defender is not among those lost.
  T without(size_t defender, size_t target) {
    left.clear();
    for (size_t k = 0; k < defenders; ++k) {
      if (k != defender) left.push_back(misses[k * targets + target]);
    }
    const auto kept = left.begin() + std::min(lost, left.size());
    if (lost) std::nth_element(left.begin(), kept, left.end());
    return std::accumulate(kept, left.end(), T(1), std::multiplies<>());
  }

  bool is_lost(size_t defender, size_t target) const {
    const auto rank = [&](size_t k) { return std::pair(misses[k * targets + target], k); };
    size_t better = 0;
    for (size_t k = 0; k < defenders && better < lost; ++k) better += rank(k) < rank(defender);
    return better < lost;
  }

  std::vector<T> left = {};
};

}  // namespace regstar
