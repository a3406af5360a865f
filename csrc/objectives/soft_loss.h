// The soft worst case and its gradient in the logits, fused: softmax, frequencies, protection and
// soft maximum. Both `soft_value` and the search's steps are this.
#pragma once

#include <vector>

#include "evaluator/evaluator.h"
#include "evaluator/resolvent.h"

namespace regstar {

template <class T>
struct SoftSettings {
  const T* detection;
  bool vertex_attacker;
  double jump;  // the chance of a jump to a random state; 0 weights every attack alike
};

// temperature · log Σ weight · exp(loss / temperature), over all attacks.
template <class T>
class SoftLoss {
 public:
  SoftLoss(const Plan& plan, const Kernels& kernels, SoftSettings<T> settings);

  // After its plan was refilled.
  void refit(const T* detection);

  // Masked moves and dead ends are left out. False if a logit is NaN or +inf.
  bool load(const T* logits);

  // Costs are shares of the highest. The gradient may be null. With an `emphasis` for each target,
  // the gradient is that of the sum of emphasis · level instead.
  double evaluate(const T* cost, T temperature, T* gradient, const T* emphasis = nullptr);

  // After evaluate(): the same soft maximum over each target's own attacks, whose weights sum to 1.
  const std::vector<T>& levels() const { return level_; }

 private:
  static constexpr size_t kMostLanes = 32;
  struct alignas(kQuadBytes) ByLane {
    T cost[kMostLanes] = {}, highest[kMostLanes] = {}, sum[kMostLanes] = {}, scale[kMostLanes] = {};
  };

  void make_room();
  void softmax(const T* logits);
  void weigh_attacks();
  void pull_back(const Group& group, T* tape, T* arrivals, const Terms<T>& terms, const T* scale,
                 T rescale);
  const T* average_by_state(const T* arrivals, size_t lanes);
  void spread_to_arrivals(T* arrivals, const T* upstream, size_t lanes);
  void add_weight_gradient(T temperature, T* gradient);
  void exponentiate(T* values, size_t count) const;

  const Plan& plan_;
  const Layout& layout_;
  const Kernels& kernels_;
  SoftSettings<T> settings_;
  Grouping<T> grouping_;
  Evaluator<T> evaluator_;
  std::optional<Resolvent> resolvent_;

  std::vector<char> open_, endless_;  // by move and by state; empty if all are
  std::vector<T> log_sigma_, sigma_, level_;
  std::vector<double> frequency_, onward_;

  // An observation is what the attacker sees: an arrival, or a state for the vertex attacker. Its
  // weight is weight_ · exp(log_weight_), since a very rare move can still be the worst.
  size_t observations_ = 0;
  std::vector<T> weight_, log_weight_;
  std::vector<T> share_;  // of each move in its arrival's weight_
  double total_weight_ = 0;
  Buffer<T> terms_, by_state_, upstream_;

  // Sums over the groups so far. `mass_` is each observation's, before its weight_.
  std::vector<T> sigma_gradient_, group_gradient_, mass_;
};

// Whether `Kernels::lockstep` can take these strategies, and is quicker than one at a time.
bool suits_lockstep(const Plan& plan, int64_t lanes, int64_t threads, const float* logits,
                    int64_t strategies);

}  // namespace regstar
