#include "objectives/objective.h"

#include <algorithm>
#include <cmath>

namespace regstar {
namespace {

// Rows are whole quads, so these loops are written on quads and need no remainder.
typedef float Quad __attribute__((vector_size(kQuadBytes), aligned(4), may_alias));

Quad* quads(float* values) { return reinterpret_cast<Quad*>(values); }
const Quad* quads(const float* values) { return reinterpret_cast<const Quad*>(values); }
float sum_of(Quad quad) { return (quad[0] + quad[1]) + (quad[2] + quad[3]); }

constexpr size_t kMostLanes = 32;

}  // namespace

Objective::Objective(const Plan& plan, const Kernels& kernels, ObjectiveSettings settings)
    : layout_(plan.layout()),
      kernels_(kernels),
      settings_(settings),
      grouping_(plan, kernels.float32),
      evaluator_(grouping_),
      observations_(settings.vertex_attacker ? layout_.states() : layout_.arrivals),
      sigma_(layout_.moves.size()),
      weight_(observations_, 1.f),
      group_gradient_(sigma_.size()),
      direct_gradient_(sigma_.size()),
      miss_(layout_.targets()),
      frequency_(layout_.states()),
      frequency_gradient_(layout_.states()),
      sigma_gradient_(sigma_.size()),
      weight_gradient_(observations_) {
  for (const Node& node : layout_.nodes) require(node.row_length > 0, "a state has no move");
  if (settings.jump > 0) resolvent_.emplace(plan);
}

double Objective::evaluate(const float* logits, const float* cost, float temperature,
                           float* gradient) {
  softmax(logits);
  if (resolvent_) weigh_attacks();
  evaluator_.load(sigma_.data(), settings_.detection);
  worst_ = -1;
  total_ = 0;
  std::fill(sigma_gradient_.begin(), sigma_gradient_.end(), 0.f);
  std::fill(weight_gradient_.begin(), weight_gradient_.end(), 0.f);
  for (const Group& group : grouping_.groups) add_group(group, cost, temperature);
  if (resolvent_) add_frequency_gradient();

  const float scale = static_cast<float>(1 / total_);
  for (int32_t s = 0; s < layout_.states(); ++s) {
    const int32_t begin = layout_.row_start[s], end = layout_.row_start[s + 1];
    float mean = 0;
    for (int32_t m = begin; m < end; ++m) mean += sigma_[m] * sigma_gradient_[m];
    for (int32_t m = begin; m < end; ++m) {
      gradient[m] = (sigma_gradient_[m] - mean) * scale * sigma_[m];
    }
  }
  return worst_ + temperature * std::log(total_);
}

void Objective::softmax(const float* logits) {
  std::copy_n(logits, sigma_.size(), sigma_.begin());
  kernels_.exponentiate(sigma_.data(), sigma_.size());
  for (int32_t s = 0; s < layout_.states(); ++s) {
    const int32_t begin = layout_.row_start[s], end = layout_.row_start[s + 1];
    float sum = 0;
    for (int32_t m = begin; m < end; ++m) sum += sigma_[m];
    const float scale = 1 / sum;
    for (int32_t m = begin; m < end; ++m) sigma_[m] *= scale;
  }
}

void Objective::weigh_attacks() {
  resolvent_->load(sigma_.data(), 1 - settings_.jump);
  std::fill(frequency_.begin(), frequency_.end(), settings_.jump / layout_.states());
  resolvent_->solve(frequency_.data(), true);
  if (settings_.vertex_attacker) {
    std::copy(frequency_.begin(), frequency_.end(), weight_.begin());
    return;
  }
  std::fill(weight_.begin(), weight_.end(), 0.f);
  for (size_t m = 0; m < sigma_.size(); ++m) {
    const Move& move = layout_.moves[m];
    weight_[move.arrival] += static_cast<float>(frequency_[move.tail]) * sigma_[m];
  }
}

// The gradient is linear in each group's terms, so a group goes backward at once, while its tape
// is in cache, and the sums are rescaled whenever a worse attack turns up.
void Objective::add_group(const Group& group, const float* costs, float temperature) {
  const size_t lanes = group.lanes, width = lanes / 4;
  alignas(kQuadBytes) float cost[kMostLanes] = {}, highest[kMostLanes] = {}, scale[kMostLanes] = {},
                            sum[kMostLanes] = {};
  for (int32_t lane = 0; lane < group.targets; ++lane) {
    cost[lane] = costs[grouping_.target(group, lane)];
  }
  float* tape = evaluator_.scratch_tape(group);
  float* arrivals = evaluator_.forward(group, tape);
  const float* caught = settings_.vertex_attacker ? average_by_state(arrivals, lanes) : arrivals;

  // Each lane's terms are relative to its own worst, so that none of its sums underflows.
  float* terms = terms_.reserve(observations_ * lanes);
  for (size_t o = 0; o < observations_; ++o) {
    for (size_t q = 0; q < width; ++q) {
      const Quad loss = quads(cost)[q] * (1 - quads(caught)[o * width + q]);
      quads(terms)[o * width + q] = loss;
      quads(highest)[q] = loss > quads(highest)[q] ? loss : quads(highest)[q];
    }
  }
  const float worst = std::max(worst_, *std::max_element(highest, highest + lanes));
  const float rescale = std::exp((worst_ - worst) / temperature), coldness = 1 / temperature;
  worst_ = worst;
  for (size_t o = 0; o < observations_; ++o) {
    Quad* row = quads(terms) + o * width;
    for (size_t q = 0; q < width; ++q) row[q] = (row[q] - quads(highest)[q]) * coldness;
  }
  kernels_.exponentiate(terms, observations_ * lanes);
  for (int32_t lane = 0; lane < group.targets; ++lane) {
    scale[lane] = std::exp((highest[lane] - worst) * coldness);
  }

  float* upstream = settings_.vertex_attacker ? upstream_.reserve(observations_ * lanes) : arrivals;
  total_ *= rescale;
  double weights = 0;
  for (size_t o = 0; o < observations_; ++o) {
    const float weight = weight_[o];
    Quad row = {};
    for (size_t q = 0; q < width; ++q) {
      const Quad own = quads(terms)[o * width + q], term = own * quads(scale)[q];
      quads(sum)[q] += weight * own;
      row += term;
      quads(upstream)[o * width + q] = -weight * term * quads(cost)[q];
    }
    weights += weight;
    total_ += weight * sum_of(row);
    weight_gradient_[o] = weight_gradient_[o] * rescale + temperature * sum_of(row);
  }
  for (int32_t lane = 0; lane < group.targets; ++lane) {
    const float mean = std::max(static_cast<float>(sum[lane] / weights), 1e-30f);
    const float loss = highest[lane] + temperature * std::log(mean);
    miss_[grouping_.target(group, lane)] = cost[lane] > 0 ? loss / cost[lane] : 1;
  }
  if (settings_.vertex_attacker) spread_to_arrivals(arrivals, upstream, lanes);
  evaluator_.backward(group, tape, group_gradient_.data(), nullptr);
  for (size_t m = 0; m < sigma_.size(); ++m) {
    sigma_gradient_[m] = sigma_gradient_[m] * rescale + group_gradient_[m] + direct_gradient_[m];
  }
}

const float* Objective::average_by_state(const float* arrivals, size_t lanes) {
  float* by_state = by_state_.reserve(observations_ * lanes);
  std::fill_n(by_state, observations_ * lanes, 0.f);
  for (size_t m = 0; m < sigma_.size(); ++m) {
    const Move& move = layout_.moves[m];
    const Quad* from = quads(arrivals + move.arrival * lanes);
    Quad* to = quads(by_state + move.tail * lanes);
    for (size_t q = 0; q < lanes / 4; ++q) to[q] += sigma_[m] * from[q];
  }
  return by_state;
}

// The backward pass of average_by_state. It overwrites the arrivals with their gradient.
void Objective::spread_to_arrivals(float* arrivals, const float* upstream, size_t lanes) {
  for (size_t m = 0; m < sigma_.size(); ++m) {
    const Move& move = layout_.moves[m];
    const Quad *caught = quads(arrivals + move.arrival * lanes),
               *from = quads(upstream + move.tail * lanes);
    Quad sum = {};
    for (size_t q = 0; q < lanes / 4; ++q) sum += from[q] * caught[q];
    direct_gradient_[m] = sum_of(sum);
  }
  std::fill_n(arrivals, layout_.arrivals * lanes, 0.f);
  for (size_t m = 0; m < sigma_.size(); ++m) {
    const Move& move = layout_.moves[m];
    const Quad* from = quads(upstream + move.tail * lanes);
    Quad* to = quads(arrivals + move.arrival * lanes);
    for (size_t q = 0; q < lanes / 4; ++q) to[q] += sigma_[m] * from[q];
  }
}

void Objective::add_frequency_gradient() {
  const bool by_state = settings_.vertex_attacker;
  const auto move_weight_gradient = [&](size_t m) {
    return by_state ? 0.f : weight_gradient_[layout_.moves[m].arrival];
  };
  for (int32_t s = 0; s < layout_.states(); ++s) {
    float sum = by_state ? weight_gradient_[s] : 0;
    for (int32_t m = layout_.row_start[s]; m < layout_.row_start[s + 1]; ++m) {
      sum += sigma_[m] * move_weight_gradient(m);
    }
    frequency_gradient_[s] = sum;
  }
  resolvent_->solve(frequency_gradient_.data(), false);
  // A constant in a row cancels in the softmax. Taking it off first keeps float32's digits.
  for (size_t m = 0; m < sigma_.size(); ++m) {
    const Move& move = layout_.moves[m];
    const double gain = frequency_gradient_[move.head] - frequency_gradient_[move.tail];
    sigma_gradient_[m] += static_cast<float>(
        frequency_[move.tail] * (move_weight_gradient(m) + (1 - settings_.jump) * gain));
  }
}

}  // namespace regstar
