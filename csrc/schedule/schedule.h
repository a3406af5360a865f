// The heap search of the paper's Algorithm 1, run once per layout and recorded for replay.
//
// Q[s, r] is a step function of the time left, r. It can change only where r is the length of a
// path from s to a node with a look, the empty one included; such a (node, time) pair is an event.
// Events do not depend on the strategy. In time order, each takes one slot of the tape per memory
// element.
//
// A layout that is seldom used may be swept instead. Its schedule holds the events of one instant,
// one for each node, and they repeat at every step of the clock. Rows of zeros come before the
// first.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "schedule/layout.h"

namespace regstar {

// One term of an event's sum: a block of weights times the slots of another event.
struct Link {
  int32_t distance;  // from the event's slot to the other's
  int32_t first_weight;
  int32_t size;  // of the other event

  bool operator==(const Link& other) const {
    return distance == other.distance && first_weight == other.first_weight;
  }
};

// An event shares the links of its node's last one if they are equal, which keeps them in cache.
struct LinkRange {
  int32_t begin = 0;
  int32_t end = 0;
};

struct Event {
  int32_t slot;
  int32_t size;
  int32_t view;        // its node's place in Schedule::views
  int16_t read_out;    // whether any Readout names it
  bool waits[2];       // if swept: whether it reads itself or a later node, one instant away
  LinkRange links[2];  // by Direction: the events it reads, and those that read it
};

enum Direction { kForward = 0, kBackward = 1 };

// An arrival's protection is the mean of Q at its head over a window of times. For a fixed attack
// time that is one event. A wider window takes the events at its two ends by their overlap, and
// those between from a running sum for each state, so its cost does not grow with the arcs.
//
//      events      |----A----|---|--|-----|----B----|
//      window           [==========================]
//                     kOpen    kSum at each    kClose
//
// For a late defender the steps' weights repeat with the pace. Arcs then share a running sum only
// if their times have the same phase in that period.
struct Readout {
  // In their order at one event. A sum restarts where no window is open, so that subtracting its
  // start cancels no more digits than a window holds.
  enum Kind : int32_t { kRead, kClose, kSum, kRestart, kOpen };

  Kind kind;
  int32_t slot;
  int32_t size;
  int32_t first_sum;
  int32_t first_arrival;
  int32_t first_rank;  // the targets with this window
  int32_t end_rank;
  double weight;      // of the event: its share of the window, or for kSum its real duration
  double sum_weight;  // of the running sum
};

// Evenly spaced pairs of a tail event and the head event that it reads.
struct Series {
  int32_t tail_slot;
  int32_t head_slot;
  int32_t stride;
  int32_t count;
};

// The pairs whose products sum to one arc's gradient within one chunk.
struct Product {
  int32_t first_weight;
  int32_t tail_size;
  int32_t head_size;
  int32_t first_series;
  int32_t end_series;
};

// Where a stretch of events small enough for the cache begins. The next chunk marks its end.
struct Chunk {
  int32_t event;
  int32_t slot;
  int32_t readout;
  int32_t product;
  int64_t time;
};

struct Schedule {
  explicit Schedule(const Layout& layout) { build(layout); }
  void build(const Layout& layout);  // a second time only if both layouts are swept
  size_t bytes() const;
  int64_t multiply_adds() const;
  // An event that begins at the ring's end runs on past it, and does not wrap.
  size_t ring_slots() const {
    return std::min<int64_t>(ring + largest_size, slots + chunks[0].slot);
  }
  // Sweeping back over nodes this small leaves enough registers to form σ's gradient on the way.
  static constexpr bool is_small(int32_t size) { return size == 1 || size == 2; }
  bool is_fused() const { return period && is_small(common_size); }
  size_t views() const { return view_start.size() - 1; }
  Looks looks_of(size_t view) const {
    return {looks.data() + view_start[view], looks.data() + view_start[view + 1]};
  }

  // Targets are ranked by their longest attack time, so that neighbouring lanes stop at about the
  // same time.
  std::vector<int32_t> target_of_rank, rank_of;
  std::vector<Look> looks;  // in lists that are called views, with ranks for targets
  std::vector<int32_t> view_start;
  std::vector<Event> events;
  List<Link> links;
  List<Readout> readouts;
  std::vector<Series> series;
  std::vector<Product> products;
  std::vector<Chunk> chunks;
  int32_t slots = 0;
  int32_t period = 0;  // the slots of one instant if it is swept, and otherwise 0
  int32_t sums = 0;    // rows of running sums
  int32_t largest_size = 1;
  bool reads_whole_rows = false;  // if swept: whether all targets have one and the same time
  int32_t common_size = 0;        // of all nodes, or 0 if they differ
  // A ring of this many slots, a power of two, holds any chunk and every event linked to it.
  int64_t ring = 0;

  int64_t horizon = 0;  // the longest attack time

  // Sets the ring for links as long as this. Returns how many slots a chunk may have.
  int64_t size_ring(int64_t span, int64_t states);
  // Gives a node a view of its own.
  int32_t add_view(Looks seen);
};

}  // namespace regstar
