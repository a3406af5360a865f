#include "schedule/layout.h"

#include "support/checks.h"

namespace regstar {
namespace {

int64_t within(int64_t value, int64_t low, int64_t high, const char* message) {
  require(low <= value && value <= high, message);
  return value;
}

int32_t narrow(int64_t value, int64_t low, int64_t high, const char* message) {
  return static_cast<int32_t>(within(value, low, high, message));
}

}  // namespace

Pace checked_pace(int64_t planned, int64_t real) {
  within(real, 1, kMaxTime, "layout: bad pace");
  return {within(planned, 1, real, "layout: bad pace"), real};
}

Packed::Packed(const int64_t* header, int64_t available) : header(header) {
  require(available >= Layout::kHeader, "layout: the header is missing");
  nodes = within(header[0], 1, kMaxCount, "layout: bad number of nodes");
  arcs = within(header[1], 1, kMaxCount, "layout: bad number of arcs");
  targets = within(header[2], 1, kMaxCount, "layout: bad number of targets");
  use = within(header[3], Layout::kOften, Layout::kSwept, "layout: bad use");
  looks = within(header[6], 0, kMaxCount, "layout: bad number of looks");
  length = within(Layout::kHeader + 2 * nodes + 3 * arcs + 2 * targets + 2 * looks, 0, available,
                  "layout: the length disagrees with the header");
  size = header + Layout::kHeader, sees = size + nodes;
  tail = sees + nodes, head = tail + arcs, time = head + arcs;
  shortest = time + arcs, longest = shortest + targets, target = longest + targets;
  chance = target + looks;
}

int64_t Packed::moves() const {
  for (int64_t v = 0; v < nodes; ++v) within(size[v], 1, kMaxCount, "layout: bad memory size");
  if (std::count(size, size + nodes, 1) == nodes) return arcs;
  int64_t moves = 0;
  for (int64_t e = 0; e < arcs; ++e) {
    require(std::max<uint64_t>(tail[e], head[e]) < static_cast<uint64_t>(nodes),
            "layout: unknown node");
    require_size((moves += size[tail[e]] * size[head[e]]) <= kMaxCount, "more than 2^30 moves");
  }
  return moves;
}

std::vector<Packed> each_packed(const int64_t* numbers, int64_t length) {
  std::vector<Packed> all;
  do {
    const int64_t own = all.emplace_back(numbers, length).length;
    numbers += own, length -= own;
  } while (length > 0);
  return all;
}

void Layout::read(const Packed& packed) {
  const auto [header, n, a, t, how, l, length, size, sees, tail, head, time, shortest, longest,
              target, chance] = packed;
  nodes.clear(), looks.clear(), attack_times.clear(), row_start.clear(), arrivals = 0;
  nodes.reserve(n), looks.reserve(l), attack_times.reserve(t);
  for (int64_t v = 0; v < n; ++v) {
    const int32_t first = v ? nodes.back().end_look : 0;
    nodes.push_back({narrow(size[v], 1, kMaxCount, "layout: bad memory size"), first,
                     first + narrow(sees[v], 0, l - first, "layout: bad number of looks")});
  }
  chances = t;
  for (int64_t k = 0; k < l; ++k) {
    const int32_t own = narrow(target[k], 0, t - 1, "layout: a look names an unknown target");
    const double fixed = __builtin_bit_cast(double, chance[k]);
    require(-kMaxCount < fixed && fixed <= 1, "layout: bad chance");
    looks.push_back({own, fixed > 0 ? -1 : fixed < 0 ? static_cast<int32_t>(-fixed) : own, fixed});
    chances = std::max(chances, looks.back().given + 1);
  }
  arcs.resize(a);
  for (int64_t e = 0, previous_tail = 0; e < a; previous_tail = tail[e++]) {
    arcs[e].tail = narrow(tail[e], previous_tail, n - 1, "layout: unknown or unsorted tail");
    arcs[e].head = narrow(head[e], 0, n - 1, "layout: unknown head");
    arcs[e].time = within(time[e], 1, kMaxTime, "layout: bad travel time");
  }
  pace = checked_pace(header[4], header[5]);
  for (int64_t k = 0; k < t; ++k) {
    const Window real = {within(shortest[k], 0, kMaxTime, "layout: bad attack time"),
                         within(longest[k], shortest[k], kMaxTime, "layout: bad attack time")};
    attack_times.emplace_back(real, pace);
  }
  use = static_cast<Use>(how);
  if (std::all_of(nodes.begin(), nodes.end(), [](const Node& node) { return node.size == 1; })) {
    take_arcs_as_moves();
  } else {
    count_states_and_moves(), list_moves();
  }
}

// What the other two come to where no node has memory, in a third of their time.
void Layout::take_arcs_as_moves() {
  const int32_t count = arrivals = arcs.size(), states = nodes.size();
  moves.resize(count), row_start.resize(states + 1, count);
  for (int32_t v = 0, e = 0; v < states; ++v) {
    const int32_t first = row_start[v] = e;
    for (; e < count && arcs[e].tail == v; ++e) {
      arcs[e].first_weight = arcs[e].first_arrival = e;
      moves[e] = {v, arcs[e].head, e, e, e};
    }
    nodes[v].first_state = v, nodes[v].first_arc = first;
    nodes[v].end_arc = e, nodes[v].row_length = e - first;
  }
}

void Layout::count_states_and_moves() {
  int64_t states = 0, weights = 0;
  for (const Node& node : nodes) states += node.size;
  for (size_t e = 0; e < arcs.size() && weights <= kMaxCount; ++e)  // so that it cannot wrap
    weights += int64_t{nodes[arcs[e].tail].size} * nodes[arcs[e].head].size;
  require_memory(64.0 * (states + weights), "the states and moves");
  require_size(states + weights <= kMaxCount, "more than 2^30 states and moves");

  int32_t state = 0, move = 0, arrival = 0, e = 0;
  for (size_t v = 0; v < nodes.size(); ++v) {
    Node& node = nodes[v];
    node.first_state = state;
    node.first_arc = e;
    for (; e < static_cast<int32_t>(arcs.size()) && arcs[e].tail == static_cast<int32_t>(v); ++e) {
      const int32_t head_size = nodes[arcs[e].head].size;
      arcs[e].first_weight = move;
      arcs[e].first_arrival = arrival;
      arrival += head_size;
      move += node.size * head_size;
    }
    node.end_arc = e;
    node.row_length = arrival - arrivals;
    arrivals = arrival;
    state += node.size;
  }
  moves.resize(move), row_start.reserve(state + 1);
}

void Layout::list_moves() {
  Move* next = moves.data();
  for (const Node node : nodes) {  // copies, which no store can change
    const Move* const first = next;
    for (int32_t e = node.first_arc; e < node.end_arc; ++e) {
      const Arc arc = arcs[e];
      const Node head = nodes[arc.head];
      for (int32_t j = 0; j < head.size; ++j, ++next) {
        for (int32_t i = 0; i < node.size; ++i) {
          next[i * node.row_length] = {node.first_state + i, head.first_state + j,
                                       arc.first_arrival + j, arc.first_weight + i * head.size + j,
                                       arc.first_weight + j * node.size + i};
        }
      }
    }
    for (int32_t i = 0; i < node.size; ++i)
      row_start.push_back(static_cast<int32_t>(first - moves.data()) + i * node.row_length);
    next += (node.size - 1) * node.row_length;
  }
  row_start.push_back(static_cast<int32_t>(moves.size()));
}

}  // namespace regstar
