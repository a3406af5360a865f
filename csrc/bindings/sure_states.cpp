// Where detection is certain to come.
#include "bindings/tensors.h"
#include "evaluator/reach.h"

namespace regstar {
namespace {

// Of shape [..., targets, states].
Tensor sure_to_detect(const Tensor& layout, const Tensor& sigma, const Tensor& detection,
                      int64_t states) {
  const auto plan = plan_of(layout);
  const Layout& own = plan->layout();
  const int64_t moves = own.moves.size();
  require(states == own.states(), "wrong number of states");
  const Shape axes = leading_axes(sigma);
  const Input<double> rows(sigma, with(axes, {moves}), "sigma");
  const Input<double> found(detection, {own.targets()}, "detection");
  const Output<bool> out(with(axes, {own.targets(), own.states()}));
  const double* row = rows.data();
  bool* sure = out.data();
  Flags open(moves);
  for (int64_t item = 0; item < rows.size() / moves; ++item) {
    for (char& flag : open) flag = *row++ != 0;
    for (int32_t target = 0; target < own.targets(); ++target) {
      for (char flag : sure_states(own, open, target, found.data()[target] == 1)) *sure++ = flag;
    }
  }
  return out.tensor;
}

}  // namespace

STABLE_TORCH_LIBRARY_FRAGMENT(regstar_torch, m) {
  m.def("sure_states(Tensor layout, Tensor sigma, Tensor detection, int states) -> Tensor");
}

STABLE_TORCH_LIBRARY_IMPL(regstar_torch, CPU, m) {
  m.impl("sure_states", TORCH_BOX(&sure_to_detect));
}

}  // namespace regstar
