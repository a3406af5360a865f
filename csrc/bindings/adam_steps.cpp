// The search's fused steps.
#include "bindings/tensors.h"
#include "search/descent.h"

namespace regstar {
namespace {

// There is a layout for each defender. `state` is [logits, first moment, second moment]. Returns
// the new state, the new misses, and each step's soft loss as a share of the highest cost.
std::tuple<Tensor, Tensor, Tensor> adam_steps(
    const Tensor& layout, const Tensor& cost, const Tensor& detection, bool vertex_attacker,
    double jump, const Tensor& state, const Tensor& misses, int64_t steps_before,
    const Tensor& temperatures, const Tensor& rates, double first_decay, double second_decay,
    double epsilon, double depth, int64_t instruction_set) {
  const Plans plans = plans_of(layout);
  const int64_t defenders = plans.size(), targets = plans[0]->layout().targets();
  int64_t moves = 0;
  for (const auto& plan : plans) {
    require(plan->layout().targets() == targets, "the defenders' targets differ");
    moves += plan->layout().moves.size();
  }
  const int64_t steps = temperatures.numel();
  const Input<float> costs(cost, {targets}, "cost"), detections(detection, {targets}, "detection");
  const Input<float> heat(temperatures, {steps}, "temperatures"), pace(rates, {steps}, "rates");
  const Input<float> before(state, {3, moves}, "state");
  const Output<float> after({3, moves});
  const Output<double> soft_losses({steps});
  std::copy_n(before.data(), before.size(), after.data());
  const Input<float> old_misses(misses, {defenders, targets}, "misses");
  const Output<float> new_misses({defenders, targets});
  std::copy_n(old_misses.data(), old_misses.size(), new_misses.data());
  Descent descent;
  descent.misses = new_misses.data();
  descent.cost = costs.data();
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
  descend(plans, kernels_for(instruction_set), {detections.data(), vertex_attacker, jump}, descent,
          soft_losses.data());
  return {after.tensor, new_misses.tensor, soft_losses.tensor};
}

}  // namespace

STABLE_TORCH_LIBRARY_FRAGMENT(regstar_torch, m) {
  m.def(
      "adam_steps(Tensor layout, Tensor cost, Tensor detection, bool vertex_attacker, float jump, "
      "Tensor state, Tensor misses, int steps_before, Tensor temperatures, Tensor rates, float "
      "first_decay, float "
      "second_decay, float epsilon, float depth, int instruction_set) -> (Tensor, Tensor, Tensor)");
}

STABLE_TORCH_LIBRARY_IMPL(regstar_torch, CPU, m) { m.impl("adam_steps", TORCH_BOX(&adam_steps)); }

}  // namespace regstar
