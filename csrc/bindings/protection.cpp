// Protection, and its gradient.
#include "bindings/game.h"

namespace regstar {
namespace {

std::tuple<Tensor, Tensor> protection(const Tensor& layout, const Tensor& sigma,
                                      const Tensor& detection, const Tensor& cost,
                                      int64_t tape_length, int64_t instruction_set) {
  return with_float_type(sigma, [&](auto zero) {
    using T = decltype(zero);
    const Game<T> game(layout, sigma, detection, cost, rows_for<T>(instruction_set),
                       &kernels_for(instruction_set));
    require(tape_length == 0 || tape_length == game.graphs.tape_length, "wrong tape length");
    const Output<T> out(game.table());
    const Output<T> tape(with(game.axes, {tape_length}));
    game.batch().forward(out.data(), tape.data_or_null());
    return std::tuple(out.tensor, tape.tensor);
  });
}

// Protection in float64 on the calling thread alone, for a search that runs its own threads.
Tensor evaluate(const Tensor& layout, const Tensor& sigma, const Tensor& detection,
                const Tensor& cost, int64_t instruction_set) {
  const Game<double> game(layout, sigma, detection, cost, rows_for<double>(instruction_set));
  const Output<double> out(game.table());
  Batch<double> batch = game.batch();
  batch.parallel_for = &in_turn;
  batch.forward(out.data(), nullptr);
  return out.tensor;
}

std::tuple<Tensor, Tensor> protection_backward(const Tensor& layout, const Tensor& sigma,
                                               const Tensor& detection, const Tensor& cost,
                                               const Tensor& upstream, const Tensor& tape,
                                               bool for_detection, int64_t instruction_set) {
  return with_float_type(sigma, [&](auto zero) {
    using T = decltype(zero);
    // Forks share their tables among targets, so they cannot tell the targets' detections apart.
    const Game<T> game(layout, sigma, detection, cost, rows_for<T>(instruction_set),
                       for_detection ? nullptr : &kernels_for(instruction_set));
    const Input<T> seeds(upstream, game.table(), "upstream");
    std::optional<Input<T>> values;
    if (tape.numel()) values.emplace(tape, with(game.axes, {game.graphs.tape_length}), "tape");
    const Output<T> of_sigma(with(game.axes, {game.graphs.moves}));
    const Output<T> of_detection(with(game.axes, {for_detection ? game.graphs.places() : 0}));
    game.batch().backward(seeds.data(), values ? values->data() : nullptr, of_sigma.data(),
                          of_detection.data_or_null());
    return std::tuple(of_sigma.tensor, of_detection.tensor);
  });
}

}  // namespace

STABLE_TORCH_LIBRARY_FRAGMENT(regstar_torch, m) {
  m.def(
      "protection(Tensor layout, Tensor sigma, Tensor detection, Tensor cost, int tape_length, int "
      "instruction_set) -> (Tensor, Tensor)");
  m.def(
      "evaluate(Tensor layout, Tensor sigma, Tensor detection, Tensor cost, int instruction_set) "
      "-> Tensor");
  m.def(
      "protection_backward(Tensor layout, Tensor sigma, Tensor detection, Tensor cost, Tensor "
      "upstream, Tensor tape, bool for_detection, int instruction_set) -> (Tensor, Tensor)");
}

STABLE_TORCH_LIBRARY_IMPL(regstar_torch, CPU, m) {
  m.impl("protection", TORCH_BOX(&protection));
  m.impl("evaluate", TORCH_BOX(&evaluate));
  m.impl("protection_backward", TORCH_BOX(&protection_backward));
}

}  // namespace regstar
