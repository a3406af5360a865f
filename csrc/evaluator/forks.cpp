#include "evaluator/forks.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <tuple>
#include <utility>

namespace regstar {
namespace {

constexpr int64_t kShortestEpoch = 1024;

// The chain as forks joined by legs. Forced states hang in a tree below the fork that they reach.
struct Forks {
  struct Leg {
    int32_t move;
    int32_t end;  // a fork's number
    int64_t time;
  };
  struct Place {
    int32_t fork = -1;
    int64_t ahead = 0;           // the time to that fork
    int32_t first = 0, end = 0;  // of the states that lead through this one, in depth-first order
  };

  Forks(const Layout& layout, const double* sigma)
      : layout(layout), sigma(sigma), place(layout.states()), before_(layout.states()) {
    std::vector<char> entered(layout.states());
    for (const Arc& arc : layout.arcs) entered[arc.head] = true;
    for (int32_t s = 0; s < layout.states(); ++s) {
      require(layout.nodes[s].size == 1 && layout.nodes[s].row_length > 0, "layout: not a chain");
      if (is_forced(s)) before_[next(s)].push_back(s);
      if (!entered[s]) sources.push_back(s);
    }
    for (int32_t s = 0; s < layout.states(); ++s) {
      if (!is_forced(s)) add_fork(s);
    }
    std::vector<char> seen(layout.states());
    for (int32_t s = 0; s < layout.states(); ++s) {
      if (place[s].fork >= 0) continue;
      int32_t on_cycle = s;  // of forced moves, where any one state can stand in for a fork
      while (!std::exchange(seen[on_cycle], true)) on_cycle = next(on_cycle);
      add_fork(on_cycle);
    }
    for (int32_t s : states) {
      first_leg.push_back(legs.size());
      for (int32_t m = layout.row_start[s]; m < layout.row_start[s + 1]; ++m) {
        const Place& head = place[layout.arcs[m].head];
        legs.push_back({m, head.fork, std::min(layout.arcs[m].time + head.ahead, kNever)});
      }
    }
    first_leg.push_back(legs.size());
  }

  bool is_fork(int32_t s) const { return place[s].ahead == 0; }

  // Whether a move leads to a state, before or at the next fork.
  bool passes(int32_t move, int32_t s) const {
    const int32_t head = place[layout.arcs[move].head].first;
    return place[s].first <= head && head < place[s].end;
  }

  static constexpr int64_t kNever = 4 * kMaxTime;

  const Layout& layout;
  const double* sigma;
  std::vector<Place> place;
  std::vector<int32_t> states, sources;
  std::vector<Leg> legs;
  std::vector<size_t> first_leg;

 private:
  bool is_forced(int32_t s) const {
    return layout.nodes[s].row_length == 1 && sigma[layout.row_start[s]] == 1;
  }
  int32_t next(int32_t s) const { return layout.arcs[layout.row_start[s]].head; }

  void add_fork(int32_t root) {
    place[root].fork = static_cast<int32_t>(states.size());
    states.push_back(root);
    for (std::vector<int32_t> pending = {root}; !pending.empty();) {
      const int32_t s = pending.back();
      pending.pop_back();
      if (s < 0) {
        place[~s].end = numbered_;
        continue;
      }
      place[s].first = numbered_++;
      pending.push_back(~s);
      for (int32_t earlier : before_[s]) {
        if (earlier == root) continue;
        const int64_t ahead = place[s].ahead + layout.arcs[layout.row_start[earlier]].time;
        require(ahead < kNever, "too large: a run of forced moves takes over 2^55 steps");
        place[earlier] = {place[root].fork, ahead};
        pending.push_back(earlier);
      }
    }
  }

