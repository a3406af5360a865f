// The defender's best answers to an attacker who follows a tree of prefixes.
#pragma once

#include "bounds/orienteering.h"

namespace regstar {

struct ProofGame {
  Geography map;
  const int64_t* edge;     // [vertices, vertices]: each edge's time, or 0
  const int64_t* towards;  // [vertices, vertices]: the next vertex on a fastest way
  const int64_t* attack_time;
  const double* cost;
  int64_t lead;  // for the edge attacker, the time of the move into the root; else 0
};

// A node is a path from the root, which is node 0. Parents come first.
struct AttackTree {
  int32_t nodes;
  const int64_t* parent;
  const int64_t* vertex;
  const double* weight;  // [nodes, targets]: of the attacks that begin there
};

// Of the walks that leave the tree at one node. A walk's excess is the sum, over the attacks that
// it meets, of weight · (gain − loss).
struct Answer {
  double least_excess;        // proven; infinite if no walk leaves there
  std::vector<int32_t> walk;  // from the root, if one was found with less excess than asked for
};

std::vector<Answer> answers(const ProofGame& game, const AttackTree& tree, double loss,
                            double excess, size_t width);

}  // namespace regstar
