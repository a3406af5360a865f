// The shape of a problem: nodes with memory elements, timed arcs, and targets with attack times.
#pragma once

#include <cstddef>
#include <cstdint>
#include <tuple>
#include <vector>

#include "schedule/attack_time.h"
#include "support/buffer.h"

namespace regstar {

// Every count and every position in a tape stays below this, so sums of two fit an int32_t.
inline constexpr int64_t kMaxCount = (int64_t{1} << 30) - 1;
inline constexpr int64_t kMaxTime = int64_t{1} << 53;

// An arrival at a node may detect an attack on this target.
struct Look {
  int32_t target;
  int32_t given;  // the place of its chance among those that come with each call, or -1
  double fixed;   // its chance otherwise

  template <class T>
  T chance(const T* detection) const {
    return given >= 0 ? detection[given] : T(fixed);
  }
  bool operator<(const Look& other) const {
    return std::tie(target, given, fixed) < std::tie(other.target, other.given, other.fixed);
  }
};

// Not a std::span, because older releases of torch build extensions as C++17.
struct Looks {
  const Look* first;
  const Look* last;

  const Look* begin() const { return first; }
  const Look* end() const { return last; }
};

struct Node {
  int32_t size;  // memory elements
  int32_t first_look;
  int32_t end_look;
  int32_t first_state = 0;
  int32_t row_length = 0;  // moves out of each of its states
  int32_t first_arc = 0;
  int32_t end_arc = 0;
};

struct Arc {
  int32_t tail;
  int32_t head;
  int64_t time;
  int32_t first_weight;   // where its block of tail size × head size moves is packed
  int32_t first_arrival;  // see Move::arrival
};

struct Move {
  int32_t tail;  // states
  int32_t head;
  // Protection depends on the arc and the head state only. That pair is an arrival.
  int32_t arrival;
  int32_t by_tail;  // position among packed weights, with each block stored [tail][head]
  int32_t by_head;  // the same with each block stored [head][tail]
};

// A layout as plain numbers: [nodes, arcs, targets, use, the pace's two numbers, looks], then each
// node's size and number of looks, each arc's tail (ascending), head and time, each target's
// shortest and longest attack time, and each look's target and the bits of its chance. A chance of
// 0 stands for its target's detection, and one of -k for the number at k among those that the call
// gives.
struct Packed {
  // Of the one that begins here. Checks only its header.
  Packed(const int64_t* header, int64_t available);
  int64_t moves() const;

  const int64_t* header;
  int64_t nodes, arcs, targets, use, looks, length;
  const int64_t *size, *sees, *tail, *head, *time, *shortest, *longest, *target, *chance;
};

// Of several that lie end to end.
std::vector<Packed> each_packed(const int64_t* numbers, int64_t length);

// Moves are ordered by tail state, then arc, then head state.
struct Layout {
  enum Use { kOften, kByForks, kSwept };  // by a heap search, or else as these say
  static constexpr int64_t kHeader = 7;

  explicit Layout(const Packed& packed) { read(packed); }
  void read(const Packed& packed);  // throws if it is inconsistent

  int32_t states() const { return static_cast<int32_t>(row_start.size()) - 1; }
  int32_t targets() const { return static_cast<int32_t>(attack_times.size()); }

  Looks looks_from(const Node& node) const {
    return {looks.data() + node.first_look, looks.data() + node.end_look};
  }

  std::vector<Node> nodes;
  std::vector<Look> looks;
  List<Arc> arcs;
  std::vector<AttackTime> attack_times;
  Pace pace;
  List<Move> moves;
  std::vector<int32_t> row_start;  // each state's first move, then the number of moves
  int32_t arrivals = 0;
  int32_t chances = 0;  // that each call gives: the detections, and perhaps those of sight
  Use use = kOften;

 private:
  void count_states_and_moves();
  void list_moves();
  void take_arcs_as_moves();
};

Pace checked_pace(int64_t planned, int64_t real);

// Calls `visit` with each state, its first move, that move's arrival, and its number of moves.
// The others' arrivals follow in order.
template <class Visit>
void for_each_row(const Layout& layout, Visit visit) {
  int32_t arrival = 0;
  for (const Node& node : layout.nodes) {
    for (int32_t s = node.first_state; s < node.first_state + node.size; ++s) {
      visit(s, layout.row_start[s], arrival, node.row_length);
    }
    arrival += node.row_length;
  }
}

}  // namespace regstar
