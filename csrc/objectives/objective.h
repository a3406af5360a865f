// The search's soft worst case and its gradient in the logits, fused: softmax, frequencies,
// protection and soft maximum. It is the function that `soft_value` composes from torch operations.
#pragma once

#include <vector>

#include "evaluator/evaluator.h"
#include "evaluator/resolvent.h"

namespace regstar {

struct ObjectiveSettings {
  const float* detection;
  bool vertex_attacker;
  double jump;  // the chance of a jump to a random state; 0 weights every attack alike
};

// T · log Σ weight · exp(loss / T), over all attacks. Every state must have a move.
class Objective {
 public:
  Objective(const Plan& plan, const Kernels& kernels, ObjectiveSettings settings);

  // Logits must be at most 0, with a 0 in every state's row. Costs are shares of the highest.
  double evaluate(const float* logits, const float* cost, float temperature, float* gradient);

  // After evaluate(), each target's soft worst chance of a miss.
  const std::vector<float>& misses() const { return miss_; }

 private:
  void softmax(const float* logits);
  void weigh_attacks();
  void add_group(const Group& group, const float* costs, float temperature);
  const float* average_by_state(const float* arrivals, size_t lanes);
  void spread_to_arrivals(float* arrivals, const float* upstream, size_t lanes);
  void add_frequency_gradient();

  const Layout& layout_;
  const Kernels& kernels_;
  const ObjectiveSettings settings_;
  const Grouping<float> grouping_;
  Evaluator<float> evaluator_;
  std::optional<Resolvent> resolvent_;

  // An observation is what the attacker sees: an arrival, or a state for the vertex attacker.
  const size_t observations_;
  std::vector<float> sigma_, weight_, group_gradient_, direct_gradient_, miss_;
  std::vector<double> frequency_, frequency_gradient_;
  Buffer<float> terms_, by_state_, upstream_;

  // Sums over the groups so far, all relative to exp(worst_ / T).
  float worst_ = 0;
  double total_ = 0;
  std::vector<float> sigma_gradient_, weight_gradient_;
};

}  // namespace regstar
