#include "bounds/orienteering.h"

#include <limits>

#include "bounds/moats.h"
#include "support/budget.h"

namespace regstar {
namespace {

// The last visit that is counted saves all that is left, which errs on the defender's side.
constexpr int kSpent = 15;
constexpr double kPriceStep = 1.25;

// A target under attack.
struct Stop {
  int32_t vertex;
  double detection;
  std::vector<std::pair<int64_t, double>> stakes;  // by end: that of all which end then or later
  std::array<double, kSpent + 1> left;             // the share that is unsaved after so many visits

  double stake_at(int64_t time) const {
    for (const auto& [ends, stake] : stakes) {
      if (time <= ends) return stake;
    }
    return 0;
  }
};

struct Label {
  std::array<uint64_t, 2> visits;  // four bits for each stop
  int64_t time;
  double saved, ceiling;
  float price;  // of time, at which its ceiling was lowest
  int32_t stop;
  int32_t parent;  // in the trail

  int count(int k) const { return visits[k / 16] >> (k % 16 * 4) & 15; }
  void add(int k, int more) { visits[k / 16] += uint64_t(more) << (k % 16 * 4); }
};

// Extends walks a visit at a time. Those that the beam drops leave their ceilings behind.
class Beam {
 public:
  Beam(const Geography& map, std::vector<Stop> stops, double floor)
      : map_(map),
        stops_(std::move(stops)),
        count_(static_cast<int>(stops_.size())),
        moats_(count_, [&](int a, int b) { return 1.0 * leg(a, b); }),
        haul_{floor, floor, {}} {
    for (int k = 0; k < count_; ++k) {
      again_[k] = count_ > 1 ? std::min(2 * moats_.width(k), 1.0 * leg(k, k)) : leg(k, k);
    }
  }

  Haul run(const std::vector<Arrival>& starts, size_t width) {
    for (const Arrival& start : starts) begin(start);
    while (!next_.empty()) {
      narrow(width);
      layer_.swap(next_);
      next_.clear();
      for (const Label& label : layer_) {
        if (label.ceiling <= haul_.saved) continue;
        check_time();
        trail_.push_back({stops_[label.stop].vertex, label.parent});
        const auto self = static_cast<int32_t>(trail_.size()) - 1;
        for (int k = 0; k < count_; ++k) {
          if (label.count(k) < kSpent) visit(label, self, k, label.time + leg(label.stop, k));
        }
        if (next_.size() > 4 * width + 1000) narrow(width);
      }
    }
    haul_.ceiling = std::max(haul_.ceiling, haul_.saved);
    for (Step step = best_; step.vertex >= 0;
         step = step.parent < 0 ? Step{} : trail_[step.parent]) {
      haul_.stops.insert(haul_.stops.begin(), step.vertex);
    }
    return haul_;
  }

 private:
  struct Step {
    int32_t vertex = -1, parent = -1;
  };

  int64_t leg(int from, int to) const { return map_.time(stops_[from].vertex, stops_[to].vertex); }

  void begin(const Arrival& start) {
    offer(0, {start.vertex, -1});
    const Label fresh{{}, start.time, 0, 0, 0, 0, -1};
    for (int k = 0; k < count_; ++k) {
      if (stops_[k].vertex == start.vertex && stops_[k].stake_at(start.time) > 0)
        return visit(fresh, -1, k, start.time);
    }
    trail_.push_back({start.vertex, -1});
    for (int k = 0; k < count_; ++k) {
      visit(fresh, static_cast<int32_t>(trail_.size()) - 1, k,
            start.time + map_.time(start.vertex, stops_[k].vertex));
    }
  }

  void offer(double saved, Step last) {
    if (saved > haul_.saved) haul_.saved = saved, best_ = last;
  }

  void visit(Label label, int32_t parent, int k, int64_t time) {
    const Stop& stop = stops_[k];
    const int before = label.count(k);
    const double stake = stop.stake_at(time);
    if (stake == 0) return;
    label.saved += stake * (stop.left[before] - stop.left[before + 1]);
    label.add(k, stop.detection == 1 ? kSpent - before : 1);
    label.time = time, label.stop = k, label.parent = parent;
    offer(label.saved, {stop.vertex, parent});
    if (appraise(label)) next_.push_back(label);
  }

