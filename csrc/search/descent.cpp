#include "search/descent.h"

#include <algorithm>
#include <cmath>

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

}  // namespace

void descend(const Plan& plan, const Kernels& kernels, ObjectiveSettings settings, const Descent& d,
             double* soft_values) {
  const FlushDenormals flush;
  Objective objective(plan, kernels, settings);
  std::vector<float> gradient(plan.layout().moves.size());
  level_rows(plan.layout(), d.depth, d.logits);
  for (int64_t step = 0; step < d.steps; ++step) {
    soft_values[step] = 1 - objective.evaluate(d.logits, d.temperatures[step], gradient.data());
    const auto unbias = [&](double decay) {
      return static_cast<float>(1 / (1 - std::pow(decay, 1.0 + d.steps_before + step)));
    };
    kernels.adam({d.rates[step], d.first_decay, d.second_decay, unbias(d.first_decay),
                  unbias(d.second_decay), d.floor},
                 gradient.data(), d.logits, d.first_moment, d.second_moment, gradient.size());
    level_rows(plan.layout(), d.depth, d.logits);
  }
}

}  // namespace regstar
