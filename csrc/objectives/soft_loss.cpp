#include "objectives/soft_loss.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "evaluator/reach.h"

namespace regstar {
namespace {

// Rows are whole quads, so these loops are written on quads and need no remainder.
template <class T>
struct Quads {
  typedef T Quad __attribute__((vector_size(kQuadBytes), aligned(sizeof(T)), may_alias));

  static Quad* of(T* values) { return reinterpret_cast<Quad*>(values); }
  static const Quad* of(const T* values) { return reinterpret_cast<const Quad*>(values); }
  static T sum(Quad quad) {
    if constexpr (kQuadLanes<T> == 2)
      return quad[0] + quad[1];
    else
      return (quad[0] + quad[1]) + (quad[2] + quad[3]);
  }
};

constexpr float kNever = -1e30f;  // the log of a probability that is exactly 0

// A lane in lockstep costs about this share of a strategy alone, up to so many slots times lanes.
// Beyond that its tape leaves the cache, and the other kernel's blocks of memory elements win.
constexpr double kLockstepCost = 0.7;
constexpr int64_t kMostLockstep = 36'000, kMostPlainLockstep = 400'000;

// Whether some move may be closed, or some logit is no number.
template <class T>
bool is_unusual(const Layout& layout, const T* logits, size_t count) {
  int32_t unusual = 0;
  for (size_t k = 0; k < count; ++k) unusual |= std::abs(logits[k]) < T(-kHighestMark) ? 0 : 1;
  const auto is_dead_end = [](const Node& node) { return node.row_length == 0; };
  return unusual || std::any_of(layout.nodes.begin(), layout.nodes.end(), is_dead_end);
}

}  // namespace

bool suits_lockstep(const Plan& plan, int64_t lanes, int64_t threads, const float* logits,
                    int64_t strategies) {
  const int64_t turns = (strategies - 1) / (lanes * threads) + 1;
  if (kLockstepCost * turns * lanes > (strategies - 1) / threads + 1) return false;
  const Layout& layout = plan.layout();
  const Schedule& schedule = plan.schedule();
  const int64_t most = schedule.common_size == 1 ? kMostPlainLockstep : kMostLockstep;
  return !schedule.period && schedule.slots * lanes <= most && schedule.sums == 0 &&
         plan.elimination().affordable &&
         !is_unusual(layout, logits, strategies * layout.moves.size());
}

template <class T>
SoftLoss<T>::SoftLoss(const Plan& plan, const Kernels& kernels, SoftSettings<T> settings)
    : plan_(plan),
      layout_(plan.layout()),
      kernels_(kernels),
      settings_(settings),
      grouping_(plan, kernels.rows<T>()),
      evaluator_(grouping_) {
  make_room();
}

template <class T>
void SoftLoss<T>::refit(const T* detection) {
  settings_.detection = detection;
  grouping_.regroup();
  make_room();
}

template <class T>
void SoftLoss<T>::make_room() {
  observations_ = settings_.vertex_attacker ? layout_.states() : layout_.arrivals;
  for (auto* by_move : {&log_sigma_, &sigma_, &share_, &sigma_gradient_, &group_gradient_})
    by_move->resize(layout_.moves.size());
  for (auto* by_observation : {&weight_, &log_weight_, &mass_})
    by_observation->resize(observations_);
  level_.resize(layout_.targets());
  frequency_.resize(layout_.states()), onward_.resize(layout_.states());
  if (settings_.jump > 0) {
    resolvent_.emplace(plan_, &kernels_);
  } else {
    weight_.assign(observations_, T(1)), total_weight_ = observations_;
  }
}

template <class T>
bool SoftLoss<T>::load(const T* logits) {
  open_.clear(), endless_.clear();
  if (is_unusual(layout_, logits, sigma_.size())) {
    if (!std::all_of(logits, logits + sigma_.size(), [](T logit) { return logit < T(INFINITY); }))
      return false;
    open_.resize(sigma_.size());
    endless_ = open_moves(layout_, logits, open_);
  }
  softmax(logits);
  if (resolvent_) weigh_attacks();
  evaluator_.load(sigma_.data(), settings_.detection);
  return true;
}

template <class T>
void SoftLoss<T>::softmax(const T* logits) {
  std::copy_n(logits, sigma_.size(), log_sigma_.begin());
  for (size_t m = 0; m < open_.size(); ++m) {
    if (!open_[m]) log_sigma_[m] = -std::numeric_limits<T>::max();
  }
  for (int32_t s = 0; s < layout_.states(); ++s) {
    T *begin = log_sigma_.data() + layout_.row_start[s],
      *end = log_sigma_.data() + layout_.row_start[s + 1];
    T highest = -std::numeric_limits<T>::max();
    for (T* logit = begin; logit != end; ++logit) highest = std::max(highest, *logit);
    for (T* logit = begin; logit != end; ++logit) *logit = std::max(*logit - highest, T(kNever));
  }
  sigma_ = log_sigma_;
  exponentiate(sigma_.data(), sigma_.size());
  for (size_t m = 0; m < open_.size(); ++m) {
    if (!open_[m]) sigma_[m] = 0, log_sigma_[m] = kNever;
  }
  for (int32_t s = 0; s < layout_.states(); ++s) {
    const int32_t begin = layout_.row_start[s], end = layout_.row_start[s + 1];
    T sum = 0;
    for (int32_t m = begin; m < end; ++m) sum += sigma_[m];
    const T scale = 1 / std::max(sum, T(1));
    for (int32_t m = begin; m < end; ++m) sigma_[m] *= scale, share_[m] = scale;
  }
}

// The logs leave out each row's sum, which is near 1 and waits in `share_`. So no log is taken.
template <class T>
void SoftLoss<T>::weigh_attacks() {
  const double states =
      endless_.empty() ? layout_.states() : std::count(endless_.begin(), endless_.end(), true);
  for (int32_t s = 0; s < layout_.states(); ++s) {
    frequency_[s] = endless_.empty() || endless_[s] ? settings_.jump / states : 0;
  }
  resolvent_->load(sigma_.data(), 1 - settings_.jump);
  resolvent_->solve(frequency_.data(), true);
  total_weight_ = 1;
  if (settings_.vertex_attacker) {
    std::copy(frequency_.begin(), frequency_.end(), weight_.begin());
    for (size_t s = 0; s < observations_; ++s) log_weight_[s] = weight_[s] > 0 ? 0 : kNever;
    return;
  }
  if (observations_ == sigma_.size() && open_.empty()) {  // each arrival is one move's
    log_weight_ = log_sigma_;
    for_each_row(layout_, [&](int32_t s, int32_t first, int32_t, int32_t length) {
      std::fill_n(weight_.data() + first, length, T(frequency_[s]) * share_[first]);
    });
    return;
  }
  std::fill(log_weight_.begin(), log_weight_.end(), T(kNever));
  std::fill(weight_.begin(), weight_.end(), T(0));
  T* relative = group_gradient_.data();  // which is free until the backward pass
  for_each_row(layout_, [&](int32_t, int32_t first, int32_t arrival, int32_t length) {
    for (int32_t k = 0; k < length; ++k) {
      log_weight_[arrival + k] = std::max(log_weight_[arrival + k], log_sigma_[first + k]);
    }
  });
  for_each_row(layout_, [&](int32_t, int32_t first, int32_t arrival, int32_t length) {
    for (int32_t k = 0; k < length; ++k)
      relative[first + k] = log_sigma_[first + k] - log_weight_[arrival + k];
  });
  exponentiate(relative, sigma_.size());
  for (size_t m = 0; m < open_.size(); ++m) relative[m] *= open_[m];
  for_each_row(layout_, [&](int32_t s, int32_t first, int32_t arrival, int32_t length) {
    const T frequency = frequency_[s];
    for (int32_t k = 0; k < length; ++k) {
      share_[first + k] *= relative[first + k];
      weight_[arrival + k] += frequency * share_[first + k];
    }
  });
}

// The gradient is linear in each group's terms, so a group goes backward at once, while its tape
// is in cache, and the sums are rescaled whenever a worse attack turns up.
template <class T>
double SoftLoss<T>::evaluate(const T* cost, T temperature, T* gradient, const T* emphasis) {
  std::fill(sigma_gradient_.begin(), sigma_gradient_.end(), T(0));
  std::fill(mass_.begin(), mass_.end(), T(0));
  T worst = -INFINITY;
  double total = 0;  // relative to exp(worst / temperature)
  for (const Group& group : grouping_.groups) {
    ByLane lanes;
    for (int32_t k = 0; k < group.targets; ++k) lanes.cost[k] = cost[grouping_.target(group, k)];
    T* tape = gradient ? evaluator_.scratch_tape(group) : nullptr;
    T* arrivals = evaluator_.forward(group, tape);
    const T* caught =
        settings_.vertex_attacker ? average_by_state(arrivals, group.lanes) : arrivals;
    const size_t count = observations_ * group.lanes;
    const Terms<T> terms = {
        observations_,  temperature,           lanes.cost,    caught,   log_weight_.data(),
        weight_.data(), terms_.reserve(count), lanes.highest, lanes.sum};
    const RowKernels<T>& row = grouping_.kernels(group.lanes);
    row.find_exponents(terms), exponentiate(terms.terms, count), row.add_up(terms);

    const T before = worst;
    worst = std::max(worst, *std::max_element(lanes.highest, lanes.highest + group.targets));
    const T rescale = emphasis ? 1 : std::exp((before - worst) / temperature);
    total *= rescale;
    for (int32_t k = 0; k < group.targets; ++k) {
      const int32_t target = grouping_.target(group, k);
      level_[target] = lanes.highest[k] + temperature * std::log(lanes.sum[k] / total_weight_);
      lanes.scale[k] = emphasis ? emphasis[target] / lanes.sum[k]
                                : std::exp((lanes.highest[k] - worst) / temperature);
      total += lanes.scale[k] * lanes.sum[k];
    }
    if (gradient) pull_back(group, tape, arrivals, terms, lanes.scale, rescale);
  }
  if (gradient) {
    for (size_t m = 0; m < sigma_.size(); ++m) gradient[m] = sigma_[m] * sigma_gradient_[m];
    if (resolvent_) add_weight_gradient(temperature, gradient);
    const T scale = emphasis ? 1 : 1 / total;
    for (int32_t s = 0; s < layout_.states(); ++s) {
      const int32_t begin = layout_.row_start[s], end = layout_.row_start[s + 1];
      const T sum = std::accumulate(gradient + begin, gradient + end, T(0));
      for (int32_t m = begin; m < end; ++m) gradient[m] = (gradient[m] - sum * sigma_[m]) * scale;
    }
  }
  return worst + temperature * std::log(total);
}

template <class T>
void SoftLoss<T>::pull_back(const Group& group, T* tape, T* arrivals, const Terms<T>& terms,
                            const T* scale, T rescale) {
  const size_t lanes = group.lanes;
  T* upstream = settings_.vertex_attacker ? upstream_.reserve(observations_ * lanes) : arrivals;
  if (group.first_rank > 0) {
    for (T& mass : mass_) mass *= rescale;
    for (T& slope : sigma_gradient_) slope *= rescale;
  }
  grouping_.kernels(lanes).pull_back(terms, scale, upstream, mass_.data());
  if (settings_.vertex_attacker) spread_to_arrivals(arrivals, upstream, lanes);
  evaluator_.backward(group, tape, group_gradient_.data(), nullptr);
  for (size_t m = 0; m < sigma_.size(); ++m) sigma_gradient_[m] += group_gradient_[m];
}

template <class T>
const T* SoftLoss<T>::average_by_state(const T* arrivals, size_t lanes) {
  using Q = Quads<T>;
  T* by_state = by_state_.reserve(observations_ * lanes);
  std::fill_n(by_state, observations_ * lanes, T(0));
  for (size_t m = 0; m < sigma_.size(); ++m) {
    const Move& move = layout_.moves[m];
    const auto* from = Q::of(arrivals + move.arrival * lanes);
    auto* to = Q::of(by_state + move.tail * lanes);
    for (size_t q = 0; q < lanes / kQuadLanes<T>; ++q) to[q] += sigma_[m] * from[q];
  }
  return by_state;
}

// The backward pass of average_by_state. It overwrites the arrivals with their gradient.
template <class T>
void SoftLoss<T>::spread_to_arrivals(T* arrivals, const T* upstream, size_t lanes) {
  using Q = Quads<T>;
  for (size_t m = 0; m < sigma_.size(); ++m) {
    const Move& move = layout_.moves[m];
    const auto *caught = Q::of(arrivals + move.arrival * lanes),
               *from = Q::of(upstream + move.tail * lanes);
    typename Q::Quad sum = {};
    for (size_t q = 0; q < lanes / kQuadLanes<T>; ++q) sum += from[q] * caught[q];
    sigma_gradient_[m] += Q::sum(sum);
  }
  std::fill_n(arrivals, layout_.arrivals * lanes, T(0));
  for (size_t m = 0; m < sigma_.size(); ++m) {
    const Move& move = layout_.moves[m];
    const auto* from = Q::of(upstream + move.tail * lanes);
    auto* to = Q::of(arrivals + move.arrival * lanes);
    for (size_t q = 0; q < lanes / kQuadLanes<T>; ++q) to[q] += sigma_[m] * from[q];
  }
}

// Adds what the weights give to the gradient in log σ: directly, and through the frequencies.
template <class T>
void SoftLoss<T>::add_weight_gradient(T temperature, T* gradient) {
  for_each_row(layout_, [&](int32_t s, int32_t first, int32_t arrival, int32_t length) {
    T sum = settings_.vertex_attacker ? mass_[s] : 0;
    const T frequency = temperature * frequency_[s];
    for (int32_t k = 0; k < length && !settings_.vertex_attacker; ++k) {
      const T own = share_[first + k] * mass_[arrival + k];
      gradient[first + k] += frequency * own;
      sum += own;
    }
    onward_[s] = temperature * sum;
  });
  resolvent_->solve(onward_.data(), false);
  // A constant in a row cancels in the softmax. Taking it off first keeps float32's digits.
  for (size_t m = 0; m < sigma_.size(); ++m) {
    const Move& move = layout_.moves[m];
    const double gain = (1 - settings_.jump) * (onward_[move.head] - onward_[move.tail]);
    gradient[m] += sigma_[m] * static_cast<T>(frequency_[move.tail] * gain);
  }
}

template <class T>
void SoftLoss<T>::exponentiate(T* values, size_t count) const {
  if constexpr (std::is_same_v<T, float>) {
    kernels_.exponentiate(values, count);
  } else {
    for (size_t k = 0; k < count; ++k) values[k] = std::exp(values[k]);
  }
}

template class SoftLoss<float>;
template class SoftLoss<double>;

}  // namespace regstar
