#include "search/stretches.h"

#include <cmath>
#include <random>

#include "support/budget.h"

namespace regstar {
namespace {

constexpr size_t kLongestString = 10, kMostStrings = 3, kPlacesTried = 8;
constexpr double kCooling = 0.03;  // the last temperature over the first
constexpr int64_t kRoundsBetweenClocks = 256;

class Annealer {
 public:
  Annealer(const Sites& sites, Division& division, uint64_t seed)
      : sites_(sites),
        stretches_(division.stretches),
        evenness_(division.evenness),
        random_(seed),
        into_(stretches_.size()),
        out_of_(stretches_.size()),
        weight_(stretches_.size()),
        length_(stretches_.size()),
        backup_(stretches_.size()),
        is_touched_(stretches_.size()),
        stretch_of_(sites.size()),
        place_(sites.size()) {
    for (const Hop& hop : division.hops) {
      into_[hop.to].push_back(hop);
      out_of_[hop.from].push_back(hop);
      weight_[hop.to] += hop.flow;
    }
    for (size_t s = 0; s < stretches_.size(); ++s) measure(s);
  }

  double mean_step() const {
    return std::inner_product(weight_.begin(), weight_.end(), length_.begin(), 0.0) / sites_.size();
  }

  void round(double temperature) {
    change_ = 0;
    const auto kind = random_() % 16;
    if (kind == 0) {
      move_cut();
    } else if (kind < 4) {
      exchange_ends();
    } else {
      ruin();
      for (int32_t site : removed_) put_back(site);
    }
    const bool accepted = change_ < -temperature * std::log(uniform());
    for (int32_t s : touched_) {
      if (!accepted) stretches_[s].swap(backup_[s]);
      if (!accepted) measure(s);
      is_touched_[s] = false;
    }
    touched_.clear();
  }

 private:
  using Stretch = std::vector<int32_t>;

  double uniform() { return ((random_() >> 11) + 1) * 0x1p-53; }

  void measure(int32_t s) {
    const Stretch& stretch = stretches_[s];
    length_[s] = 0;
    for (size_t k = 1; k < stretch.size(); ++k)
      length_[s] += sites_.time(stretch[k - 1], stretch[k]);
    number(s, 0);
  }

  void number(int32_t s, size_t first) {
    for (size_t k = first; k < stretches_[s].size(); ++k) {
      stretch_of_[stretches_[s][k]] = s;
      place_[stretches_[s][k]] = static_cast<int32_t>(k);
    }
  }

  void touch(int32_t s) {
    if (is_touched_[s]) return;
    is_touched_[s] = true;
    touched_.push_back(s);
    backup_[s] = stretches_[s];
  }

  double entering(int32_t s, int32_t site) const {
    double sum = 0;
    for (const Hop& hop : into_[s])
      sum += hop.flow * sites_.time(stretches_[hop.from].back(), site);
    return sum;
  }
  double leaving(int32_t s, int32_t site) const {
    double sum = 0;
    for (const Hop& hop : out_of_[s])
      sum += hop.flow * sites_.time(site, stretches_[hop.to].front());
    return sum;
  }
  double lengthening(int32_t s, double by) const {
    return by * (weight_[s] + evenness_ * (2 * length_[s] + by));
  }

  struct Change {
    double length, cost;
  };

  // What a string adds, from `first` to `last` and `inside` long, before a stretch's place k.
  Change adding(int32_t s, size_t k, int32_t first, int32_t last, double inside) const {
    const Stretch& stretch = stretches_[s];
    double by = inside, hops = 0;
    if (k > 0) by += sites_.time(stretch[k - 1], first);
    if (k < stretch.size()) by += sites_.time(last, stretch[k]);
    if (k == 0) {
      hops = entering(s, first) - entering(s, stretch.front());
    } else if (k == stretch.size()) {
      hops = leaving(s, last) - leaving(s, stretch.back());
    } else {
      by -= sites_.time(stretch[k - 1], stretch[k]);
    }
    return {by, lengthening(s, by) + hops};
  }

  double length_of(const Stretch& string) const {
    double sum = 0;
    for (size_t k = 1; k < string.size(); ++k) sum += sites_.time(string[k - 1], string[k]);
    return sum;
  }

  void insert(int32_t s, size_t k, const Stretch& string) {
    touch(s);
    const Change added = adding(s, k, string.front(), string.back(), length_of(string));
    change_ += added.cost;
    length_[s] += added.length;
    stretches_[s].insert(stretches_[s].begin() + k, string.begin(), string.end());
    number(s, k);
  }

  // Leaves the sites in `string_`. The stretch must keep at least one.
  void take_out(int32_t s, size_t k, size_t count) {
    touch(s);
    const auto first = stretches_[s].begin() + k;
    string_.assign(first, first + count);
    stretches_[s].erase(first, first + count);
    number(s, k);
    for (int32_t site : string_) stretch_of_[site] = -1;
    const double inside = length_of(string_);
    length_[s] -= adding(s, k, string_.front(), string_.back(), inside).length;
    change_ -= adding(s, k, string_.front(), string_.back(), inside).cost;
  }

  // Hands the end of one stretch to the start of the next, or the other way round.
  void move_cut() {
    const int32_t a = random_() % stretches_.size(), b = (a + 1) % stretches_.size();
    const bool forwards = random_() % 2;
    const size_t size = stretches_[forwards ? a : b].size();
    if (size < 2 || a == b) return;
    const size_t count = 1 + random_() % (size - 1);
    take_out(forwards ? a : b, forwards ? size - count : 0, count);
    insert(forwards ? b : a, forwards ? 0 : stretches_[a].size(), string_);
  }

