// What follows from which moves are in use, whatever their probabilities.
#pragma once

#include <limits>
#include <vector>

#include "schedule/layout.h"

namespace regstar {

// -inf masks a move. So does the finite mark that `Strategy.from_patrol` gives, and what weight
// decay makes of it. Other large logits keep their plain meaning.
inline bool is_masked(double logit) {
  return logit == -std::numeric_limits<double>::infinity() || (-1e12 < logit && logit < -1e11);
}

using Flags = std::vector<char>;

// The states from which a walk on the open moves can go on for ever.
Flags endless_states(const Layout& layout, const Flags& open);

// The states from whose arrival an attack on the target is detected in the end, for certain.
Flags sure_states(const Layout& layout, const Flags& open, int32_t target, bool perfect_detection);

}  // namespace regstar
