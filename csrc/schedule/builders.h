// The two ways to fill a schedule whose targets are ranked, and what they share.
#pragma once

#include "schedule/schedule.h"

namespace regstar {

struct Moment {
  int64_t time;
  int32_t event;
  int32_t slot;
};
using Histories = std::vector<std::vector<Moment>>;  // each node's events, in order
using ArcsInto = std::vector<std::vector<int32_t>>;  // by node

ArcsInto arcs_into(const Layout& layout);
void place_readouts(const Layout& layout, const Histories& history, const ArcsInto& into,
                    Schedule& out);

void search_heap(const Layout& layout, Schedule& out);
void sweep_clock(const Layout& layout, Schedule& out);

// Whether a sweep is likely to cost less than a search, for a layout that is used a few times.
bool pays_to_sweep(const Packed& layout);

}  // namespace regstar