  std::vector<std::vector<int32_t>> before_;  // the forced states that move to each state
  int32_t numbered_ = 0;
};

using Visit = std::pair<size_t, int64_t>;  // a leg, and the time from its start

struct Member {
  int32_t target;
  int64_t shift;  // how much later its class is visited than it is
};

// caught = found + missed · (the chance of detection on leaving `fork` with `left` to go)
struct Attack {
  int64_t left;
  int32_t fork, target, moment;
  double found, missed;
};

// One class's chance of detection on leaving each fork, over a window that slides through time.
class Sweep {
 public:
  Sweep(const Forks& forks, const Kernels& kernels, const std::vector<Visit>& visits,
        double detection, int64_t horizon)
      : forks_(forks),
        kernels_(kernels),
        visits_(forks.legs.size()),
        detection_(detection),
        horizon_(horizon),
        done_(forks.states.size()) {
    for (auto [leg, time] : visits) visits_[leg].push_back(time);
    for (const Forks::Leg& leg : forks.legs) {
      if (leg.time <= horizon) history_ = std::max(history_, leg.time);
    }
    width_ = std::min(history_ + std::max(history_, kShortestEpoch), horizon + 1);
    require_memory(8.0 * width_ * done_.size(), "the table of arrival times");
    window_.resize(width_ * done_.size());
  }

  // Times must not decrease from call to call.
  double at(int32_t fork, int64_t left) {
    if (left < 0) return 0;
    while (left >= end_) slide();
    return *cell(fork, left);
  }

 private:
  double* cell(size_t fork, int64_t time) { return &window_[fork * width_ + (time - begin_)]; }

  void slide() {
    check_time();
    const int64_t kept = std::min(history_, end_);
    for (size_t f = 0; f < done_.size() && end_ - kept > begin_; ++f) {
      std::copy_n(cell(f, end_ - kept), kept, cell(f, begin_));
    }
    begin_ = end_ - kept;
    end_ = std::min(begin_ + width_, horizon_ + 1);
    // Each fork goes as far as those that it reads allow, which makes the loops long.
    for (bool moved = true; std::exchange(moved, false);) {
      for (size_t f = done_.size(); f-- > 0;) {
        int64_t until = end_;
        for (size_t k = forks_.first_leg[f]; k < forks_.first_leg[f + 1]; ++k) {
          until = std::min(until, done_[forks_.legs[k].end] + forks_.legs[k].time);
        }
        if (until == done_[f]) continue;
        std::fill_n(cell(f, done_[f]), until - done_[f], 0.0);
        for (size_t k = forks_.first_leg[f]; k < forks_.first_leg[f + 1]; ++k) add_leg(f, k, until);
        done_[f] = until;
        moved = true;
      }
    }
  }

  void add_leg(size_t fork, size_t k, int64_t until) {
    const Forks::Leg& leg = forks_.legs[k];
    double weight = forks_.sigma[leg.move], found = 0;
    const int64_t onward = std::clamp(leg.time, done_[fork], until);
    for (int64_t visit : visits_[k]) {
      for (int64_t time = std::max(visit, done_[fork]); time < onward; ++time) {
        *cell(fork, time) += weight * detection_;
      }
      found += weight * detection_;
      weight *= 1 - detection_;
    }
    if (onward == until) return;
    kernels_.add_mapped(found, weight, cell(leg.end, onward - leg.time), cell(fork, onward),
                        until - onward);
  }

  const Forks& forks_;
  const Kernels& kernels_;
  std::vector<std::vector<int64_t>> visits_;  // by leg
  const double detection_;
  const int64_t horizon_;
  std::vector<int64_t> done_;
  int64_t history_ = 0, width_, begin_ = 0, end_ = 0;
  std::vector<double> window_;
};

class Targets {
 public:
  Targets(const Forks& forks, const double* detection, bool vertex_attacker)
      : forks_(forks),
        layout_(forks.layout),
        detection_(detection),
        vertex_attacker_(vertex_attacker),
        states_at_(layout_.targets()) {
    for (int32_t s = 0; s < layout_.states(); ++s) {
      if (layout_.nodes[s].target >= 0) states_at_[layout_.nodes[s].target].push_back(s);
    }
  }