  // Sets the ceiling, and tells whether it beats the best walk.
  bool appraise(Label& label) const {
    Moats::ByStop stakes;
    double all = 0;
    int64_t ends = label.time;
    for (int k = 0; k < count_; ++k) {
      const int count = label.count(k);
      stakes[k] = count == kSpent ? 0 : stops_[k].stake_at(label.time + leg(label.stop, k));
      if (stakes[k] == 0) {
        label.add(k, kSpent - count);  // so that walks with the same future look the same
        continue;
      }
      all += stakes[k] * stops_[k].left[count];
      ends = std::max(ends, stops_[k].stakes.back().first);
    }
    const double needed = haul_.saved - label.saved, time = ends - label.time;
    if (all <= needed) return false;
    const auto at = [&](double price) { return price * time + gain_at(label, stakes, price); };
    const bool is_first = label.price == 0;
    double price = is_first ? 0.5 * all / time : label.price, least = at(price);
    for (double step : {kPriceStep, 1 / kPriceStep}) {
      int steps = 0;
      for (; least > needed && steps < (is_first ? 20 : 3); ++steps) {
        const double other = at(price * step);
        if (other >= least) break;
        least = other, price *= step;
      }
      if (steps > 0) break;
    }
    label.price = static_cast<float>(price);
    label.ceiling = label.saved + std::min(all, least);
    return label.ceiling > haul_.saved;
  }

  double gain_at(const Label& label, const Moats::ByStop& stakes, double price) const {
    Moats::ByStop gain;
    for (int k = 0; k < count_; ++k) {
      gain[k] = 0;
      if (stakes[k] == 0) continue;
      // The moats charge for coming to a stop. Each further visit pays for itself.
      const auto& left = stops_[k].left;
      const double each = price * again_[k];
      const int first = label.count(k);
      double paid = k == label.stop ? each : 0;
      for (int count = first + 1; count <= kSpent; ++count, paid += each) {
        gain[k] = std::max(gain[k], stakes[k] * (left[first] - left[count]) - paid);
        if (stakes[k] * left[count] <= each) break;
      }
    }
    return moats_.best(label.stop, gain, price);
  }

  void narrow(size_t width) {
    std::sort(next_.begin(), next_.end(), [](const Label& a, const Label& b) {
      return std::tie(a.visits[0], a.visits[1], a.stop, a.time, b.saved) <
             std::tie(b.visits[0], b.visits[1], b.stop, b.time, a.saved);
    });
    size_t kept = 0;
    for (const Label& label : next_) {
      const Label* earlier = kept ? &next_[kept - 1] : nullptr;
      const bool beaten = earlier && earlier->visits == label.visits &&
                          earlier->stop == label.stop && earlier->saved >= label.saved;
      if (!beaten && label.ceiling > haul_.saved) next_[kept++] = label;
    }
    next_.resize(kept);
    if (kept <= width) return;
    std::nth_element(next_.begin(), next_.begin() + width, next_.end(),
                     [](const Label& a, const Label& b) { return a.ceiling > b.ceiling; });
    haul_.ceiling = std::max(haul_.ceiling, next_[width].ceiling);
    next_.resize(width);
  }

  const Geography& map_;
  const std::vector<Stop> stops_;
  const int count_;
  const Moats moats_;
  Moats::ByStop again_;  // the least time that another visit to each stop adds
  std::vector<Label> layer_, next_;
  std::vector<Step> trail_;
  Step best_;
  Haul haul_;
};

std::vector<Stop> stops_of(const Geography& map, const std::vector<PendingAttack>& attacks) {
  std::vector<Stop> stops;
  for (int32_t target = 0; target < map.targets; ++target) {
    Stop stop{static_cast<int32_t>(map.target_vertex[target]), map.detection[target], {}, {}};
    for (const PendingAttack& attack : attacks) {
      if (attack.target == target && attack.stake > 0)
        stop.stakes.emplace_back(attack.ends, attack.stake);
    }
    if (stop.stakes.empty()) continue;
    std::sort(stop.stakes.begin(), stop.stakes.end());
    for (size_t k = stop.stakes.size() - 1; k-- > 0;)
      stop.stakes[k].second += stop.stakes[k + 1].second;
    stop.left[0] = 1;
    for (int count = 1; count < kSpent; ++count)
      stop.left[count] = stop.left[count - 1] * (1 - stop.detection);
    stops.push_back(stop);
  }
  return stops;
}

}  // namespace

Haul best_haul(const Geography& map, const std::vector<PendingAttack>& attacks,
               const std::vector<Arrival>& starts, double floor, size_t width) {
  return Beam(map, stops_of(map, attacks), floor).run(starts, width);
}

}  // namespace regstar
