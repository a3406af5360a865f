// Pricing for the upper bound.
#include "bindings/tensors.h"
#include "bounds/pricing.h"

namespace regstar {
namespace {

void require_within(const Input<int64_t>& numbers, int64_t least, int64_t most,
                    const char* message) {
  for (int64_t k = 0; k < numbers.size(); ++k)
    require(least <= numbers.data()[k] && numbers.data()[k] <= most, message);
}

// Returns each node's least excess, the length of its walk, and the walks end to end.
std::tuple<Tensor, Tensor, Tensor> best_answers(const Tensor& edge, const Tensor& fastest,
                                                const Tensor& towards, const Tensor& target_vertex,
                                                const Tensor& attack_time, const Tensor& cost,
                                                const Tensor& detection, int64_t lead,
                                                const Tensor& parent, const Tensor& vertex,
                                                const Tensor& weight, double loss, double excess,
                                                int64_t width) {
  require(edge.dim() == 2, "edge has the wrong shape");
  const int64_t vertices = shape_of(edge)[0], targets = cost.numel(), nodes = parent.numel();
  require(0 < targets && targets <= kMostProofTargets, "wrong number of targets");
  require(0 < nodes && nodes <= kMaxCount && 0 < width && width <= kMaxCount,
          "wrong size of tree or beam");
  const Shape square = {vertices, vertices};
  const Input<int64_t> edges(edge, square, "edge"), times(fastest, square, "fastest"),
      next(towards, square, "towards");
  const Input<int64_t> places(target_vertex, {targets}, "target_vertex"),
      spans(attack_time, {targets}, "attack_time");
  const Input<double> costs(cost, {targets}, "cost"), found(detection, {targets}, "detection");
  const Input<int64_t> parents(parent, {nodes}, "parent"), ends(vertex, {nodes}, "vertex");
  const Input<double> weights(weight, {nodes, targets}, "weight");
  for (const auto* own : {&next, &places, &ends})
    require_within(*own, 0, vertices - 1, "unknown vertex");
  for (const auto* own : {&times, &spans}) require_within(*own, 1, kMaxTime, "bad time");
  require_within(edges, 0, kMaxTime, "bad time");
  for (int64_t node = 1; node < nodes; ++node)
    require(0 <= parents.data()[node] && parents.data()[node] < node, "parents must come first");

  const Geography map{static_cast<int32_t>(vertices), static_cast<int32_t>(targets), times.data(),
                      places.data(), found.data()};
  const auto all =
      answers({map, edges.data(), next.data(), spans.data(), costs.data(), lead},
              {static_cast<int32_t>(nodes), parents.data(), ends.data(), weights.data()}, loss,
              excess, width);
  const Output<double> least({nodes});
  const Output<int64_t> lengths({nodes});
  std::vector<int64_t> joined;
  for (int64_t node = 0; node < nodes; ++node) {
    least.data()[node] = all[node].least_excess;
    lengths.data()[node] = all[node].walk.size();
    joined.insert(joined.end(), all[node].walk.begin(), all[node].walk.end());
  }
  const Output<int64_t> walks({static_cast<int64_t>(joined.size())});
  std::copy(joined.begin(), joined.end(), walks.data());
  return {least.tensor, lengths.tensor, walks.tensor};
}

}  // namespace

STABLE_TORCH_LIBRARY_FRAGMENT(regstar_torch, m) {
  m.def(
      "best_answers(Tensor edge, Tensor fastest, Tensor towards, Tensor target_vertex, Tensor "
      "attack_time, Tensor cost, Tensor detection, int lead, Tensor parent, Tensor vertex, Tensor "
      "weight, float loss, float excess, int width) -> (Tensor, Tensor, Tensor)");
}

STABLE_TORCH_LIBRARY_IMPL(regstar_torch, CPU, m) {
  m.impl("best_answers", TORCH_BOX(&best_answers));
}

}  // namespace regstar
