// Checks graphs that come as tensors, joined as PyTorch Geometric joins them, and packs them.
// In NumPy the same took longer than evaluating them.
#include <cmath>
#include <numeric>
#include <string>

#include "bindings/tensors.h"
#include "schedule/builders.h"

namespace regstar {
namespace {

using Numbers = std::vector<double>;
using Indices = std::vector<int64_t>;

std::string in_words(const std::string& text) { return text; }
std::string in_words(double number) {
  char text[32];
  std::snprintf(text, sizeof text, "%.12g", number);
  return text;
}

template <class... Words>
[[noreturn]] void refuse(const Words&... words) {
  throw Failure(Cause::kBadInput, (in_words(words) + ...));
}

std::string listed(const Shape& shape) {
  std::string text;
  for (int64_t length : shape) text += (text.empty() ? "" : ", ") + std::to_string(length);
  return "[" + text + "]";
}

template <class T>
Numbers numbers_of(const Tensor& tensor) {
  const Input<T> given(tensor, shape_of(tensor), "an attribute");
  return Numbers(given.data(), given.data() + given.size());
}

// With one number repeated. A row may have up to `widest` numbers.
Numbers column_of(const Tensor& tensor, int64_t count, const char* name, const char* items,
                  int64_t widest = 1) {
  const Shape shape = shape_of(tensor);
  if (!shape.empty() && shape != Shape{count} && shape != Shape{count, 1} &&
      shape != Shape{count, widest})
    refuse(name, " must have shape [", count, "], one entry for each of the ", items, ", not ",
           listed(shape));
  const ScalarType type = tensor.scalar_type();
  Numbers numbers = type == ScalarType::Long    ? numbers_of<int64_t>(tensor)
                    : type == ScalarType::Float ? numbers_of<float>(tensor)
                                                : numbers_of<double>(tensor);
  return shape.empty() ? Numbers(count, numbers[0]) : numbers;
}

template <class T>
struct Table : Output<T> {
  Table(int64_t rows, int64_t length)
      : Output<T>({rows, length}), first(this->data()), length(length) {}
  T* operator[](int64_t row) const { return first + row * length; }

  T* first;
  int64_t length;
};

struct Vertices {
  Vertices(const Tensor& ptr_tensor, const Tensor& costs, const Tensor& attack_time,
           const Tensor& detections, const Tensor& sizes, int64_t longest)
      : count(costs.dim() ? costs.size(0) : 0), longest(longest) {
    const Input<int64_t> firsts(ptr_tensor, shape_of(ptr_tensor), "ptr");
    ptr.assign(firsts.data(), firsts.data() + firsts.size());
    if (ptr_tensor.dim() != 1 || ptr.size() < 2 || ptr[0] != 0 || ptr.back() != count)
      refuse("ptr must hold each graph's first vertex, from 0, and then their number, ", count);
    for (int64_t g = 0; g < graphs(); ++g) {
      if (ptr[g + 1] <= ptr[g] || ptr[g + 1] > count)
        refuse("graph ", g, " has no vertices: ptr must rise");
      graph.resize(ptr[g + 1], g);
    }
    cost = column_of(costs, count, "cost", "vertices");
    detection = column_of(detections, count, "detection", "vertices");
    memory = column_of(sizes, count, "memory", "vertices");
    times = column_of(attack_time, count, "attack_time", "vertices", 2);
    for (int64_t v = 0; v < count; ++v) check(v);
  }

  int64_t graphs() const { return ptr.size() - 1; }
  bool is_whole(double x) const { return x >= 1 && x <= longest && x == static_cast<int64_t>(x); }
  double attack_time(int64_t v, int end) const {
    return times.size() > cost.size() ? times[2 * v + end] : times[v];
  }

