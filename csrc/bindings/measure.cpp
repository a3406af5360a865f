// What a layout will cost to evaluate.
#include "bindings/game.h"

namespace regstar {
namespace {

// [tape length in float32, the same in float64, multiply-adds in one target's forward pass]
Tensor measure(const Tensor& layout, int64_t instruction_set) {
  const auto plan = plan_of(layout);
  const Schedule& schedule = plan->schedule();
  const Output<int64_t> out({3});
  out.data()[0] = Grouping<float>(*plan, rows_for<float>(instruction_set)).tape_length;
  out.data()[1] = Grouping<double>(*plan, rows_for<double>(instruction_set)).tape_length;
  out.data()[2] = schedule.multiply_adds();
  return out.tensor;
}

}  // namespace

STABLE_TORCH_LIBRARY_FRAGMENT(regstar_torch, m) {
  m.def("measure(Tensor layout, int instruction_set) -> Tensor");
}

STABLE_TORCH_LIBRARY_IMPL(regstar_torch, CPU, m) { m.impl("measure", TORCH_BOX(&measure)); }

}  // namespace regstar