  auto classes() const {
    std::map<std::pair<double, std::vector<Visit>>, std::vector<Member>> found;
    for (int32_t target = 0; target < layout_.targets(); ++target) {
      require(detection_[target] >= 0, "detection must be a probability");
      std::vector<Visit> visits;
      int64_t shift = Forks::kNever;
      for (size_t k = 0; k < forks_.legs.size(); ++k) {
        for (int32_t s : states_at_[target]) {
          if (!forks_.passes(forks_.legs[k].move, s)) continue;
          visits.emplace_back(k, forks_.legs[k].time - forks_.place[s].ahead);
          shift = std::min(shift, forks_.place[s].ahead);
        }
      }
      // A long shift would lengthen the sweep by more than sharing it can save.
      if (shift > 4 * layout_.attack_times[target] && forks_.states.size() > 1) shift = 0;
      if (visits.empty()) shift = 0;
      for (Visit& visit : visits) visit.second += shift;
      std::sort(visits.begin(), visits.end());
      found[{detection_[target], std::move(visits)}].push_back({target, shift});
    }
    return found;
  }

  void list_attacks(Member member, std::vector<Attack>& attacks) const {
    const auto leaving = [&](int32_t s) {
      if (forks_.is_fork(s)) return;
      attacks.push_back(
          during(layout_.row_start[s], vertex_attacker_ ? s : layout_.row_start[s], member));
    };
    for (const Forks::Leg& leg : forks_.legs) {
      if (vertex_attacker_) {
        leaving(layout_.arcs[leg.move].head);
      } else {
        attacks.push_back(during(leg.move, leg.move, member));
      }
    }
    for (size_t f = 0; vertex_attacker_ && f < forks_.states.size(); ++f) {
      const int64_t left = layout_.attack_times[member.target] + member.shift;
      attacks.push_back({left, static_cast<int32_t>(f), member.target, forks_.states[f], 0, 1});
    }
    for (int32_t s : states_at_[member.target]) leaving(s);
    for (int32_t s : forks_.sources) leaving(s);
  }

 private:
  Attack during(int32_t move, int32_t moment, Member member) const {
    const Forks::Place& head = forks_.place[layout_.arcs[move].head];
    const int64_t left = layout_.attack_times[member.target] - layout_.arcs[move].time - head.ahead;
    double missed = 1;
    for (int32_t s : states_at_[member.target]) {
      if (forks_.passes(move, s) && left + forks_.place[s].ahead >= 0) {
        missed *= 1 - detection_[member.target];
      }
    }
    return {
        left < 0 ? -1 : left + member.shift, head.fork, member.target, moment, 1 - missed, missed};
  }

  const Forks& forks_;
  const Layout& layout_;
  const double* detection_;
  const bool vertex_attacker_;
  std::vector<std::vector<int32_t>> states_at_;
};

}  // namespace

void find_worst_attacks(const Layout& layout, const double* sigma, const double* detection,
                        bool vertex_attacker, const Kernels& kernels, ParallelFor parallel_for,
                        WorstAttacks out) {
  const Forks forks(layout, sigma);
  const Targets targets(forks, detection, vertex_attacker);
  const auto found = targets.classes();
  std::vector<decltype(&*found.begin())> classes;
  for (const auto& entry : found) classes.push_back(&entry);
  std::fill_n(out.caught, layout.targets(), INFINITY);
  std::fill_n(out.moment, layout.targets(), 0);

  parallel_for(classes.size(), [&](int64_t begin, int64_t end) {
    const FlushDenormals flush;
    for (int64_t c = begin; c < end; ++c) {
      const auto& [beta, visits] = classes[c]->first;
      std::vector<Attack> attacks;
      for (Member member : classes[c]->second) targets.list_attacks(member, attacks);
      std::sort(attacks.begin(), attacks.end(), [](const Attack& a, const Attack& b) {
        return std::tie(a.left, a.moment) < std::tie(b.left, b.moment);
      });
      Sweep sweep(forks, kernels, visits, beta, visits.empty() ? -1 : attacks.back().left);
      for (const Attack& attack : attacks) {
        const double later = visits.empty() ? 0 : sweep.at(attack.fork, attack.left);
        const double caught = attack.found + attack.missed * later;
        if (caught >= out.caught[attack.target]) continue;
        out.caught[attack.target] = caught;
        out.moment[attack.target] = attack.moment;
      }
    }
  });
}

}  // namespace regstar
