// A schedule that takes every node at every step of the clock, and so needs no search.
#include <cmath>
#include <numeric>

#include "schedule/builders.h"
#include "support/checks.h"

namespace regstar {
namespace {

// In the time that one move takes in one step, for 16 targets. The search is spread over the few
// uses that a fresh layout may get, as with several strategies for each graph.
constexpr double kSearchPerArc = 25.0 / 4, kIrregularity = 1.5;
constexpr double kMostSlots = 1 << 20;  // a tape of 64 MB

// About how many of the steps some walk of exactly that length ends at, from a typical node.
double steps_reached(double steps, double trip, double degree) {
  double reached = 0, walks = 1;
  for (double time = 0; time < steps; time += trip, walks *= degree) {
    if (walks >= trip) return reached + steps - time;
    reached += walks;
  }
  return reached;
}

// The steps that a sweep takes, which are as long as all the trips allow.
struct Clock {
  template <class Time>
  Clock(int64_t horizon, int64_t count, Time time_of) {
    for (int64_t e = 0; e < count; ++e) {
      const int64_t time = time_of(e) <= horizon ? time_of(e) : 0;
      longest = std::max(longest, time), total += std::min(time, kMaxCount), arcs += time > 0;
    }
    for (int64_t e = 0; e < count && unit != 1; ++e) {
      if (time_of(e) <= horizon) unit = std::gcd(unit, time_of(e));
    }
    unit = std::max<int64_t>(unit, 1);
    longest /= unit, total /= unit, steps = std::max<int64_t>(horizon / unit, 1);
  }

  double slots(double states) const { return (steps + 2.0 * longest) * states; }

  int32_t arcs = 0;  // that fit into an attack
  int64_t unit = 0, longest = 0, steps;
  int64_t total = 0;  // of their times
};

class Sweep {
 public:
  Sweep(const Layout& layout, Schedule& out)
      : Sweep(layout, out, Clock(out.horizon, layout.arcs.size(), [&](int64_t e) {
                return layout.arcs[e].time;
              })) {}

  void build() {
    out_.period = layout_.states();
    out_.slots = slot_at(steps_);
    link();
    const auto is_range = [](const AttackTime& attack) { return attack.planned.steps() > 1; };
    if (std::any_of(layout_.attack_times.begin(), layout_.attack_times.end(), is_range)) {
      read_ranges();
    } else {
      read_times();
    }
    place_chunks();
  }

 private:
  Sweep(const Layout& layout, Schedule& out, const Clock& clock)
      : layout_(layout),
        out_(out),
        arcs_(clock.arcs),
        unit_(clock.unit),
        longest_(clock.longest),
        steps_(clock.steps) {
    require_size(clock.slots(layout.states()) <= kMostSlots, "too many steps to sweep");
  }

  int32_t slot_at(int64_t step) const { return (longest_ + step) * out_.period; }
  int32_t steps_in(int64_t time) const { return time * per_unit_ + 0.5; }  // of a whole number

  // The forward links are in the arcs' order. The backward ones follow, by their heads.
  void link() {
    const std::vector<Node>& nodes = layout_.nodes;
    out_.events.resize(nodes.size()), out_.links.resize(2 * arcs_);
    out_.looks.reserve(layout_.looks.size()), out_.view_start.reserve(nodes.size() + 1);
    const int64_t horizon = out_.horizon, unit = unit_;
    const int32_t period = out_.period;
    Event* const events = out_.events.data();
    Link* const links = out_.links.data();
    for (const Arc& arc : layout_.arcs)
      events[arc.head].links[kBackward].end += arc.time <= horizon;
    int32_t place = arcs_, next = 0;
    for (Event& event : out_.events) {
      const int32_t count = event.links[kBackward].end;
      event.links[kBackward] = {place, place};
      place += count;
    }
    for (size_t v = 0; v < nodes.size(); ++v) {
      const Node tail = nodes[v];
      Event& event = events[v];
      event.slot = tail.first_state, event.size = tail.size;
      event.view = out_.add_view(layout_.looks_from(tail));
      event.links[kForward].begin = next;
      for (const Arc *arc = layout_.arcs.data() + tail.first_arc,
                     *end = layout_.arcs.data() + tail.end_arc;
           arc != end; ++arc) {
        const auto [from, to, time, weight, arrival] = *arc;
        if (time > horizon) continue;
        const Node& head = nodes[to];
        const int32_t distance = head.first_state - steps_in(time) * period - tail.first_state;
        links[next++] = {distance, weight, head.size};
        links[events[to].links[kBackward].end++] = {-distance, weight, tail.size};
        if (time == unit)
          event.waits[kForward] |= to >= from, events[to].waits[kBackward] |= from >= to;
      }
      event.links[kForward].end = next;
    }
  }

