// Looks for the prices of an observer's bound, by multiplicative primal-dual steps.
// docs/internals/proofs.md has the argument, and certificate.h checks what these prices prove.
#pragma once

#include "kernels/kernels.h"

namespace regstar {

// Targets lie in blocks, so a state's or a move's rows are [block, time, lane].
struct Observer {
  int64_t states, moves, targets, blocks, times;
  const int64_t* vertex;                // by state
  const int64_t *tail, *head, *time;    // by move
  const float* lasting;                 // rows: the share of attacks that last until each time
  const float *found, *earliest;        // [vertex, block, lane]
  const float* cost;                    // [block, lane], as shares of the highest
  float *flow, *multipliers, *chances;  // by move
  float *prices, *extrapolated;         // by state

  struct Summary {
    double price = 0;  // of the present flow
    double slope = 0;  // how fast that falls as the loss grows
  };

  // Steps that try to refute this loss. Adds the prices and the flow after each to the sums.
  Summary advance(const Kernels& kernels, float loss, int64_t steps, float* price_sums,
                  float* flow_sums) const;
};

}  // namespace regstar
