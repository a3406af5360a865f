// The soft value and its gradient, from the logits in one call.
#include <cmath>
#include <numeric>

#include "bindings/game.h"
#include "objectives/joint_miss.h"
#include "objectives/soft_loss.h"

namespace regstar {
namespace {

// Layouts end to end. A swept one gets its plan only for its turn, while that is in the cache.
struct Layouts {
  explicit Layouts(const Tensor& tensor)
      : numbers(tensor, {tensor.numel()}, "layout"),
        packed(each_packed(numbers.data(), numbers.size())) {
    for (const Packed& each : packed) {
      kept.push_back(each.use == Layout::kSwept ? nullptr : Plan::of(each));
      first_move.push_back(first_move.back() +
                           (kept.back() ? kept.back()->layout().moves.size() : each.moves()));
      width = std::max(width, each.targets);
    }
    for (const auto& plan : kept) {
      if (plan) check(*plan);
    }
  }

  int64_t size() const { return packed.size(); }
  void check(const Plan& plan) const {
    require(plan.layout().chances <= width, "detection has the wrong shape");
  }

  const Input<int64_t> numbers;
  const std::vector<Packed> packed;
  Plans kept;
  std::vector<int64_t> first_move = {0};
  int64_t width = 0;
};

// Each pair of a strategy and a graph is one piece of work.
template <class T>
struct SoftValues {
  const Layouts& layouts;
  const Kernels& kernels;
  const T *logits, *cost, *detection;
  int64_t strategies, width;
  T temperature;
  double jump;
  bool vertex_attacker;
  T *values, *gradients;  // the gradients may be null

  void of_each() const {
    if constexpr (std::is_same_v<T, float>) {
      const int64_t threads = strategies > 1 ? torch::stable::get_num_threads() : 1;
      if (layouts.size() == 1 && layouts.kept[0] &&
          suits_lockstep(*layouts.kept[0], kernels.lockstep_lanes, threads, logits, strategies))
        return in_lockstep();
    }
    for_each_piece([&](SoftLoss<T>& soft, bool is_sound, int64_t piece, size_t graph, T* gradient) {
      std::vector<T> shares;
      const T highest = shares_of(graph, shares);
      values[piece] =
          is_sound ? highest * (1 - soft.evaluate(shares.data(), temperature, gradient)) : NAN;
      scale(gradient, graph, is_sound ? -highest : NAN);
    });
  }

  void in_lockstep() const {
    const Plan& plan = *layouts.kept[0];
    std::vector<float> shares;
    const float highest = shares_of(0, shares);
    const Lockstep step = {plan.layout(),
                           plan.schedule(),
                           plan.elimination(),
                           shares.data(),
                           detection,
                           vertex_attacker,
                           static_cast<float>(jump),
                           temperature,
                           -highest,
                           logits,
                           values,
                           gradients};
    const int64_t lanes = kernels.lockstep_lanes;
    on_torch_threads((strategies + lanes - 1) / lanes, [&](int64_t begin, int64_t end) {
      const FlushDenormals flush;
      kernels.lockstep(step, begin * lanes, std::min(end * lanes, strategies));
    });
    for (int64_t k = 0; k < strategies; ++k) values[k] = highest * (1 - values[k]);
  }

  // The strategies are defenders. A forward pass gives their soft misses, and so the value and what
  // each miss counts for in it; a second pass gives the gradients.
  void of_team(size_t lost) const {
    const std::vector<T> ones(width, T(1));
    std::vector<T> misses(strategies * width, NAN), emphasis(misses.size()), shares;
    for_each_piece([&](SoftLoss<T>& soft, bool is_sound, int64_t defender, size_t, T*) {
      if (!is_sound) return;
      soft.evaluate(ones.data(), temperature, nullptr);
      std::copy_n(soft.levels().begin(), width, misses.begin() + defender * width);
    });
    const T highest = shares_of(0, shares);
    if (std::any_of(misses.begin(), misses.end(), [](T miss) { return std::isnan(miss); })) {
      lost = 0;  // which would have no order
    }
    JointMiss<T> team{misses.data(), static_cast<size_t>(strategies), static_cast<size_t>(width),
                      lost};
    std::vector<T> terms(width);
    for (int64_t t = 0; t < width; ++t) terms[t] = shares[t] * team.of_all(t);
    const T worst = *std::max_element(terms.begin(), terms.end());
    for (T& term : terms) term = std::exp((term - worst) / temperature);
    const T total = std::accumulate(terms.begin(), terms.end(), T(0));
    *values = highest * (1 - worst - temperature * std::log(total));
    if (!gradients) return;
    for (size_t k = 0; k < emphasis.size(); ++k) {
      const size_t defender = k / width, t = k % width;
      if (!team.is_lost(defender, t))
        emphasis[k] = terms[t] / total * shares[t] * team.without(defender, t);
    }
    for_each_piece([&](SoftLoss<T>& soft, bool is_sound, int64_t defender, size_t, T* gradient) {
      if (is_sound) soft.evaluate(ones.data(), temperature, gradient, &emphasis[defender * width]);
      scale(gradient, 0, is_sound ? -highest : NAN);
    });
  }