  // All that two different stretches cost.
  double cost_of(int32_t a, int32_t b) const {
    double sum = 0;
    for (int32_t s : {a, b}) {
      sum +=
          length_[s] * (weight_[s] + evenness_ * length_[s]) + entering(s, stretches_[s].front());
      for (const Hop& hop : out_of_[s]) {
        if (hop.to == a || hop.to == b) continue;
        sum += hop.flow * sites_.time(stretches_[s].back(), stretches_[hop.to].front());
      }
    }
    return sum;
  }

  // Cuts two stretches, where they come close or at an end, and joins the four parts anew.
  void exchange_ends() {
    const int32_t site = random_() % sites_.size(), a = stretch_of_[site];
    if (sites_.near(site).empty()) return;
    const int32_t other = sites_.near(site)[random_() % sites_.near(site).size()];
    const bool whole = stretch_of_[other] == a;
    const int32_t b = whole ? (a + 1 + random_() % 3) % stretches_.size() : stretch_of_[other];
    if (a == b) return;
    touch(a);
    touch(b);
    change_ -= cost_of(a, b);
    Stretch &one = stretches_[a], &two = stretches_[b];
    if (!whole) {
      const auto cut = backup_[a].begin() + place_[site] + 1;
      one.resize(place_[site] + 1);
      if (random_() % 2 && place_[other] + 1 < static_cast<int32_t>(two.size())) {
        one.insert(one.end(), two.rend() - place_[other] - 1, two.rend());
        two.erase(two.begin(), two.begin() + place_[other] + 1);
        two.insert(two.begin(), backup_[a].rbegin(), std::make_reverse_iterator(cut));
      } else if (place_[other] > 0) {
        one.insert(one.end(), two.begin() + place_[other], two.end());
        two.resize(place_[other]);
        two.insert(two.end(), cut, backup_[a].end());
      } else {
        one = backup_[a];
      }
    }
    if (random_() % 2) one.swap(two);
    if (random_() % 4 == 0) std::reverse(one.begin(), one.end());
    measure(a);
    measure(b);
    change_ += cost_of(a, b);
  }

  void ruin() {
    removed_.clear();
    int32_t centre = random_() % sites_.size();
    if (random_() % 4 == 0) {  // a stretch's ends matter most
      const Stretch& stretch = stretches_[stretch_of_[centre]];
      centre = random_() % 2 ? stretch.front() : stretch.back();
    }
    const std::vector<int32_t>& near = sites_.near(centre);
    size_t strings = 1 + random_() % kMostStrings;
    for (size_t k = 0; k <= near.size() && strings > 0; ++k) {
      const int32_t site = k ? near[k - 1] : centre, s = stretch_of_[site];
      if (s < 0 || stretches_[s].size() < 2) continue;
      const size_t size = stretches_[s].size(), place = place_[site];
      const size_t count = 1 + random_() % std::min(kLongestString, size - 1);
      take_out(s, std::min(place - std::min<size_t>(place, random_() % count), size - count),
               count);
      removed_.insert(removed_.end(), string_.begin(), string_.end());
      --strings;
    }
    if (random_() % 2) {
      std::shuffle(removed_.begin(), removed_.end(), random_);
    } else {  // from the outside in, so that each site has neighbours to join
      std::sort(removed_.begin(), removed_.end(), [&](int32_t a, int32_t b) {
        return std::pair(sites_.time(centre, a), a) > std::pair(sites_.time(centre, b), b);
      });
    }
  }

  void put_back(int32_t site) {
    double least = INFINITY;
    int32_t best = touched_.front();
    size_t best_place = 0, tried = 0;
    const auto consider = [&](int32_t s, size_t k) {
      const double cost = adding(s, k, site, site, 0).cost;
      if (cost < least) least = cost, best = s, best_place = k;
    };
    for (int32_t other : sites_.near(site)) {
      if (stretch_of_[other] < 0) continue;
      consider(stretch_of_[other], place_[other]);
      consider(stretch_of_[other], place_[other] + 1);
      if (++tried == kPlacesTried) break;
    }
    string_.assign(1, site);
    insert(best, best_place, string_);
  }

  const Sites& sites_;
  std::vector<Stretch>& stretches_;
  const double evenness_;
  std::mt19937_64 random_;
  std::vector<std::vector<Hop>> into_, out_of_;
  std::vector<double> weight_, length_;
  std::vector<Stretch> backup_;  // of the stretches that this round has touched
  std::vector<char> is_touched_;
  std::vector<int32_t> stretch_of_, place_, touched_, removed_, string_;
  double change_ = 0;
};

}  // namespace

void improve_division(const Sites& sites, Division& division, int64_t rounds, double heat,
                      uint64_t seed, double seconds) {
  Annealer annealer(sites, division, seed);
  const double began = now(), hottest = heat * annealer.mean_step();
  for (int64_t done = 0; done < rounds; done += kRoundsBetweenClocks) {
    const double progress = std::max(1.0 * done / rounds, (now() - began) / seconds);
    if (!(progress < 1 && seconds > 0)) break;
    const double temperature = hottest * std::pow(kCooling, progress);
    for (int64_t k = 0; k < kRoundsBetweenClocks; ++k) annealer.round(temperature);
  }
}

}  // namespace regstar
