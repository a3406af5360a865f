// Protection, its first and second derivatives, and the worst attacks on a chain.
#include "bindings/game.h"
#include "evaluator/worst_attacks.h"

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
    const Output<T> of_detection(with(game.axes, {for_detection ? game.all_chances() : 0}));
    game.batch().backward(seeds.data(), values ? values->data() : nullptr, of_sigma.data(),
                          of_detection.data_or_null());
    return std::tuple(of_sigma.tensor, of_detection.tensor);
  });
}

std::vector<Dual> duals(const Input<double>& values, const double* slopes = nullptr) {
  require_memory(4.0 * sizeof(Dual) * values.size(), "the second derivative");
  std::vector<Dual> out(values.size());
  for (size_t i = 0; i < out.size(); ++i) out[i] = {values.data()[i], slopes ? slopes[i] : 0};
  return out;
}

Tensor slopes_of(const std::vector<Dual>& numbers, const Shape& shape) {
  const Output<double> out(shape);
  std::transform(numbers.begin(), numbers.end(), out.data(), [](Dual x) { return x.slope; });
  return out.tensor;
}

// How protection and both its gradients change along a direction in sigma and detection.
std::tuple<Tensor, Tensor, Tensor> protection_tangents(const Tensor& layout, const Tensor& sigma,
                                                       const Tensor& detection, const Tensor& cost,
                                                       const Tensor& upstream,
                                                       const Tensor& sigma_slope,
                                                       const Tensor& detection_slope) {
  const Game<double, Dual> game(layout, sigma, detection, cost, dual_kernels());
  const Shape table = game.table();
  const Input<double> along_sigma(sigma_slope, shape_of(sigma), "sigma_slope");
  const Input<double> along_detection(detection_slope, shape_of(detection), "detection_slope");
  const auto sigmas = duals(game.sigma, along_sigma.data()), costs = duals(game.cost),
             detections = duals(game.detection, along_detection.data()),
             seeds = duals(Input<double>(upstream, table, "upstream"));
  const auto batch = game.batch(sigmas.data(), detections.data(), costs.data());
  std::vector<Dual> out(seeds.size()), of_sigma(sigmas.size()),
      of_detection(batch.size * game.all_chances());
  batch.forward(out.data(), nullptr);
  batch.backward(seeds.data(), nullptr, of_sigma.data(), of_detection.data());
  return {slopes_of(out, table), slopes_of(of_sigma, shape_of(sigma)),
          slopes_of(of_detection, with(game.axes, {game.all_chances()}))};
}

// [tape length in float32, the same in float64, multiply-adds in one target's forward pass], summed
// over the layouts.
Tensor measure(const Tensor& layout, int64_t instruction_set) {
  const Plans plans = plans_of(layout);
  on_torch_threads(plans.size(), [&](int64_t begin, int64_t end) {
    for (int64_t k = begin; k < end; ++k) plans[k]->schedule();
  });
  const Output<int64_t> out({3});
  int64_t* sums = out.data();
  std::fill_n(sums, 3, 0);
  for (const auto& plan : plans) {
    sums[0] += Grouping<float>(*plan, rows_for<float>(instruction_set)).tape_length;
    sums[1] += Grouping<double>(*plan, rows_for<double>(instruction_set)).tape_length;
    sums[2] += plan->schedule().multiply_adds();
  }
  return out.tensor;
}

// Returns each worst moment, and the probability of detection then. Each row of `paces` takes
// the place of the layout's. With no rows, there is a result for each step at which an attack ends.
std::tuple<Tensor, Tensor> worst_attacks(const Tensor& layout, const Tensor& sigma,
                                         const Tensor& detection, const Tensor& paces,
                                         std::optional<Tensor> twins, bool vertex_attacker,
                                         bool threaded, int64_t instruction_set) {
  const Input<int64_t> packed(layout, {layout.numel()}, "layout");
  const Layout chain(Packed(packed.data(), packed.size()));
  const int64_t moves = chain.moves.size(), targets = chain.targets();
  const int64_t rows = paces.numel() / 2;
  const Input<double> p(sigma, {moves}, "sigma"), beta(detection, {chain.chances}, "detection");
  const Input<int64_t> numbers(paces, {rows, 2}, "paces");
  std::vector<Pace> asked;
  for (int64_t k = 0; k < rows; ++k)
    asked.push_back(checked_pace(numbers.data()[2 * k], numbers.data()[2 * k + 1]));
  double times = 0;
  for (const AttackTime& attack : chain.attack_times) times += attack.planned.steps();
  if (!rows) require_memory(16 * times, "the chances at each attack time");
  const Shape shape = rows ? Shape{rows, targets} : Shape{static_cast<int64_t>(times)};
  const Output<int64_t> moment(shape);
  const Output<double> caught(shape);
  std::optional<Input<int64_t>> pairs;
  if (twins) pairs.emplace(*twins, Shape{chain.states()}, "twins");
  const Forks forks(chain, p.data(), beta.data(), pairs ? pairs->data() : nullptr);
  const WorstAttacks worst{forks,
                           vertex_attacker,
                           kernels_for(instruction_set),
                           threaded ? &on_torch_threads : &in_turn,
                           moment.data(),
                           caught.data()};
  rows ? worst.at_paces(asked) : worst.at_each_time();
  return {moment.tensor, caught.tensor};
}

}  // namespace

REGSTAR_OPERATOR(protection,
                 "(Tensor layout, Tensor sigma, Tensor detection, Tensor cost, int tape_length, "
                 "int instruction_set) -> (Tensor, Tensor)")
REGSTAR_OPERATOR(
    evaluate,
    "(Tensor layout, Tensor sigma, Tensor detection, Tensor cost, int instruction_set) -> Tensor")
REGSTAR_OPERATOR(protection_backward,
                 "(Tensor layout, Tensor sigma, Tensor detection, Tensor cost, Tensor upstream, "
                 "Tensor tape, bool for_detection, int instruction_set) -> (Tensor, Tensor)")
REGSTAR_OPERATOR(protection_tangents,
                 "(Tensor layout, Tensor sigma, Tensor detection, Tensor cost, Tensor upstream, "
                 "Tensor sigma_slope, Tensor detection_slope) -> (Tensor, Tensor, Tensor)")
REGSTAR_OPERATOR(measure, "(Tensor layout, int instruction_set) -> Tensor")
REGSTAR_OPERATOR(worst_attacks,
                 "(Tensor layout, Tensor sigma, Tensor detection, Tensor paces, Tensor? twins, "
                 "bool vertex_attacker, bool threaded, int instruction_set) -> (Tensor, Tensor)")

}  // namespace regstar
