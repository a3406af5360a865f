// The worst attack on each target of a patrol that seldom branches.
//
// A fork is a state with a choice. Each move out of it begins a leg, which runs through forced
// moves to the next fork. Only forks need a table of values over time:
//
//      fork --> . --> x --> . --> y --> fork          x and y are targets on the same legs,
//         \--> . --^                                  so y's table is x's, shifted in time
//
// Such targets form a class, and share one sweep. Going back along a leg only takes time from the
// defender, so a worst attack begins at a fork, at the target, or where the walk itself begins.
#pragma once

#include <vector>

#include "evaluator/protection.h"

namespace regstar {

struct WorstAttacks {
  int64_t* moment;  // by target: the move, or the state for the vertex attacker
  double* caught;   // the probability of detection
};

// Every node must have one memory element and a move.
void find_worst_attacks(const Layout& layout, const double* sigma, const double* detection,
                        bool vertex_attacker, const Kernels& kernels, ParallelFor parallel_for,
                        WorstAttacks out);

}  // namespace regstar
