// The search's fused steps.
#include "bindings/tensors.h"
#include "search/descent.h"

namespace regstar {
namespace {

// `state` is [logits, first moment, second moment]. Returns the new state and each step's soft
// value, as a share of the highest cost.
std::tuple<Tensor, Tensor> adam_steps(const Tensor& layout, const Tensor& cost,
                                      const Tensor& detection, bool vertex_attacker, double jump,
                                      const Tensor& state, int64_t steps_before,
                                      const Tensor& temperatures, const Tensor& rates,
                                      double first_decay, double second_decay, double epsilon,
                                      double depth, int64_t instruction_set) {
  const auto plan = plan_of(layout);
  const int64_t moves = plan->layout().moves.size(), targets = plan->layout().targets();
  const int64_t steps = temperatures.numel();
  const Input<float> costs(cost, {targets}, "cost"), detections(detection, {targets}, "detection");
  const Input<float> heat(temperatures, {steps}, "temperatures"), pace(rates, {steps}, "rates");
  const Input<float> before(state, {3, moves}, "state");
  const Output<float> after({3, moves});
  const Output<double> soft_values({steps});
  std::copy_n(before.data(), before.size(), after.data());
  Descent descent;
  descent.logits = after.data();
  descent.first_moment = after.data() + moves;
  descent.second_moment = after.data() + 2 * moves;
  descent.steps_before = steps_before;
  descent.steps = steps;
  descent.temperatures = heat.data();
  descent.rates = pace.data();
  descent.first_decay = first_decay;
  descent.second_decay = second_decay;
  descent.floor = epsilon;
  descent.depth = depth;
  descend(*plan, kernels_for(instruction_set),
          {costs.data(), detections.data(), vertex_attacker, jump}, descent, soft_values.data());
  return {after.tensor, soft_values.tensor};
}

}  // namespace

STABLE_TORCH_LIBRARY_FRAGMENT(regstar_torch, m) {
  m.def(
      "adam_steps(Tensor layout, Tensor cost, Tensor detection, bool vertex_attacker, float jump, "
      "Tensor state, int steps_before, Tensor temperatures, Tensor rates, float first_decay, float "
      "second_decay, float epsilon, float depth, int instruction_set) -> (Tensor, Tensor)");
}

STABLE_TORCH_LIBRARY_IMPL(regstar_torch, CPU, m) { m.impl("adam_steps", TORCH_BOX(&adam_steps)); }

}  // namespace regstar
