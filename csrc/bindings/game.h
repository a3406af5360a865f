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

// The arguments that protection and its derivatives share. With several layouts, `cost` has a row
// for each, and `detection` has those rows end to end.
template <class T, class Number = T>
struct Game {
  Game(const Tensor& layout, const Tensor& sigma, const Tensor& detection, const Tensor& cost,
       const RowKernelList<Number>& rows, const Kernels* for_forks = nullptr)
      : plans(plans_of(layout)),
        graphs(plans, rows, for_forks),
        axes(leading_axes(sigma)),
        shared_detection(detection.dim() == 1),
        sigma(sigma, with(axes, {graphs.moves}), "sigma"),
        detection(detection, with(shared_detection ? Shape{} : axes, {graphs.places()}),
                  "detection"),
        cost(cost,
             cost.dim() == 2 ? Shape{graphs.places() / graphs.width, graphs.width}
                             : Shape{graphs.places()},
             "cost") {}

  Batch<Number> batch(const Number* sigma_data, const Number* detection_data,
                      const Number* cost_data) const {
    return {graphs,     &on_torch_threads, sigma.size() / graphs.moves,
            sigma_data, detection_data,    shared_detection ? 0 : graphs.places(),
            cost_data};
  }
  Batch<T> batch() const { return batch(sigma.data(), detection.data(), cost.data()); }

  Shape table() const { return with(axes, {graphs.moves, graphs.width}); }

  Plans plans;
  Graphs<Number> graphs;
  Shape axes;
  bool shared_detection;
  Input<T> sigma, detection, cost;
};

}  // namespace regstar
