// What follows from which moves are in use, whatever their probabilities.
#pragma once

#include <vector>

#include "schedule/layout.h"

namespace regstar {

// As -inf does, and the -1e9 that stays finite under weight decay. NaN masks nothing.
inline bool is_masked(double logit) { return logit < -1e8; }

using Flags = std::vector<char>;

// The states from which a walk on the open moves can go on for ever.
Flags endless_states(const Layout& layout, const Flags& open);

// The states from whose arrival an attack on the target is detected in the end, for certain.
Flags sure_states(const Layout& layout, const Flags& open, int32_t target, bool perfect_detection);

}  // namespace regstar