  void read_times() {
    const auto time_of = [&](int32_t rank) {
      return layout_.attack_times[out_.target_of_rank[rank]].planned.last;
    };
    out_.reads_whole_rows = time_of(0) == time_of(layout_.targets() - 1);
    for (int32_t first = 0, end = 0; first < layout_.targets(); first = end) {
      const int64_t time = time_of(first);
      while (end < layout_.targets() && time_of(end) == time) ++end;
      require_memory(2.0 * sizeof(Readout) * out_.readouts.size(), "the distinct attack times");
      out_.readouts.resize(out_.readouts.size() + arcs_);
      auto next = out_.readouts.end() - arcs_;
      const int32_t last = slot_at(time / unit_), period = out_.period;
      for (const Arc& arc : layout_.arcs) {
        if (arc.time > time) continue;
        const Node& head = layout_.nodes[arc.head];
        const int32_t slot = last - steps_in(arc.time) * period + head.first_state;
        *next++ = {Readout::kRead, slot, head.size, 0, arc.first_arrival, first, end, 1, 0};
      }
      out_.readouts.erase(next, out_.readouts.end());
    }
  }

  void read_ranges() {
    Histories history(layout_.nodes.size());
    for (int32_t v = 0; v < static_cast<int32_t>(history.size()); ++v) {
      for (int64_t step = 0; step < steps_; ++step)
        history[v].push_back({step * unit_, v, slot_at(step) + layout_.nodes[v].first_state});
    }
    place_readouts(layout_, history, arcs_into(layout_), out_);
  }

  void place_chunks() {
    const int64_t room = out_.size_ring(slot_at(1), out_.period) / out_.period;
    out_.chunks.reserve(steps_ / room + 2);
    auto unread = out_.readouts.begin();
    for (int64_t step = 0; step < steps_; step += room) {
      const auto first = static_cast<int32_t>(unread - out_.readouts.begin());
      out_.chunks.push_back({0, slot_at(step), first, 0, step * unit_});
      if (step + room >= steps_) break;
      const auto is_due = [&](const Readout& each) { return each.slot < slot_at(step + room); };
      unread = std::stable_partition(unread, out_.readouts.end(), is_due);
    }
    out_.chunks.push_back({0, out_.slots, static_cast<int32_t>(out_.readouts.size()), 0, kMaxTime});
  }

  const Layout& layout_;
  Schedule& out_;
  const int32_t arcs_;
  const int64_t unit_, longest_, steps_;
  const double per_unit_ = 1.0 / unit_;  // dividing for each arc would show in the time
};

}  // namespace

void sweep_clock(const Layout& layout, Schedule& out) { Sweep(layout, out).build(); }

bool pays_to_sweep(const Packed& layout) {
  const int64_t longest = *std::max_element(layout.longest, layout.longest + layout.targets);
  const int64_t horizon = Pace{layout.header[4], layout.header[5]}.covered_in(longest);
  const Clock clock(horizon, layout.arcs, [&](int64_t e) { return layout.time[e]; });
  const double states = std::accumulate(layout.size, layout.size + layout.nodes, 0.0);
  if (clock.arcs == 0 || clock.slots(states) > kMostSlots) return false;
  const double degree = std::max(1.0, 1.0 * clock.arcs / layout.nodes),
               size = states / layout.nodes;
  const double step = size * size * std::ceil(layout.targets / 16.0);
  const double reached =
      steps_reached(clock.steps, std::max(1.0, 1.0 * clock.total / clock.arcs), degree);
  return step * clock.steps < (kIrregularity * step + kSearchPerArc) * reached;
}

}  // namespace regstar
