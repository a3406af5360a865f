// Many Adam steps on the fused objective in one call, so that Python's cost is paid once.
#pragma once

#include "objectives/soft_loss.h"

namespace regstar {

struct Descent {
  float* logits;  // these three are updated in place
  float* first_moment;
  float* second_moment;
  float* misses;      // [defenders + survive, targets], likewise; the last rows stand for others
  size_t survive;     // how many may be lost
  const float* cost;  // as shares of the highest
  int64_t steps_before;
  int64_t steps;
  const float* temperatures;  // one for each step
  const float* rates;
  float first_decay;
  float second_decay;
  float floor;  // Adam's epsilon
  float depth;  // how far a logit may fall below the largest in its row
};

// Each plan is a defender's, and their moves lie one after another. In each step every defender
// responds to the others: it descends its own soft loss, on costs that are scaled by their latest
// soft misses after the worst loss. Writes the team's soft loss before each step.
void descend(const Plans& plans, const Kernels& kernels, SoftSettings<float> settings,
             const Descent& descent, double* soft_losses);

}  // namespace regstar
