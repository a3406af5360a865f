#include "bounds/observer.h"

#include <algorithm>
#include <cmath>

namespace regstar {
namespace {

constexpr float kGain = 0.5f;        // of a price, for an imbalance as large as its flows
constexpr float kSoftness = 1e-3f;   // of an average state's flow: smaller imbalances count less
constexpr float kLeastFlow = 1e-3f;  // of an average move's, so that any move can come back
constexpr float kFastestFall = 3, kFastestRise = 1;  // of the logarithm of a flow

}  // namespace

Observer::Summary Observer::advance(const Kernels &kernels, float loss, int64_t steps,
                                    float *price_sums, float *flow_sums) const {
  const FlushDenormals flush;
  const size_t lanes = blocks * kBlockLanes, block = times * kBlockLanes, rows = blocks * block;
  std::vector<float> needed(lanes), leaving(states * rows), entering(states * rows);
  for (int64_t k = 0; k < targets; ++k) needed[k] = 1 - loss / cost[k];

  // A move after which some target can no longer get its due carries no flow.
  std::vector<char> is_open(moves, true);
  for (int64_t m = 0; m < moves; ++m) {
    for (int64_t k = 0, at = vertex[head[m]] * lanes; k < targets; ++k) {
      const auto lasts = [&](int64_t until) {
        return lasting[k / kBlockLanes * block + std::min(until, times - 1) * kBlockLanes +
                       k % kBlockLanes];
      };
      const float later = lasts(time[m] + static_cast<int64_t>(earliest[at + k]));
      is_open[m] &= found[at + k] * lasts(time[m]) + (1 - found[at + k]) * later >= needed[k];
    }
  }

  Summary summary;
  float tilts[kMostBlocks][2 * kBlockLanes], by_lane[kMostBlocks * kBlockLanes];
  double total = 1;
  for (int64_t step = 0; step < steps; ++step) {
    const float scale = 1 / total, mean = summary.price;
    summary = {}, total = 1e-30;
    for (int64_t m = 0; m < moves; ++m) {
      if (!is_open[m]) continue;
      const size_t at = vertex[head[m]] * lanes;
      const auto view = [&](size_t b) -> ObservedMove {
        return {static_cast<int32_t>(times),
                static_cast<int32_t>(std::min(time[m], times - 1)),
                extrapolated + tail[m] * rows + b * block,
                extrapolated + head[m] * rows + b * block,
                lasting + b * block,
                found + at + b * kBlockLanes,
                earliest + at + b * kBlockLanes,
                &needed[b * kBlockLanes],
                chances + m * rows + b * block,
                multipliers + m * lanes + b * kBlockLanes,
                tilts[b]};
      };
      for (int64_t b = 0; b < blocks; ++b) kernels.reprice(view(b), by_lane + b * kBlockLanes);
      float price = 0, slope = 0;
      for (int64_t k = 0; k < targets; ++k) {
        price += by_lane[k];
        if (found[at + k] < needed[k])
          slope += multipliers[m * lanes + k] / (cost[k] * (1 - found[at + k]));
      }
      // The first step of a call knows no mean price yet, and leaves the flows as they are.
      const float change =
          step ? std::clamp((mean - price) / targets, -kFastestFall, kFastestRise) : 0;
      flow[m] = std::max(flow[m] * scale, kLeastFlow / moves) * std::exp(change);
      for (int64_t b = 0; b < blocks; ++b) {
        kernels.carry(view(b), flow[m], &leaving[tail[m] * rows + b * block],
                      &entering[head[m] * rows + b * block]);
      }
      flow_sums[m] += flow[m], total += flow[m];
      summary.price += flow[m] * price, summary.slope += flow[m] * slope;
    }
    summary.price /= total, summary.slope /= total;

    const float softness = kSoftness / states;
    float *__restrict out = leaving.data(), *__restrict in = entering.data();
    float *__restrict own = prices, *__restrict ahead = extrapolated, *__restrict sums = price_sums;
    for (size_t k = 0; k < leaving.size(); ++k) {
      const float change = kGain * (out[k] - in[k]) / (out[k] + in[k] + softness);
      sums[k] += own[k] += change;
      ahead[k] = own[k] + change;
      out[k] = in[k] = 0;
    }
  }
  return summary;
}

}  // namespace regstar