  T shares_of(size_t graph, std::vector<T>& shares) const {
    shares.assign(cost + graph * width, cost + (graph + 1) * width);
    const T highest = *std::max_element(shares.begin(), shares.end());
    for (T& share : shares) share /= highest;
    return highest;
  }

  void scale(T* gradient, size_t graph, T factor) const {
    const size_t moves = gradient ? layouts.first_move[graph + 1] - layouts.first_move[graph] : 0;
    for (size_t m = 0; m < moves; ++m) gradient[m] *= factor;
  }

  template <class Piece>
  void for_each_piece(Piece work) const {
    const int64_t graphs = layouts.size();
    on_torch_threads(strategies * graphs, [&](int64_t begin, int64_t end) {
      const FlushDenormals flush;
      std::optional<Plan> swept;
      std::optional<SoftLoss<T>> soft;
      for (int64_t piece = begin; piece < end; ++piece) {
        const int64_t graph = piece / strategies, strategy = piece % strategies;
        if (piece == begin || strategy == 0) {
          const SoftSettings<T> settings = {detection + graph * width, vertex_attacker, jump};
          if (const auto& kept = layouts.kept[graph]) {
            soft.emplace(*kept, kernels, settings), swept.reset();
          } else if (swept) {
            swept->refill(layouts.packed[graph]), soft->refit(settings.detection);
          } else {
            soft.emplace(swept.emplace(layouts.packed[graph]), kernels, settings);
          }
          if (swept) layouts.check(*swept);
        }
        const int64_t first = strategy * layouts.first_move.back() + layouts.first_move[graph];
        work(*soft, soft->load(logits + first), strategy * graphs + graph, graph,
             gradients ? gradients + first : nullptr);
      }
    });
  }
};

// `cost` has a row for each layout, if there are several, and then so has the value. The second
// argument gives each move's layout, which only the derivative needs. A team's logits are
// [defenders, moves], and it has one value. `survive` is how many of it may be lost, or -1 for no
// team.
std::tuple<Tensor, Tensor> soft_value(const Tensor& layout, const Tensor&, const Tensor& logits,
                                      const Tensor& detection, const Tensor& cost,
                                      double temperature, std::optional<Tensor> temperature_tensor,
                                      double jump, bool vertex_attacker, int64_t survive,
                                      bool with_gradient, int64_t instruction_set) {
  return with_float_type(logits, [&](auto zero) {
    using T = decltype(zero);
    const Layouts layouts(layout);
    const int64_t graphs = layouts.size(), width = layouts.width, moves = layouts.first_move.back();
    const Shape axes = leading_axes(logits);
    const bool is_batch = cost.dim() == 2, team = survive >= 0;
    require(is_batch || graphs == 1, "cost needs a row for each layout");
    require(!team || (!is_batch && axes.size() == 1),
            "a team has one layout and a row for each defender");
    require(jump > 0 && jump < 1, "bad jump");
    if (temperature_tensor)
      temperature = *Input<double>(*temperature_tensor, {}, "temperature").data();
    const Input<T> rows(logits, with(axes, {moves}), "logits");
    const Input<T> costs(cost, is_batch ? Shape{graphs, width} : Shape{width}, "cost");
    const Input<T> detections(detection, {graphs * width}, "detection");
    const Output<T> value(team ? Shape{} : is_batch ? with(axes, {graphs}) : axes);
    const Output<T> gradient(with(axes, {with_gradient ? moves : 0}));
    const SoftValues<T> work{layouts,
                             kernels_for(instruction_set),
                             rows.data(),
                             costs.data(),
                             detections.data(),
                             rows.size() / moves,
                             width,
                             static_cast<T>(temperature),
                             jump,
                             vertex_attacker,
                             value.data(),
                             gradient.data_or_null()};
    team ? work.of_team(survive) : work.of_each();
    return std::tuple(value.tensor, gradient.tensor);
  });
}

}  // namespace

REGSTAR_OPERATOR(soft_value,
                 "(Tensor layout, Tensor move_graph, Tensor logits, Tensor detection, Tensor cost, "
                 "float temperature, Tensor? temperature_tensor, float jump, bool vertex_attacker, "
                 "int survive, bool with_gradient, int instruction_set) -> (Tensor, Tensor)")

}  // namespace regstar
