// A ceiling on what a walk can collect in a given time.
// At any price for time, the best choice of rings to cross is one pass over their tree.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "bounds/orienteering.h"
#include "bounds/rings.h"

namespace regstar {

class Moats {
 public:
  using ByStop = std::array<double, kMostProofTargets>;

  template <class Time>
  Moats(int stops, Time time) : stops_(stops) {
    std::vector<Pair> pairs;
    for (int a = 0; a < stops; ++a) {
      for (int b = 0; b < a; ++b) pairs.emplace_back(std::min(time(a, b), time(b, a)), a, b);
    }
    rings_ = rings_of(stops, std::move(pairs));
  }

  double width(int stop) const { return rings_[stop].width; }

  // The most gain, less the price of the time, of a walk from a stop. `gain` is for coming to each
  // other stop, and for staying at this one.
  double best(int from, const ByStop& gain, double price) const {
    // For a walk from outside a ring: its gain there if it leaves again, and if it ends inside.
    std::array<double, 2 * kMostProofTargets> through, ending;
    for (size_t k = 0; k < rings_.size(); ++k) {
      const auto& [width, around, a, b] = rings_[k];
      const bool single = k < static_cast<size_t>(stops_);
      const double inside = single ? gain[k] : through[a] + through[b];
      ending[k] = (single ? gain[k] : std::max(ending[a] + through[b], through[a] + ending[b])) -
                  price * width;
      through[k] = std::max(0.0, inside - 2 * price * width);
    }
    double unfinished = gain[from], finished = gain[from], most = finished;
    for (int k = from; rings_[k].around >= 0; k = rings_[k].around) {
      const Ring& outer = rings_[rings_[k].around];
      const int beside = outer.a + outer.b - k;
      const double toll = price * rings_[k].width;
      const double back = k == from ? 0 : 2 * toll;  // a return to the stop itself is in its gain
      finished = std::max(finished - back + through[beside], unfinished - toll + ending[beside]);
      unfinished += through[beside] - toll;
      most = std::max(most, finished);
    }
    return most;
  }

 private:
  int stops_;
  std::vector<Ring> rings_;
};

}  // namespace regstar
