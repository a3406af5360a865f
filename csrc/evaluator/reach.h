// What follows from which moves are in use, whatever their probabilities.
#pragma once

#include <algorithm>
#include <limits>
#include <vector>

#include "schedule/layout.h"
#include "support/checks.h"

namespace regstar {

// -inf masks a move. So does the finite mark that `Strategy.from_patrol` gives, and what one step
// of weight decay makes of it. Other large logits keep their plain meaning.
inline constexpr double kLowestMark = -1e12, kHighestMark = -1e11;
inline bool is_masked(double logit) {
  return logit == -std::numeric_limits<double>::infinity() ||
         (kLowestMark < logit && logit < kHighestMark);
}

using Flags = std::vector<char>;

// The states from which a walk on the open moves can go on for ever.
Flags endless_states(const Layout& layout, const Flags& open);

// The states from whose arrival an attack on the target is detected in the end, for certain.
Flags sure_states(const Layout& layout, const Flags& open, int32_t target, const double* detection);

// Flags the moves that are not masked and lead to no dead end. Returns the states that have any.
template <class T>
Flags open_moves(const Layout& layout, const T* logits, Flags& open) {
  for (size_t m = 0; m < open.size(); ++m) open[m] = !is_masked(logits[m]);
  const Flags endless = endless_states(layout, open);
  require(std::count(endless.begin(), endless.end(), true) > 0,
          "the logits of -inf leave no cycle of moves, so no patrol can go on", Cause::kBadInput);
  for (size_t m = 0; m < open.size(); ++m) open[m] &= endless[layout.moves[m].head];
  return endless;
}

}  // namespace regstar
