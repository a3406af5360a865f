#include "search/descent.h"

#include <algorithm>
#include <cmath>
#include <deque>

#include "objectives/joint_miss.h"
#include "support/platform.h"

namespace regstar {
namespace {

void level_rows(const Layout& layout, float depth, float* logits) {
  for (int32_t s = 0; s < layout.states(); ++s) {
    float *begin = logits + layout.row_start[s], *end = logits + layout.row_start[s + 1];
    float highest = *begin;
    for (float* logit = begin; logit != end; ++logit) highest = std::max(highest, *logit);
    for (float* logit = begin; logit != end; ++logit) *logit = std::max(*logit - highest, -depth);
  }
}

// A target that the others guard perfectly keeps a trace of its cost, or its miss would be 0 / 0.
constexpr float kLeastMiss = 1e-3f;

}  // namespace

void descend(const Plans& plans, const Kernels& kernels, SoftSettings<float> settings,
             const Descent& d, double* soft_losses) {
  const FlushDenormals flush;
  std::deque<SoftLoss<float>> objectives;
  std::vector<size_t> first_move = {0};
  for (const auto& plan : plans) {
    objectives.emplace_back(*plan, kernels, settings);
    settings.detection += plan->layout().targets();
    for (const Node& node : plan->layout().nodes)
      require(node.row_length > 0, "a state has no move");
    level_rows(plan->layout(), d.depth, d.logits + first_move.back());
    first_move.push_back(first_move.back() + plan->layout().moves.size());
  }
  std::vector<float> gradient(first_move.back()), cost(plans[0]->layout().targets());
  JointMiss<float> team{d.misses, plans.size() + d.survive, cost.size(), d.survive};
  for (int64_t step = 0; step < d.steps; ++step) {
    const auto unbias = [&](double decay) {
      return static_cast<float>(1 / (1 - std::pow(decay, 1.0 + d.steps_before + step)));
    };
    for (size_t k = 0; k < plans.size(); ++k) {
      const size_t first = first_move[k];
      for (size_t t = 0; t < cost.size(); ++t)
        cost[t] = d.cost[t] * std::max(team.without(k, t), kLeastMiss);
      const double others = k && d.survive ? soft_losses[step] : -INFINITY;
      soft_losses[step] = NAN;
      if (!objectives[k].load(d.logits + first)) continue;
      soft_losses[step] = std::max(
          objectives[k].evaluate(cost.data(), d.temperatures[step], gradient.data()), others);
      for (size_t t = 0; t < cost.size(); ++t) {
        d.misses[k * cost.size() + t] = std::clamp(objectives[k].levels()[t] / cost[t], 0.f, 1.f);
      }
      kernels.adam({d.rates[step], d.first_decay, d.second_decay, unbias(d.first_decay),
                    unbias(d.second_decay), d.floor},
                   gradient.data(), d.logits + first, d.first_moment + first,
                   d.second_moment + first, first_move[k + 1] - first);
      level_rows(plans[k]->layout(), d.depth, d.logits + first);
    }
  }
}

}  // namespace regstar
