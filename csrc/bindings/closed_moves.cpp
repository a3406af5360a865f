// What is left of a space when some logits mask their moves.
#include "bindings/game.h"
#include "evaluator/reach.h"

namespace regstar {
namespace {

// Returns which moves are closed, as masked or as leading to a dead end, and for each graph an even
// distribution over the states that are left.
std::tuple<Tensor, Tensor> closed_moves(const Tensor& layout, const Tensor& logits,
                                        int64_t states) {
  return with_float_type(logits, [&](auto zero) {
    using T = decltype(zero);
    const Plans plans = plans_of(layout);
    const Offsets at(plans);
    require(states == at.states, "wrong number of states");
    const Shape axes = leading_axes(logits);
    const Input<T> rows(logits, with(axes, {at.moves}), "logits");
    const Output<bool> closed_out(with(axes, {at.moves}));
    const Output<double> start_out(with(axes, {at.states}));
    const T* row = rows.data();
    bool* closed = closed_out.data();
    double* start = start_out.data();
    for (int64_t item = 0; item < rows.size() / at.moves; ++item) {
      for (const auto& plan : plans) {
        const Layout& own = plan->layout();
        Flags open(own.moves.size());
        const Flags endless = open_moves(own, std::exchange(row, row + open.size()), open);
        const double count = std::count(endless.begin(), endless.end(), true);
        for (char flag : open) *closed++ = !flag;
        for (char flag : endless) *start++ = flag / count;
      }
    }
    return std::tuple(closed_out.tensor, start_out.tensor);
  });
}

}  // namespace

STABLE_TORCH_LIBRARY_FRAGMENT(regstar_torch, m) {
  m.def("closed_moves(Tensor layout, Tensor logits, int states) -> (Tensor, Tensor)");
}

STABLE_TORCH_LIBRARY_IMPL(regstar_torch, CPU, m) {
  m.impl("closed_moves", TORCH_BOX(&closed_moves));
}

}  // namespace regstar
