// What follows from a strategy as a Markov chain, whatever the attack times.
#include <numeric>

#include "bindings/game.h"
#include "evaluator/reach.h"
#include "evaluator/resolvent.h"
#include "evaluator/waits.h"

namespace regstar {
namespace {

// Returns which moves are closed, as masked or as leading to a dead end, and for each graph an even
// distribution over the states that are left.
std::tuple<Tensor, Tensor> closed_moves(const Tensor& layout, const Tensor& logits,
                                        int64_t states) {
  return with_float_type(logits, [&](auto zero) {
    using T = decltype(zero);
    const Plans plans = plans_of(layout);
    const Offsets at(plans);
    require(states == at.states, "wrong number of states");
    const Shape axes = leading_axes(logits);
    const Input<T> rows(logits, with(axes, {at.moves}), "logits");
    const Output<bool> closed_out(with(axes, {at.moves}));
    const Output<double> start_out(with(axes, {at.states}));
    const T* row = rows.data();
    bool* closed = closed_out.data();
    double* start = start_out.data();
    for (int64_t item = 0; item < rows.size() / at.moves; ++item) {
      for (const auto& plan : plans) {
        const Layout& own = plan->layout();
        Flags open(own.moves.size());
        const Flags endless = open_moves(own, std::exchange(row, row + open.size()), open);
        const double count = std::count(endless.begin(), endless.end(), true);
        for (char flag : open) *closed++ = !flag;
        for (char flag : endless) *start++ = flag / count;
      }
    }
    return std::tuple(closed_out.tensor, start_out.tensor);
  });
}

// Of shape [..., targets, states].
Tensor sure_to_detect(const Tensor& layout, const Tensor& sigma, const Tensor& detection,
                      int64_t states) {
  const auto plan = plan_of(layout);
  const Layout& own = plan->layout();
  const int64_t moves = own.moves.size();
  require(states == own.states(), "wrong number of states");
  const Shape axes = leading_axes(sigma);
  const Input<double> rows(sigma, with(axes, {moves}), "sigma");
  const Input<double> found(detection, {own.chances}, "detection");
  const Output<bool> out(with(axes, {own.targets(), own.states()}));
  const double* row = rows.data();
  bool* sure = out.data();
  Flags open(moves);
  for (int64_t item = 0; item < rows.size() / moves; ++item) {
    for (char& flag : open) flag = *row++ != 0;
    for (int32_t target = 0; target < own.targets(); ++target) {
      for (char flag : sure_states(own, open, target, found.data())) *sure++ = flag;
    }
  }
  return out.tensor;
}

// The second argument holds each move's tail and head, which only the derivative needs.
Tensor resolvent(const Tensor& layout, const Tensor&, const Tensor& sigma, const Tensor& source,
                 double discount, bool transposed) {
  const Plans plans = plans_of(layout);
  const Offsets at(plans);
  const int64_t moves = at.moves, states = at.states, graphs = plans.size();
  const Shape axes = leading_axes(sigma);
  const Input<double> sigmas(sigma, with(axes, {moves}), "sigma");
  const Input<double> sources(source, with(axes, {states}), "source");
  const Output<double> out(with(axes, {states}));
  double* solutions = out.data();
  const double* rows = sigmas.data();
  std::copy_n(sources.data(), sources.size(), solutions);
  on_torch_threads(sigmas.size() / moves * graphs, [&](int64_t begin, int64_t end) {
    std::optional<Resolvent> solver;
    for (int64_t piece = begin; piece < end; ++piece) {
      const int64_t item = piece / graphs, graph = piece % graphs;
      if (!solver || graphs > 1) solver.emplace(*plans[graph]);
      solver->load(rows + item * moves + at.first_move[graph], discount);
      solver->solve(solutions + item * states + at.first_state[graph], transposed);
    }
  });
  return out.tensor;
}

// `moves` is [tail, head, time]. Returns [wanted, states]: the longest time from leaving each state
// until the next arrival at each wanted vertex.
Tensor longest_waits(const Tensor& vertex, const Tensor& moves, const Tensor& wanted) {
  const int64_t states = vertex.numel(), count = moves.numel() / 3;
  const Input<int64_t> places(vertex, {states}, "vertex"), move(moves, {3, count}, "moves"),
      ends(wanted, {wanted.numel()}, "wanted");
  require(all_within(move.data(), 2 * count, 0, states - 1), "a move has an unknown state");
  std::vector<Trip> trips;
  for (const int64_t* tail = move.data(); tail < move.data() + count; ++tail) {
    trips.push_back({static_cast<int32_t>(*tail), static_cast<int32_t>(tail[count]),
                     static_cast<double>(tail[2 * count])});
  }
  const std::vector<int32_t> vertices(places.data(), places.data() + states);
  LongestWaits waits(vertices, trips);
  const Output<double> out({ends.size(), states});
  for (int64_t k = 0; k < ends.size(); ++k) waits.until(ends.data()[k], out.data() + k * states);
  return out.tensor;
}

// A row each for the tail state and the head state of every move, and then the rows of `by_arc`,
// which begin with the arcs' tails, ascending, and their heads.
Tensor moves_along(const Tensor& sizes, const Tensor& by_arc) {
  require(by_arc.dim() == 2 && by_arc.size(0) >= 2, "by_arc has the wrong shape");
  const int64_t nodes = sizes.numel(), rows = by_arc.size(0), arcs = by_arc.size(1);
  const Input<int64_t> size_of(sizes, {nodes}, "sizes"), given(by_arc, {rows, arcs}, "by_arc");
  const int64_t *size = size_of.data(), *tail = given.data(), *head = tail + arcs;
  require_within(size_of, 0, kMaxCount, "bad memory size");
  require(all_within(tail, 2 * arcs, 0, nodes - 1), "an arc has an unknown end");
  std::vector<int64_t> first_state(nodes);
  std::exclusive_scan(size, size + nodes, first_state.begin(), int64_t{0});
  int64_t moves = 0;
  for (int64_t e = 0; e < arcs && moves <= kMaxCount; ++e) moves += size[tail[e]] * size[head[e]];
  require_size(moves <= kMaxCount, "more than 2^30 moves");
  const Output<int64_t> out({rows, moves});
  int64_t *tails = out.data(), *heads = tails + moves;
  std::vector<int64_t> arc_of;  // for each move out of one state
  for (int64_t e = 0, m = 0; e < arcs;) {
    const int64_t v = tail[e], first = m;
    for (arc_of.clear(); e < arcs && tail[e] == v; ++e) {
      for (int64_t j = 0; size[v] && j < size[head[e]]; ++j)
        heads[m++] = first_state[head[e]] + j, arc_of.push_back(e);
    }
    const int64_t length = m - first;
    for (int64_t i = 0; i < size[v]; ++i)
      std::fill_n(tails + first + i * length, length, first_state[v] + i);
    for (int64_t row = 1; row < rows; ++row) {
      int64_t* own = tails + row * moves + first;
      for (int64_t k = 0; row > 1 && k < length; ++k) own[k] = tail[row * arcs + arc_of[k]];
      for (int64_t i = 1; i < size[v]; ++i) std::copy_n(own, length, own + i * length);
    }
    m = first + size[v] * length;
  }
  return out.tensor;
}

}  // namespace

REGSTAR_OPERATOR(moves_along, "(Tensor sizes, Tensor by_arc) -> Tensor")
REGSTAR_OPERATOR(longest_waits, "(Tensor vertex, Tensor moves, Tensor wanted) -> Tensor")
REGSTAR_OPERATOR(closed_moves, "(Tensor layout, Tensor logits, int states) -> (Tensor, Tensor)")
REGSTAR_OPERATOR(sure_to_detect,
                 "(Tensor layout, Tensor sigma, Tensor detection, int states) -> Tensor")
REGSTAR_OPERATOR(resolvent,
                 "(Tensor layout, Tensor ends, Tensor sigma, Tensor source, float discount, bool "
                 "transposed) -> Tensor")

}  // namespace regstar
