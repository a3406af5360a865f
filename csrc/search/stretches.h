// Divides sites into stretches that are quick to walk and quick to skip.
#pragma once

#include "search/sites.h"

namespace regstar {

// How often a patrol goes from the end of one stretch to the start of another.
struct Hop {
  int32_t from, to;
  double flow;
};

// The cost is the mean time of a patrol: each stretch's length times the flow into it, and each
// hop's time times its flow. `evenness` times the squared lengths stands for the spread in time.
struct Division {
  std::vector<std::vector<int32_t>> stretches;  // none is empty
  std::vector<Hop> hops;
  double evenness;
};

// Anneals by taking out a few strings of neighbouring sites and putting each site back where it
// costs least. The temperature starts at `heat` times the mean cost of a step within a stretch.
void improve_division(const Sites& sites, Division& division, int64_t rounds, double heat,
                      uint64_t seed, double seconds);

}  // namespace regstar
