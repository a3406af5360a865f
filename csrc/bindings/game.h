// What the operators on protection have in common.
#pragma once

#include "bindings/tensors.h"

namespace regstar {

template <class T>
const RowKernelList<T>& rows_for(int64_t instruction_set) {
  return kernels_for(instruction_set).rows<T>();
}

template <class Body>
auto with_float_type(const Tensor& sigma, Body body) {
  return sigma.scalar_type() == ScalarType::Float ? body(float{}) : body(double{});
}

// The length of each layout's row.
inline int64_t chances_in(const Tensor& detection, const Plans& plans) {
  require(detection.dim() >= 1, "detection has the wrong shape");
  const int64_t chances = shape_of(detection).back() / static_cast<int64_t>(plans.size());
  for (const auto& plan : plans)
    require(plan->layout().chances <= chances, "detection has the wrong shape");
  return chances;
}

// The arguments that protection and its derivatives share. With several layouts, `cost` has a row
// for each, and `detection` has a row of chances for each, end to end.
template <class T, class Number = T>
struct Game {
  Game(const Tensor& layout, const Tensor& sigma, const Tensor& detection, const Tensor& cost,
       const RowKernelList<Number>& rows, const Kernels* for_forks = nullptr)
      : plans(plans_of(layout)),
        graphs(plans, rows, for_forks),
        axes(leading_axes(sigma)),
        shared_detection(detection.dim() == 1),
        chances(chances_in(detection, plans)),
        sigma(sigma, with(axes, {graphs.moves}), "sigma"),
        detection(detection, with(shared_detection ? Shape{} : axes, {all_chances()}), "detection"),
        cost(cost,
             cost.dim() == 2 ? Shape{graphs.places() / graphs.width, graphs.width}
                             : Shape{graphs.places()},
             "cost") {}

  Batch<Number> batch(const Number* sigma_data, const Number* detection_data,
                      const Number* cost_data) const {
    return {graphs,         &on_torch_threads, sigma.size() / graphs.moves,          sigma_data,
            detection_data, chances,           shared_detection ? 0 : all_chances(), cost_data};
  }
  Batch<T> batch() const { return batch(sigma.data(), detection.data(), cost.data()); }

  int64_t all_chances() const { return chances * plans.size(); }
  Shape table() const { return with(axes, {graphs.moves, graphs.width}); }

  Plans plans;
  Graphs<Number> graphs;
  Shape axes;
  bool shared_detection;
  int64_t chances;
  Input<T> sigma, detection, cost;
};

}  // namespace regstar
