#include "bounds/certificate.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "support/budget.h"

namespace regstar {
namespace {

// Every figure is moved against the proof by this share of its terms, some thousand times what
// rounding can do.
constexpr double kOutwards = 1e-12;
constexpr int kHalvings = 24, kMostPasses = 100;

// For one move and target: whatever the distribution of r, its mean price is at least
// max(least, intercept + slope · its mean of φ). That mean is at most `reach`.
struct Floor {
  double least, intercept, slope, reach;
};

struct Point {
  double lasting, price;
};

// The side of the points' lower hull that lies below `need`. They come in the order of φ.
double slope_at(const std::vector<Point>& points, double need, std::vector<Point>& hull) {
  const auto slope = [](Point a, Point b) { return (b.price - a.price) / (b.lasting - a.lasting); };
  hull.clear();
  for (Point point : points) {
    if (!hull.empty() && point.lasting == hull.back().lasting) {
      if (point.price >= hull.back().price) continue;
      hull.pop_back();
    }
    while (hull.size() > 1 &&
           slope(hull.back(), point) <= slope(hull[hull.size() - 2], hull.back()))
      hull.pop_back();
    hull.push_back(point);
  }
  size_t side = 1;
  while (side + 1 < hull.size() && hull[side].lasting < need) ++side;
  return hull.size() > 1 ? std::max(0.0, slope(hull[side - 1], hull[side])) : 0;
}

class Check {
 public:
  Check(const Certificate& given, double guess) : c_(given) {
    std::vector<Point> points, hull;
    for (int64_t m = 0; m < c_.moves; ++m) {
      check_time();
      for (int64_t k = 0; k < c_.targets; ++k) {
        const int64_t last = c_.times - 1, at = c_.vertex[c_.head[m]] * c_.targets + k;
        const double *from = c_.prices + (c_.tail[m] * c_.targets + k) * c_.times,
                     *to = c_.prices + (c_.head[m] * c_.targets + k) * c_.times;
        points.clear();
        double size = 0;
        for (int64_t r = last; r >= std::min(c_.earliest[at], last); --r) {
          const int64_t later = std::min(r + c_.time[m], last);
          points.push_back(
              {c_.lasting[k * c_.times + later], (1 - c_.found[at]) * from[later] - to[r]});
          size = std::max(size, std::abs(from[later]) + std::abs(to[r]));
        }
        Floor floor = {INFINITY, INFINITY, slope_at(points, need(m, k, guess), hull), 0};
        for (Point point : points) {
          floor.least = std::min(floor.least, point.price);
          floor.intercept = std::min(floor.intercept, point.price - floor.slope * point.lasting);
          floor.reach = std::max(floor.reach, point.lasting + kOutwards);
        }
        const double at_once = c_.found[at] * from[std::min(c_.time[m], last)];
        const double shift = at_once - kOutwards * (1 + size + std::abs(at_once) + floor.slope);
        floor.least += shift, floor.intercept += shift;
        floors_.push_back(floor);
      }
    }
  }

  // Whether every cycle has a positive sum. Potentials that no move can lower show that.
  bool refutes(double loss) const {
    std::vector<double> sums(c_.moves), potentials(c_.states);
    for (int64_t m = 0; m < c_.moves; ++m) {
      for (int64_t k = 0; k < c_.targets; ++k) {
        const Floor& floor = floors_[m * c_.targets + k];
        const double own = need(m, k, loss);
        sums[m] += own > floor.reach ? INFINITY
                                     : std::max(floor.least, floor.intercept + floor.slope * own);
      }
      if (std::isnan(sums[m])) return false;
    }
    for (int pass = 0; pass < kMostPasses; ++pass) {
      bool is_settled = true;
      for (int64_t m = 0; m < c_.moves; ++m) {
        const double before = potentials[c_.tail[m]];
        const double after =
            before + sums[m] - kOutwards * (1 + std::abs(before) + std::abs(sums[m]));
        if (after < potentials[c_.head[m]]) potentials[c_.head[m]] = after, is_settled = false;
      }
      if (is_settled) return true;
    }
    return false;
  }

 private:
  // The mean of φ that a move's walk needs, if its own arrival misses the attack.
  double need(int64_t m, int64_t k, double loss) const {
    const double found = c_.found[c_.vertex[c_.head[m]] * c_.targets + k];
    const double at_once = found * c_.lasting[k * c_.times + std::min(c_.time[m], c_.times - 1)];
    const double lacking = 1 - loss / c_.cost[k] - at_once - kOutwards;
    return lacking <= 0 ? 0 : found < 1 ? lacking / (1 - found) : INFINITY;
  }

  const Certificate& c_;
  std::vector<Floor> floors_;  // [move, target]
};

}  // namespace

double Certificate::refuted_loss(double guess) const {
  const Check check(*this, guess);
  double low = 0, high = 1;
  for (int halving = 0; halving < kHalvings; ++halving) {
    const double middle = (low + high) / 2;
    (check.refutes(middle) ? low : high) = middle;
  }
  return low;
}

}  // namespace regstar
