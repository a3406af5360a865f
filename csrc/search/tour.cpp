#include "search/tour.h"

#include <random>

#include "support/budget.h"

namespace regstar {
namespace {

constexpr int32_t kLongestKick = 50;
constexpr double kLeastGain = 1e-9;  // as a share of the first edge removed, against rounding

class Tour {
 public:
  Tour(const Sites& sites, bool directed)
      : sites_(sites), directed_(directed), n_(sites.size()), order_(n_), queued_(n_, true) {
    std::iota(order_.begin(), order_.end(), 0);
    place_ = queue_ = order_;
  }

  const std::vector<int32_t>& order() const { return order_; }

  // Returns the time saved.
  double descend() {
    double saved = 0;
    while (!queue_.empty()) {
      const int32_t site = queue_.back();
      queue_.pop_back();
      queued_[site] = false;
      double gain = exchange_from(site);
      if (gain == 0 && !directed_) gain = reverse_from(site, 1);
      if (gain == 0 && !directed_) gain = reverse_from(site, -1);
      saved += gain;
    }
    return saved;
  }

  void kick(std::mt19937_64& random) {
    flips_.clear();
    // Three parts in the opposite order, which no one move of the local search undoes.
    const int32_t longest = std::min(kLongestKick, (n_ - 1) / 3), a = random() % n_;
    int32_t length[3], end[4] = {a}, begin[4];
    for (int k = 0; k < 3; ++k) end[k + 1] = step(end[k], length[k] = 1 + random() % longest);
    for (int k = 0; k < 4; ++k) begin[k] = step(end[k], 1);
    double change = time(end[0], begin[2]) + time(end[3], begin[1]) + time(end[2], begin[0]) +
                    time(end[1], begin[3]);
    for (int k = 0; k < 4; ++k) {
      change -= time(end[k], begin[k]);
      wake({end[k], begin[k]});
    }
    const int32_t first = place_[begin[0]];
    for (int k = 0; k < 3; ++k) flip(place_[begin[k]], length[k]);
    flip(first, length[0] + length[1] + length[2]);
    if (descend() >= change) return;
    for (size_t k = flips_.size(); k-- > 0;) flip(flips_[k].first, flips_[k].second);
  }

 private:
  double time(int32_t a, int32_t b) const {
    return directed_ ? sites_.time(a, b) : (sites_.time(a, b) + sites_.time(b, a)) / 2;
  }
  int32_t wrap(int32_t place) const {
    return place < 0 ? place + n_ : place >= n_ ? place - n_ : place;
  }
  int32_t step(int32_t site, int32_t by) const { return order_[wrap(place_[site] + by)]; }
  int32_t steps(int32_t a, int32_t b, int way = 1) const {
    return wrap(way * (place_[b] - place_[a]));
  }

  void wake(std::initializer_list<int32_t> sites) {
    for (int32_t site : sites) {
      if (!queued_[site]) queue_.push_back(site);
      queued_[site] = true;
    }
  }

  void flip(int32_t first, int32_t count) {
    flips_.emplace_back(first, count);
    for (int32_t i = first, j = wrap(first + count - 1); count > 1; count -= 2) {
      std::swap(order_[i], order_[j]);
      place_[order_[i]] = i;
      place_[order_[j]] = j;
      i = wrap(i + 1);
      j = wrap(j - 1);
    }
  }

  // Replaces a-b and d-c by b-c and a-d, where the tour runs a b ... d c in either direction.
  void reconnect(int32_t a, int32_t b, int32_t c, int32_t d) {
    wake({a, b, c, d});
    if (step(a, 1) != b) {
      std::swap(a, c);
      std::swap(b, d);
    }
    const int32_t inside = steps(b, d) + 1;
    2 * inside <= n_ ? flip(place_[b], inside) : flip(place_[c], n_ - inside);
  }

  // Turns a [b .. c] [d .. e] f into a [d .. e] [b .. c] f.
  double exchange_from(int32_t a) {
    const int32_t b = step(a, 1);
    for (int32_t d : sites_.near(a)) {
      const double first_gain = time(a, b) - time(a, d);
      if (first_gain <= 0) break;
      const int32_t c = step(d, -1);
      for (int32_t f : sites_.near(c)) {
        const double second_gain = first_gain + time(c, d) - time(c, f);
        if (second_gain <= 0) break;
        const int32_t e = step(f, -1);
        const double gain = second_gain + time(e, f) - time(e, b);
        if (steps(b, f) <= steps(b, d) || gain <= kLeastGain * time(a, b)) continue;
        // Swapping any two of the three parts gives the same tour, so the longest stays.
        const int32_t begins[] = {place_[b], place_[d], place_[f]};
        const int32_t lengths[] = {steps(b, d), steps(d, f), steps(f, b)};
        const size_t stays = std::max_element(lengths, lengths + 3) - lengths;
        const size_t one = (stays + 1) % 3, other = (stays + 2) % 3;
        flip(begins[one], lengths[one]);
        flip(begins[other], lengths[other]);
        flip(begins[one], lengths[one] + lengths[other]);
        wake({a, b, c, d, e, f});
        return gain;
      }
    }
    return 0;
  }

  // The moves that remove a-b and c-d, then perhaps e-f, and walk some part backwards.
  double reverse_from(int32_t a, int way) {
    const int32_t b = step(a, way);
    const double least = kLeastGain * time(a, b);
    for (int32_t c : sites_.near(b)) {
      const double first_gain = time(a, b) - time(b, c);
      if (first_gain <= 0) break;
      if (c == step(b, way)) continue;
      for (const int side : {-way, way}) {
        const int32_t d = step(c, side);
        const double open_gain = first_gain + time(c, d);
        if (const double gain = open_gain - time(d, a); side != way && gain > least) {
          reconnect(a, b, c, d);
          return gain;
        }
        for (int32_t e : sites_.near(d)) {
          if (open_gain <= time(d, e)) break;
          const bool inside = steps(b, e, way) < steps(b, c, way);
          if (e == a || e == b || e == c || d == a || (side == way && !inside)) continue;
          const int32_t f = step(e, inside && side != way ? way : -way);
          const double gain = open_gain - time(d, e) + time(e, f) - time(f, a);
          if (f == d || gain <= least) continue;
          if (side == way) {
            reconnect(a, b, e, f);
            reconnect(b, e, d, c);
          } else {
            reconnect(a, b, c, d);
            reconnect(a, d, e, f);
          }
          return gain;
        }
      }
    }
    return 0;
  }

  const Sites& sites_;
  const bool directed_;
  const int32_t n_;
  std::vector<int32_t> order_, place_, queue_;
  std::vector<char> queued_;
  std::vector<std::pair<int32_t, int32_t>> flips_;  // since the last kick, to undo it
};

}  // namespace

std::vector<int32_t> shorten_tour(const Sites& sites, bool directed, int64_t kicks, uint64_t seed,
                                  double seconds) {
  const double end = now() + seconds;
  Tour tour(sites, directed);
  if (sites.size() < 3) return tour.order();
  tour.descend();
  std::mt19937_64 random(seed);
  for (int64_t k = 0; k < kicks && sites.size() > 3 && now() < end; ++k) tour.kick(random);
  return tour.order();
}

}  // namespace regstar
