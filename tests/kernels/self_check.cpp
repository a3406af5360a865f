// Checks every kernel that this processor has against the recurrence, with no torch or Python.
#include <cmath>
#include <cstdio>
#include <random>

#include "evaluator/protection.h"

namespace {

using namespace regstar;

constexpr int64_t kNodes = 20, kAttackTime = 30;

constexpr double kAfar = 0.25;

// A ring with chords, where every node is a target and sees the next.
std::vector<int64_t> ring(int64_t size, int64_t use) {
  std::vector<int64_t> packed = {kNodes, 2 * kNodes, kNodes, use, 10, 11, 2 * kNodes};  // 10% late
  const auto append = [&](int64_t count, auto item) {
    for (int64_t k = 0; k < count; ++k) packed.push_back(item(k));
  };
  append(kNodes, [&](int64_t v) { return size ? size : 1 + v % 7; });
  append(kNodes, [](int64_t) { return 2; });
  append(2 * kNodes, [](int64_t e) { return e / 2; });
  append(2 * kNodes, [](int64_t e) { return (e / 2 + 1 + 6 * (e % 2)) % kNodes; });
  append(2 * kNodes, [](int64_t e) { return 1 + e % 3; });
  append(kNodes, [](int64_t target) { return kAttackTime - target % 4 - 5 * (target % 3); });
  append(kNodes, [](int64_t target) { return kAttackTime - target % 4; });
  append(2 * kNodes, [](int64_t look) { return (look / 2 + look % 2) % kNodes; });
  append(2 * kNodes, [](int64_t look) { return __builtin_bit_cast(int64_t, look % 2 * kAfar); });
  return packed;
}

// The sum of all protections, and its slope along the slopes of sigma.
Dual plain_sum(const Layout& layout, const std::vector<Dual>& sigma, double detection) {
  std::vector<int64_t> time(layout.arrivals);
  for (const Arc& arc : layout.arcs) {
    std::fill_n(&time[arc.first_arrival], layout.nodes[arc.head].size, arc.time);
  }
  Dual sum = 0;
  for (int32_t target = 0; target < kNodes; ++target) {
    std::vector<std::vector<Dual>> q;
    const auto after = [&](const Move& move, int64_t left) {
      return left < time[move.arrival] ? Dual(0) : q[left - time[move.arrival]][move.head];
    };
    for (int64_t left = 0; left < kAttackTime; ++left) {
      std::vector<Dual> now(layout.states(), 0);
      for (size_t m = 0; m < sigma.size(); ++m) {
        now[layout.moves[m].tail] += sigma[m] * after(layout.moves[m], left);
      }
      for (const auto& [v, chance] : {std::pair<int64_t, double>(target, detection), {(target + kNodes - 1) % kNodes, kAfar}}) {
        const Node& node = layout.nodes[v];
        for (int32_t s = node.first_state; s < node.first_state + node.size; ++s) {
          now[s] = chance + (1 - chance) * now[s];
        }
      }
      q.push_back(now);
    }
    const Window window = layout.attack_times[target].real;
    for (int64_t time = window.first; time <= window.last; ++time) {
      for (const Move& move : layout.moves)
        sum += after(move, time * 10 / 11) * (1.0 / window.steps());
    }
  }
  return sum;
}

template <class T>
bool agrees(const Plans& plans, const RowKernelList<T>& rows, double tolerance) {
  const Layout& layout = plans[0]->layout();
  std::mt19937 random(0);
  std::vector<T> sigma;
  std::vector<Dual> duals;
  for (const Move& move : layout.moves) {
    const int32_t row = layout.row_start[move.tail + 1] - layout.row_start[move.tail];
    sigma.push_back((T(0.5) + random() % 100 / T(100)) / row);
    duals.emplace_back(sigma.back(), random() % 100 / 100.0);
  }
  const std::vector<T> detection(kNodes, T(0.75)), ones(sigma.size() * kNodes, T(1));
  std::vector<T> table(ones.size()), gradient(sigma.size());
  const Graphs<T> graphs(plans, rows);
  const Batch<T> batch{graphs, in_turn, 1, sigma.data(), detection.data(), kNodes, 0, ones.data()};
  batch.forward(table.data(), nullptr);
  batch.backward(ones.data(), nullptr, gradient.data(), nullptr);

  Dual ours = 0;
  for (T entry : table) ours.value += entry;
  for (size_t m = 0; m < sigma.size(); ++m) ours.slope += gradient[m] * duals[m].slope;
  const Dual plain = plain_sum(layout, duals, 0.75);
  return std::abs(ours.value / plain.value - 1) < tolerance &&
         std::abs(ours.slope / plain.slope - 1) < tolerance;
}

}  // namespace

int main() {
  int passed = 0, failed = 0;
  for (int set = kPortable; set <= best_instruction_set(); ++set) {
    for (int64_t size : {0, 1, 2, 4, 8}) {
      for (int64_t use : {Layout::kOften, Layout::kSwept}) {
        const std::vector<int64_t> packed = ring(size, use);
        const Plans plans = Plan::of_each(packed.data(), packed.size());
        ++(agrees(plans, kernels_for(set).float32, 1e-5) ? passed : failed);
        ++(agrees(plans, kernels_for(set).float64, 1e-12) ? passed : failed);
      }
    }
  }
  std::printf("kernel checks that agree: %d of %d\n", passed, passed + failed);
  return failed > 0;
}
