// The paper's Algorithm 1 as printed, with a full gradient in every heap item. For benchmarks only.
#include <algorithm>
#include <cstdint>
#include <vector>

namespace {

struct Item {
  int64_t state, time;
  float value;
  std::vector<float> gradient;
};

bool later(const Item& a, const Item& b) { return a.time > b.time; }

void add(float* sum, const std::vector<float>& term) {
  for (size_t k = 0; k < term.size(); ++k) sum[k] += term[k];
}

}  // namespace

// One pass of the outer loop. Adds to protection [moves] and to its Jacobian [moves, moves].
extern "C" void one_target(int64_t states, int64_t moves, const int64_t* tail, const int64_t* head,
                           const int64_t* time, const float* sigma, const bool* at_target,
                           float cost, float detection, int64_t deadline, float* protection,
                           float* jacobian) {
  std::vector<std::vector<int64_t>> into(states);
  for (int64_t e = 0; e < moves; ++e) into[head[e]].push_back(e);
  std::vector<Item> heap;
  for (int64_t s = 0; s < states; ++s) {
    if (at_target[s]) heap.push_back({s, 0, cost * detection, std::vector<float>(moves)});
  }
  std::vector<float> value(states);
  std::vector<std::vector<float>> gradient(states, std::vector<float>(moves));

  while (!heap.empty()) {
    const int64_t now = heap.front().time;
    for (; !heap.empty() && heap.front().time == now; heap.pop_back()) {
      std::pop_heap(heap.begin(), heap.end(), later);
      value[heap.back().state] += heap.back().value;
      add(gradient[heap.back().state].data(), heap.back().gradient);
    }
    for (int64_t s = 0; s < states; ++s) {
      for (int64_t e : into[s]) {
        if (!(value[s] > 0) || now + time[e] > deadline) continue;
        protection[e] += value[s];
        add(jacobian + e * moves, gradient[s]);
        const float missed = at_target[tail[e]] ? 1 - detection : 1, factor = sigma[e] * missed;
        Item item{tail[e], now + time[e], value[s] * factor, gradient[s]};
        for (float& entry : item.gradient) entry *= factor;
        item.gradient[e] += value[s] * missed;
        heap.push_back(std::move(item));
        std::push_heap(heap.begin(), heap.end(), later);
      }
      value[s] = 0;
      std::fill(gradient[s].begin(), gradient[s].end(), 0.f);
    }
  }
}
