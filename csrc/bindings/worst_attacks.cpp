// The exact worst case of a patrol that seldom branches.
#include "bindings/tensors.h"
#include "evaluator/forks.h"

namespace regstar {
namespace {

// Returns each target's worst moment, and the probability of detection then.
std::tuple<Tensor, Tensor> worst_attacks(const Tensor& layout, const Tensor& sigma,
                                         const Tensor& detection, bool vertex_attacker,
                                         bool threaded, int64_t instruction_set) {
  const Input<int64_t> packed(layout, {layout.numel()}, "layout");
  const Layout chain(packed.data(), packed.size());
  const int64_t moves = chain.moves.size(), targets = chain.targets();
  const Input<double> p(sigma, {moves}, "sigma"), beta(detection, {targets}, "detection");
  const Output<int64_t> moment({targets});
  const Output<double> caught({targets});
  find_worst_attacks(chain, p.data(), beta.data(), vertex_attacker, kernels_for(instruction_set),
                     threaded ? &on_torch_threads : &in_turn, {moment.data(), caught.data()});
  return {moment.tensor, caught.tensor};
}

}  // namespace

STABLE_TORCH_LIBRARY_FRAGMENT(regstar_torch, m) {
  m.def(
      "worst_attacks(Tensor layout, Tensor sigma, Tensor detection, bool vertex_attacker, bool "
      "threaded, int instruction_set) -> (Tensor, Tensor)");
}

STABLE_TORCH_LIBRARY_IMPL(regstar_torch, CPU, m) {
  m.impl("worst_attacks", TORCH_BOX(&worst_attacks));
}

}  // namespace regstar
