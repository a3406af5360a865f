// The tables give the gradient of the moves out of forks. That of a forced move follows from a
// balance. Weigh each detection by its upstream gradient: a move's gradient is then the weight of
// those that come after it. What leaves a forced state is what enters it, less what it detects.
#include "evaluator/fork_protection.h"

#include <map>
#include <numeric>

namespace regstar {

template <class T>
ForkProtection<T>::ForkProtection(const Layout& layout, const T* sigma, const T* detection,
                                  const T* cost, int64_t width, const Kernels& kernels,
                                  ParallelFor parallel_for)
    : layout_(layout),
      sigma_(sigma, sigma + layout.moves.size()),
      detection_(detection, detection + layout.chances),
      cost_(cost),
      width_(width),
      moves_(layout.moves.size()),
      kernels_(kernels),
      parallel_for_(parallel_for),
      forks_(layout, sigma_.data(), detection_.data()),
      classes_(classes_of(forks_)) {}

template <class T>
template <class Work>
void ForkProtection<T>::for_each_class(Work work) const {
  parallel_for_(classes_.size(), [&](int64_t begin, int64_t end) {
    const FlushDenormals flush;
    ForkTable table(forks_, kernels_);
    for (int64_t c = begin; c < end; ++c) work(c, classes_[c], table);
  });
}

template <class T>
void ForkProtection<T>::fill(ForkTable& table, const TargetClass& targets) const {
  int64_t longest_way = 0;
  for (const Arc& arc : layout_.arcs)
    longest_way = std::max(longest_way, arc.time + forks_.place[arc.head].ahead);
  Window read = {Forks::kNever, 0};
  for (Member member : targets.members) {
    const Window window = layout_.attack_times[member.target].planned;
    read.first =
        std::min(read.first, std::max<int64_t>(window.first - longest_way, 0) + member.shift);
    read.last = std::max(read.last, window.last + member.shift);
  }
  table.begin(targets, read, true);
  table.advance();
}

template <class T>
void ForkProtection<T>::forward(T* out) const {
  for_each_class([&](int64_t, const TargetClass& targets, ForkTable& table) {
    fill(table, targets);
    for (int32_t m = 0; m < moves_; ++m) {
      for (Member member : targets.members) {
        const Reading at = reading_of(forks_, m, member, layout_.attack_times[member.target]);
        out[m * width_ + member.target] =
            cost_[member.target] * (at.found + at.weight * table.sum(at));
      }
    }
  });
}

template <class T>
void ForkProtection<T>::backward(const T* upstream, T* sigma_gradient) const {
  // Each class has sums of its own, so the result does not depend on the number of threads.
  const size_t legs = forks_.legs.size();
  require_memory(8.0 * classes_.size() * (legs + moves_), "the gradient");
  std::vector<double> by_leg(classes_.size() * legs), begun(classes_.size() * moves_);
  Detected detected;
  for (const auto& lookouts : forks_.lookouts) detected.emplace_back(lookouts.size());
  for_each_class([&](int64_t c, const TargetClass& targets, ForkTable& table) {
    pull_back(targets, table, upstream, &by_leg[c * legs], &begun[c * moves_], detected);
    share_out(targets, table, upstream, detected);
  });

  std::vector<double> gradient(moves_), entering(layout_.states());
  for (size_t k = 0; k < by_leg.size(); ++k) gradient[forks_.legs[k % legs].move] += by_leg[k];
  for (size_t k = 0; k < begun.size(); ++k) entering[layout_.arcs[k % moves_].head] += begun[k];
  for (const Forks::Leg& leg : forks_.legs) {
    entering[layout_.arcs[leg.move].head] += sigma_[leg.move] * gradient[leg.move];
  }
  for (size_t target = 0; target < detected.size(); ++target) {
    for (size_t k = 0; k < detected[target].size(); ++k)
      entering[forks_.lookouts[target][k].state] -= detected[target][k];
  }
  std::vector<int32_t> states(layout_.states());
  std::iota(states.begin(), states.end(), 0);
  std::stable_sort(states.begin(), states.end(), [&](int32_t a, int32_t b) {
    return forks_.place[a].ahead > forks_.place[b].ahead;
  });
  for (int32_t s : states) {
    if (forks_.is_fork(s)) break;
    const int32_t m = layout_.row_start[s];
    entering[layout_.arcs[m].head] += gradient[m] = entering[s];
  }
  std::copy(gradient.begin(), gradient.end(), sigma_gradient);
}

// All of a target's detections go to its last lookout, for now.
template <class T>
void ForkProtection<T>::pull_back(const TargetClass& targets, ForkTable& table, const T* upstream,
                                  double* by_leg, double* begun, Detected& detected) const {
  fill(table, targets);
  table.clear_adjoints();
  for (int32_t m = 0; m < moves_; ++m) {
    for (Member member : targets.members) {
      if (detected[member.target].empty()) continue;
      const double seed = double{cost_[member.target]} * upstream[m * width_ + member.target];
      const Reading at = reading_of(forks_, m, member, layout_.attack_times[member.target]);
      const double weight = seed * (at.found + at.weight * table.sum(at));
      begun[m] += weight, detected[member.target].back() += weight;
      table.seed(at, seed * at.weight);
    }
  }
  table.pull_back(by_leg);
}

// Each other lookout takes its own part, from a table in which only its visits count.
template <class T>
void ForkProtection<T>::share_out(const TargetClass& targets, ForkTable& table, const T* upstream,
                                  Detected& detected) const {
  std::map<std::vector<Visit>, std::vector<std::pair<Member, size_t>>> parts;
  for (Member member : targets.members) {
    const std::vector<Forks::Lookout>& lookouts = forks_.lookouts[member.target];
    for (size_t k = 0; k + 1 < lookouts.size(); ++k) {
      const int32_t state = lookouts[k].state;
      std::vector<Visit> visits = targets.visits;
      for (Visit& visit : visits) {
        const Forks::Leg& leg = forks_.legs[visit.leg];
        visit.counts = forks_.passes(leg.move, state) &&
                       visit.time == leg.time - forks_.place[state].ahead + member.shift;
      }
      parts[visits].emplace_back(member, k);
    }
  }
  for (const auto& [visits, lookouts] : parts) {
    const TargetClass part = {visits, targets.members};
    fill(table, part);
    for (const auto& [member, k] : lookouts) {
      const int32_t state = forks_.lookouts[member.target][k].state;
      double weight = 0;
      for (int32_t m = 0; m < moves_; ++m) {
        double found = 0;
        const Reading at =
            reading_of(forks_, m, member, layout_.attack_times[member.target],
                       [&](int32_t s, double chance) { found += chance * (s == state); });
        weight += upstream[m * width_ + member.target] * (found + at.weight * table.sum(at));
      }
      detected[member.target][k] += cost_[member.target] * weight;
      detected[member.target].back() -= cost_[member.target] * weight;
    }
  }
}

template class ForkProtection<float>;
template class ForkProtection<double>;

}  // namespace regstar
