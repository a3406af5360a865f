// The sparse linear solve.
#include "evaluator/resolvent.h"
#include "bindings/tensors.h"

namespace regstar {
namespace {

// The second argument holds each move's tail and head, which only the derivative needs.
Tensor resolvent(const Tensor& layout, const Tensor&, const Tensor& sigma, const Tensor& source,
                 double discount, bool transposed) {
  const Plans plans = plans_of(layout);
  const Offsets at(plans);
  const int64_t moves = at.moves, states = at.states, graphs = plans.size();
  const Shape axes = leading_axes(sigma);
  const Input<double> sigmas(sigma, with(axes, {moves}), "sigma");
  const Input<double> sources(source, with(axes, {states}), "source");
  const Output<double> out(with(axes, {states}));
  double* solutions = out.data();
  const double* rows = sigmas.data();
  std::copy_n(sources.data(), sources.size(), solutions);
  on_torch_threads(sigmas.size() / moves * graphs, [&](int64_t begin, int64_t end) {
    std::optional<Resolvent> solver;
    for (int64_t piece = begin; piece < end; ++piece) {
      const int64_t item = piece / graphs, graph = piece % graphs;
      if (!solver || graphs > 1) solver.emplace(*plans[graph]);
      solver->load(rows + item * moves + at.first_move[graph], discount);
      solver->solve(solutions + item * states + at.first_state[graph], transposed);
    }
  });
  return out.tensor;
}

}  // namespace

STABLE_TORCH_LIBRARY_FRAGMENT(regstar_torch, m) {
  m.def(
      "resolvent(Tensor layout, Tensor ends, Tensor sigma, Tensor source, float discount, bool "
      "transposed) -> Tensor");
}

STABLE_TORCH_LIBRARY_IMPL(regstar_torch, CPU, m) { m.impl("resolvent", TORCH_BOX(&resolvent)); }

}  // namespace regstar