  void check(int64_t v) {
    const auto demand = [&](bool holds, const char* name, const char* rule, double value) {
      if (!holds)
        refuse("graph ", graph[v], ": the ", name, " of vertex ", v, " must be ", rule, ", not ",
               value);
    };
    const char* whole = "a whole number of at least 1";
    demand(cost[v] >= 0 && cost[v] < INFINITY, "cost", "finite, and 0 or more", cost[v]);
    demand(is_whole(memory[v]), "memory", whole, memory[v]);
    target.push_back(cost[v] > 0 ? targets.size() : -1);
    if (cost[v] == 0) return;
    targets.push_back(v);
    const double first = attack_time(v, 0), last = attack_time(v, 1);
    demand(detection[v] > 0 && detection[v] <= 1, "detection", "in (0, 1]", detection[v]);
    demand(is_whole(first), "attack_time", whole, first);
    demand(is_whole(last) && last >= first, "longest attack_time",
           "whole, and at least its shortest", last);
  }

  const int64_t count, longest;
  Indices ptr, graph, targets, target;  // the last is by vertex: its place among the targets, or -1
  Numbers cost, detection, memory, times;
};

// Edges or looks: pairs of vertices within one graph, each with a number.
struct Pairs {
  Pairs(const Tensor& index, const Tensor& numbers, const Vertices& vertices, const char* kind,
        const char* name)
      : kind(kind),
        graph(vertices.graph),
        count(index.numel() / 2),
        ends(index, {2, count}, kind),
        tail(ends.data()),
        head(tail + count),
        value(column_of(numbers, count, name, (std::string(kind) + "s").c_str())),
        order(count),
        first(vertices.count + 1) {
    int64_t falls = 0;
    for (int64_t k = 0, before = -1; k < count; before = key(k++)) {
      if (std::max<uint64_t>(tail[k], head[k]) >= graph.size())
        fail(k, "is outside the vertices 0 to ", graph.size() - 1);
      if (graph[tail[k]] != graph[head[k]]) fail(k, "leads into graph ", graph[head[k]]);
      falls += key(k) <= before;
    }
    std::iota(order.begin(), order.end(), 0);
    is_sorted = falls == 0;
    if (!is_sorted) sort();
    for (int64_t place = 0; place < count; ++place) first[tail[order[place]] + 1] = place + 1;
    for (int64_t v = 0; v < vertices.count; ++v) first[v + 1] = std::max(first[v + 1], first[v]);
  }

  void sort() {
    std::stable_sort(order.begin(), order.end(),
                     [&](int64_t a, int64_t b) { return key(a) < key(b); });
    for (int64_t k = 1; k < count; ++k) {
      if (key(order[k - 1]) == key(order[k])) fail(order[k], "is listed twice");
    }
  }

  int64_t key(int64_t k) const { return tail[k] * graph.size() + head[k]; }

  template <class... Words>
  [[noreturn]] void fail(int64_t k, const Words&... fault) const {
    const int64_t near = graph[std::clamp<int64_t>(tail[k], 0, graph.size() - 1)];
    refuse("graph ", near, ": ", kind, " ", k, ", from vertex ", tail[k], " to ", head[k], ", ",
           fault...);
  }

