// The order and the pattern of a sparse Gaussian elimination on a layout's states.
#pragma once

#include <cstdint>
#include <vector>

#include "schedule/layout.h"

namespace regstar {

// Minimum degree on the undirected pattern, so that buildings and street maps fill in little.
// Gives up, leaving `affordable` false, once the work passes a fixed multiple of the moves.
struct Elimination {
  Elimination() = default;
  explicit Elimination(const Layout& layout);
  size_t bytes() const { return (later.size() + earlier.size()) * sizeof(int32_t); }

  bool affordable = false;
  // If it is not, `state_at` has each state after as many of its moves' heads as it can.
  std::vector<int32_t> state_at, position_of;
  // By position: the later positions in its row of U, and the earlier ones in its row of L.
  std::vector<int32_t> later, later_start, earlier, earlier_start;
};

}  // namespace regstar
