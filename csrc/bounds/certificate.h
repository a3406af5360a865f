// What an observer's prices prove, in float64. It shares nothing with the search for them, and any
// prices at all give a sound result. docs/internals/proofs.md has the argument and the notation.
#pragma once

#include <cstdint>

namespace regstar {

// The observer must follow every walk: each state has a move for each edge out of its vertex.
struct Certificate {
  int64_t states, moves, targets, times;
  const int64_t* vertex;              // by state
  const int64_t *tail, *head, *time;  // by move
  const double* lasting;              // [target, time]: φ, which is 0 at the last time
  const double* found;                // [vertex, target]: b
  const int64_t* earliest;            // [vertex, target]: no detection after leaving comes sooner
  const double* cost;                 // as shares of the highest
  const double* prices;               // [state, target, time]: W

  // The highest loss that it refutes, or 0. It is sharpest near the loss that is guessed.
  double refuted_loss(double guess) const;
};

}  // namespace regstar
