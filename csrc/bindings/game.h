// What the operators on protection have in common.
#pragma once

#include "bindings/tensors.h"

namespace regstar {

template <class T>
const RowKernelList<T>& rows_for(int64_t instruction_set) {
  if constexpr (std::is_same_v<T, float>) {
    return kernels_for(instruction_set).float32;
  } else {
    return kernels_for(instruction_set).float64;
  }
}

template <class Body>
auto with_float_type(const Tensor& sigma, Body body) {
  return sigma.scalar_type() == ScalarType::Float ? body(float{}) : body(double{});
}

// The arguments that protection and its derivatives share.
template <class T>
struct Game {
  Game(const Tensor& layout, const Tensor& sigma, const Tensor& detection, const Tensor& cost)
      : plan(plan_of(layout)),
        moves(plan->layout().moves.size()),
        targets(plan->layout().targets()),
        axes(leading_axes(sigma)),
        shared_detection(detection.dim() == 1),
        sigma(sigma, with(axes, {moves}), "sigma"),
        detection(detection, with(shared_detection ? Shape{} : axes, {targets}), "detection"),
        cost(cost, {targets}, "cost") {}

  template <class Number>
  Batch<Number> batch(const Grouping<Number>& grouping, const Number* sigma_data,
                      const Number* detection_data, const Number* cost_data) const {
    return {grouping,   &on_torch_threads, sigma.size() / moves,
            sigma_data, detection_data,    shared_detection ? 0 : targets,
            cost_data};
  }
  Batch<T> batch(const Grouping<T>& grouping) const {
    return batch(grouping, sigma.data(), detection.data(), cost.data());
  }

  std::shared_ptr<const Plan> plan;
  int64_t moves, targets;
  Shape axes;
  bool shared_detection;
  Input<T> sigma, detection, cost;
};

}  // namespace regstar