  const char* kind;
  const Indices& graph;
  const int64_t count;
  const Input<int64_t> ends;
  const int64_t *tail, *head;
  const Numbers value;
  Indices order, first;  // that which sorts them, and each vertex's first place in it
  bool is_sorted;
};

// Whether anything is left once the vertices that nothing leads to are taken away, again and again.
bool has_cycle(const Pairs& edges, int64_t begin, int64_t end) {
  const auto last = &edges.first[end] + 1;
  if (std::adjacent_find(&edges.first[begin], last) == last) return true;  // no walk can end
  Indices entries(end - begin), gone;
  for (int64_t e = edges.first[begin]; e < edges.first[end]; ++e)
    ++entries[edges.head[edges.order[e]] - begin];
  for (int64_t v = begin; v < end; ++v) {
    if (entries[v - begin] == 0) gone.push_back(v);
  }
  for (size_t k = 0; k < gone.size(); ++k) {
    for (int64_t e = edges.first[gone[k]]; e < edges.first[gone[k] + 1]; ++e) {
      const int64_t head = edges.head[edges.order[e]];
      if (--entries[head - begin] == 0) gone.push_back(head);
    }
  }
  return gone.size() < entries.size();
}

void check(const Vertices& at, const Pairs& edges, const Pairs& looks) {
  for (int64_t k = 0; k < edges.count; ++k) {
    if (!at.is_whole(edges.value[k]))
      edges.fail(k, "takes ", edges.value[k], "; a time must be a whole number of at least 1");
    if (!edges.is_sorted && k && at.graph[edges.tail[k]] < at.graph[edges.tail[k - 1]])
      edges.fail(k, "follows a later graph's; a graph's edges must stand together");
  }
  for (int64_t k = 0; k < looks.count; ++k) {
    if (!(looks.value[k] >= 0 && looks.value[k] <= 1))
      looks.fail(k, "has the chance ", looks.value[k], ", outside 0 to 1");
    if (at.target[looks.head[k]] < 0) looks.fail(k, "sees no target: that vertex costs 0");
    if (looks.tail[k] == looks.head[k])
      looks.fail(k, "is the target's own, whose chance is its detection");
  }
  for (int64_t g = 0; g < at.graphs(); ++g) {
    if (*std::max_element(&at.target[at.ptr[g]], at.target.data() + at.ptr[g + 1]) < 0)
      refuse("graph ", g, " has no target: no cost is above 0");
    if (!has_cycle(edges, at.ptr[g], at.ptr[g + 1])) refuse("graph ", g, " has no cycle");
  }
}

// As Layout reads it. With `is_given`, each look's chance comes with the call, after the
// detections.
Tensor packed(const Vertices& at, const Table<int64_t>& arcs, const Indices& first_arc,
              const Pairs& looks, Pace pace, bool is_given) {
  Numbers chance = looks.value;
  Indices counts(at.graphs()), seen, sight;
  for (int64_t v : at.targets) ++counts[at.graph[v]];
  const Indices targets = counts;
  for (int64_t k = 0; is_given && k < looks.count; ++k)
    chance[k] = -counts[at.graph[looks.tail[k]]]++;
  const int64_t far = looks.count - std::count(chance.begin(), chance.end(), 0.0);
  const Output<int64_t> out({Layout::kHeader * at.graphs() + 2 * at.count + 3 * arcs.length +
                             4 * static_cast<int64_t>(at.targets.size()) + 2 * far});
  int64_t* next = out.data();
  for (int64_t g = 0, first_target = 0; g < at.graphs(); first_target += targets[g++]) {
    const int64_t begin = at.ptr[g], end = at.ptr[g + 1];
    int64_t* const header = std::exchange(next, next + Layout::kHeader);
    next = std::copy(&at.memory[begin], at.memory.data() + end, next);
    seen.clear(), sight.clear();
    for (int64_t v = begin; v < end; ++v) {
      const size_t before = seen.size();
      if (at.target[v] >= 0) seen.push_back(at.target[v] - first_target), sight.push_back(0);
      for (int64_t place = looks.first[v]; place < looks.first[v + 1]; ++place) {
        const int64_t k = looks.order[place];
        if (chance[k] == 0) continue;
        seen.push_back(at.target[looks.head[k]] - first_target);
        sight.push_back(__builtin_bit_cast(int64_t, chance[k]));
      }
      *next++ = seen.size() - before;
    }
    for (int row = 0; row < 3; ++row) {
      next =
          std::transform(arcs[row] + first_arc[begin], arcs[row] + first_arc[end], next,
                         [shift = row < 2 ? begin : 0](int64_t number) { return number - shift; });
    }
    for (int side = 0; side < 2; ++side) {
      for (int64_t k = 0; k < targets[g]; ++k)
        *next++ = at.attack_time(at.targets[first_target + k], side);
    }
    next = std::copy(sight.begin(), sight.end(), std::copy(seen.begin(), seen.end(), next));
    const int64_t head[] = {
        end - begin, first_arc[end] - first_arc[begin], targets[g], Layout::kOften, pace.planned,
        pace.real,   static_cast<int64_t>(seen.size())};
    std::copy_n(head, Layout::kHeader, header);
    if (pays_to_sweep(Packed(header, next - header))) header[3] = Layout::kSwept;
  }
  return out.tensor;
}

// regstar_torch/_evaluator/tensor_graphs.py names the rows of the results.
std::tuple<Tensor, Tensor, Tensor, Tensor, Tensor, Tensor, Tensor, Tensor, Tensor, bool, bool>
joined_graphs(const Tensor& edge_index, const Tensor& time, const Tensor& cost,
              const Tensor& attack_time, const Tensor& ptr, const Tensor& detection,
              const Tensor& memory, const Tensor& look_index, const Tensor& sight, int64_t planned,
              int64_t real, int64_t longest, int64_t most_states, int64_t most_moves) {
  const Pace pace = checked_pace(planned, real);
  const Vertices at(ptr, cost, attack_time, detection, memory, std::min(longest, kMaxTime));
  const Pairs edges(edge_index, time, at, "edge", "time"),
      looks(look_index, sight, at, "look", "sight");
  check(at, edges, looks);

  const Table<int64_t> arcs(5, edges.count);
  double states = std::accumulate(at.memory.begin(), at.memory.end(), 0.0), moves = 0;
  const int64_t* order = edges.order.data();
  int64_t *const heads = arcs[1], *const times = arcs[2];
  for (int64_t v = 0; v < at.count; ++v) {
    const int64_t first = edges.first[v], end = edges.first[v + 1];
    double onward = 0;
    for (int64_t e = first; e < end; ++e) {
      times[e] = edges.value[order[e]];
      onward += at.memory[heads[e] = edges.head[order[e]]];
    }
    std::fill(arcs[0] + first, arcs[0] + end, v);
    std::fill(arcs[3] + first, arcs[3] + end, at.graph[v]);
    moves += at.memory[v] * onward;
  }
  std::copy_n(order, edges.count, arcs[4]);
  if (states > most_states || moves > most_moves) {
    refuse("the problem is too large: ", states, " states and ", moves, " moves (the limits are ",
           most_states, " and ", most_moves, "); use fewer memory elements");
  }
  const Output<int64_t> sizes({at.count});
  std::copy(at.memory.begin(), at.memory.end(), sizes.data());
  const Table<int64_t> by_state(3, states), by_target(6, at.targets.size()),
      by_look(3, looks.count);
  const Table<double> stakes(2, at.targets.size());
  for (int64_t v = 0, s = 0; v < at.count; ++v) {
    for (int64_t i = 0; i < at.memory[v]; ++i, ++s)
      by_state[0][s] = v, by_state[1][s] = i, by_state[2][s] = at.graph[v];
    const int64_t t = at.target[v];
    if (t < 0) continue;
    by_target[0][t] = v, by_target[1][t] = at.graph[v];
    for (int side = 0; side < 2; ++side)
      by_target[2 + side][t] = pace.covered_in(by_target[4 + side][t] = at.attack_time(v, side));
    stakes[0][t] = at.cost[v], stakes[1][t] = at.detection[v];
  }
  const Output<double> chances({looks.count});
  std::copy(looks.value.begin(), looks.value.end(), chances.data());
  for (int64_t k = 0; k < looks.count; ++k) {
    by_look[0][k] = looks.tail[k], by_look[1][k] = at.target[looks.head[k]];
    by_look[2][k] = at.graph[looks.tail[k]];
  }
  const Tensor layouts = packed(at, arcs, edges.first, looks, pace, false);
  const auto each =
      each_packed(static_cast<const int64_t*>(layouts.const_data_ptr()), layouts.numel());
  const auto is_swept = [](const Packed& layout) { return layout.use == Layout::kSwept; };
  return {
      arcs.tensor,
      sizes.tensor,
      by_state.tensor,
      by_target.tensor,
      stakes.tensor,
      by_look.tensor,
      chances.tensor,
      layouts,
      looks.count ? packed(at, arcs, edges.first, looks, pace, true) : Output<int64_t>({0}).tensor,
      edges.is_sorted,
      std::all_of(each.begin(), each.end(), is_swept)};
}

}  // namespace

REGSTAR_OPERATOR(
    joined_graphs,
    "(Tensor edge_index, Tensor time, Tensor cost, Tensor attack_time, Tensor ptr, "
    "Tensor detection, Tensor memory, Tensor look_index, Tensor sight, int planned, "
    "int real, int longest, int most_states, int most_moves) -> (Tensor, Tensor, Tensor, "
    "Tensor, Tensor, Tensor, Tensor, Tensor, Tensor, bool, bool)")

}  // namespace regstar
