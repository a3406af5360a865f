// An observer's bound: the search for its prices, and their check.
#include "bounds/observer.h"

#include <cmath>

#include "bindings/tensors.h"
#include "bounds/certificate.h"

namespace regstar {
namespace {

// `moves` is [tail, head, time].
struct Automaton {
  Automaton(const Tensor& vertex_of, const Tensor& moves_of, int64_t vertices)
      : states(vertex_of.numel()),
        count(moves_of.numel() / 3),
        vertex(vertex_of, {states}, "vertex"),
        moves(moves_of, {3, count}, "moves") {
    const auto are_within = [](const int64_t* values, int64_t length, int64_t low, int64_t high) {
      return std::all_of(values, values + length,
                         [&](int64_t value) { return low <= value && value < high; });
    };
    require(are_within(vertex.data(), states, 0, vertices) &&
                are_within(row(0), 2 * count, 0, states) && are_within(row(2), count, 1, kMaxTime),
            "the observer is inconsistent");
  }
  const int64_t* row(int k) const { return moves.data() + k * count; }

  int64_t states, count;
  Input<int64_t> vertex, moves;
};

float* changeable(const Tensor& tensor, const Shape& shape, const std::string& name) {
  require(tensor.is_contiguous(), "the observer's arrays must be contiguous");
  return const_cast<float*>(Input<float>(tensor, shape, name).data());
}

// Returns the sums of the prices and of the flows over the steps, and Observer::Summary.
std::tuple<Tensor, Tensor, double, double> observer_steps(
    const Tensor& vertex, const Tensor& moves, const Tensor& lasting, const Tensor& found,
    const Tensor& earliest, const Tensor& cost, Tensor flow, Tensor multipliers, Tensor chances,
    Tensor prices, double loss, int64_t steps, int64_t instruction_set) {
  require(lasting.dim() == 3 && found.dim() == 3, "lasting and found need three axes");
  const int64_t blocks = lasting.size(0), times = lasting.size(1), vertices = found.size(0),
                targets = cost.numel();
  require(times > 0 && blocks <= kMostBlocks && targets <= blocks * kBlockLanes,
          "bad number of targets or times");
  const Automaton own(vertex, moves, vertices);
  const Shape by_state = {own.states, blocks, times, kBlockLanes};
  const Input<float> phi(lasting, {blocks, times, kBlockLanes}, "lasting"),
      costs(cost, {targets}, "cost");
  const Input<float> b(found, {vertices, blocks, kBlockLanes}, "found");
  const Input<float> soonest(earliest, {vertices, blocks, kBlockLanes}, "earliest");
  require(std::all_of(soonest.data(), soonest.data() + soonest.size(),
                      [&](float t) { return 0 <= t && t < times; }),
          "bad earliest time");
  const Output<float> price_sums(by_state), flow_sums({own.count});
  std::fill_n(price_sums.data(), price_sums.tensor.numel(), 0.f);
  std::fill_n(flow_sums.data(), own.count, 0.f);
  float* both = changeable(prices, {2, own.states, blocks, times, kBlockLanes}, "prices");
  const Observer observer = {
      own.states,
      own.count,
      targets,
      blocks,
      times,
      own.vertex.data(),
      own.row(0),
      own.row(1),
      own.row(2),
      phi.data(),
      b.data(),
      soonest.data(),
      costs.data(),
      changeable(flow, {own.count}, "flow"),
      changeable(multipliers, {own.count, blocks, kBlockLanes}, "multipliers"),
      changeable(chances, {own.count, blocks, times, kBlockLanes}, "chances"),
      both,
      both + prices.numel() / 2};
  const Observer::Summary summary = observer.advance(kernels_for(instruction_set), loss, steps,
                                                     price_sums.data(), flow_sums.data());
  return {price_sums.tensor, flow_sums.tensor, summary.price, summary.slope};
}

double refuted_loss(const Tensor& vertex, const Tensor& moves, const Tensor& lasting,
                    const Tensor& found, const Tensor& earliest, const Tensor& cost,
                    const Tensor& prices, double guess) {
  require(lasting.dim() == 2 && found.dim() == 2 && lasting.numel() > 0,
          "lasting and found need two axes");
  const int64_t targets = lasting.size(0), times = lasting.size(1), vertices = found.size(0);
  const Automaton own(vertex, moves, vertices);
  const Input<double> phi(lasting, {targets, times}, "lasting"),
      b(found, {vertices, targets}, "found");
  const Input<double> costs(cost, {targets}, "cost"),
      w(prices, {own.states, targets, times}, "prices");
  const Input<int64_t> soonest(earliest, {vertices, targets}, "earliest");
  require(std::all_of(soonest.data(), soonest.data() + soonest.size(),
                      [](int64_t t) { return t >= 0; }),
          "bad earliest time");
  if (!std::all_of(w.data(), w.data() + w.size(),
                   [](double price) { return std::abs(price) < 1e100; }))
    return 0;
  const Certificate certificate = {
      own.states, own.count,  targets,  times,          own.vertex.data(), own.row(0), own.row(1),
      own.row(2), phi.data(), b.data(), soonest.data(), costs.data(),      w.data()};
  return certificate.refuted_loss(guess);
}

}  // namespace

STABLE_TORCH_LIBRARY_FRAGMENT(regstar_torch, m) {
  m.def(
      "observer_steps(Tensor vertex, Tensor moves, Tensor lasting, Tensor found, Tensor earliest, "
      "Tensor cost, Tensor(a!) flow, Tensor(b!) multipliers, Tensor(c!) chances, Tensor(d!) "
      "prices, float loss, int steps, int instruction_set) -> (Tensor, Tensor, float, float)");
  m.def(
      "refuted_loss(Tensor vertex, Tensor moves, Tensor lasting, Tensor found, Tensor earliest, "
      "Tensor cost, Tensor prices, float guess) -> float");
}

STABLE_TORCH_LIBRARY_IMPL(regstar_torch, CPU, m) {
  m.impl("observer_steps", TORCH_BOX(&observer_steps));
  m.impl("refuted_loss", TORCH_BOX(&refuted_loss));
}

}  // namespace regstar
